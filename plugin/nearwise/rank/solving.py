"""Equation 6, solved block by block in topological order (sections 5.2 and 5.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Longs
from ..core.kernel import kernel
from .flow import Flow, Places

ERROR = 1e-10  # of any solution, summed over all nodes
NEGLIGIBLE = 1e-35  # authority that is passed on no further
_STEPS_A_CALL = 100_000_000  # so that Ctrl-C is heard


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

    Gauss-Seidel, in the form that keeps what each node has yet to pass on. A node is left alone once that is a tiny
    part of its own rank, so small ranks get as many correct digits as large ones, which products of ranks need. A node
    on no cycle passes its authority on once.
    """
    ranks, residuals = np.zeros(len(flow.order)), np.zeros(len(flow.order))
    residuals[flow.place[base.nodes]] = base.amounts
    block = crossings = 0
    while block < len(flow.blocks) - 1:
        block, crossed = _settle(
            flow.offsets, flow.targets, flow.weights, flow.blocks, block, ERROR * (1 - damping), residuals, ranks
        )
        crossings += crossed
    ranks += residuals
    return ranks, crossings


@kernel
def _settle(
    offsets: Longs,
    targets: Places,
    weights: Floats,
    blocks: Longs,
    block: int,
    tolerance: float,
    residuals: Floats,
    ranks: Floats,
) -> tuple[int, int]:
    """Sweep each block until it rests, or for a while. Gives the block to go on from, and the crossings."""
    crossed = swept = 0
    while block < len(blocks) - 1 and crossed + swept < _STEPS_A_CALL:
        before = crossed
        for place in range(np.uint64(blocks[block]), np.uint64(blocks[block + 1])):
            amount = residuals[place]
            if amount > tolerance * ranks[place] + NEGLIGIBLE:
                ranks[place] += amount
                residuals[place] = 0
                first, end = offsets[place], offsets[place + np.uint64(1)]
                for i in range(np.uint64(first), np.uint64(end)):
                    residuals[targets[i]] += weights[i] * amount
                crossed += end - first
        swept += blocks[block + 1] - blocks[block]
        if crossed == before:
            block += 1
    return block, crossed
