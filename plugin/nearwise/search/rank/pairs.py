"""The top k of the product of two keywords' ranks, which is the commonest query of several keywords.

Where authority fades quickly, the best products lie at the two base sets and on the short ways between them. So each
keyword's authority is pushed through the core only where the other's is high, much as a bidirectional search meets in
the middle. A row's `overlap` is the product of its two ranks over its centrality, and the pushing ends when no residual
could add more than a tiny part to the k-th highest overlap. Where authority fades slowly, the core is swept as usual.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Floats
from ...core.heap import replace_top
from ...core.kernel import as_int64, kernel, kernel_step
from .elimination import WeightedCsr
from .exact import NEGLIGIBLE
from .simd import Vectors, add, load, scale, store

_TOLERANCE = 5e-6  # of the k-th highest overlap, for each entry of a row
_UNSEEN = 0.02  # where the other keyword has not arrived yet, its rank is taken to be this part of the residual
_FIRST, _FINER = 1000, 64  # the factors from the highest worth to the first threshold, and from there to each next one
_ROW_COST = 5  # in entries


@kernel
def push_towards_each_other(
    out_edges: WeightedCsr, inverse_pivots: Array, centrality: Array, limit: int, residuals: Vectors, ranks: Vectors
) -> tuple[int, bool]:
    """Move the core's `residuals` into its rows of `ranks`. Both have a lane for each keyword.

    Returns the steps taken, and whether they sufficed. It gives up at the cost of two sweeps.
    """
    size, core_start = len(residuals), np.uint64(len(ranks) - len(residuals))
    offsets, gains, core = out_edges.offsets[core_start:], inverse_pivots[core_start:], ranks[core_start:]
    per_centrality, per_cost = np.empty(size, np.float32), np.empty(size, np.float32)
    for at in range(size):
        per_centrality[at] = np.float32(1) / centrality[at]
        per_cost[at] = np.float32(1) / np.float32(np.int32(offsets[at + 1] - offsets[at]) + _ROW_COST)
    overlaps, worths, chosen, best = np.empty(size), np.empty(size), np.empty(size + 1, np.uint32), np.zeros(limit)
    threshold, steps, is_final = np.inf, 0, False
    while threshold > NEGLIGIBLE**2:
        _assess(gains, per_centrality, per_cost, residuals.view(np.float32), core.view(np.float32), overlaps, worths)
        if not is_final:
            best[:] = best[0]
            for overlap in overlaps:
                if overlap > best[0]:
                    replace_top(best, None, limit, overlap, as_int64(0))
            threshold = threshold / _FINER if steps else _highest(worths) / _FIRST
            is_final, threshold = threshold <= _TOLERANCE * best[0], max(threshold, _TOLERANCE * best[0])
        count, before = 0, steps
        for at in range(size):  # without a branch, which would be mispredicted
            chosen[np.uint64(count)], count = at, count + (worths[at] > threshold)
        for row in chosen[:count]:
            amount = scale(gains[row], load(residuals, row))
            store(core, row, add(load(core, row), amount))
            store(residuals, row, scale(0, amount))
            first, end = offsets[row], offsets[row + np.uint64(1)]
            for i in range(np.uint64(first), np.uint64(end)):
                target = out_edges.columns[i] - core_start
                store(residuals, target, add(load(residuals, target), scale(out_edges.weights[i], amount)))
            steps += end - first + _ROW_COST
        if is_final and 10 * (steps - before) <= steps:
            break
        if steps > 2 * (offsets[-1] - offsets[0] + _ROW_COST * size):
            return steps, False
    for at in range(size):
        store(core, at, add(load(core, at), scale(gains[at], load(residuals, at))))
    return steps, True


@kernel
def _assess(
    gains: Array,
    per_centrality: Array,
    per_cost: Array,
    residuals: Array,
    ranks: Array,
    overlaps: Floats,
    worths: Floats,
) -> None:
    """Each row's overlap, and what its residuals could add to overlaps for each step. The two lanes alternate."""
    for at in range(len(gains)):
        a, b = np.float64(residuals[2 * at] * gains[at]), np.float64(residuals[2 * at + 1] * gains[at])
        one, other = ranks[2 * at] + a, ranks[2 * at + 1] + b
        overlaps[at] = one * other * per_centrality[at]
        worths[at] = (a * (other + _UNSEEN * a) + b * (one + _UNSEEN * b)) * per_centrality[at] * per_cost[at]


@kernel_step
def _highest(values: Floats) -> float:
    highest = 0.0
    for value in values:
        highest = max(highest, value)
    return highest
