"""Upkeep in Neo4j

The edits of the section above, each committed by another program in plain Cypher, to a server with the plugin. The time
of `index` includes finding out what changed. What it writes is measured twice: as the properties that it reports, and
as the growth of Neo4j's transaction log, which includes the index files. Afterwards, the plain Cypher for `near` and
`within` is checked against `scan` in Python.
"""

import statistics
from functools import partial
from typing import Any, NamedTuple

import nearwise_cypher

from ..bench import Bench
from ..server import Server
from ..timing import Timing, once
from ._edits import Stranger, check_exact, ten_edits

_ROUNDS = 3


class _Cost(NamedTuple):
    timing: Timing
    properties: int
    log_bytes: int


def run(bench: Bench) -> None:
    rows = []
    for name in ("debian",) if bench.quick else ("wordnet", "debian"):
        graph = bench.graph(name)
        with Server(bench.folder(), gds=False) as server:  # one of its own, since the graph changes
            bench.log(f"loading and indexing {graph.title} in Neo4j")
            server.load(graph)
            db = server.open()
            db.status()
            full, updates, touched = _index(server, db), [], list[str]()
            for seed in range(_ROUNDS + 1):
                for edit in ten_edits(graph, seed):
                    touched += edit.ids
                    with server.driver.session() as session:
                        session.execute_write(lambda transaction, edit=edit: edit.apply(Stranger(transaction)))
                updates.append(_index(server, db))
            check_exact(bench, db, touched[-12:], partial(_near, server), partial(_within, server))
        measures = {
            "time": lambda cost: cost.timing.seconds,
            "properties": lambda cost: cost.properties,
            "log": lambda cost: cost.log_bytes,
        }
        for measure, amount in measures.items():
            shares = [100 * amount(update) / amount(full) for update in updates[1:]]
            middle = statistics.median(shares)
            bench.report.target(f"{graph.title}: percent of a full build's {measure}", middle, at_most=10)
            shown = {"time": full.timing, "properties": full.properties, "log": f"{full.log_bytes / 1e6:,.0f} MB"}[
                measure
            ]
            rows.append([f"{graph.title}: {measure}", shown, min(shares), middle, max(shares)])
    bench.report.neo4j = Server.version
    bench.report.table(["In Neo4j", "Full build", "Update: least %", "Median %", "Greatest %"], rows)


def _index(server: Server, db: Any) -> _Cost:
    before, timing = _log_bytes(server), once(db.index)
    return _Cost(timing, timing.result.written, _log_bytes(server) - before)


def _log_bytes(server: Server) -> int:
    return sum(path.stat().st_size for path in server.local.home.glob("data/transactions/neo4j/neostore.transaction.*"))


def _near(server: Server, find: str, id: str) -> dict[str, float]:
    options = {"method": "labels", "limit": 10**6}
    rows = server.run(nearwise_cypher.script("near"), {"find": find, "near": [id], "options": options})
    return {row["node"]["_nw_id"]: row["score"] for row in rows if not row["stale"]}


def _within(server: Server, id: str, query: str, via: str, direction: str) -> dict[str, float]:
    options = {"via": via, "direction": direction, "limit": 10**6}
    rows = server.run(nearwise_cypher.script("within"), {"start": id, "query": query, "options": options})
    return {row["node"]["_nw_id"]: row["score"] for row in rows if not row["stale"]}
