"""Runs the shortest-path iterators, and finds the candidate nodes: those that can lie in a tree under a threshold.

For each term, a node of a minimal tree lies on a path from that term to another term, and the path weighs no more than
the tree. The iterators' distances show which nodes have such paths, in O(terms²) for each node that they touched.

Invariant: outside an expansion, the buffers hold only infinite distances and no term's flag. An expansion resets only
the entries that it touched, so its cost does not depend on the size of the graph.
"""

from __future__ import annotations

import threading

import numpy as np

from ...core.arrays import Floats, Ints, sorted_unique
from ...core.kernel import kernel
from .budget import SearchBudget
from .frontiers import EXPANSION_STATUS, FORBIDDEN, ITERATOR, DistanceTable, Frontiers, ThresholdRule, add_sources
from .iterators import advance
from .terms import SteinerProblem
from .weighted_graph import WeightedGraph, Weights

UNBOUNDED = 1e200  # a threshold that excludes only what cannot be reached


class ExpansionBuffers(threading.local):
    """The arrays of the graph's size that a thread reuses from one search to the next."""

    def __init__(self) -> None:
        self.discard()

    def discard(self) -> None:
        self.distances: Floats = np.empty(0)  # as in `DistanceTable`
        self.flags: Ints = np.empty(0, np.int32)  # as in `DistanceTable`
        self.marks: Ints = np.empty(0, np.int32)  # by node, for any kernel that sets them back to 0

    def reserve(self, nodes: int, slots: int) -> None:
        if len(self.flags) < nodes:
            self.flags, self.marks = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
        if len(self.distances) < slots:
            self.distances = np.full(slots, np.inf)


