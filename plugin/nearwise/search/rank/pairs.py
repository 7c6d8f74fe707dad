"""The top k of the product of two keywords' ranks, which is the commonest query of several keywords.

Where authority fades quickly, the best products lie at the two base sets and on the short ways between them. So each
keyword's authority is pushed through the core only where the other's is high, much as a bidirectional search meets in
the middle. A row's `overlap` is the product of its two ranks over its centrality, and the pushing ends when no residual
could add more than a tiny part to the k-th highest overlap. Where authority fades slowly, the core is swept as usual.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Bools, Floats, Ints
from ...core.heap import replace_top
from ...core.kernel import as_int64, kernel
from .elimination import ReducedSystem
from .exact import NEGLIGIBLE

_TOLERANCE = 5e-6  # of the k-th highest overlap, for each entry of a row
_UNSEEN = 0.02  # where the other keyword has not arrived yet, its rank is taken to be this part of the residual
_FINER = 64  # the factor between one pass's threshold and the next
_ROW_COST = 5  # in entries


@kernel
def push_towards_each_other(
    system: ReducedSystem, centrality: Array, limit: int, residuals: Array, table: Array
) -> tuple[int, bool]:
    """Move the core's `residuals` into its rows of `table`. Both have a column for each keyword.

    Returns the steps taken, and whether they sufficed. It gives up at the cost of two sweeps.
    """
    (offsets, targets, weights), inverse_pivots = system.out_edges, system.inverse_pivots
    core_start = np.uint64(len(table) - len(residuals))
    best, threshold, steps, is_final = np.empty(limit), np.inf, 0, False
    while True:
        best[:], kth, highest, before = 0, 0.0, 0.0, steps
        for at in range(np.uint64(len(residuals))):
            row, gain = core_start + at, inverse_pivots[core_start + at]
            a, b = residuals[at, 0] * gain, residuals[at, 1] * gain
            one, other, weight = np.float64(table[row, 0] + a), np.float64(table[row, 1] + b), 1 / centrality[at]
            if one * other * weight > kth:
                replace_top(best, None, limit, one * other * weight, as_int64(0))
                kth = best[0]
            first, end = offsets[row], offsets[row + np.uint64(1)]
            worth = (a * (other + _UNSEEN * a) + b * (one + _UNSEEN * b)) * weight
            highest = max(highest, worth)
            if worth > threshold * (end - first + _ROW_COST) and a + b > NEGLIGIBLE:
                table[row, 0], table[row, 1], residuals[at, 0], residuals[at, 1] = one, other, 0, 0
                for i in range(np.uint64(first), np.uint64(end)):
                    residuals[targets[i] - core_start, 0] += a * weights[i]
                    residuals[targets[i] - core_start, 1] += b * weights[i]
                steps += end - first + _ROW_COST
        if (is_final and 10 * (steps - before) <= steps) or threshold < NEGLIGIBLE**2:
            break
        if steps > 2 * (len(targets) - offsets[core_start] + _ROW_COST * len(residuals)):
            return steps, False
        threshold = min(threshold, highest) / _FINER
        is_final = threshold <= _TOLERANCE * kth
        threshold = max(threshold, _TOLERANCE * kth)
    for at in range(np.uint64(len(residuals))):
        for lane in range(2):
            table[core_start + at, lane] += residuals[at, lane] * inverse_pivots[core_start + at]
    return steps, True


@kernel
def best_products(
    table: Array, lanes: int, order: Ints, allowed: Bools, limit: int, noise: float
) -> tuple[Ints, Floats]:
    """Some nodes and the products of their ranks in one or two lanes: the `limit` highest and their ties among them.

    `allowed` is empty if all nodes are. The core comes first, since it raises the bound soonest.
    """
    nodes, products, count = np.empty(len(table), np.int32), np.empty(len(table)), 0
    best, bound = np.zeros(limit), 0.0
    for done in range(np.uint64(len(table))):
        row = np.uint64(len(table) - 1) - done
        product = np.float64(table[row, 0]) * (table[row, 1] if lanes > 1 else 1.0)
        if product > bound and (len(allowed) == 0 or allowed[order[row]]):
            nodes[count], products[count], count = order[row], product, count + 1
            if product > best[0]:
                replace_top(best, None, limit, product, as_int64(0))
                bound = best[0] * (1 - noise)
    return nodes[:count], products[:count]
