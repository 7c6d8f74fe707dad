"""Scale

The citations at 1, 3 and 10 times their size, in the embedded store with default settings. Each step runs in a process
of its own, under a limit of 1,500 MB on its data (`RLIMIT_DATA`), and with `ARROW_DEFAULT_MEMORY_POOL=system`. Its own
memory is the peak of its anonymous pages, sampled every 10 ms, and its data adds what it has reserved and not touched.
Resident memory adds the pages of mapped files that it has touched, the input's too, which the system keeps only while
it has room. Sizes on disk include the arrays that a search needs with or without its index, under the first step that
makes them. The vocabulary is the same at each size, so a word has ten times the matches in the largest graph. This
graph has no separators, which is the worst case for the distance index. `rank`'s build stops after a fixed amount of
work, so its time does not grow, and a larger graph gets lists for fewer words. The suite runs only when named.
"""

import os
import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import nearwise
from nearwise.settings.general import IndexSettings

from ..bench import Bench
from ..child import Peak, in_child
from ..graphs import Graph, vocabulary
from ..graphs.citations import citations
from ..timing import Timing, measure, once
from .rank import precision_and_error

DEFAULT = False

_SCALES = [1, 3, 10]
_KINDS = ["near", "within", "rank", "connect"]
_GROWTH = 15  # ten times the work, and half as much again for leaving the processor's caches
_DATA_LIMIT = 1_500_000_000  # bytes
_WORDS = [0, 300, 1_000, 10_000]  # places in the vocabulary, beside that of the commonest word that has no list


def run(bench: Bench) -> None:
    _steps(bench, bench.graph("citations", 0.03), None)  # leaves the kernels compiled
    graphs = [bench.graph("citations", scale) for scale in _SCALES]
    results, index_sizes, stores = zip(*(_steps(bench, graph, _DATA_LIMIT) for graph in graphs), strict=True)
    times = {step: [result[step][0] for result in results] for step in results[0]}
    peaks = {step: [result[step][1] for result in results] for step in results[0]}

    report, sizes = bench.report, [f"{len(graph):,} nodes" for graph in graphs]
    for step in ["load", *(f"index {kind}" for kind in _KINDS if kind != "rank")]:
        report.target(f"Time of `{step}` at ten times the size", times[step][-1] / times[step][0], at_most=_GROWTH)
    budget = IndexSettings().budget / 1e6
    report.target("Own memory in the hungriest step (MB)", max(row[-1].own for row in peaks.values()), at_most=budget)
    most = max(row[-1].data for row in peaks.values())
    report.target("Data in the hungriest step, under the enforced limit (MB)", most, at_most=_DATA_LIMIT / 1e6)
    report.target("The largest index (MB)", max(index for index, _ in index_sizes[-1].values()), at_most=budget)
    report.table(["Time", *sizes, "Growth"], [(step, *row, row[-1] / row[0]) for step, row in times.items()])
    report.table(
        ["Own memory (MB)", *sizes, "Data, at the largest", "Resident, at the largest"],
        [(step, *(peak.own for peak in row), row[-1].data, row[-1].resident) for step, row in peaks.items()],
    )
    report.table(
        ["On disk (MB)", *sizes, "Of that, the index"],
        [(kind, *(size[kind][1] for size in index_sizes), index_sizes[-1][kind][0]) for kind in _KINDS],
    )
    with report.plot("growth", "The time of each step against the size of the graph") as axes:
        for step, row in times.items():
            axes.loglog([len(graph) for graph in graphs], [timing.seconds for timing in row], "o-", label=step)
        axes.set(xlabel="nodes", ylabel="seconds")
        axes.figure.legend(loc="outside right upper", frameon=False)
    _any_word(bench, stores[-1])


def _any_word(bench: Bench, store: Path) -> None:
    rows, _ = _limited(_DATA_LIMIT, _rank_words, store)
    bench.report.heading("Ranking any word, in the largest graph")
    bench.report.table(["Word, by frequency", "Has a list", "`rank`", "`solve`", "Ratio", "Precision at 10"], rows)
    bench.report.target("`rank` against `solve`, for the slowest word", min(row[4] for row in rows), at_least=20)
    bench.report.target("Precision at 10, over those words", statistics.fmean(row[5] for row in rows), at_least=0.98)


