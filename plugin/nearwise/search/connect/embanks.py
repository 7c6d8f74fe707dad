"""Search in a graph that is not in memory, by reading only the clusters that matter.

The method is that of Gupta, "EMBANKS: Towards Disk Based Algorithms For Keyword-Search In Structured Databases":

1. Search the graph of clusters. Expand the clusters of its best trees into their nodes, and search those.
2. If the trees are too few, or their scores drop by the factor γ, expand more clusters and search again.

The trees so far bound the weight of any better tree, and a third phase uses that bound:

3. Search from all the matches, and read the arcs of each node from which a better tree is possible. Each read may add
   half as many nodes again, and restarts the search's current round.

Invariant: an expanded graph fits in the memory budget. The scores are exact unless that budget ends the third phase.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import NO_INTS, Array, Ints, concatenate, expand_ranges, sorted_unique, top_k
from ...core.bundle import Bundle
from ...core.files import release
from ..common.view import View
from .budget import SearchBudget
from .cluster_cache import AdjacencyLists, ClusterCache, gather
from .deepening import IterativeDeepening
from .expanded_graph import RenumberedTopK, buffers_for, renumbered_graph, renumbered_problem
from .expansion import ExpansionBuffers
from .terms import SteinerProblem, Term, cheapest_per_node, intersect, steiner_problem
from .top_k_trees import TopKTrees
from .weighted_graph import PRESTIGE_EXPONENT, WeightedGraph, node_statistics_of, quantize, weighted_graph_bytes

_CLUSTER_TREES = 10  # the number of trees that the first phase takes from the graph of clusters
_CLUSTER_GRAPH_STEPS = 5_000_000  # the most that the search of the graph of clusters may spend
_MAX_ADDED_CLUSTERS = 64  # by the second phase


class ClusterBackend:
    """Serves the `clusters` method. A quarter of `[connect] memory` is for the cache, the rest for expanded graphs."""

    method = "clusters"

    def __init__(self, view: View, index: Bundle, ranking: str) -> None:
        self._view, self._index, self._ranking = view, index, ranking
        self._statistics = node_statistics_of(view.snapshot)
        memory = view.settings.connect.budget(weighted_graph_bytes(view.snapshot))
        self._cache = view.memo("connect cache", lambda: ClusterCache(index, memory // 4))
        self._graph_memory = memory - memory // 4
        self.complete = True
        self.notes: Sequence[str] = ()
        self.counters = {"clusters_read": 0.0, "expanded_arcs": 0.0}

    def arcs(self, nodes: Ints) -> tuple[Ints, Ints]:
        reads, lists = self._cache.reads, self._cache.read_nodes(nodes)
        self.counters["clusters_read"] += self._cache.reads - reads
        return np.repeat(lists.nodes, lists.counts), lists.neighbours

    def gather(self, values: Array, nodes: Ints) -> Array:
        return gather(values, nodes)

    def solve(self, deepening: IterativeDeepening) -> None:
        problem, reads = deepening.problem, self._cache.reads
        # At worst, each arc leads to a node of its own, with its distances and its places in the heaps.
        bytes_per_arc = 64 + 24 * len(problem.terms) * (2 if self._ranking == "banks" else 1)
        self._max_arcs = self._graph_memory // bytes_per_arc
        terms = [self._cluster_term(term) for term in problem.terms]
        clusters = self._those_that_fit(self._search_cluster_graph(terms, deepening.budget))
        self._search_within(self._cache.read_clusters(clusters), deepening)
        if self._needs_more(deepening.top_k) and len(more := self._more_clusters(clusters, terms)) > len(clusters):
            self._search_within(self._cache.read_clusters(more), deepening)
        self._search_on_demand(deepening)
        self.counters["clusters_read"] += self._cache.reads - reads

    def _cluster_term(self, term: Term) -> Term:
        """The term on the graph of clusters. A cluster costs what its best match does, and more for low prestige."""
        clusters = concatenate((self._cache.clusters_of(nodes) for nodes in (term.nodes, term.endpoints)), np.int32)
        clusters, costs = cheapest_per_node(clusters, np.append(term.costs, np.zeros(len(term.endpoints))))
        prestige = self._index["prestige"][clusters].astype(np.float64)
        costs = costs + PRESTIGE_EXPONENT * np.log(prestige.max(initial=1) / prestige)
        return Term(term.text, clusters, quantize(costs))

    def _search_cluster_graph(self, terms: Sequence[Term], budget: SearchBudget) -> Ints:
        """The clusters of the best trees in the graph of clusters, those of the best tree first."""
        index, best = self._index, TopKTrees(_CLUSTER_TREES)
        singles, costs = intersect(terms)
        best.offer_nodes(singles, 1 + costs)
        if not budget.exhausted and (problem := steiner_problem(self._view.snapshot, terms, singles)):
            arcs = index["offsets"], index["neighbours"], index["links"], index["weights"], index["weights"]
            degrees = np.diff(index["offsets"]).astype(np.int32)
            graph = WeightedGraph(*arcs, np.ones(len(degrees), np.float32), index["prestige"], degrees, min_weight=0.0)
            with budget.portion(_CLUSTER_GRAPH_STEPS) as portion:
                IterativeDeepening(problem, best, portion).run(graph, ExpansionBuffers(), 1.0)
            for array in arcs:
                release(array)
        return _without_repeats([cluster for tree in best.ranked() for cluster in (tree.root, *tree.children)])

    def _needs_more(self, best: TopKTrees) -> bool:
        """Whether the trees are too few, or one scores at most γ times the one before (Gupta's section 3.3.4)."""
        costs, gamma = [tree.cost for tree in best.ranked()], self._view.settings.connect.gamma
        return len(costs) < best.limit or any(cost <= gamma * next_cost for cost, next_cost in pairwise(costs))

    def _more_clusters(self, chosen: Ints, terms: Sequence[Term]) -> Ints:
        """The chosen clusters, then each term's best clusters, and then the nearest neighbours of all those."""
        per_term, offsets = _MAX_ADDED_CLUSTERS // 2 // len(terms), self._index["offsets"]
        clusters = concatenate((chosen, *(top_k(term.nodes, -term.costs, per_term)[0] for term in terms)), np.int32)
        arcs = expand_ranges(offsets[clusters], offsets[clusters + 1] - offsets[clusters])
        neighbours = self._index["neighbours"][arcs[np.argsort(self._index["weights"][arcs], kind="stable")]]
        for name in ("neighbours", "weights"):
            release(self._index[name])
        ordered = _without_repeats([*clusters.tolist(), *neighbours.tolist()])
        return self._those_that_fit(ordered[: len(chosen) + _MAX_ADDED_CLUSTERS])

    def _those_that_fit(self, clusters: Ints) -> Ints:
        return clusters[np.cumsum(self._cache.sizes_of(clusters)) <= self._max_arcs]

    def _search_on_demand(self, deepening: IterativeDeepening) -> None:
        """The third phase: search, read the arcs that the search lacked, and search again."""
        lists, problem = AdjacencyLists(), deepening.problem
        local = IterativeDeepening(problem, RenumberedTopK(deepening.top_k), deepening.budget)
        while not deepening.budget.exhausted:
            faults = self._run(local, lists, problem, max_faults=max(len(lists.nodes) // 2, 64))
            if not len(faults):
                deepening.narrowed_to = local.narrowed_to
                return
            ordered = sorted_unique(faults)
            sizes = 1 + gather(self._statistics.degrees, ordered)[ordered.searchsorted(faults)]
            faults = faults[np.cumsum(sizes) <= self._max_arcs - len(lists.neighbours) - len(lists.nodes)]
            if not len(faults):
                self.complete = False
                self.notes = ["The expanded clusters filled [connect] memory, so these are the best trees among them."]
                break
            lists = AdjacencyLists.joined([lists, self._cache.read_nodes(sorted_unique(faults))])
        self._search_within(lists, deepening)

    def _search_within(self, lists: AdjacencyLists, deepening: IterativeDeepening) -> None:
        """Search the subgraph that the lists' nodes induce, as if it were the whole graph."""
        local = IterativeDeepening(deepening.problem, RenumberedTopK(deepening.top_k), deepening.budget)
        self._run(local, lists, deepening.problem, max_faults=0)

    def _run(self, local: IterativeDeepening, lists: AdjacencyLists, problem: SteinerProblem, max_faults: int) -> Ints:
        """Search the expanded graph of these lists, and return the unread nodes whose arcs the search needed.

        If faults are allowed, that graph also has the lists' neighbours and all the matches, as unread nodes.
        """
        lists = lists.take(np.argsort(lists.nodes))
        self.counters["expanded_arcs"] = max(self.counters["expanded_arcs"], len(lists.neighbours))
        if max_faults:
            matches = (nodes for term in problem.terms for nodes in (term.nodes, term.endpoints))
            nodes = sorted_unique(concatenate((lists.nodes, lists.neighbours, *matches), np.int32))
        else:
            nodes, lists = lists.nodes, lists.induced()
        local.problem = renumbered_problem(problem, nodes)
        if not all(len(term.nodes) + len(term.endpoints) for term in local.problem.terms):
            return NO_INTS
        read = nodes.searchsorted(lists.nodes)
        graph = renumbered_graph(lists, nodes, read, self._ranking, self._statistics)
        assert isinstance(local.top_k, RenumberedTopK)
        local.top_k.nodes = nodes
        local.budget.spend(8 * len(lists.neighbours) + len(nodes))
        buffers, max_prestige = buffers_for(len(nodes), read), self._index.metadata["top_prestige"]
        faults: Ints = nodes[local.run(graph, buffers, max_prestige, max_faults)]
        return faults


def _without_repeats(clusters: Sequence[int]) -> Ints:
    return np.array(list(dict.fromkeys(clusters)), np.int32)
