"""Reading the index: from any start, down to the nearest anchors, to the ranges of all that it reaches."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import LOW_HALF, NO_INTS, Array, Bools, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.sets import get_bit, set_bit
from .ranges import holds_any, nodes_in, paint, places_in, ranges_of, translate
from .traversal import Links

_NO_STOPS: Bools = np.empty(0, np.bool_)


class Anchors(NamedTuple):
    """Anchor a has ranges[offsets[a]:offsets[a + 1]]. The nodes of a cycle share one.

    The last anchors are the linked ones: the k-th of them leads on to below[below_offsets[k]:below_offsets[k + 1]].
    """

    at: Ints  # the anchor at each position, or -1; it ends before the nodes that have no links, which come last
    offsets: Longs
    ranges: Longs
    below_offsets: Longs
    below: Ints


class Changes(NamedTuple):
    """What edits have done to a scope."""

    cuts: Ints = NO_INTS  # ascending positions of the nodes that lost a link that mattered
    tails: Ints = NO_INTS  # each added link leads from tails[i] to heads[i]
    heads: Ints = NO_INTS


def prefix(number: int, direction: str) -> str:
    """How the names of a scope's arrays start."""
    return f"{number}.{direction}."


def order_prefix(number: int, direction: str) -> str:
    """The outward preorder keeps connected nodes together, so it serves `both` too."""
    return prefix(number, "in" if direction == "in" else "out")


def find_scope(index: Bundle, links: Links) -> Scope | None:
    """The indexed scope that follows exactly these links."""
    for number, types in enumerate(index.metadata["scopes"]):
        if [name for name in links.snapshot.types if name in types] == links.types:
            own, order = prefix(number, links.direction), order_prefix(number, links.direction)
            anchors = Anchors(*(index[own + name] for name in Anchors._fields))
            changes = Changes(*(index.arrays.get(own + name, NO_INTS) for name in Changes._fields))
            return Scope(links, index.arrays, order, anchors, changes)
    return None


class Scope:
    """The index of one set of types, in one direction."""

    def __init__(self, links: Links, arrays: Mapping[str, Array], order: str, anchors: Anchors, changes: Changes):
        self.links, self.anchors, self._changes = links, anchors, changes
        self._arrays, self._order = arrays, order
        self.positions: Ints = arrays[order + "positions"]
        self.preorder: Ints = arrays[order + "preorder"]
        self._complete = len(anchors.offsets) - len(anchors.below_offsets)  # how many anchors have all their ranges
        self._changed = bool(len(changes.cuts) or len(changes.tails))

    def cover(self, starts: Ints) -> Cover:
        """All that the starts reach."""
        at, offsets, ranges, _, _ = self.anchors
        if len(starts) == 1 and not self._changed and (start := starts.item(0)) < len(self.positions):
            position = self.positions.item(start)
            if position < len(at) and 0 <= (anchor := at.item(position)) < self._complete:
                return Cover(self, ranges[offsets.item(anchor) : offsets.item(anchor + 1)])
        return Cover(self, self.descend(starts)[0])

    def descend(self, starts: Ints, stops: Bools | None = None) -> tuple[Longs, Ints]:
        """The ranges that the starts reach without entering another node that is among `stops`, and the stops met."""
        size, stops = self.links.snapshot.size, _NO_STOPS if stops is None else stops
        tables = (*self.anchors, *self._changes, *self.links.arrays)
        bits, met = _descend(starts, stops, size, self.positions, *tables)
        return ranges_of(bits), met

    def ordered(self, word: int) -> Ints:
        """The places of a word's postings by position, less the nodes without links; empty if they were not kept."""
        return self._postings[span] if (span := self._spans.get(word)) else NO_INTS

    @cached_property
    def _postings(self) -> Ints:
        return self._arrays[self._order + "postings"]

    @cached_property
    def _spans(self) -> dict[int, slice]:
        offsets = self._arrays[self._order + "word_offsets"].tolist()
        return dict(zip(self._arrays[self._order + "words"].tolist(), map(slice, offsets, offsets[1:]), strict=True))


class Cover:
    """A set of nodes, as ranges of a scope's preorder."""

    def __init__(self, scope: Scope, ranges: Longs) -> None:
        self._scope, self._ranges = scope, ranges

    def nodes(self) -> Ints:
        nodes, snapshot = nodes_in(self._ranges, self._scope.preorder), self._scope.links.snapshot
        return nodes[snapshot.alive[nodes]] if snapshot.delta else nodes

    def places(self, holders: Ints, word: int) -> Ints:
        scope, ranges = self._scope, self._ranges
        all_linked = len(ranges) and ranges.item(-1) & LOW_HALF <= len(scope.anchors.at)
        return places_in(
            ranges, holders, scope.ordered(word) if all_linked else NO_INTS, scope.positions, scope.preorder
        )


@kernel
def _descend(
    starts: Ints,
    stops: Bools,
    size: int,
    positions: Ints,
    anchor_at: Ints,
    offsets: Longs,
    ranges: Longs,
    below_offsets: Longs,
    below: Ints,
    cuts: Ints,
    tails: Ints,
    heads: Ints,
    followed: Bools,
    type_of: Ints,
    out_offsets: Longs,
    ends: Ints,
    in_offsets: Longs,
    sources: Ints,
    incoming: Ints,
) -> tuple[Longs, Ints]:
    """A bit for each position that is reached. An anchor whose ranges hold a cut is walked like any other node."""
    covered, queued = np.zeros(size // 64 + 1, np.int64), np.zeros(size // 64 + 1, np.int64)
    queue, met = np.empty(size, np.int32), np.empty(len(stops), np.int32)
    done = length = stopped = 0
    for node in starts:
        length = _push(queue, length, queued, node)
    started, complete = length, len(offsets) - len(below_offsets)
    spoiled = np.zeros(len(offsets) // 64 + 1, np.int64)
    while done < length:
        node = queue[done]
        done += 1
        position = translate(positions, node)
        if len(stops) and done > started and stops[node]:
            met[stopped] = node
            stopped += 1
        elif set_bit(covered, position):
            anchor = anchor_at[position] if position < len(anchor_at) else -1
            if (
                anchor >= 0
                and not get_bit(spoiled, anchor)
                and holds_any(ranges[offsets[anchor] : offsets[anchor + 1]], cuts)
            ):
                set_bit(spoiled, anchor)
            if anchor >= 0 and not get_bit(spoiled, anchor):
                paint(covered, ranges[offsets[anchor] : offsets[anchor + 1]])
                if anchor >= complete:
                    for at in range(below_offsets[anchor - complete], below_offsets[anchor - complete + 1]):
                        length = _push(queue, length, queued, below[at])
            else:
                if len(out_offsets):
                    for at in range(out_offsets[node], out_offsets[node + 1]):
                        if followed[type_of[at]]:
                            length = _push(queue, length, queued, ends[at])
                if len(in_offsets):
                    for at in range(in_offsets[node], in_offsets[node + 1]):
                        if followed[type_of[incoming[at]]]:
                            length = _push(queue, length, queued, sources[at])
        if done == length:
            for at in range(len(tails)):
                if get_bit(covered, translate(positions, tails[at])):
                    length = _push(queue, length, queued, heads[at])
    return covered, met[:stopped]


@kernel
def _push(queue: Ints, length: int, queued: Longs, node: int) -> int:
    if not set_bit(queued, node):
        return length
    queue[length] = node
    return length + 1
