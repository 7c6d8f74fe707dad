"""A list of (number, distance) entries for each node: what both indexes are made of.

Nodes are numbered by label, so the lists of a label lie together, which is the paper's clustering.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel
from .contacts import DISTANCE, MASK, NODE

NO_LONGS: Longs = np.empty(0, np.int64)


class Lists(NamedTuple):
    """Node v's entries are entries[offsets[v]:offsets[v + 1]], each a uint32 that is number << shift | distance.

    Where the two do not fit in 32 bits, `shift` is 0 and the distances are in `wide`.
    """

    offsets: Longs
    entries: Array
    wide: Longs
    shift: int

    @classmethod
    def read(cls, bundle: Bundle, name: str) -> Lists:
        return cls(bundle[f"{name}.offsets"], bundle[f"{name}.entries"], bundle[f"{name}.wide"], bundle.metadata[name])

    def bundle(self, name: str) -> Bundle:
        arrays = {f"{name}.offsets": self.offsets, f"{name}.entries": self.entries, f"{name}.wide": self.wide}
        return Bundle(arrays, {name: self.shift})

    @property
    def mean_length(self) -> float:
        return len(self.entries) / max(len(self.offsets) - 1, 1)

    @property
    def numbers(self) -> Array:
        return self.entries >> self.shift

    @property
    def distances(self) -> Longs:
        return (self.entries & ((1 << self.shift) - 1)).astype(np.int64) if self.shift else self.wide


def shift_for(size: int, bound: int) -> int:
    shift = max(bound.bit_length(), 1)
    return shift if shift + size.bit_length() <= 32 else 0


def entry_bytes(size: int, bound: int) -> int:
    return 4 if shift_for(size, bound) else 12


def packed(numbers: Array, distances: Longs, shift: int) -> tuple[Array, Longs]:
    """The `entries` and `wide` of these pairs."""
    if shift:
        return (numbers.astype(np.int64) << shift | distances).astype(np.uint32), NO_LONGS
    return numbers.astype(np.uint32), distances


@kernel
def distance_at(entries: Array, wide: Longs, shift: int, at: int) -> int:
    return int(entries[at] & ((1 << shift) - 1) if shift else wide[at])


@kernel
def spread(
    offsets: Longs, entries: Array, wide: Longs, shift: int, sources: Ints, bound: int, slack: Longs, on: int
) -> None:
    """Set slack[number] to bound + 1 less its least distance in the sources' lists; or, if `on` is 0, back to 0."""
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            number = entries[at] >> shift
            slack[number] = max(slack[number], bound + 1 - distance_at(entries, wide, shift, at)) if on else 0


@kernel
def read_off(
    offsets: Longs,
    entries: Array,
    wide: Longs,
    shift: int,
    hub_slack: Longs,
    own_slack: Longs,
    targets: Ints,
    bound: int,
    mask: int,
    contacts: Longs,
    count: int,
) -> int:
    """Add one lane's contacts: each target is reached through the best of its hubs, or directly by `own_slack`."""
    for node in targets:
        slack = own_slack[node]
        for at in range(offsets[node], offsets[node + 1]):
            slack = max(slack, hub_slack[entries[at] >> shift] - distance_at(entries, wide, shift, at))
        contacts[count, NODE], contacts[count, DISTANCE], contacts[count, MASK] = node, bound + 1 - slack, mask
        count += slack > 0
    return count


@kernel
def lane_end(lanes: Ints, first: int) -> int:
    last = first
    while last < len(lanes) and lanes[last] == lanes[first]:
        last += 1
    return last
