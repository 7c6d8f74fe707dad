"""The stored index of one scope: the names of its arrays, and the reachable sets that it gives."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.arrays import LOW_HALF, NO_INTS, Array, Bools, Ints, Longs
from ...core.bundle import Bundle
from ...core.caching import cached_property
from .intervals import nodes_in, postings_in
from .reachability import AnchorIntervals, ScopeEdits, reachable_intervals
from .subgraph import FollowedSubgraph

_STORED_NAMES = ("at", "offsets", "ranges", "below_offsets", "below")  # of AnchorIntervals, field by field
_NO_STOPS: Bools = np.empty(0, np.bool_)


def find_scope(index: Bundle, subgraph: FollowedSubgraph) -> ScopeIndex | None:
    """The indexed scope that follows exactly the subgraph's types."""
    for number, types in enumerate(index.metadata["scopes"]):
        if [name for name in subgraph.snapshot.types if name in types] == subgraph.types:
            own, order = prefix(number, subgraph.direction), order_prefix(number, subgraph.direction)
            edits = ScopeEdits(*(index.arrays.get(own + name, NO_INTS) for name in ScopeEdits._fields))
            return ScopeIndex(subgraph, index.arrays, order, stored_anchors(index, own), edits)
    return None


def prefix(number: int, direction: str) -> str:
    """The prefix of the names of a scope's arrays."""
    return f"{number}.{direction}."


def order_prefix(number: int, direction: str) -> str:
    """The prefix of the preorder and postings. The outward order keeps weak components together, so `both` uses it."""
    return prefix(number, "in" if direction == "in" else "out")


def stored_anchors(index: Bundle, name_prefix: str) -> AnchorIntervals:
    return AnchorIntervals(*(index[name_prefix + name] for name in _STORED_NAMES))


def anchor_arrays(anchors: AnchorIntervals) -> dict[str, Array]:
    return dict(zip(_STORED_NAMES, anchors, strict=True))


class ScopeIndex:
    """The index of one set of types, in one direction."""

    def __init__(
        self,
        subgraph: FollowedSubgraph,
        arrays: Mapping[str, Array],
        order_prefix: str,
        anchors: AnchorIntervals,
        edits: ScopeEdits,
    ) -> None:
        self.subgraph, self.anchors, self._edits = subgraph, anchors, edits
        self._arrays, self._order_prefix = arrays, order_prefix
        self.positions: Ints = arrays[order_prefix + "positions"]
        self.preorder: Ints = arrays[order_prefix + "preorder"]
        self._first_linked = len(anchors.offsets) - len(anchors.link_offsets)
        self._is_edited = bool(len(edits.cuts) or len(edits.tails))

    def reachable(self, starts: Ints) -> IntervalSet:
        """The nodes that the starts reach. For a single start that has all its intervals, this is one look-up."""
        anchor_at, offsets, intervals, _, _ = self.anchors
        if len(starts) == 1 and not self._is_edited and (start := starts.item(0)) < len(self.positions):
            position = self.positions.item(start)
            if position < len(anchor_at) and 0 <= (anchor := anchor_at.item(position)) < self._first_linked:
                return IntervalSet(self, intervals[offsets.item(anchor) : offsets.item(anchor + 1)])
        return IntervalSet(self, self.traverse(starts)[0])

    def traverse(self, starts: Ints, stops: Bools | None = None) -> tuple[Longs, Ints]:
        """The intervals that the starts reach without entering another node among `stops`, and the stops met."""
        graph, size, stops = self.subgraph.csr, self.subgraph.snapshot.size, _NO_STOPS if stops is None else stops
        return reachable_intervals(graph, size, self.positions, self.anchors, self._edits, starts, stops)

    def secondary_index(self, word: int) -> Ints:
        """The indices of a word's postings, by position and without isolated nodes. Empty if none were stored."""
        return self._postings[span] if (span := self._spans.get(word)) else NO_INTS

    @cached_property
    def _postings(self) -> Ints:
        return self._arrays[self._order_prefix + "postings"]

    @cached_property
    def _spans(self) -> dict[int, slice]:
        words, offsets = (self._arrays[self._order_prefix + name].tolist() for name in ("words", "word_offsets"))
        return dict(zip(words, map(slice, offsets, offsets[1:]), strict=True))


class IntervalSet:
    """A set of nodes, as intervals of a scope's preorder. It is a `ReachableSet`."""

    def __init__(self, scope: ScopeIndex, intervals: Longs) -> None:
        self._scope, self._intervals = scope, intervals

    def nodes(self) -> Ints:
        nodes, snapshot = nodes_in(self._intervals, self._scope.preorder), self._scope.subgraph.snapshot
        return nodes[snapshot.alive[nodes]] if snapshot.delta else nodes

    def intersect(self, postings: Ints, word: int) -> Ints:
        scope, intervals = self._scope, self._intervals
        none_isolated = len(intervals) and intervals.item(-1) & LOW_HALF <= len(scope.anchors.anchor_at)
        by_position = scope.secondary_index(word) if none_isolated else NO_INTS
        return postings_in(intervals, postings, by_position, scope.positions, scope.preorder)
