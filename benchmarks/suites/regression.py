"""Against an earlier commit

Each search and method, in this work tree and at the commit that `NEARWISE_BASELINE` names. Each version has a process
and an indexed store of its own, and they take turns. A case is the mean of 8 random queries, and the ratio is the
median over the turns. The scores must agree.
"""

import shutil
import statistics
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from ..bench import Bench
from ..graphs import Graph
from ..timing import Ratio, Timing, geometric_mean
from ..versions import BASELINE, ROOT, Call, Version, unpacked

DEFAULT = False
PUBLISHED = False
_QUERIES = 8
_SCOPES = {"wordnet": "HYPONYM", "debian": "DEPENDS_ON"}


def run(bench: Bench) -> None:
    baseline, rows = unpacked(BASELINE, bench.folder()), []
    for name in _SCOPES:
        graph = bench.graph(name)
        loaded = Path(bench.store(graph).status().location)
        stores = [shutil.copytree(loaded, bench.folder() / "graph.nearwise") for _ in range(2)]
        with closing(Version(baseline, stores[0])) as before, closing(Version(ROOT, stores[1])) as now:
            for version in (before, now):
                version.time([("index", [], {})])
            for case, calls in _cases(graph, _SCOPES[name]):
                rows.append([f"{graph.title}: {case}", *_in_turns(bench, before, now, calls)])
    bench.report.table(["Case", BASELINE, "Now", "Times as fast"], rows)
    bench.report.target("Geometric mean", geometric_mean(row[-1] for row in rows), at_least=1)
    bench.report.target("At worst, allowing for noise", min(row[-1] for row in rows), at_least=0.9)


def _in_turns(bench: Bench, before: Version, now: Version, calls: list[Call]) -> tuple[Timing, Timing, Ratio]:
    tolerance = 0.15 if calls[0][0] == "rank" and calls[0][2].get("method") != "solve" else 1e-6
    for old, new in zip(before.time(calls)[1], now.time(calls)[1], strict=True):
        np.testing.assert_allclose(new, old, rtol=tolerance)
    turns = [(before.time(calls, 0.05)[0], now.time(calls, 0.05)[0]) for _ in range(3 if bench.quick else 11)]
    old, new = (Timing(statistics.median(side)) for side in zip(*turns, strict=True))
    return old, new, Ratio(statistics.median(a / b for a, b in turns))


def _cases(graph: Graph, via: str) -> Iterator[tuple[str, list[Call]]]:
    random = np.random.default_rng(5)
    pool = [word for word, nodes in graph.words.items() if 20 <= len(nodes) <= 2_000 and word.isalpha()]
    label = graph.label_names[np.bincount(graph.labels).argmax()]
    roots = graph.ids[np.argsort(-np.bincount(graph.edges([via])[1]))[:_QUERIES]].tolist()

    def ids(count: int) -> list[str]:
        return random.choice(graph.ids, count, replace=False).tolist()

    def words(count: int) -> str:
        return " ".join(pool[at] for at in random.choice(len(pool), count, replace=False))

    cases = {
        "match": lambda _: ("match", [words(1)], {}),
        "distance": lambda _: ("distance", ids(2), {}),
        "near, 30 by 2": lambda _: ("near", [ids(30), ids(2)], {}),
        "near, a label by 2": lambda _: ("near", [f":{label}", ids(2)], {}),
        "near, 1,000 by 200, scan": lambda _: ("near", [ids(1_000), ids(200)], {"method": "scan"}),
        "near, 1,000 by 200, labels": lambda _: ("near", [ids(1_000), ids(200)], {"method": "labels"}),
        "within, index": lambda at: ("within", [roots[at], words(1)], {"via": via, "direction": "in"}),
        "within, scan": lambda at: ("within", [roots[at], words(1)], {"via": via, "direction": "in", "method": "scan"}),
        "rank, one word": lambda _: ("rank", [words(1)], {}),
        "rank, two words": lambda _: ("rank", [words(2)], {}),
        "rank, solve": lambda _: ("rank", [words(1)], {"method": "solve"}),
        "connect, two words": lambda _: ("connect", [words(2)], {}),
        "connect, three words": lambda _: ("connect", [words(3)], {}),
        "connect, backward": lambda _: ("connect", [words(2)], {"method": "backward"}),
    }
    for case, call in cases.items():
        yield case, [call(at) for at in range(_QUERIES)]
