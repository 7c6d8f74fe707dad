"""A list of (key, distance) entries for each node, in CSR form. Both distance indexes are made of such lists.

A key is the number of a hub or of a node. Nodes are numbered by their Neo4j label, so the lists of a typical Find set
lie together: this is the clustering of Goldman et al., "Proximity Search in Databases".

As in `dijkstra`, working arrays hold a distance as its slack, bound + 1 - distance, so that 0 means out of reach.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel, kernel_step
from .method import DISTANCE, MASK, NODE

NO_LONGS: Longs = np.empty(0, np.int64)


class DistanceLists(NamedTuple):
    """Node v's entries are entries[offsets[v]:offsets[v + 1]], each a uint32 that is key << shift | distance.

    Where a key and a distance do not fit in 32 bits, `shift` is 0 and the distances are in `wide`.
    """

    offsets: Longs
    entries: Array
    wide: Longs
    shift: int

    @classmethod
    def from_bundle(cls, bundle: Bundle, name: str) -> DistanceLists:
        return cls(bundle[f"{name}.offsets"], bundle[f"{name}.entries"], bundle[f"{name}.wide"], bundle.metadata[name])

    def to_bundle(self, name: str) -> Bundle:
        arrays = {f"{name}.offsets": self.offsets, f"{name}.entries": self.entries, f"{name}.wide": self.wide}
        return Bundle(arrays, {name: self.shift})

    @property
    def mean_length(self) -> float:
        return len(self.entries) / max(len(self.offsets) - 1, 1)

    @property
    def keys(self) -> Array:
        return self.entries >> self.shift

    @property
    def distances(self) -> Longs:
        return (self.entries & ((1 << self.shift) - 1)).astype(np.int64) if self.shift else self.wide


def shift_for(size: int, bound: int) -> int:
    """The `shift` of the lists of a graph with `size` nodes."""
    shift = max(bound.bit_length(), 1)
    return shift if shift + size.bit_length() <= 32 else 0


def entry_bytes(size: int, bound: int) -> int:
    return 4 if shift_for(size, bound) else 12


def pack_entries(keys: Array, distances: Longs, shift: int) -> tuple[Array, Longs]:
    """The `entries` and `wide` that hold these pairs."""
    if shift:
        return (keys.astype(np.int64) << shift | distances).astype(np.uint32), NO_LONGS
    return keys.astype(np.uint32), distances


@kernel
def distance_at(entries: Array, wide: Longs, shift: int, at: int) -> int:
    """The distance of one entry. It takes plain arrays, since it is called in the innermost loops."""
    return int(entries[at] & ((1 << shift) - 1) if shift else wide[at])


@kernel_step
def scatter(lists: DistanceLists, sources: Ints, bound: int, slack: Longs) -> None:
    """Set slack[key] from the least distance that the key has in the sources' lists."""
    offsets, entries, wide, shift = lists
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            key = entries[at] >> shift
            slack[key] = max(slack[key], bound + 1 - distance_at(entries, wide, shift, at))


@kernel_step
def clear_keys(lists: DistanceLists, sources: Ints, by_key: Array) -> None:
    """Set by_key[key] back to 0 for each key in the sources' lists."""
    offsets, entries, _, shift = lists
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            by_key[entries[at] >> shift] = 0


@kernel_step
def join_targets(
    lists: DistanceLists, hub_slack: Longs, direct_slack: Longs, targets: Ints, bound: int, mask: int, rows: Longs
) -> int:
    """Write one search's distance rows, and count them. A target is reached directly, or by a hub in its list."""
    offsets, entries, wide, shift = lists
    count = 0
    for node in targets:
        slack = direct_slack[node]
        for at in range(offsets[node], offsets[node + 1]):
            slack = max(slack, hub_slack[entries[at] >> shift] - distance_at(entries, wide, shift, at))
        rows[count, NODE], rows[count, DISTANCE], rows[count, MASK] = node, bound + 1 - slack, mask
        count += slack > 0
    return count


@kernel_step
def end_of_search(bits: Ints, first: int) -> int:
    """The end of the run of sources that share bits[first]."""
    end = first
    while end < len(bits) and bits[end] == bits[first]:
        end += 1
    return end
