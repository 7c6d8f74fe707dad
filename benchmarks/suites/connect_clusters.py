"""Connection search by clusters

`clusters` against the search in memory, with default settings, on a generated bibliography in the shape of the one in
Gupta's "EMBANKS": a million papers, 600,000 authors who mostly write within small groups, and citations that favour
early papers. Words are paired as in the last suite. A tree counts as found if one of the in-memory top 10 that is not
yet accounted for has its score. Each method runs in a process of its own. "Resident" is the most that its resident size
grows over all the searches, once the words' postings have been read: the cache, the expanded graph and mapped pages.
"With results" adds the pages that are mapped to read the trees' ids, properties and ends, which Linux may do 2 MB at a
time. "The graph's arrays" are those that the search in memory walks.
"""

import re
import shutil
import statistics
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import nearwise
from nearwise.database import reader_of
from nearwise.engine.reader import no_elements
from nearwise.search.common.options import ConnectOptions
from nearwise.search.connect.search import connect
from nearwise.settings.connect import CLUSTERINGS

from ..bench import Bench
from ..child import in_child
from ..graphs import Graph, vocabulary
from ..timing import Timing, once
from .connect import word_pairs

_PAPERS, _AUTHORS, _GROUP = 1_000_000, 600_000, 40
_TITLE_WORDS = 4
_NAMES = 150_000


def run(bench: Bench) -> None:
    graph, counts = _bibliography(0.05 if bench.quick else 1)
    store, small = bench.folder() / "graph.nearwise", bench.folder() / "small.nearwise"
    with nearwise.open(small) as db:
        db.load(_bibliography(0.001)[0].source())
        db.index("connect")
    with nearwise.open(store) as db:
        db.load(graph.source())
        queries = [" ".join(words) for _, words in word_pairs(counts, db, 5)]
    arrays = (16 * len(graph) + 32 * len(graph.starts)) / 1e6
    (exact, *resident), _ = in_child(_search, store, small, "bidirectional", queries)
    rows = [("in memory", None, None, None, None, *_medians(exact)[:2], None, *resident)]
    for clustering in CLUSTERINGS:
        with nearwise.open(store, settings={"connect": {"clustering": clustering}}) as db:
            build = once(lambda db=db: db.index("connect"))
        (runs, *resident), _ = in_child(_search, store, small, "clusters", queries)
        found = [sum((Counter(a.result[0]) & Counter(b.result[0])).values()) for a, b in zip(runs, exact, strict=True)]
        found = [10 * count / len(timing.result[0]) for count, timing in zip(found, exact, strict=True)]
        mean, share = statistics.mean(found), resident[1] / arrays
        bench.report.target(f"`{clustering}`: trees found of the top 10, on average", mean, at_least=9)
        if not bench.quick:  # the least budget is more than all of a small graph
            bench.report.target(
                f"`{clustering}`: resident with results, as a share of the graph's arrays", share, at_most=0.25
            )
        cut_short = sum(not timing.result[2] for timing in runs)
        rows.append((f"`{clustering}`", build, mean, min(found), cut_short, *_medians(runs), *resident))
    shutil.rmtree(store)
    bench.report.text(
        f"{len(graph):,} nodes and {len(graph.starts):,} relationships, in {arrays:,.0f} MB of arrays;"
        f" {len(queries)} queries, each timed once. Times and counts are medians."
    )
    headers = ["Build", "Found", "At worst", "Ended by the budget", "Time", "Nodes touched", "Clusters read"]
    bench.report.table(["Clustering", *headers, "Resident (MB)", "With results (MB)"], rows)


def _medians(runs: list[Timing]) -> tuple[Timing, int, int]:
    counters = ([timing.result[1].get(name, 0) for timing in runs] for name in ("touched", "clusters_read"))
    return Timing(statistics.median(t.seconds for t in runs)), *(int(statistics.median(each)) for each in counters)


def _search(store: Path, small: Path, method: str, queries: list[str]) -> tuple[list[Timing], float, float]:
    """Each query's time, scores, counters and completeness; and the MB resident without and with finished results."""
    with nearwise.open(small) as db:  # loads the code
        for words in pairwise(vocabulary()[:40:4]):
            db.connect(" ".join(words), method=method)
    with nearwise.open(store) as db:
        view, *_ = reader_of(db).run(None, lambda view: view, no_elements)
        for keyword in view.text.parse(" ".join(queries)):
            view.text.occurrences(keyword)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before, runs = _megabytes("VmRSS"), []
        for query in queries:
            connect(view, query, ConnectOptions(method=method))
        searching = _megabytes("VmHWM") - before
        for query in queries:
            timing = once(lambda query=query: db.connect(query, method=method))
            trees = timing.result
            if trees.method != method:
                raise AssertionError(f"{trees.method} ran in place of {method}")
            runs.append(Timing(timing.seconds, ([tree.score for tree in trees], dict(trees.counters), trees.complete)))
        return runs, searching, _megabytes("VmHWM") - before


def _megabytes(name: str) -> float:
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def _bibliography(scale: float) -> tuple[Graph, dict[str, int]]:
    """The graph, and about how many nodes each of its words matches."""
    random = np.random.default_rng(2006)
    papers, authors = round(_PAPERS * scale), round(_AUTHORS * scale)
    written = np.repeat(np.arange(papers), random.integers(1, 5, papers))
    groups = random.integers(authors // _GROUP, size=papers)[written]
    groups = np.where(random.random(len(written)) < 0.15, random.integers(authors // _GROUP, size=len(written)), groups)
    writers = papers + groups * _GROUP + (_GROUP * random.random(len(written)) ** 2).astype(int)
    citing = random.integers(1, papers, papers)
    cited = (citing * random.random(papers) ** 3).astype(int)
    kinds = [np.unique(starts << 32 | ends) for starts, ends in ((writers, written), (citing, cited))]
    pairs, types = np.concatenate(kinds), _coded(["WRITES", "CITES"], map(len, kinds))
    links = pa.table({"start": (pairs >> 32).astype(np.int32), "end": pairs.astype(np.int32), "type": types})

    words, zipf = vocabulary(), 1 / np.arange(1, len(vocabulary()) + 1)
    drawn = random.choice(len(words), papers * _TITLE_WORDS, p=zipf / zipf.sum())
    offsets = np.arange(papers + 1, dtype=np.int32) * _TITLE_WORDS
    titles = pc.binary_join(pa.ListArray.from_arrays(offsets, pa.array(words).take(drawn)), " ")
    names = [f"x{number}" for number in range(round(_NAMES * scale))]
    named = random.integers(len(names), size=authors)
    nodes = {
        "id": pa.array(np.arange(papers + authors)).cast(pa.string()),
        "label": _coded(["Paper", "Author"], [papers, authors]),
        "title": pa.concat_arrays([titles, pa.array(names).take(named)]),
    }
    counts = dict(zip(words, np.bincount(drawn).tolist(), strict=False))
    counts = {word: count for word, count in counts.items() if count > 30}  # rare words are names, as in the thesis
    counts |= dict(zip(names, np.bincount(named).tolist(), strict=False))
    return Graph("Bibliography", pa.table(nodes), links), counts


def _coded(names: list[str], counts) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.repeat(np.arange(len(names), dtype=np.int8), list(counts)), names)
