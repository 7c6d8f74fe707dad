"""How a search reads the graph: the interface of a backend, and the backend that holds the whole graph in memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from ...core.arrays import Array, Ints, expand_ranges
from ..common.view import View
from .deepening import IterativeDeepening
from .expansion import ExpansionBuffers
from .weighted_graph import WeightedGraph, weighted_graph_of


class GraphBackend(Protocol):
    method: str
    complete: bool  # false once the backend has had to leave out a part of the graph that matters
    notes: Sequence[str]
    counters: dict[str, float]

    def arcs(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The sources and the targets of all the arcs that leave these ascending nodes."""

    def gather(self, values: Array, nodes: Ints) -> Array:
        """The entries of these ascending nodes in a mapped array."""

    def solve(self, deepening: IterativeDeepening) -> None:
        """Run the search on this backend's graph, which fills `deepening.top_k`."""


class InMemoryBackend:
    """Serves the `backward` and `bidirectional` methods."""

    def __init__(self, view: View, ranking: str, method: str) -> None:
        self.method, self.complete = method, True
        self.notes: Sequence[str] = ()
        self.counters: dict[str, float] = {}
        self._graph, self._max_prestige = view.memo(("connect", ranking), lambda: _open_graph(view, ranking))
        self._buffers = view.memo("connect buffers", ExpansionBuffers)

    def arcs(self, nodes: Ints) -> tuple[Ints, Ints]:
        starts = self._graph.offsets[nodes]
        counts = self._graph.offsets[nodes + 1] - starts
        return nodes.repeat(counts), self._graph.neighbours[expand_ranges(starts, counts)]

    def gather(self, values: Array, nodes: Ints) -> Array:
        return values.take(nodes)

    def solve(self, deepening: IterativeDeepening) -> None:
        deepening.run(self._graph, self._buffers, self._max_prestige)


def _open_graph(view: View, ranking: str) -> tuple[WeightedGraph, float]:
    graph = weighted_graph_of(view.snapshot, ranking)
    return graph, float(graph.prestige.max(initial=1)) if graph.directed else 1.0
