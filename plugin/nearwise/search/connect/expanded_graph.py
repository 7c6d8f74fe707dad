"""The expanded graph of EMBANKS: the part of the graph that has been read from the clusters, numbered from 0.

Throughout, `nodes` has the whole graph's number of each node of the expanded graph, ascending. Relationships keep their
numbers.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import NO_INTS, Array, Ints, isin_sorted, offsets_of
from .cluster_cache import AdjacencyLists, gather
from .expansion import ExpansionBuffers
from .frontiers import UNREAD
from .terms import SteinerProblem
from .top_k_trees import TopKTrees
from .trees import CandidateTree
from .weighted_graph import NodeStatistics, WeightedGraph, weigh_graph


def renumbered_graph(
    lists: AdjacencyLists, nodes: Ints, read: Array, ranking: str, statistics: NodeStatistics
) -> WeightedGraph:
    """The expanded graph. `read` has the new numbers of the lists' own nodes, ascending; the others have no arcs."""
    counts = np.zeros(len(nodes), np.int32)
    counts[read] = lists.counts
    csr = offsets_of(counts), nodes.searchsorted(lists.neighbours).astype(np.int32), lists.links
    return weigh_graph(ranking, *csr, NodeStatistics(*(gather(values, nodes) for values in statistics)))


def renumbered_problem(problem: SteinerProblem, nodes: Ints) -> SteinerProblem:
    """The problem without the matches that lie outside the expanded graph."""

    def renumbered(some: Ints) -> Ints:
        return nodes.searchsorted(some[isin_sorted(some, nodes)]).astype(np.int32)

    terms = [
        term._replace(
            nodes=renumbered(term.nodes),
            costs=term.costs[isin_sorted(term.nodes, nodes)],
            endpoints=renumbered(term.endpoints),
        )
        for term in problem.terms
    ]
    return SteinerProblem(terms, renumbered(problem.forbidden), problem.base_cost)


def buffers_for(node_count: int, read: Array) -> ExpansionBuffers:
    """New buffers, in which every node but the `read` ones is flagged as unread."""
    buffers = ExpansionBuffers()
    buffers.reserve(node_count, 0)
    buffers.flags[:], buffers.flags[read] = UNREAD, 0
    return buffers


class RenumberedTopK(TopKTrees):
    """Takes the trees of an expanded graph, and offers them to the whole graph's top k under their real numbers."""

    def __init__(self, whole: TopKTrees) -> None:
        self._whole, self.limit, self.cutoff = whole, whole.limit, whole.cutoff
        self.nodes = NO_INTS  # set for each expanded graph

    def offer(self, trees: Sequence[CandidateTree]) -> None:
        real = self.nodes.item
        self._whole.offer(
            [
                CandidateTree(cost, real(root), [*map(real, parents)], [*map(real, children)], relationships)
                for cost, root, parents, children, relationships in trees
            ]
        )
        self.cutoff = self._whole.cutoff
