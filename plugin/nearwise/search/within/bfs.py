"""Breadth-first search: the `scan` method, which needs no index, and the shortest walks to hits.

A search reads every relationship of the nodes that it reaches, and clears one bit for each node of the graph.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.caching import cached_property
from ...core.kernel import kernel
from ...core.sets import get_bit, index_of, set_bit
from ..common.answer import Walk
from .subgraph import FilteredCsr, FollowedSubgraph

_UNBOUNDED = 2**31


class BfsTree:
    """The nodes within `max_depth` relationships of the starts, nearest first. It is a `ReachableSet`."""

    def __init__(self, subgraph: FollowedSubgraph, starts: Ints, max_depth: int | None = None) -> None:
        depth = _UNBOUNDED if max_depth is None else max_depth
        self._nodes, self.parent_relationships, self._visited = _bfs(
            subgraph.csr, subgraph.snapshot.size, starts, depth
        )

    def nodes(self) -> Ints:
        return self._nodes

    def intersect(self, postings: Ints, word: int) -> Ints:
        return _intersect(postings, self._nodes, self._visited)


class ShortestWalks:
    """Gives a shortest walk from a start to a node. One BFS, run on first use, serves all hits."""

    def __init__(self, subgraph: FollowedSubgraph, starts: Ints, max_depth: int | None = None) -> None:
        self._subgraph, self._starts, self._max_depth = subgraph, starts, max_depth

    def __call__(self, node: int) -> Walk:
        starts, ends = self._subgraph.snapshot.starts, self._subgraph.snapshot.ends
        nodes, relationships = [node], []
        while (relationship := self._parent_relationships.item(nodes[-1])) >= 0:
            relationships.append(relationship)
            nodes.append(starts.item(relationship) + ends.item(relationship) - nodes[-1])  # its other end
        return Walk(nodes[::-1], relationships[::-1])

    @cached_property
    def _parent_relationships(self) -> Ints:
        tree = BfsTree(self._subgraph, self._starts, self._max_depth)
        by_node = np.full(self._subgraph.snapshot.size, -1, np.int32)
        by_node[tree.nodes()] = tree.parent_relationships
        return by_node


@kernel
def _bfs(graph: FilteredCsr, size: int, starts: Ints, max_depth: int) -> tuple[Ints, Ints, Longs]:
    """The nodes in BFS order, the relationship that led to each (-1 for a start), and a bit set of the nodes."""
    followed, type_of, out_offsets, ends, in_offsets, in_neighbours, in_relationships = graph
    visited = np.zeros(size // 64 + 1, np.int64)
    queue, parents = np.empty(size, np.int32), np.empty(size, np.int32)
    done = length = depth = 0
    for node in starts:
        if set_bit(visited, node):
            queue[length], parents[length] = node, -1
            length += 1
    while done < length and depth < max_depth:
        frontier = queue[done:length]
        done, depth = length, depth + 1
        for node in frontier:
            if len(out_offsets):
                for at in range(out_offsets[node], out_offsets[node + 1]):
                    if followed[type_of[at]] and set_bit(visited, ends[at]):
                        queue[length], parents[length] = ends[at], at
                        length += 1
            if len(in_offsets):
                for at in range(in_offsets[node], in_offsets[node + 1]):
                    if not get_bit(visited, in_neighbours[at]) and followed[type_of[in_relationships[at]]]:
                        set_bit(visited, in_neighbours[at])
                        queue[length], parents[length] = in_neighbours[at], in_relationships[at]
                        length += 1
    return queue[:length], parents[:length], visited


@kernel
def _intersect(postings: Ints, reached: Ints, visited: Longs) -> Ints:
    """The indices of the postings that were reached: by binary search for a few nodes, or else by testing each bit."""
    found, length = np.empty(min(len(postings), len(reached)), np.int32), 0
    if 16 * len(reached) < len(postings):
        for node in reached:
            at = index_of(postings, node)
            if at >= 0:
                found[length] = at
                length += 1
    else:
        for at in range(len(postings)):
            if get_bit(visited, postings[at]):
                found[length] = at
                length += 1
    return found[:length]
