"""The relationships that a search follows: those of some types, in one direction or both."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Bools, Ints, Longs
from ...core.caching import cached_property
from ...core.spilling import compress
from ...graph.snapshot import Snapshot

_NO_OFFSETS: Longs = np.empty(0, np.int64)


class FilteredCsr(NamedTuple):
    """The whole graph in CSR form, with a filter on types. A direction that is not followed has no offsets."""

    followed: Bools  # of each type
    type_of: Ints  # of each relationship
    out_offsets: Longs  # into `ends` and `type_of`
    ends: Ints
    in_offsets: Longs  # into `in_neighbours` and `in_relationships`
    in_neighbours: Ints
    in_relationships: Ints


class FollowedSubgraph:
    def __init__(self, snapshot: Snapshot, types: Collection[str], direction: str) -> None:
        self.snapshot, self.direction = snapshot, direction
        self.types = [name for name in snapshot.types if name in types]
        self.followed: Bools = np.array([name in types for name in snapshot.types], np.bool_)

    @cached_property
    def csr(self) -> FilteredCsr:
        snapshot = self.snapshot
        out_offsets = _NO_OFFSETS if self.direction == "in" else snapshot.out_offsets
        incoming = (_NO_OFFSETS, NO_INTS, NO_INTS) if self.direction == "out" else snapshot.incoming
        return FilteredCsr(self.followed, snapshot.type_of, out_offsets, snapshot.ends, *incoming)

    def edges(self) -> tuple[Ints, Ints]:
        """The tail and the head of each followed relationship. For `both`, these are its start and its end."""
        snapshot = self.snapshot
        followed = self.followed[snapshot.type_of]
        starts, ends = compress(snapshot.starts, followed), compress(snapshot.ends, followed)
        return (ends, starts) if self.direction == "in" else (starts, ends)
