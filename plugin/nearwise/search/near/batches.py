"""Find and Near sets, and how one is cut into batches of searches."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_FLOATS, Floats, Ints
from .method import BITS


class RankedNodes(NamedTuple):
    """A Find or Near set, with its initial ranks."""

    nodes: Ints  # ascending
    ranks: Floats  # empty if all are 1

    def subset(self, nodes: Ints) -> RankedNodes:
        return RankedNodes(nodes, self.ranks[self.nodes.searchsorted(nodes)] if len(self.ranks) else self.ranks)


class SourceBatch(NamedTuple):
    """Up to 64 searches, as `method` describes them."""

    sources: Ints
    bits: Ints  # of each source
    ranks: Floats  # of each bit; empty if all are 1


def batches_by_node(side: RankedNodes, batch_size: int) -> list[SourceBatch]:
    """A search from each node."""
    nodes, ranks = side
    if len(nodes) <= batch_size:
        return [SourceBatch(nodes, BITS[: len(nodes)], ranks)]
    step = math.ceil(len(nodes) / math.ceil(len(nodes) / batch_size))  # equal batches, so that threads end together
    spans = (slice(at, min(at + step, len(nodes))) for at in range(0, len(nodes), step))
    return [SourceBatch(nodes[span], BITS[: span.stop - span.start], ranks[span]) for span in spans]


def batches_by_rank(side: RankedNodes, batch_size: int) -> list[SourceBatch]:
    """A search for each different rank, which suits `max`: of equal ranks, the nearest has the greatest bond."""
    if not len(side.ranks):
        return [SourceBatch(side.nodes, np.zeros(len(side.nodes), np.int32), NO_FLOATS)]
    order = np.argsort(side.ranks)
    ranks, firsts, searches = np.unique(side.ranks[order], return_index=True, return_inverse=True)
    nodes, bits = side.nodes[order], (searches % batch_size).astype(np.int32)
    cuts = [*firsts[::batch_size].tolist(), len(order)]
    spans = enumerate(map(slice, cuts, cuts[1:]))
    return [SourceBatch(nodes[span], bits[span], ranks[at * batch_size : (at + 1) * batch_size]) for at, span in spans]


def product_over(
    groups: Sequence[RankedNodes], find: RankedNodes, scores: Callable[[RankedNodes, RankedNodes], tuple[Ints, Floats]]
) -> tuple[Ints, Floats]:
    """Multiply the scores against each group of Near nodes. A Find node that one group misses is not sought again."""
    nodes, product = scores(find, groups[0])
    for group in groups[1:]:
        order = np.argsort(nodes)
        left = nodes[order]
        nodes, factors = scores(find.subset(left), group)
        product = product[order][left.searchsorted(nodes)] * factors
    return nodes, product
