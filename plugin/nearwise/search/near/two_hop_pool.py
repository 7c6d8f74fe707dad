"""Two-hop labels while they are being built or updated: a growing list for each node, all in one array.

A list that is full moves to the end of the array with twice the room, so an append takes amortised constant time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Longs, offsets_of
from ...core.kernel import kernel, kernel_step
from .distance_lists import NO_LONGS, DistanceLists, distance_at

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


@kernel_step
def find(pool: TwoHopPool, node: int, hub: int) -> tuple[int, bool]:
    """The place in the pool where the node's list has the hub, or would have it; and whether it does."""
    spans, entries, _, shift = pool
    low = spans[node, START]
    high = end = low + spans[node, LENGTH]
    while low < high:
        middle = (low + high) >> 1
        if entries[middle] >> shift < hub:
            low = middle + 1
        else:
            high = middle
    return low, low < end and entries[low] >> shift == hub


@kernel_step
def insert(pool: TwoHopPool, used: int, node: int, place: int, hub: int, distance: int) -> int:
    """Like `append`, at a place that counts from the start of the list. Returns -1 if the pool lacks room."""
    spans, entries, wide, shift = pool
    if used + 2 * spans[node, LENGTH] + _LEAST_CAPACITY > len(entries):
        return -1
    used = append(pool, used, node, hub, distance)
    first = spans[node, START] + place
    for at in range(spans[node, START] + spans[node, LENGTH] - 1, first, -1):
        entries[at], entries[at - 1] = entries[at - 1], entries[at]
        if not shift:
            wide[at], wide[at - 1] = wide[at - 1], wide[at]
    return used


@kernel_step
def remove(pool: TwoHopPool, node: int, first: int) -> None:
    """Take the entry at a place in the pool out of its node's list."""
    spans, entries, wide, shift = pool
    spans[node, LENGTH] -= 1
    for at in range(first, spans[node, START] + spans[node, LENGTH]):
        entries[at] = entries[at + 1]
        if not shift:
            wide[at] = wide[at + 1]


@kernel_step
def is_covered(pool: TwoHopPool, node: int, root_slack: Longs, slack: int) -> tuple[bool, int]:
    """Whether an earlier hub joins the root and the node with at least this slack; and the entries read to tell."""
    spans, entries, wide, shift = pool
    start = at = spans[node, START]
    end = start + spans[node, LENGTH]
    while at < end and root_slack[entries[at] >> shift] - distance_at(entries, wide, shift, at) < slack:
        at += 1
    return at < end, at - start


@kernel_step
def scatter_list(pool: TwoHopPool, node: int, bound: int, hub_slack: Longs) -> None:
    spans, entries, wide, shift = pool
    for at in range(spans[node, START], spans[node, START] + spans[node, LENGTH]):
        hub_slack[entries[at] >> shift] = bound + 1 - distance_at(entries, wide, shift, at)


@kernel_step
def clear_list(pool: TwoHopPool, node: int, hub_slack: Longs) -> None:
    spans, entries, _, shift = pool
    for at in range(spans[node, START], spans[node, START] + spans[node, LENGTH]):
        hub_slack[entries[at] >> shift] = 0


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