class Expansion:
    """The iterators of one problem. Each `run` starts them afresh, and `close` resets the buffers."""

    threshold: float  # where the latest run ended
    faults: Ints  # the unread nodes whose arcs the latest run needed

    def __init__(
        self, graph: WeightedGraph, problem: SteinerProblem, buffers: ExpansionBuffers, bidirectional: bool
    ) -> None:
        self.graph, self.problem, self.buffers, self._bidirectional = graph, problem, buffers, bidirectional
        terms, layers = len(problem.terms), 1 + graph.directed
        buffers.reserve(len(graph.tolls), len(graph.tolls) * terms * layers)
        buffers.flags[problem.forbidden] = FORBIDDEN
        self._sources: list[tuple[int, Ints, Floats]] = []  # a term's number, where its iterator starts, and the costs
        for number, term in enumerate(problem.terms):
            buffers.flags[term.nodes] |= 1 << number
            if len(term.nodes):
                self._sources.append((number, term.nodes, term.costs))
            if len(term.endpoints):
                self._sources.append((number, term.endpoints, np.zeros(len(term.endpoints))))
        self._capacity = max(len(term.nodes) + len(term.endpoints) for term in problem.terms) + 4096
        touched = np.empty(self._capacity * terms, np.int64)
        self.table, self._touched_count = DistanceTable(buffers.distances, touched, buffers.flags, terms, layers), 0

    def run(self, budget: SearchBudget, rule: ThresholdRule, max_faults: int) -> None:
        """Expand up to the rule's threshold, or until the arcs of `max_faults` unread nodes have been needed."""
        self._reset_distances()
        self._iterators, status = np.zeros(self.table.terms, ITERATOR), np.zeros(1, EXPANSION_STATUS)[0]
        self._iterators["horizon"], status["threshold"] = np.inf, rule.maximum
        frontiers = self._new_frontiers()
        for term, nodes, costs in self._sources:
            add_sources(frontiers, self.table, status, term, nodes, costs, self.graph.prestige)
        lightest_paths, faults, ended = np.full(rule.path_count, np.inf), np.empty(max_faults, np.int32), False
        while not ended and not budget.exhausted:
            ended = advance(self.graph, frontiers, self.table, rule, lightest_paths, faults, status, budget.allowance)
            budget.spend(status["steps"])
            if status["room_needed"]:
                frontiers = self._make_room(frontiers, int(status["room_needed"]), int(status["touched"]))
        self._ended, self._touched_count = ended, int(status["touched"])
        self.threshold, self.faults = float(status["threshold"]), faults[: status["faults"]]
        budget.touched += self._touched_count
        budget.explored += int(status["explored"])

    def candidates(self, threshold: float | None = None) -> Ints:
        """The nodes that may lie in a tree under the threshold, ascending. Both methods give the same nodes."""
        threshold = self.threshold if threshold is None else threshold
        return sorted_unique(_candidates(self.table, self._touched_count, self.graph.tolls, threshold))

    def is_all_reachable(self, candidates: Ints) -> bool:
        """Whether it is known that no higher threshold would add to these candidates."""
        is_exhaustive = self._ended and not any(self._iterators["truncated"].tolist())
        return is_exhaustive and len(candidates) == len(self.candidates(UNBOUNDED))

    def roots(self) -> Ints:
        """The nodes that every iterator has climbed to, in order of the sum of their distances."""
        table, tolls = self.table, self.graph.tolls
        touched, width = table.touched[: self._touched_count], table.terms * table.layers
        nodes = (touched[touched % width == 0] // width).astype(np.int32)
        distances = table.distances[: len(tolls) * width].reshape(-1, width)[nodes, : table.terms]
        tolls = tolls[nodes]
        # Only within the threshold are the distances exact, and so the same for both methods.
        exact = distances.max(axis=1) + distances.min(axis=1) - tolls <= (self.threshold if self._ended else UNBOUNDED)
        roots: Ints = nodes[exact][np.lexsort((nodes[exact], (distances.sum(axis=1) - tolls)[exact]))]
        return roots

    def close(self) -> None:
        self._reset_distances()
        for nodes in (self.problem.forbidden, *(term.nodes for term in self.problem.terms)):
            self.table.flags[nodes] = 0

    def _reset_distances(self) -> None:
        self.table.distances[self.table.touched[: self._touched_count]] = np.inf
        self._touched_count = 0

    def _new_frontiers(self) -> Frontiers:
        size = self.table.terms * self._capacity
        return Frontiers(self._iterators, np.empty(size), np.empty(size, np.int64), self._capacity, self._bidirectional)

    def _make_room(self, old: Frontiers, needed: int, touched_count: int) -> Frontiers:
        """Enlarge the list of touched slots and the frontiers, if they lack `needed` free places."""
        if touched_count + needed > len(self.table.touched):
            parts = self.table.touched[:touched_count], np.empty(touched_count + 2 * needed, np.int64)
            self.table = self.table._replace(touched=np.concatenate(parts))
        sizes = old.iterators["frontier_size"].tolist()
        if max(sizes) + needed <= old.capacity:
            return old
        self._capacity = 2 * (old.capacity + needed)
        new = self._new_frontiers()
        for term, size in enumerate(sizes):
            new.keys[term * new.capacity :][:size] = old.keys[term * old.capacity :][:size]
            new.items[term * new.capacity :][:size] = old.items[term * old.capacity :][:size]
        return new


@kernel
def _candidates(table: DistanceTable, touched_count: int, tolls: Weights, threshold: float) -> Ints:
    """The nodes that lie, for each term, on a path to another term within the threshold. A node may come twice."""
    distances, touched, _, terms, layers = table
    nodes, count = np.empty(touched_count, np.int32), 0
    for at in range(touched_count):
        if touched[at] % terms:  # every iterator reaches a candidate, so the first term's slots are enough
            continue
        node = touched[at] // (terms * layers)
        for term in range(terms):
            lightest = np.inf if terms > 1 else 0.0
            for state in range(node * layers, (node + 1) * layers):
                for other in range(terms):
                    if other != term:
                        path = distances[state * terms + term] + distances[(state ^ (layers - 1)) * terms + other]
                        lightest = min(lightest, path)
            if lightest - tolls[node] > threshold:
                break
        else:
            nodes[count] = node
            count += 1
    return nodes[:count]
