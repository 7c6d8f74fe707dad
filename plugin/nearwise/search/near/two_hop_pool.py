"""Two-hop labels while they are being built: a growing list for each node, all in one array.

A list that is full moves to the end of the array with twice the room, so an append takes amortised constant time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Longs, offsets_of
from ...core.kernel import kernel, kernel_step
from .distance_lists import NO_LONGS, DistanceLists

START, LENGTH, _CAPACITY = 0, 1, 2  # the columns of `spans`
_LEAST_CAPACITY = 4


class TwoHopPool(NamedTuple):
    """`spans` has the place of each node's list. The other fields are as in `DistanceLists`."""

    spans: Longs
    entries: Array
    wide: Longs
    shift: int

    @classmethod
    def empty(cls, size: int, shift: int) -> TwoHopPool:
        return cls(np.zeros((size, 3), np.int64), np.empty(0, np.uint32), NO_LONGS, shift)

    def with_room_for_a_search(self, used: int, entries: int) -> TwoHopPool:
        """This pool or a longer copy, given the places that are taken and the entries that they hold."""
        if len(self.entries) >= (needed := places_needed(len(self.spans), used, entries)):
            return self
        wide = self.wide if self.shift else _longer(self.wide, used, 2 * needed)
        return self._replace(entries=_longer(self.entries, used, 2 * needed), wide=wide)

    def to_lists(self) -> DistanceLists:
        offsets = offsets_of(self.spans[:, LENGTH])
        return DistanceLists(offsets, *_compact(self, offsets), self.shift)


@kernel
def places_needed(size: int, used: int, entries: int) -> int:
    """The length of a pool that one more search cannot overflow: at worst, the search moves every list."""
    return used + 2 * entries + _LEAST_CAPACITY * size


@kernel_step
def append(pool: TwoHopPool, used: int, node: int, hub: int, distance: int) -> int:
    """Add an entry to a node's list. Takes and returns the number of the pool's places that are taken."""
    spans, entries, wide, shift = pool
    start, length = spans[node, START], spans[node, LENGTH]
    if length == spans[node, _CAPACITY]:
        for at in range(length):
            entries[used + at] = entries[start + at]
            if not shift:
                wide[used + at] = wide[start + at]
        spans[node, START], spans[node, _CAPACITY] = used, max(2 * length, _LEAST_CAPACITY)
        start, used = used, used + spans[node, _CAPACITY]
    entries[start + length] = hub << shift | distance if shift else hub
    if not shift:
        wide[start + length] = distance
    spans[node, LENGTH] += 1
    return used


def _longer(array: Array, used: int, size: int) -> Array:
    longer = np.empty(size, array.dtype)  # pages that are never written take no memory
    longer[:used] = array[:used]
    return longer


@kernel
def _compact(pool: TwoHopPool, offsets: Longs) -> tuple[Array, Longs]:
    spans, pooled_entries, pooled_wide, shift = pool
    entries, wide = np.empty(offsets[-1], np.uint32), np.empty(0 if shift else offsets[-1], np.int64)
    for node in range(len(spans)):
        for at in range(spans[node, LENGTH]):
            entries[offsets[node] + at] = pooled_entries[spans[node, START] + at]
            if not shift:
                wide[offsets[node] + at] = pooled_wide[spans[node, START] + at]
    return entries, wide
