"""Queries over the paper's hub index (section 5.3.2 and 5.3.3)."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import as_int64, kernel
from .contacts import DISTANCE, Scratch, with_room
from .lists import Lists, distance_at, lane_end, read_off, spread


class Hubs:
    """A node's hub-bordered neighbourhood is in two lists: the hubs on its border, and the other nodes, its interior.

    `matrix` has the distances between hubs, and one more than the index's bound where they are further apart. A hub's
    border is itself alone, since the matrix and the other nodes' borders tell the rest.
    """

    name = "hubs"

    def __init__(self, bundle: Bundle) -> None:
        self.nodes: Ints = bundle["hubs"]
        self.matrix = bundle["matrix"].reshape(len(self.nodes), len(self.nodes))
        self.borders, self.interiors = Lists.read(bundle, "borders"), Lists.read(bundle, "interiors")

    def width(self, bound: int) -> int:
        return 8

    def cost(self, lanes: int, targets: int, bound: int) -> float:
        border = self.borders.mean_length
        return lanes * ((4 + border) * targets + border * len(self.nodes) / 3 + 4 * self.interiors.mean_length)

    def contacts(self, scratch: Scratch, sources: Ints, lanes: Ints, targets: Ints, bound: int) -> int:
        index = self.matrix, self.borders[:], self.interiors[:]
        scratch.contacts, count = _by_lanes(*index, sources, lanes, targets, bound, scratch.longs[0], scratch.contacts)
        return count

    def distance(self, scratch: Scratch, a: int, b: int, bound: int) -> int:
        ends = np.array([a, b, 0], np.int32)
        found = self.contacts(scratch, ends[:1], ends[2:], ends[1:2], bound)
        return int(scratch.contacts[0, DISTANCE]) if found else bound + 1


@kernel
def _by_lanes(
    matrix: Array,
    borders: tuple[Longs, Array, Longs, int],
    interiors: tuple[Longs, Array, Longs, int],
    sources: Ints,
    lanes: Ints,
    targets: Ints,
    bound: int,
    own_slack: Longs,
    contacts: Longs,
) -> tuple[Longs, int]:
    """Figure 7 for sets: a source's distances to all hubs are worked out once, and serve every target."""
    offsets, entries, wide, shift = borders
    count = first = as_int64(0)
    while first < len(sources):
        last, mask = lane_end(lanes, first), 1 << as_int64(lanes[first])
        hub_slack = np.zeros(len(matrix), np.int64)
        for source in sources[first:last]:
            for at in range(offsets[source], offsets[source + 1]):
                near_hub, slack = entries[at] >> shift, bound + 1 - distance_at(entries, wide, shift, at)
                if slack > hub_slack[near_hub]:
                    row = matrix[near_hub]
                    for hub in range(len(row)):
                        hub_slack[hub] = max(hub_slack[hub], slack - as_int64(row[hub]))
        spread(*interiors, sources[first:last], bound, own_slack, as_int64(1))
        contacts = with_room(contacts, count, len(targets))
        count = read_off(offsets, entries, wide, shift, hub_slack, own_slack, targets, bound, mask, contacts, count)
        spread(*interiors, sources[first:last], bound, own_slack, as_int64(0))
        first = last
    return contacts, count
