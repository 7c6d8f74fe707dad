"""The lightest tree from each node to each subset of the terms, by Dreyfus and Wagner's recurrence."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs
from ...core.kernel import kernel
from .heap import pop, push
from .meter import Meter
from .network import Weights
from .region import Region


def lightest_trees(region: Region, meter: Meter) -> Floats | None:
    """The weights as [subset, node], or None if a limit is met. For all the terms, only roots that an answer may have.

    These trees need not be minimal, so their weights are lower bounds, and nearly always tight ones.
    """
    subsets = 1 << len(region.costs)
    table = np.empty((subsets, len(region.nodes)))
    table[0], subset = 0, 1
    while subset < subsets:
        if meter.met:
            return None
        arcs = region.offsets, region.neighbours, region.down, region.up, region.arc_terms
        subset, steps = _fill(*arcs, region.costs, region.useful, table, subset, meter.allowance)
        meter.spend(steps)
    return table


@kernel
def _fill(
    offsets: Longs, neighbours: Ints, down: Weights, up: Weights, arc_terms: Ints, costs: Floats, useful: Bools,
    table: Floats, subset: int, allowance: int,
) -> tuple[int, int]:  # fmt: skip
    """Fill the rows from `subset` on; returns the next one, and the steps taken."""
    size, steps, on_arcs = len(useful), 0, 0
    keys, items = np.empty(size + len(neighbours) + 1), np.empty(size + len(neighbours) + 1, np.int64)
    for matched in arc_terms:
        on_arcs |= matched
    while subset < len(table) and steps < allowance:
        row, lowest, term = table[subset], subset & -subset, 0
        while lowest >> term > 1:
            term += 1
        for node in range(size):
            row[node] = costs[term, node] if subset == lowest else np.inf
        part = subset ^ lowest
        while part:
            left, right = table[part], table[subset ^ part]
            for node in range(size):
                row[node] = min(row[node], left[node] + right[node])
            part = (part - 1) & (subset ^ lowest)
            steps += size // 16 + 1
        for node in range(size if on_arcs & subset else 0):
            for arc in range(offsets[node], offsets[node + 1]):
                if arc_terms[arc] & subset:
                    row[node] = min(row[node], down[arc] + table[subset & ~arc_terms[arc], neighbours[arc]])
        count = np.int64(0)
        for node in range(size):
            if not useful[node]:
                row[node] = np.inf
            elif row[node] < np.inf and subset < len(table) - 1:
                push(keys, items, np.int64(0), count, row[node], np.int64(node))
                count += 1
        while count:
            key, node = keys[0], items[0]
            pop(keys, items, np.int64(0), count)
            count -= 1
            for arc in range(offsets[node], offsets[node + 1] if key == row[node] else 0):
                other = np.int64(neighbours[arc])
                if key + up[arc] < row[other] and useful[other]:
                    row[other] = key + up[arc]
                    push(keys, items, np.int64(0), count, row[other], other)
                    count += 1
        steps += 4 * size + len(neighbours)
        subset += 1
    return subset, steps
