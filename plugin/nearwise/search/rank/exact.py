"""The exact solver: Gauss-Seidel iteration, one block of the transition matrix at a time.

It solves Equation 6 of Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based Keyword Search in
Databases". The blocks are in topological order, so all earlier blocks are final when a block starts. An acyclic block
takes one sweep over its entries. A cyclic block takes O(log(error) / log(d)) sweeps at worst, and usually some tens,
because Aitken extrapolation removes the slowest part of the error.

The test of convergence is relative, so small ranks get as many correct digits as large ones. Products of ranks need
that.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.kernel import kernel, kernel_step
from .base_set import BaseSet
from .matrix import TransitionMatrix

NEGLIGIBLE = 1e-35  # a rank, or a change in one, that counts as 0
_TOTAL_ERROR = 1e-10  # that a solution aims for, summed over all nodes
_MIN_TOLERANCE = 1e-13  # a relative change that rounding alone could cause
# The work of one kernel call, in matrix entries. Between calls, Python handles Ctrl-C and tries to extrapolate.
_SWEEPS_PER_CALL, _MIN_STEPS, _MAX_STEPS = 2, 30_000, 100_000_000
_LONG_ROW = 16
_FAST_CONVERGENCE = 0.05  # if each call shrinks the changes by this ratio or better, extrapolation does not pay


def solve(matrix: TransitionMatrix, base_set: BaseSet, damping: float) -> tuple[Floats, int]:
    """The rank of each row, and the number of matrix entries that were read."""
    ranks, rhs = np.zeros(len(matrix.order)), np.zeros(len(matrix.order))
    rhs[matrix.row_of[base_set.nodes]] = base_set.amounts
    tolerance = max(_TOTAL_ERROR * (1 - damping), _MIN_TOLERANCE)
    steps_per_call = min(max(_SWEEPS_PER_CALL * len(matrix.columns), _MIN_STEPS), _MAX_STEPS)
    block = total_steps = saved = 0
    history = np.empty((2, len(ranks)))  # a ring of the block's last two iterates; `saved` counts those written to it
    while True:
        previous_block = block
        block, steps = _gauss_seidel(matrix, block, tolerance, steps_per_call, rhs, ranks)
        total_steps += steps
        if block == len(matrix.cyclic):
            return np.maximum(ranks, 0, out=ranks), total_steps
        current = ranks[matrix.blocks.item(block) : matrix.blocks.item(block + 1)]
        older, newer = history[saved % 2, : len(current)], history[1 - saved % 2, : len(current)]
        if block != previous_block or (saved >= 2 and _extrapolate(older, newer, current)):
            saved = 0
        history[saved % 2, : len(current)] = current
        saved += 1


@kernel
def _gauss_seidel(
    matrix: TransitionMatrix, block: int, tolerance: float, max_steps: int, rhs: Floats, ranks: Floats
) -> tuple[int, int]:
    """Solve the blocks from `block` on, for about `max_steps`. Returns the first unsolved block and the steps taken.

    The sweep is not a step of its own, because it compiles to slower code that way.
    """
    _, _, offsets, own_block_offsets, columns, weights, blocks, cyclic = matrix
    steps, one = 0, np.uint64(1)
    while block < len(cyclic) and steps < max_steps:
        changed = False
        for row in range(np.uint64(blocks[block]), np.uint64(blocks[block + 1])):
            rank = rhs[row]
            first, end = own_block_offsets[row], offsets[row + one]
            at = np.uint64(first)
            if end - first >= _LONG_ROW:  # two sums, so that an addition need not wait for the one before it
                other = 0.0
                while at + one < np.uint64(end):
                    rank += weights[at] * ranks[columns[at]]
                    other += weights[at + one] * ranks[columns[at + one]]
                    at += one + one
                rank += other
            for i in range(at, np.uint64(end)):
                rank += weights[i] * ranks[columns[i]]
            changed |= abs(rank - ranks[row]) > tolerance * abs(rank) + NEGLIGIBLE
            ranks[row] = rank
            steps += end - first
        if changed and cyclic[block]:
            continue
        block += 1
        if block < len(cyclic):
            steps += _add_earlier_blocks(matrix, block, rhs, ranks)
    return block, steps


@kernel_step
def _add_earlier_blocks(matrix: TransitionMatrix, block: int, rhs: Floats, ranks: Floats) -> int:
    """Add what the block receives from the solved blocks to its right-hand side. Returns the entries read."""
    entries = 0
    for row in range(matrix.blocks[block], matrix.blocks[block + 1]):
        first, end = matrix.offsets[row], matrix.own_block_offsets[row]
        for i in range(np.uint64(first), np.uint64(end)):
            rhs[row] += matrix.weights[i] * ranks[matrix.columns[i]]
        entries += end - first
    return entries


@kernel
def _extrapolate(older: Floats, newer: Floats, ranks: Floats) -> bool:
    """Aitken extrapolation: if three iterates converge geometrically, move `ranks` to their limit, and return True."""
    product = square = misfit = change = 0.0
    for i in range(len(ranks)):
        product += (ranks[i] - newer[i]) * (newer[i] - older[i])
        square += (newer[i] - older[i]) ** 2
    if not _FAST_CONVERGENCE * square < product < square:
        return False
    ratio = product / square  # of the last change to the one before it, by least squares
    for i in range(len(ranks)):
        misfit += abs(ranks[i] - newer[i] - ratio * (newer[i] - older[i]))
        change += abs(ranks[i] - newer[i])
    if misfit > 0.5 * (1 - ratio) * change:
        return False
    for i in range(len(ranks)):
        ranks[i] += (ranks[i] - newer[i]) * (ratio / (1 - ratio))
    return True
