"""Set queries by any method: which side searches, in what batches, and on how many cores."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_FLOATS, NO_INTS, Floats, Ints
from ...core.parallel import CORES, in_parallel
from .bonds import MAX, Ranked, Scoring, add_bonds, collect, decays, merge
from .contacts import Method, Scratch
from .links import Links
from .scan import Scan

LANES = np.arange(64, dtype=np.int32)
_WORTH_A_THREAD = 400_000  # nanoseconds


class Batch(NamedTuple):
    sources: Ints
    lanes: Ints
    ranks: Floats  # of each lane


class Engine:
    """The links of one view, and scratch arrays to search them with."""

    def __init__(self, links: Links) -> None:
        self.links, self.scan = links, Scan(links)
        self._idle: list[Scratch] = []

    def borrow(self) -> Scratch:
        try:
            return self._idle.pop()
        except IndexError:
            return Scratch(self.links.size)

    def give_back(self, scratch: Scratch) -> None:
        """Not after an exception, which may have left it half used."""
        self._idle.append(scratch)

    @staticmethod
    def swaps(find: int, near: int, width: int) -> bool:
        """Distance is symmetric, so the Find side searches if it makes fewer batches."""
        return (find - 1) // width < (near - 1) // width

    def scores(self, method: Method, find: Ranked, near: Ranked, bound: int, scoring: Scoring) -> tuple[Ints, Floats]:
        """The Find nodes that score, in no order, and their scores."""
        if not len(find.nodes) or not len(near.nodes):
            return NO_INTS, NO_FLOATS
        width = method.width(bound)
        batches = _by_rank(near, width) if scoring.score == MAX else by_node(near, width)
        swap = self.swaps(len(find.nodes), len(batches) * width, width)
        batches, targets = (by_node(find, width), near) if swap else (batches, find)
        table = decays(scoring.exponent, scoring.scale, bound)

        def run(share: list[Batch]) -> tuple[Scratch, int]:
            scratch, count = self.borrow(), 0
            for sources, lanes, ranks in share:
                found = method.contacts(scratch, sources, lanes, targets.nodes, bound)
                given = scratch.contacts[:found], sources, ranks, targets.nodes, targets.ranks, swap
                count = add_bonds(*given, scoring[:], table, scratch.marks, scratch.totals, scratch.scored, count)
            return scratch, count

        threads = min(CORES, len(batches))
        if threads > 1:
            threads = min(threads, int(method.cost(len(batches) * width, len(targets.nodes), bound) / _WORTH_A_THREAD))
        if threads > 1:
            (scratch, count), *others = in_parallel(run, [batches[at::threads] for at in range(threads)])
            for other, scored in others:
                count = merge(other.scored[:scored], other.totals, scoring.score, scratch.totals, scratch.scored, count)
                self.give_back(other)
        else:
            scratch, count = run(batches)
        result = collect(scratch.scored[:count], scoring.score, scratch.totals)
        self.give_back(scratch)
        return result


def by_node(side: Ranked, width: int) -> list[Batch]:
    nodes, ranks = side
    if len(nodes) <= width:
        return [Batch(nodes, LANES[: len(nodes)], ranks)]
    step = math.ceil(len(nodes) / math.ceil(len(nodes) / width))  # equal batches, for the threads' sake
    spans = (slice(at, min(at + step, len(nodes))) for at in range(0, len(nodes), step))
    return [Batch(nodes[span], LANES[: span.stop - span.start], ranks[span]) for span in spans]


def _by_rank(side: Ranked, width: int) -> list[Batch]:
    """Of nodes with the same rank only the nearest can have the greatest bond, so they share a lane."""
    if not len(side.ranks):
        return [Batch(side.nodes, np.zeros(len(side.nodes), np.int32), NO_FLOATS)]
    order = np.argsort(side.ranks)
    ranks, firsts, kinds = np.unique(side.ranks[order], return_index=True, return_inverse=True)
    nodes, lanes, cuts = side.nodes[order], (kinds % width).astype(np.int32), [*firsts[::width].tolist(), len(order)]
    spans = enumerate(map(slice, cuts, cuts[1:]))
    return [Batch(nodes[span], lanes[span], ranks[at * width : (at + 1) * width]) for at, span in spans]
