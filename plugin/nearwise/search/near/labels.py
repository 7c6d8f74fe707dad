"""Queries over two-hop labels: two nodes within the bound have a hub on a shortest path in both their labels."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import as_int64, kernel
from .contacts import DISTANCE, MASK, NODE, Scratch, with_room
from .lists import Lists, distance_at, lane_end, read_off, spread

_MOST_LEVELS = 64  # with more ticks than this in the bound, a mask for each is slower than a lane at a time


class Labels:
    """Hubs are numbered by importance, and ascend within a label. The last is the node itself."""

    name = "labels"

    def __init__(self, bundle: Bundle) -> None:
        self.lists = Lists.read(bundle, "labels")

    def width(self, bound: int) -> int:
        return 64 if bound < _MOST_LEVELS else 8

    def cost(self, lanes: int, targets: int, bound: int) -> float:
        passes = -(-lanes // 64) * (1.5 + bound / 4) if bound < _MOST_LEVELS else lanes
        return self.lists.mean_length * (passes * targets + 8 * lanes)

    def contacts(self, scratch: Scratch, sources: Ints, lanes: Ints, targets: Ints, bound: int) -> int:
        kernel, working = (_by_masks, scratch.marks) if bound < _MOST_LEVELS else (_by_lanes, scratch.longs)
        scratch.contacts, count = kernel(*self.lists, sources, lanes, targets, bound, working, scratch.contacts)
        return count

    def distance(self, scratch: Scratch, a: int, b: int, bound: int) -> int:
        return _between(*self.lists, a, b, bound)


@kernel
def _by_masks(
    offsets: Longs,
    entries: Array,
    wide: Longs,
    shift: int,
    sources: Ints,
    lanes: Ints,
    targets: Ints,
    bound: int,
    slots: Array,
    contacts: Longs,
) -> tuple[Longs, int]:
    """Note which lanes are at each distance from each of the sources' hubs; then read each target's label once."""
    used = 0
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            if not slots[entries[at] >> shift]:
                used += 1
                slots[entries[at] >> shift] = used
    masks = np.zeros((used + 1, bound + 1), np.int64)
    for i in range(len(sources)):
        for at in range(offsets[sources[i]], offsets[sources[i] + 1]):
            distance = distance_at(entries, wide, shift, at)
            if distance <= bound:
                masks[slots[entries[at] >> shift], distance] |= 1 << as_int64(lanes[i])
    levels, count = np.zeros(bound + 1, np.int64), as_int64(0)
    for node in targets:
        met = False
        for at in range(offsets[node], offsets[node + 1]):
            slot = slots[entries[at] >> shift]
            if slot:
                met, distance = True, distance_at(entries, wide, shift, at)
                for rest in range(bound + 1 - distance):
                    levels[distance + rest] |= masks[slot, rest]
        if not met:
            continue
        if count + bound >= len(contacts):
            contacts = with_room(contacts, count, bound + 1)
        seen = 0
        for distance in range(bound + 1):
            new = levels[distance] & ~seen
            contacts[count, NODE], contacts[count, DISTANCE], contacts[count, MASK] = node, distance, new
            count += new != 0
            seen |= new
            levels[distance] = 0
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            slots[entries[at] >> shift] = 0
    return contacts, count


@kernel
def _by_lanes(
    offsets: Longs,
    entries: Array,
    wide: Longs,
    shift: int,
    sources: Ints,
    lanes: Ints,
    targets: Ints,
    bound: int,
    slack: Array,
    contacts: Longs,
) -> tuple[Longs, int]:
    count = first = as_int64(0)
    while first < len(sources):
        last, mask = lane_end(lanes, first), 1 << as_int64(lanes[first])
        spread(offsets, entries, wide, shift, sources[first:last], bound, slack[0], as_int64(1))
        contacts = with_room(contacts, count, len(targets))
        count = read_off(offsets, entries, wide, shift, slack[0], slack[1], targets, bound, mask, contacts, count)
        spread(offsets, entries, wide, shift, sources[first:last], bound, slack[0], as_int64(0))
        first = last
    return contacts, count


@kernel
def _between(offsets: Longs, entries: Array, wide: Longs, shift: int, a: int, b: int, bound: int) -> int:
    i, j, best = offsets[a], offsets[b], bound + 1
    while i < offsets[a + 1] and j < offsets[b + 1]:
        hub, other = entries[i] >> shift, entries[j] >> shift
        if hub == other:
            best = min(best, distance_at(entries, wide, shift, i) + distance_at(entries, wide, shift, j))
        i += hub <= other
        j += hub >= other
    return best
