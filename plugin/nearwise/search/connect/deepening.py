"""The top-k trees of one graph, by iterative deepening on their weight.

Each round expands the iterators up to a threshold, and lists the trees that weigh no more. The rounds end once no
heavier tree could enter the top k. Each round starts afresh, as in Korf, "Depth-First Iterative-Deepening: An Optimal
Admissible Tree Search"; the expansion grows quickly with the threshold, so the last round tends to cost the most.

Invariant: after a round, every tree under its threshold that could enter the top k has been offered. So the answers are
exact, unless the budget is exhausted, or three terms or more have too many candidate nodes for the Steiner tree DP. The
search is then narrowed to the nodes around the best roots.
"""

from __future__ import annotations

import math

from ...core.arrays import NO_INTS, Ints
from .budget import SearchBudget
from .enumeration import enumerate_trees
from .expansion import UNBOUNDED, Expansion, ExpansionBuffers
from .frontiers import ThresholdRule
from .subgraph import induced_subgraph, nodes_around_roots
from .terms import SteinerProblem, Term
from .top_k_trees import TopKTrees
from .weighted_graph import PRESTIGE_EXPONENT, QUANTUM, WeightedGraph

_DP_ENTRIES = 1 << 18  # the usual limit on the Steiner tree DP's table, which has 2^terms entries for each node
_MAX_TRACKED_PATHS = 4096  # the expansion keeps the lightest paths in a sorted array, which is slow for more
_SALVAGE_STEPS = (10_000, 3_000_000)  # the least and the most that `_salvage` may spend past the budget
_KEPT_BUFFER_BYTES = 64 << 20  # a thread keeps its buffers between searches unless they are larger


