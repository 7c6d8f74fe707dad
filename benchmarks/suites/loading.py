"""Loading

Two CSV files: a quarter of the rows are customers, and the rest are orders that each name one. nearwise gets the folder
and no settings, so its time includes finding the types, the keys and the reference, and checking every row.

The peer is `LOAD CSV … IN TRANSACTIONS` with a uniqueness constraint on each key, and each order created together with
its relationship. It runs with the batch size and concurrency that were quickest on a twentieth of the rows. Each side
has a new server, warmed by smaller loads, and both databases must then give the same counts and checksums.
"""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import nearwise
from nearwise_loaders import sources_for

from ..bench import Bench
from ..child import in_child
from ..graphs import vocabulary
from ..server import Server
from ..timing import Ratio, Timing, once

_ROWS = 1_000_000
_TUNINGS = [(5_000, "CONCURRENT"), (20_000, "CONCURRENT"), (20_000, "")]
# Orders cannot be concurrent: two batches that link to the same customers deadlock.
_LOAD_CSV = """
CREATE CONSTRAINT customers FOR (n:customers) REQUIRE n.id IS UNIQUE;
CREATE CONSTRAINT orders FOR (n:orders) REQUIRE n.id IS UNIQUE;
LOAD CSV FROM $customers AS row WITH row SKIP 1
CALL (row) {{
  CREATE (:customers {{id: toInteger(row[0]), name: row[1], city: row[2]}})
}} IN {concurrent} TRANSACTIONS OF {batch} ROWS;
LOAD CSV FROM $orders AS row WITH row SKIP 1
CALL (row) {{
  MATCH (customer:customers {{id: toInteger(row[1])}})
  CREATE (:orders {{id: toInteger(row[0]), placed: date(row[2]), quantity: toInteger(row[3]), item: row[4]}})
         -[:CUSTOMER]->(customer)
}} IN TRANSACTIONS OF {batch} ROWS
"""
_CHECKSUMS = """
MATCH (o:orders)-[:CUSTOMER]->(c:customers)
WITH count(*) AS links, sum(o.id * c.id % 1009) AS ends, sum(o.quantity + o.placed.ordinalDay + size(o.item)) AS orders
MATCH (c:customers)
RETURN count(*), links, ends, orders, sum(c.id + size(c.name) + size(c.city))
"""


def run(bench: Bench) -> None:
    rows = _ROWS // 10 if bench.quick else _ROWS
    sizes = [rows // 10, rows * 3 // 10, rows]
    small = _write_shop(bench.folder(), rows // 20)
    shops = [_write_shop(bench.folder(), size) for size in sizes]

    streamed = [in_child(_stream, shop)[1].resident for shop in shops]
    embedded, peaks = zip(*(in_child(_load_folder, small, shop, bench.folder()) for shop in shops), strict=True)
    for size, timing in zip(sizes, embedded, strict=True):
        bench.agree(timing.result, (size, size - size // 4))
    peer = _load_csv(bench, small, shops[-1])
    ours = _load_neo4j(bench, small, shops[-1])
    bench.agree(ours.result, peer.result)
    bench.agree(ours.result[:2], (rows // 4, rows - rows // 4))

    report = bench.report
    report.neo4j = Server.version
    report.compare("`load` into Neo4j", "`LOAD CSV`", {f"{rows:,} rows": peer / ours})
    report.target("Into Neo4j, against `LOAD CSV`", peer / ours, at_least=1)
    report.target("Into a folder, against `LOAD CSV`", peer / embedded[-1], at_least=10)
    report.target("Time for ten times the rows, into a folder", embedded[-1] / embedded[0], at_most=12)
    report.target("The loader's memory for ten times the rows", Ratio(streamed[-1] / streamed[0]), at_most=2)
    ways = {"LOAD CSV": peer, "nearwise, into Neo4j": ours, "nearwise, into a folder": embedded[-1]}
    report.table(
        [f"{rows:,} rows", "Time", "Rows a second", "Against `LOAD CSV`"],
        [(way, timing, round(rows / timing.seconds), peer / timing) for way, timing in ways.items()],
    )
    report.bars("ways", "The time to load the files", [f"{rows:,} rows"], {way: [ways[way]] for way in ways})
    report.table(
        ["Rows", "Into a folder", "Its peak memory (MB)", "The loader's alone (MB)"],
        zip(sizes, embedded, (peak.resident for peak in peaks), streamed, strict=True),
    )


def _write_shop(folder: Path, rows: int) -> Path:
    random, words = np.random.default_rng(rows), pa.array(vocabulary())
    customers, orders = rows // 4, rows - rows // 4

    def text(count: int, length: int) -> pa.Array:
        drawn = [words.take(random.integers(len(words), size=count)) for _ in range(length)]
        return pc.binary_join_element_wise(*drawn, " ")

    tables = {
        "customers": {"id": np.arange(1, customers + 1), "name": text(customers, 2), "city": text(customers, 1)},
        "orders": {
            "id": np.arange(1, orders + 1),
            "customer_id": random.integers(1, customers + 1, orders),
            "placed": np.datetime64("2020-01-01") + random.integers(2_000, size=orders),
            "quantity": random.integers(1, 100, orders),
            "item": text(orders, 3),
        },
    }
    for name, columns in tables.items():
        csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    return folder


def _stream(shop: Path) -> int:
    return sum(len(batch) for source in sources_for([shop], {}) for batch in source.batches())


def _load_folder(small: Path, shop: Path, folder: Path) -> Timing:
    def load(source: Path, name: str) -> tuple[int, int]:
        with nearwise.open(folder / name) as db:
            report = db.load(source)
        return report.nodes, report.relationships

    load(small, "warm-up")
    return once(lambda: load(shop, "timed"))


def _load_csv(bench: Bench, small: Path, shop: Path) -> Timing:
    with Server(bench.folder(), gds=False) as server:

        def load(source: Path, tuning: tuple[int, str]) -> Timing:
            _empty(server)
            for file in source.iterdir():
                shutil.copy(file, server.local.home / "import")
            statements = _LOAD_CSV.format(batch=tuning[0], concurrent=tuning[1]).split(";")
            files = {name: f"file:///{name}.csv" for name in ("customers", "orders")}
            return once(lambda: [server.run(statement, files) for statement in statements])

        load(small, _TUNINGS[0])
        best = min(_TUNINGS, key=partial(load, small))
        bench.log(f"LOAD CSV is quickest with {best}")
        return Timing(load(shop, best).seconds, tuple(server.run(_CHECKSUMS)[0]))


def _load_neo4j(bench: Bench, small: Path, shop: Path) -> Timing:
    with Server(bench.folder(), gds=False) as server:

        def load(source: Path) -> Timing:
            _empty(server)
            return once(lambda: server.open().load(source))

        for _ in range(len(_TUNINGS) + 1):  # as many small loads as the peer had
            load(small)
        return Timing(load(shop).seconds, tuple(server.run(_CHECKSUMS)[0]))


def _empty(server: Server) -> None:
    for (name,) in server.run("SHOW CONSTRAINTS YIELD name"):
        server.run("DROP CONSTRAINT $name", name=name)
    server.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS")
