"""A graph with embeddings

A graph such as `neo4j-graphrag` builds, which nearwise did not load: 5,000 chunks of 100 words, 40,000 entities and
100,000 relationships. Neo4j has a heap of 512 MB. Each step runs in a new process with an empty cache, with and without
an embedding of 1,536 floats on every chunk, and must give the same hits both ways. The first search is timed after one
with another cache, so that its time holds no importing. The two cases take turns, and its figure is the median of
three; each `index` runs once. Memory is the client's peak resident size.
"""

import os
import statistics
from pathlib import Path
from typing import Any

import neo4j
import numpy as np

import nearwise
from nearwise.server import Connection, LocalServer

from ..bench import Bench
from ..child import in_child
from ..graphs import vocabulary
from ..server import Server
from ..timing import Ratio, Timing, once

_CHUNKS, _ENTITIES_EACH, _DIMENSIONS = 5_000, 8, 1_536
_STEPS = {"The first search": None, "`index --publish none`": "none", "`index --publish all`": "all"}
_EMBED = "MATCH (c:Chunk) CALL (c) { SET c.embedding = [i IN range(1, $size) | rand()] } IN TRANSACTIONS OF 200 ROWS"
_STRIP = "MATCH (c:Chunk) CALL (c) { REMOVE c.embedding } IN TRANSACTIONS OF 200 ROWS"


def run(bench: Bench) -> None:
    runs: dict[tuple[str, bool], list[tuple[Timing, int]]] = {}
    rounds = 1 if bench.quick else 3
    local = LocalServer(bench.folder(), heap="512m", ports=(0, 0), settings={"server.memory.pagecache.size": "512m"})
    with (
        local as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver,
        driver.session(notifications_min_severity="OFF") as session,
    ):
        _create_graph(session, _CHUNKS // 10)
        in_child(_step, server, bench.folder(), "all")  # compiles the kernels, and warms Neo4j
        if not bench.quick:
            session.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS").consume()
            _create_graph(session, _CHUNKS)
            in_child(_step, server, bench.folder(), None)
        for turn in range(rounds):
            for has_embeddings in (False, True):
                session.run(_EMBED if has_embeddings else _STRIP, size=_DIMENSIONS).consume()
                for step, level in _STEPS.items():
                    if level is None or turn == rounds - 1:
                        timing, peak = in_child(_step, server, bench.folder(), level)
                        runs.setdefault((step, has_embeddings), []).append((timing, peak.resident))

    bench.report.neo4j, rows = Server.version, []
    for step in _STEPS:
        plain, embedded = runs[step, False], runs[step, True]
        bench.agree(embedded[0][0].result, plain[0][0].result)
        times = [Timing(statistics.median(timing.seconds for timing, _ in each)) for each in (plain, embedded)]
        peaks = [round(statistics.median(peak for _, peak in each)) for each in (plain, embedded)]
        bench.report.target(f"{step}: time with embeddings, against without", times[1] / times[0], at_most=1.3)
        bench.report.target(f"{step}: memory with embeddings, against without", Ratio(peaks[1] / peaks[0]), at_most=1.3)
        rows.append((step, *times, *peaks))
    bench.report.table(["Step", "Without embeddings", "With", "Memory without (MB)", "With (MB)"], rows)


def _create_graph(session: neo4j.Session, chunks: int) -> None:
    random, words, entities = np.random.default_rng(0), np.array(vocabulary()), chunks * _ENTITIES_EACH
    zipf = 1 / np.arange(1, len(words) + 1)

    def texts(count: int, length: int) -> list[str]:
        return [" ".join(row) for row in random.choice(words, (count, length), p=zipf / zipf.sum())]

    def create(clause: str, rows: list[Any]) -> np.ndarray:
        parts = (rows[first : first + 5_000] for first in range(0, len(rows), 5_000))
        query = f"UNWIND $rows AS row {clause} RETURN collect(id(x))"
        return np.concatenate([session.run(query, rows=part).single(strict=True)[0] for part in parts])

    def link(kind: str, starts: np.ndarray, ends: np.ndarray) -> None:
        match = "MATCH (a) WHERE id(a) = row[0] MATCH (b) WHERE id(b) = row[1]"
        create(f"{match} CREATE (a)-[x:{kind}]->(b)", np.column_stack((starts, ends)).tolist())

    chunk_ids = create("CREATE (x:Chunk {text: row})", texts(chunks, 100))
    entity_ids = create("CREATE (x:Entity {name: row})", texts(entities, 3))
    link("NEXT_CHUNK", chunk_ids[:-1], chunk_ids[1:])
    link("FROM_CHUNK", entity_ids, np.repeat(chunk_ids, _ENTITIES_EACH))
    hubs = entity_ids[(entities * random.random(11 * chunks) ** 6).astype(int)]
    link("RELATED_TO", random.choice(entity_ids, len(hubs)), hubs)


def _step(server: Connection, cache: Path, level: Any) -> Timing:
    """The time of the first search or, given a level, of `index`; and the hits."""

    query = f":Chunk {vocabulary()[40]}"

    def first_search(name: str, level: Any = None) -> Timing:
        os.environ["NEARWISE_CACHE"] = str(cache / name)
        with nearwise.open(server.uri, auth=server.auth) as db:
            built = once(lambda: level and db.index(publish=level))
            found = once(lambda: [(hit.id, hit.score) for hit in db.match(query)])
            if level == "all":
                db.drop_index()
        return Timing((built if level else found).seconds, found.result)

    if level is None:
        first_search("warm-up")
    return first_search("timed", level)