class IterativeDeepening:
    """Fills `top_k` with the best trees of a problem."""

    def __init__(
        self, problem: SteinerProblem, top_k: TopKTrees, budget: SearchBudget, bidirectional: bool = True
    ) -> None:
        self.problem, self.top_k, self.budget, self._bidirectional = problem, top_k, budget, bidirectional
        self.narrowed_to = 0  # if the search was narrowed, the number of nodes that it kept
        self._min_threshold, self._slack, self._path_count = 0.0, 0.9, top_k.limit  # see `ThresholdRule`

    def run(self, graph: WeightedGraph, buffers: ExpansionBuffers, max_prestige: float, max_faults: int = 0) -> Ints:
        """Run the rounds. If one needs the arcs of unread nodes, stop and return up to `max_faults` of those nodes.

        The caller then reads those arcs and calls again with the larger graph, which repeats the round that stopped.
        """
        self._graph, self._max_prestige, self._max_faults = graph, max_prestige, max_faults
        self._leaf_prestige = sum(map(self._max_leaf_prestige, self.problem.terms)) if graph.directed else 0.0
        if self._max_useful_weight() < graph.min_weight:
            return NO_INTS
        try:
            expansion = Expansion(graph, self.problem, buffers, self._bidirectional)
            (self._deepen_for_paths if len(self.problem.terms) <= 2 else self._deepen_for_trees)(expansion)
            if self.budget.exhausted and not len(expansion.faults):
                self._salvage(expansion)
            expansion.close()
        except BaseException:
            buffers.discard()  # an interrupt may have come between a write to the buffers and the record of that write
            raise
        if buffers.distances.nbytes > _KEPT_BUFFER_BYTES and not len(expansion.faults):
            buffers.discard()
        return expansion.faults

    def _deepen_for_paths(self, expansion: Expansion) -> None:
        """With one or two terms a tree is a path. The iterators see its weight as they meet, and set the threshold."""
        while True:
            expansion.run(self.budget, self._path_rule(), self._max_faults)
            if self._must_stop(expansion) or self._finish_round(expansion, expansion.candidates()):
                return
            self._path_count, self._slack = 4 * self._path_count, 1.5 * self._slack
            # Once the k-th tree is about as light as the threshold, one last round rules out all the others.
            last = self.top_k.cutoff <= self.problem.base_cost + expansion.threshold
            self._min_threshold = UNBOUNDED if last else expansion.threshold + self._slack / 8

    def _path_rule(self) -> ThresholdRule:
        useful = self._max_useful_weight()
        limits = useful, min(self._min_threshold, useful), self._slack
        if self._min_threshold < UNBOUNDED:
            return ThresholdRule(*limits, int(self._path_count) if self._path_count <= _MAX_TRACKED_PATHS else 0)
        if self._graph.directed and len(self.problem.terms) == 2:
            return ThresholdRule(*limits, 0, self.top_k.cutoff, self._leaf_prestige, self._max_prestige)
        return ThresholdRule(*limits)

    def _deepen_for_trees(self, expansion: Expansion) -> None:
        """With three terms or more the thresholds follow a fixed series, so both methods narrow to the same nodes."""
        term_count = len(self.problem.terms)
        max_nodes = max(_DP_ENTRIES >> term_count, 128)
        while True:
            threshold = min(self._min_threshold + max(1, self._min_threshold // 4), self._max_useful_weight())
            expansion.run(self.budget, ThresholdRule(threshold, threshold), self._max_faults)
            if self._must_stop(expansion):
                return
            self._min_threshold = threshold
            if len(nodes := expansion.candidates()) <= max_nodes:
                if self._finish_round(expansion, nodes):
                    return
                continue
            roots = expansion.roots()
            last = threshold >= self._max_useful_weight() or expansion.is_all_reachable(nodes)
            if len(roots) < max_nodes // 4 and not last:
                continue  # too few roots to choose the best nodes from
            while True:  # narrow the search, and widen it again for as long as it finds fewer than k trees
                kept = nodes_around_roots(expansion, roots, max_nodes) if max_nodes < len(nodes) else nodes
                self._enumerate(expansion, kept, self.budget)
                self.narrowed_to = len(kept)
                if self.top_k.cutoff < math.inf or self.budget.exhausted:
                    return
                if max_nodes >= len(nodes) or max_nodes << term_count >= 32 * _DP_ENTRIES:
                    break
                max_nodes *= 4
            if last or max_nodes < len(nodes):
                return
            self.narrowed_to = 0

    def _must_stop(self, expansion: Expansion) -> bool:
        return bool(self.budget.exhausted or len(expansion.faults))

    def _finish_round(self, expansion: Expansion, nodes: Ints) -> bool:
        """List the trees under the expansion's threshold, and return whether the search is over."""
        threshold = UNBOUNDED if expansion.is_all_reachable(nodes) else expansion.threshold
        self._enumerate(expansion, nodes, self.budget, threshold)
        return bool(self.budget.exhausted) or self._max_useful_weight() <= threshold

    def _enumerate(self, expansion: Expansion, nodes: Ints, budget: SearchBudget, threshold: float = UNBOUNDED) -> None:
        if len(nodes):
            subgraph, base_cost = induced_subgraph(expansion, nodes, budget), self.problem.base_cost
            enumerate_trees(subgraph, self._graph, base_cost, self._leaf_prestige, threshold, self.top_k, budget)

    def _salvage(self, expansion: Expansion) -> None:
        """The budget is exhausted: spend a few more steps to make trees of the paths that are already known."""
        max_nodes = max(1024 >> len(self.problem.terms), 16)
        extra = SearchBudget(steps=min(max(self.budget.steps, _SALVAGE_STEPS[0]), _SALVAGE_STEPS[1]))
        self._enumerate(expansion, nodes_around_roots(expansion, expansion.roots(), max_nodes), extra)

    def _max_useful_weight(self) -> float:
        """The most that a tree can weigh and still enter the top k."""
        cutoff, base_cost = self.top_k.cutoff, self.problem.base_cost
        if not self._graph.directed:
            return min(cutoff - base_cost - QUANTUM, UNBOUNDED)
        best_factor = (self._max_prestige + self._leaf_prestige) ** PRESTIGE_EXPONENT
        return min(float(cutoff * best_factor) - base_cost + QUANTUM, UNBOUNDED)

    def _max_leaf_prestige(self, term: Term) -> float:
        return float(max(self._graph.prestige[nodes].max(initial=0) for nodes in (term.nodes, term.endpoints)))
