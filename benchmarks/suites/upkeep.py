"""Upkeep

The time of `index` after ten edits, as a share of the first `index` of the same store. The edits add two nodes and
seven relationships, rewrite two nodes' text, and remove two relationships and a node. Their ends are drawn in
proportion to degree, so hubs are among them. Each round goes on from the one before, and the first, which compiles, is
not counted.

After the last round, `near` and `within` are checked against `scan` from every node that an edit touched. `rank` is
compared with `solve` for words of those nodes and their neighbours, which are the words that an update could get wrong.
"""

import statistics
from typing import Any

import numpy as np

from ..bench import Bench
from ..timing import once
from ._edits import ROUNDS, check_exact, precision, ten_edits


def run(bench: Bench) -> None:
    rows = []
    for name in ("debian",) if bench.quick else ("wordnet", "debian"):
        graph = bench.graph(name)
        db = bench.store(graph)
        bench.log(f"indexing {graph.title}")
        full, updates, touched = once(db.index), [], list[str]()
        for seed in range(ROUNDS + 1):
            for edit in ten_edits(graph, seed):
                touched += edit.ids
                with db.edit() as editor:
                    edit.apply(editor)
            updates.append(once(db.index))
        shares = [100 * update.seconds / full.seconds for update in updates[1:]]
        check_exact(bench, db, touched)
        found = precision(db, touched, np.random.default_rng(0))
        bench.report.target(f"{graph.title}: percent of a full build", statistics.median(shares), at_most=10)
        bench.report.target(f"{graph.title}: precision at 10 of `rank` afterwards", found, at_least=0.98)
        rows.append([graph.title, full, _median(updates[1:]), min(shares), statistics.median(shares), max(shares)])
    bench.report.table(["In a folder", "Full build", "Update", "Least %", "Median %", "Greatest %"], rows)


def _median(timings: list[Any]) -> Any:
    return sorted(timings)[len(timings) // 2]
