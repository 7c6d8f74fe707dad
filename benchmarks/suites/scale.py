"""Scale

The citations at 1, 3 and 10 times their size, in the embedded store with default settings. Each step runs in a process
of its own. Its own memory is the peak of its anonymous pages, sampled every 10 ms. Resident memory adds the pages of
mapped files that it has touched, the input's too, which the system keeps only while it has room. Sizes on disk include
the arrays that a search needs with or without its index, under the first step that makes them. The vocabulary is the
same at each size, so a word has ten times the matches in the largest graph. This graph has no separators, which is the
worst case for the distance index. `rank`'s build stops after a fixed amount of work, so its time does not grow, and a
larger graph gets lists for fewer words. The word that is searched for has a list at the smaller sizes, and none at the
largest, where its rank is worked out in the query. The suite runs only when named.
"""

import tempfile
from pathlib import Path

import nearwise
from nearwise.settings.general import IndexSettings

from ..bench import Bench
from ..child import Peak, in_child
from ..graphs import Graph, vocabulary
from ..graphs.citations import citations
from ..timing import Timing, measure, once

DEFAULT = False

_SCALES = [1, 3, 10]
_KINDS = ["near", "within", "rank", "connect"]
_GROWTH = 15  # ten times the work, and half as much again for leaving the processor's caches


def run(bench: Bench) -> None:
    _steps(bench, bench.graph("citations", 0.03))  # leaves the kernels compiled
    graphs = [bench.graph("citations", scale) for scale in _SCALES]
    results, index_sizes = zip(*(_steps(bench, graph) for graph in graphs), strict=True)
    times = {step: [result[step][0] for result in results] for step in results[0]}
    peaks = {step: [result[step][1] for result in results] for step in results[0]}

    report, sizes = bench.report, [f"{len(graph):,} nodes" for graph in graphs]
    for step in ["load", *(f"index {kind}" for kind in _KINDS if kind != "rank")]:
        report.target(f"Time of `{step}` at ten times the size", times[step][-1] / times[step][0], at_most=_GROWTH)
    budget = IndexSettings().budget / 1e6
    report.target("Own memory in the hungriest step (MB)", max(row[-1].own for row in peaks.values()), at_most=budget)
    report.target("The largest index (MB)", max(index for index, _ in index_sizes[-1].values()), at_most=budget)
    report.table(["Time", *sizes, "Growth"], [(step, *row, row[-1] / row[0]) for step, row in times.items()])
    report.table(
        ["Own memory (MB)", *sizes, "Resident, at the largest"],
        [(step, *(peak.own for peak in row), row[-1].resident) for step, row in peaks.items()],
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


def _steps(bench: Bench, graph: Graph) -> tuple[dict[str, tuple[Timing, Peak]], dict[str, tuple[float, float]]]:
    """Each step's time and peak memory, and the megabytes of each index and of all that its build adds to the store."""
    store, steps, index_sizes = bench.folder() / "graph.nearwise", {}, {}

    def step(name: str, *job: object) -> None:
        steps[name] = timing, peak = in_child(*job)
        bench.log(f"{len(graph):,} nodes, {name}: {timing}, {peak}")

    step("load", _load, store, graph.folder)
    bench.agree(steps["load"][0].result, (len(graph), len(graph.starts)))
    for kind in _KINDS:
        before = _megabytes(store)
        step(f"index {kind}", _index, store, kind)
        index_sizes[kind] = steps[f"index {kind}"][0].result / 1e6, _megabytes(store) - before
    for search in ["match", *_KINDS]:
        step(search, _search, store, search)
    return steps, index_sizes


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
