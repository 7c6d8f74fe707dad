"""The method "scan", which needs no index: bounded traversal.

A batch runs as one multi-source BFS, or by Dijkstra's algorithm if the graph has too many different weights for that.
One pair runs as a bidirectional search. The cost follows the arcs within the bound, and is estimated from a sample.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.arrays import Ints, Longs
from .dijkstra import NO_HUBS, NO_WORK_LIMIT, bidirectional_dijkstra, dijkstra
from .graph import NearGraph
from .method import BITS, MASK
from .multi_source_bfs import multi_source_bfs
from .workspace import NearWorkspace

_TINY_GRAPH = 5_000  # arcs; such a graph is not worth sampling


class ScanMethod:
    """A `DistanceMethod`."""

    name = "scan"

    def __init__(self, graph: NearGraph) -> None:
        self._graph, self._by_bfs = graph, not len(graph.arc_weights)
        self._sampled_rows = lru_cache(64)(self._sample_rows)

    def batch_size(self, bound: int) -> int:
        return 64 if self._by_bfs else 8

    def cost(self, searches: int, targets: int, bound: int) -> float:
        per_search, per_batch = self._sampled_rows(bound)
        if not self._by_bfs:
            return searches * per_search * 100
        return min(searches * per_search, -(-searches // 64) * per_batch) * 15

    def mean_reached(self, bound: int) -> float:
        """About how many nodes lie within the bound of a node."""
        return self._sampled_rows(bound)[0]

    def distance_rows(self, workspace: NearWorkspace, sources: Ints, bits: Ints, targets: Ints, bound: int) -> Longs:
        graph, rows = self._graph, workspace.rows
        if self._by_bfs:
            workspace.rows, count = multi_source_bfs(graph[:], sources, bits, targets, bound, workspace.bfs, rows)
        else:
            workspace.rows, count = dijkstra(graph, sources, bits, NO_HUBS, bound, workspace.slack, rows)
        return workspace.rows[:count]

    def distance(self, workspace: NearWorkspace, a: int, b: int, bound: int) -> int:
        return self._meet(workspace, a, b, bound)[0]

    def path(self, workspace: NearWorkspace, a: int, b: int, bound: int) -> list[int]:
        """The nodes of a shortest path, which must be within the bound."""
        if a == b:
            return [a]
        middle = self._meet(workspace, a, b, bound)[1]
        halves = [middle], [middle]
        for half, parents, end in zip(halves, workspace.parents, (a, b), strict=True):
            while half[-1] != end:
                half.append(parents.item(half[-1]))
        return halves[0][:0:-1] + halves[1]

    def _meet(self, workspace: NearWorkspace, a: int, b: int, bound: int) -> tuple[int, int, int]:
        sources, slacks, parents = np.array([a], np.int32), workspace.slacks, workspace.parents
        return bidirectional_dijkstra(self._graph[:], sources, b, bound, NO_WORK_LIMIT, slacks, parents)

    def _sample_rows(self, bound: int) -> tuple[float, int]:
        """Search from evenly spread nodes. Returns the nodes that one search reaches, and the rows of the batch."""
        size, count = self._graph.size, 64 if self._by_bfs else 4
        if len(self._graph.neighbours) <= _TINY_GRAPH:
            return size, size
        sources = (np.arange(1, 2 * count, 2) * size // (2 * count)).astype(np.int32)
        rows = self.distance_rows(NearWorkspace(size), sources, BITS[:count], np.arange(size, dtype=np.int32), bound)
        return int(np.bitwise_count(rows[:, MASK].view(np.uint64)).sum()) / count, len(rows)
