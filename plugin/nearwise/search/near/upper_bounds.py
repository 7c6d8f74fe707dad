"""An upper bound on every Find node's score, for top-k pruning.

The last level of a BFS is most of its work. Here the BFS stops one level short, and each arc out of its frontier is
counted as bringing all its searches to a node that they have not reached yet. That can only overcount. It costs one
addition for each arc, with no masks to test and no rows to write, and one pass over all nodes.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Longs
from ...core.kernel import kernel
from ...core.parallel import CORES, in_parallel
from ...core.sets import popcount
from ..common.scoring import Scoring
from .batches import RankedNodes, SourceBatch, batches_by_node
from .graph import NearGraph
from .method import DISTANCE, MASK, NODE
from .scorer import SetScorer


def upper_bounds(scorer: SetScorer, find: RankedNodes, near: RankedNodes, scoring: Scoring) -> Floats:
    """A bound on each Find node's sum of bonds. All arcs must weigh the same, and no more than `scoring.bound`."""
    graph, weight = scorer.graph, scorer.graph.least_weight
    level_decays = np.array([scoring.decay_at(distance) for distance in range(0, scoring.bound + 1, weight)])

    def run(share: list[SourceBatch]) -> Floats:
        workspace = scorer.borrow()
        totals = workspace.accumulator.totals
        for sources, bits, _ in share:
            rows = scorer.scan.distance_rows(workspace, sources, bits, scorer.all_nodes, scoring.bound - weight)
            _overcount(graph, rows, level_decays, totals)
        first, last = find.nodes.item(0), find.nodes.item(-1)  # a label's nodes are usually one range
        found = totals[first : last + 1].copy() if last - first < len(find.nodes) else totals.take(find.nodes)
        totals.fill(0)
        scorer.give_back(workspace)
        return found

    batches = batches_by_node(near, 64)
    threads = min(CORES, len(batches))
    bounds, *others = in_parallel(run, [batches[at::threads] for at in range(threads)])
    for other in others:
        bounds += other
    if len(find.ranks):
        bounds *= find.ranks
    if len(near.ranks):
        bounds *= near.ranks.max()
    return bounds


@kernel
def _overcount(graph: NearGraph, rows: Longs, level_decays: Floats, totals: Floats) -> None:
    """Add the exact bonds of the rows, and for the level after them, a bond for each arc and search."""
    offsets, neighbours, weight = graph.offsets, graph.neighbours, graph.class_weights[0]
    distance = level = 0
    for row in range(len(rows)):
        node, searches = np.uint64(rows[row, NODE]), popcount(rows[row, MASK])
        if rows[row, DISTANCE] != distance:
            distance, level = distance + weight, level + 1
        totals[node] += searches * level_decays[level]
        if level == len(level_decays) - 2:
            bonds = searches * level_decays[-1]
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + np.uint64(1)])):
                totals[neighbours[arc]] += bonds
