"""The method that needs no index: bounded traversal."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.arrays import Ints
from .contacts import MASK, Scratch
from .dijkstra import explore, meet
from .links import Links
from .sweep import sweep

NO_BORDERS = np.empty(0, np.bool_)
_TINY = 5_000  # links; a graph that is not worth sampling


class Scan:
    name = "scan"

    def __init__(self, links: Links) -> None:
        self._links, self._by_masks = links, not len(links.weights)
        self._sample = lru_cache(64)(self._count_contacts)

    def width(self, bound: int) -> int:
        return 64 if self._by_masks else 8

    def cost(self, lanes: int, targets: int, bound: int) -> float:
        alone, together = self._sample(bound)
        if not self._by_masks:
            return lanes * alone * 100
        return min(lanes * alone, -(-lanes // 64) * together) * 15

    def reached(self, bound: int) -> float:
        """About how many nodes lie within the bound of a node."""
        return self._sample(bound)[0]

    def contacts(self, scratch: Scratch, sources: Ints, lanes: Ints, targets: Ints, bound: int) -> int:
        offsets, neighbours, steps, weights = self._links.arrays
        if self._by_masks:
            working = scratch.longs, scratch.marks, scratch.lists, scratch.contacts
            scratch.contacts, count = sweep(offsets, neighbours, steps, sources, lanes, targets, bound, *working)
        else:
            scratch.contacts, count = explore(
                offsets,
                neighbours,
                steps,
                weights,
                sources,
                lanes,
                NO_BORDERS,
                bound,
                scratch.longs[0],
                scratch.contacts,
            )
        return count

    def distance(self, scratch: Scratch, a: int, b: int, bound: int) -> int:
        return meet(*self._links.arrays, a, b, bound, scratch.longs, scratch.lists)[0]

    def path(self, scratch: Scratch, a: int, b: int, bound: int) -> list[int]:
        """The nodes of a shortest path, which must be within the bound."""
        if a == b:
            return [a]
        middle = meet(*self._links.arrays, a, b, bound, scratch.longs, scratch.lists)[1]
        halves = [middle], [middle]
        for half, parents, end in zip(halves, scratch.lists, (a, b), strict=True):
            while half[-1] != end:
                half.append(parents.item(half[-1]))
        return halves[0][:0:-1] + halves[1]

    def _count_contacts(self, bound: int) -> tuple[float, int]:
        """How many contacts a sample of nodes have: one alone, on average, and a batch together."""
        size, count = self._links.size, 64 if self._by_masks else 4
        if len(self._links.neighbours) <= _TINY:
            return size, size
        sources, scratch = np.arange(1, 2 * count, 2) * size // (2 * count), Scratch(size)
        lanes, everyone = np.arange(count, dtype=np.int32), np.arange(size, dtype=np.int32)
        found = self.contacts(scratch, sources.astype(np.int32), lanes, everyone, bound)
        return int(np.bitwise_count(scratch.contacts[:found, MASK].view(np.uint64)).sum()) / count, found