def _limited(data_limit: int | None, *job: Any) -> tuple[Any, Peak]:
    # Arrow's own allocator reserves a gigabyte at once, which the limit would count.
    with patch.dict(os.environ, ARROW_DEFAULT_MEMORY_POOL="system"):
        return in_child(*job, data_limit=data_limit)


def _steps(
    bench: Bench, graph: Graph, data_limit: int | None
) -> tuple[dict[str, tuple[Timing, Peak]], dict[str, tuple[float, float]], Path]:
    """Each step's time and peak memory; the megabytes of each index and of all that its build adds; and the store."""
    store, steps, index_sizes = bench.folder() / "graph.nearwise", {}, {}

    def step(name: str, *job: object) -> None:
        steps[name] = timing, peak = _limited(data_limit, *job)
        bench.log(f"{len(graph):,} nodes, {name}: {timing}, {peak}")

    step("load", _load, store, graph.folder)
    bench.agree(steps["load"][0].result, (len(graph), len(graph.starts)))
    for kind in _KINDS:
        before = _megabytes(store)
        step(f"index {kind}", _index, store, kind)
        index_sizes[kind] = steps[f"index {kind}"][0].result / 1e6, _megabytes(store) - before
    for search in ["match", *_KINDS]:
        step(search, _search, store, search)
    return steps, index_sizes, store


def _load(store: Path, graph: Path) -> Timing:
    _warm_up()
    with nearwise.open(store) as db:
        timing = once(lambda: db.load(Graph.read(graph).source()))
    return Timing(timing.seconds, (timing.result.nodes, timing.result.relationships))


def _index(store: Path, kind: str) -> Timing:
    _warm_up(kind)
    with nearwise.open(store) as db:
        return Timing(once(lambda: db.index(kind)).seconds, db.status().indexes[kind].size)


def _search(store: Path, search: str) -> Timing:
    common, rare, rarer = (vocabulary()[rank] for rank in (20, 100, 200))
    with nearwise.open(store) as db:
        call = {
            "match": lambda: db.match(common),
            "near": lambda: db.near(common, ["Paper:1", "Paper:2"]),
            "within": lambda: db.within("Paper:1", rare, via=["CITES"]),
            "rank": lambda: db.rank(rare),
            "connect": lambda: db.connect(f"{rare} {rarer}"),
        }[search]
        timing = measure(call, budget=0.5)
    if not timing.result:
        raise AssertionError(f"{search} found nothing in {store}")
    return Timing(timing.seconds)


def _rank_words(store: Path) -> list[list[Any]]:
    rows = []
    with nearwise.open(store) as db:
        listed = db.status().indexes["rank"].settings["listed_words"]
        unlisted = next(
            (at for at in range(listed, len(vocabulary())) if not db.rank(vocabulary()[at]).counters["lists"]), 0
        )
        for word in (vocabulary()[at] for at in sorted({*_WORDS, unlisted})):
            ours, exact = (
                measure(partial(db.rank, word), budget=0.3),
                once(partial(db.rank, word, method="solve", limit=100)),
            )
            precision, _ = precision_and_error(ours.result, exact.result)
            times = Timing(ours.seconds), Timing(exact.seconds)
            rows.append(
                [
                    vocabulary().index(word) + 1,
                    "yes" if ours.result.counters["lists"] else "no",
                    *times,
                    exact / ours,
                    precision,
                ]
            )
    return rows


def _warm_up(kind: str | None = None) -> None:
    """Do the step on a tiny graph first, or the fixed cost of imports would make growth look smaller."""
    with tempfile.TemporaryDirectory() as folder, nearwise.open(Path(folder, "tiny.nearwise")) as db:
        db.load(citations(0.001).source())
        if kind:
            db.index(kind)


def _megabytes(folder: Path) -> float:
    """Generations may share files by hard links, so each file counts once."""
    files = [path.stat() for path in folder.rglob("*") if path.is_file()]
    return sum({file.st_ino: file.st_size for file in files}.values()) / 1e6
