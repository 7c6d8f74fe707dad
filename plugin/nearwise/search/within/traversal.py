"""Following relationships breadth first: the method that needs no index, and the walks to hits."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...core.arrays import NO_INTS, Bools, Ints, Longs
from ...core.kernel import kernel
from ...core.sets import get_bit, index_of, set_bit
from ...graph.snapshot import Snapshot
from ..common.answer import Walk

_NO_OFFSETS: Longs = np.empty(0, np.int64)
_UNBOUNDED = 2**31


class Links:
    """The relationships that a search follows: those of some types, in a direction."""

    def __init__(self, snapshot: Snapshot, types: Collection[str], direction: str) -> None:
        self.snapshot, self.direction = snapshot, direction
        self.types = [name for name in snapshot.types if name in types]
        self.followed: Bools = np.array([name in types for name in snapshot.types], np.bool_)

    @cached_property
    def arrays(self) -> tuple[Bools, Ints, Longs, Ints, Longs, Ints, Ints]:
        """As kernels take them. A direction that is not followed has no offsets."""
        snapshot = self.snapshot
        out_offsets = _NO_OFFSETS if self.direction == "in" else snapshot.out_offsets
        incoming = (_NO_OFFSETS, NO_INTS, NO_INTS) if self.direction == "out" else snapshot.incoming
        return self.followed, snapshot.type_of, out_offsets, snapshot.ends, *incoming


class Reached:
    """The nodes within `max_depth` links of the starts, nearest first, and the relationship that led to each."""

    def __init__(self, links: Links, starts: Ints, max_depth: int | None = None) -> None:
        depth = _UNBOUNDED if max_depth is None else max_depth
        self._nodes, self.arrivals, self._seen = _spread(starts, depth, links.snapshot.size, *links.arrays)

    def nodes(self) -> Ints:
        return self._nodes

    def places(self, holders: Ints, word: int) -> Ints:
        return _places(holders, self._nodes, self._seen)


class Walks:
    """Gives a shortest walk from a start to a node. One traversal, made on first use, serves all hits."""

    def __init__(self, links: Links, starts: Ints, max_depth: int | None = None) -> None:
        self._links, self._starts, self._max_depth = links, starts, max_depth

    def __call__(self, node: int) -> Walk:
        starts, ends = self._links.snapshot.starts, self._links.snapshot.ends
        nodes, relationships = [node], []
        while (arrival := self._arrivals.item(nodes[-1])) >= 0:
            relationships.append(arrival)
            nodes.append(starts.item(arrival) + ends.item(arrival) - nodes[-1])
        return Walk(nodes[::-1], relationships[::-1])

    @cached_property
    def _arrivals(self) -> Ints:
        reached = Reached(self._links, self._starts, self._max_depth)
        arrivals = np.full(self._links.snapshot.size, -1, np.int32)
        arrivals[reached.nodes()] = reached.arrivals
        return arrivals


@kernel
def _spread(
    starts: Ints,
    max_depth: int,
    size: int,
    followed: Bools,
    type_of: Ints,
    out_offsets: Longs,
    ends: Ints,
    in_offsets: Longs,
    sources: Ints,
    incoming: Ints,
) -> tuple[Ints, Ints, Longs]:
    seen = np.zeros(size // 64 + 1, np.int64)
    queue, arrivals = np.empty(size, np.int32), np.empty(size, np.int32)
    done = length = depth = 0
    for node in starts:
        if set_bit(seen, node):
            queue[length], arrivals[length] = node, -1
            length += 1
    while done < length and depth < max_depth:
        level = queue[done:length]
        done, depth = length, depth + 1
        for node in level:
            if len(out_offsets):
                for at in range(out_offsets[node], out_offsets[node + 1]):
                    if followed[type_of[at]] and set_bit(seen, ends[at]):
                        queue[length], arrivals[length] = ends[at], at
                        length += 1
            if len(in_offsets):
                for at in range(in_offsets[node], in_offsets[node + 1]):
                    if not get_bit(seen, sources[at]) and followed[type_of[incoming[at]]]:
                        set_bit(seen, sources[at])
                        queue[length], arrivals[length] = sources[at], incoming[at]
                        length += 1
    return queue[:length], arrivals[:length], seen


@kernel
def _places(holders: Ints, reached: Ints, seen: Longs) -> Ints:
    places, length = np.empty(min(len(holders), len(reached)), np.int32), 0
    if 16 * len(reached) < len(holders):
        for node in reached:
            place = index_of(holders, node)
            if place >= 0:
                places[length] = place
                length += 1
    else:
        for place in range(len(holders)):
            if get_bit(seen, holders[place]):
                places[length] = place
                length += 1
    return places[:length]
