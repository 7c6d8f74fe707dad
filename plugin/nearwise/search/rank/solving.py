"""Equation 6, solved block by block in topological order (sections 5.2 and 5.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs
from ...core.kernel import kernel
from .flow import Flow, Places

ERROR = 1e-10  # of any solution, summed over all nodes
NEGLIGIBLE = 1e-35  # a change that counts for nothing
_FINEST = 1e-13  # a relative change that rounding alone could cause
# Between calls of the kernel, Ctrl-C is heard and extrapolation is tried.
_SWEEPS_A_CALL, _FEWEST_STEPS, _MOST_STEPS = 2, 30_000, 100_000_000
_LONG_ROW = 16
_FAST_ENOUGH = 0.05  # the ratio of one call's changes to the last's, below which a leap is not worth its cost


class Base(NamedTuple):
    """A base set, and the authority that starts at each of its nodes. That sums to 1 − d."""

    nodes: Ints  # ascending
    amounts: Floats

    @classmethod
    def of(cls, nodes: Ints, ranks: Floats | None, damping: float) -> Base:
        if ranks is None or not len(nodes):
            return cls(nodes, np.full(len(nodes), (1 - damping) / max(len(nodes), 1)))
        ranks = ranks / ranks.max()  # their sum could overflow
        return cls(nodes, ranks * ((1 - damping) / ranks.sum()))


def solve(flow: Flow, base: Base, damping: float) -> tuple[Floats, int]:
    """The rank at each place, and how many times authority crossed a relationship.

    Nodes on no cycle take one pass. A component is swept by Gauss-Seidel until each of its ranks changes by a tiny part
    of itself, so small ranks get as many correct digits as large ones, which products of ranks need.
    """
    ranks, starts = np.zeros(len(flow.order)), np.zeros(len(flow.order))
    starts[flow.place[base.nodes]] = base.amounts
    tolerance = max(ERROR * (1 - damping), _FINEST)
    steps = min(max(_SWEEPS_A_CALL * len(flow.sources), _FEWEST_STEPS), _MOST_STEPS)
    block = crossings = known = 0
    history = np.empty((2, len(ranks)))  # the block's ranks after the last two calls, of which `known` count
    while True:
        first = block
        block, crossed = _settle(*flow[2:], block, tolerance, steps, starts, ranks)
        crossings += crossed
        if block == len(flow.cyclic):
            return np.maximum(ranks, 0, out=ranks), crossings
        current = ranks[flow.blocks[block] : flow.blocks[block + 1]]
        older, newer = history[known % 2, : len(current)], history[1 - known % 2, : len(current)]
        if block != first or (known >= 2 and _extrapolate(older, newer, current)):
            known = 0
        history[known % 2, : len(current)] = current
        known += 1


@kernel
def _extrapolate(first: Floats, second: Floats, ranks: Floats) -> bool:
    """If the changes are only shrinking, and keep their shape, leap to where that leads (Aitken's method)."""
    product = square = misfit = change = 0.0
    for i in range(len(ranks)):
        product += (ranks[i] - second[i]) * (second[i] - first[i])
        square += (second[i] - first[i]) ** 2
    if not _FAST_ENOUGH * square < product < square:
        return False
    ratio = product / square
    for i in range(len(ranks)):
        misfit += abs(ranks[i] - second[i] - ratio * (second[i] - first[i]))
        change += abs(ranks[i] - second[i])
    if misfit > 0.5 * (1 - ratio) * change:
        return False
    for i in range(len(ranks)):
        ranks[i] += (ranks[i] - second[i]) * (ratio / (1 - ratio))
    return True


@kernel
def _settle(
    offsets: Longs,
    inner: Longs,
    sources: Places,
    weights: Floats,
    blocks: Longs,
    cyclic: Bools,
    block: int,
    tolerance: float,
    steps: int,
    starts: Floats,
    ranks: Floats,
) -> tuple[int, int]:
    """Sweep each block until it rests, or for about `steps`. Gives the block to go on from, and the crossings."""
    crossed, one = 0, np.uint64(1)
    while block < len(cyclic) and crossed < steps:
        moving = False
        for place in range(np.uint64(blocks[block]), np.uint64(blocks[block + 1])):
            rank = starts[place]
            first, end = inner[place], offsets[place + one]
            at = np.uint64(first)
            if end - first >= _LONG_ROW:  # two sums, so that one addition need not wait for the last
                other = 0.0
                while at + one < np.uint64(end):
                    rank += weights[at] * ranks[sources[at]]
                    other += weights[at + one] * ranks[sources[at + one]]
                    at += one + one
                rank += other
            for i in range(at, np.uint64(end)):
                rank += weights[i] * ranks[sources[i]]
            moving |= abs(rank - ranks[place]) > tolerance * abs(rank) + NEGLIGIBLE
            ranks[place] = rank
            crossed += end - first
        if moving and cyclic[block]:
            continue
        block += 1
        # What the next block gets from earlier ones is final, so it joins what starts there.
        for row in range(blocks[block], blocks[min(block + 1, len(cyclic))]):
            for i in range(np.uint64(offsets[row]), np.uint64(inner[row])):
                starts[row] += weights[i] * ranks[sources[i]]
            crossed += inner[row] - offsets[row]
    return block, crossed
