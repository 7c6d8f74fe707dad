"""The SIMD kernels of the approximate solver. Each makes one pass over a part of the reduced system.

`ranks` has a vector for each row of the system, and `rhs` (the right-hand side) and `residuals` have one for each row
of the core. `state` has the four vectors that are named below. Indices are unsigned, which spares each look-up Numba's
check for a negative index.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints
from ...core.kernel import kernel
from .elimination import WeightedCsr
from .simd import Vectors, add, any_greater, load, multiply, scale, store

STATE_ROWS = 4
ABSOLUTE_TOLERANCE = 0  # a change below this, times the node's centrality, is ignored
EPSILON = 1  # an amount below this counts as 0
SCALE = 2  # multiplies the right-hand side in a sweep, and the core's ranks in back substitution
LEAKED = 3  # the authority that leaves the core, which the kernels write

_SKIP = 32  # the rows that forward substitution passes over at a time
_SUM_BLOCK = 1024  # a long float32 sum is taken in blocks, which limits its rounding error


@kernel
def forward_substitute(
    out_edges: WeightedCsr, inverse_pivots: Array, starts: Ints, state: Vectors, rhs: Vectors, ranks: Vectors
) -> tuple[Ints, int]:
    """Carry the base sets' authority from the rows `starts` of `ranks` to the core's `rhs`.

    Afterwards `ranks` holds the eliminated rows' own right-hand sides, and 0 for the core. The state's `LEAKED` is the
    sum of `rhs`, since that much leaks out of the core in the solution. Returns the eliminated rows that the authority
    reached, and the number of entries read.
    """
    offsets, targets, weights = out_edges
    core_start, epsilon, entries = np.uint64(len(ranks) - len(rhs)), load(state, EPSILON), 0
    has_authority, reached, count = np.zeros(len(ranks) // _SKIP + 1, np.bool_), np.empty(core_start, np.int32), 0
    for start in starts:
        has_authority[start // _SKIP] = True
    for block in range(len(has_authority)):
        if not has_authority[block]:
            continue
        for row in range(np.uint64(block * _SKIP), min(np.uint64((block + 1) * _SKIP), core_start)):
            if any_greater(load(ranks, row), epsilon):
                amount = scale(inverse_pivots[row], load(ranks, row))
                first, end = offsets[row], offsets[row + np.uint64(1)]
                for i in range(np.uint64(first), np.uint64(end)):
                    store(ranks, targets[i], add(load(ranks, targets[i]), scale(weights[i], amount)))
                    has_authority[targets[i] // np.uint64(_SKIP)] = True
                reached[count], count, entries = row, count + 1, entries + end - first
    zero = total = subtotal = scale(0, epsilon)
    for at in range(np.uint64(len(rhs))):
        store(rhs, at, load(ranks, core_start + at))
        store(ranks, core_start + at, zero)
        subtotal = add(subtotal, load(rhs, at))
        if at % np.uint64(_SUM_BLOCK) == 0:
            total, subtotal = add(total, subtotal), zero
    store(state, LEAKED, add(total, subtotal))
    return reached[:count], entries


@kernel
def gauss_seidel_sweep(
    in_edges: WeightedCsr,
    inverse_pivots: Array,
    leaks: Array,
    centrality: Array,
    tolerance: float,
    state: Vectors,
    rhs: Vectors,
    ranks: Vectors,
) -> tuple[int, bool]:
    """Update each rank of the core once. Returns how many rows changed, and whether authority reached a new row."""
    offsets, sources, weights = in_edges
    absolute, epsilon, rhs_scale = load(state, ABSOLUTE_TOLERANCE), load(state, EPSILON), load(state, SCALE)
    core_start, one, two = np.uint64(len(ranks) - len(leaks)), np.uint64(1), np.uint64(2)
    zero = leaked = subtotal = scale(0, rhs_scale)
    changed, spreading = 0, False
    for at in range(np.uint64(len(leaks))):
        row = core_start + at
        # Two sums, so that an addition need not wait for the one before it.
        even, odd = multiply(rhs_scale, load(rhs, at)), zero
        i, end = np.uint64(offsets[row]), np.uint64(offsets[row + one])
        while i + one < end:
            even = add(even, scale(weights[i], load(ranks, sources[i])))
            odd = add(odd, scale(weights[i + one], load(ranks, sources[i + one])))
            i += two
        if i < end:
            even = add(even, scale(weights[i], load(ranks, sources[i])))
        old, new = load(ranks, row), scale(inverse_pivots[row], add(even, odd))
        store(ranks, row, new)
        subtotal = add(subtotal, scale(leaks[at], new))
        if at % np.uint64(_SUM_BLOCK) == 0:
            leaked, subtotal = add(leaked, subtotal), zero
        margin = add(add(scale(tolerance, new), scale(centrality[at], absolute)), epsilon)
        changed += any_greater(new, add(old, margin)) | any_greater(old, add(new, margin))
        spreading |= any_greater(new, add(scale(1e6, old), epsilon))
    store(state, LEAKED, add(leaked, subtotal))
    return changed, spreading


@kernel
def forward_push(
    out_edges: WeightedCsr,
    inverse_pivots: Array,
    centrality: Array,
    tolerance: float,
    state: Vectors,
    residuals: Vectors,
    ranks: Vectors,
) -> int:
    """Push each residual of the core that exceeds the tolerance to its row's neighbours. Returns the entries read."""
    offsets, targets, weights = out_edges
    absolute, epsilon, entries = load(state, ABSOLUTE_TOLERANCE), load(state, EPSILON), 0
    core_start = np.uint64(len(ranks) - len(residuals))
    for at in range(np.uint64(len(residuals))):
        row = core_start + at
        amount, rank = scale(inverse_pivots[row], load(residuals, at)), load(ranks, row)
        if any_greater(amount, add(add(scale(tolerance, rank), scale(centrality[at], absolute)), epsilon)):
            store(ranks, row, add(rank, amount))
            store(residuals, at, scale(0, amount))
            first, end = offsets[row], offsets[row + np.uint64(1)]
            for i in range(np.uint64(first), np.uint64(end)):
                target = targets[i] - core_start
                store(residuals, target, add(load(residuals, target), scale(weights[i], amount)))
            entries += end - first
    return entries


@kernel
def back_substitute(
    in_edges: WeightedCsr, inverse_pivots: Array, core_start: int, state: Vectors, ranks: Vectors
) -> None:
    """Scale the core's ranks, and then compute the eliminated rows' ranks, from the last row to the first."""
    offsets, sources, weights = in_edges
    core_scale, one = load(state, SCALE), np.uint64(1)
    for core_row in range(core_start, len(ranks)):
        store(ranks, core_row, multiply(core_scale, load(ranks, core_row)))
    for done in range(np.uint64(core_start)):
        row = np.uint64(core_start) - one - done
        received = load(ranks, row)
        for i in range(np.uint64(offsets[row]), np.uint64(offsets[row + one])):
            received = add(received, scale(weights[i], load(ranks, sources[i])))
        store(ranks, row, scale(inverse_pivots[row], received))
