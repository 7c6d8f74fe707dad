"""The subgraph that the candidate nodes induce, in which the trees are listed.

Extracting the subgraph takes time linear in the candidates' arcs. So does finding its dead ends: the parts that hold no
match and hang on a single articulation point, which no minimal tree can enter. They are found by the low points of
Hopcroft and Tarjan, "Algorithm 447: Efficient Algorithms for Graph Manipulation".

Invariant: nodes and arcs keep the order that they have in the graph, so ties fall the same way in any subgraph.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs, isin_sorted
from ...core.kernel import as_int64, kernel
from .budget import SearchBudget
from .expansion import Expansion
from .frontiers import DistanceTable
from .weighted_graph import Weights


class CandidateSubgraph(NamedTuple):
    """A CSR graph like `WeightedGraph`, with its nodes numbered from 0. A set of terms is a bit mask."""

    nodes: Ints  # each node's number in the graph
    offsets: Longs
    neighbours: Ints
    relationships: Ints
    down_weights: Weights
    up_weights: Weights
    arc_terms: Ints  # the terms that the arc's relationship matches
    node_terms: Ints  # the terms that the node matches
    match_costs: Floats  # [term, node]; infinite where the node does not match the term
    usable: Bools  # false for the nodes of dead ends
    roots: Ints  # the nodes at which the enumeration roots its trees


def induced_subgraph(expansion: Expansion, nodes: Ints, budget: SearchBudget) -> CandidateSubgraph:
    """The subgraph of these ascending nodes."""
    graph, buffers, terms = expansion.graph, expansion.buffers, expansion.problem.terms
    offsets, neighbours, arcs, steps = _induce(graph.offsets, graph.neighbours, nodes, buffers.marks)
    budget.spend(steps)
    links = graph.links.take(arcs)
    relationships = np.maximum(links, ~links)
    node_terms, arc_terms = buffers.flags.take(nodes), np.zeros(len(arcs), np.int32)
    match_costs = np.full((len(terms), len(nodes)), np.inf)
    incident_terms = node_terms.copy()  # matched by the node, or by one of its relationships
    for bit, term in enumerate(terms):
        places = (node_terms & (1 << bit)).nonzero()[0]
        match_costs[bit, places] = term.costs[term.nodes.searchsorted(nodes[places])]
        if len(term.relationships):
            matching = isin_sorted(relationships, term.relationships)
            arc_terms[matching] |= 1 << bit
            incident_terms[neighbours[matching]] |= 1 << bit
    # Every tree holds a match of the first term, so those are roots enough, unless the root changes the score.
    roots = (incident_terms & 1).nonzero()[0].astype(np.int32)
    if graph.directed and len(roots):
        roots = np.arange(len(nodes), dtype=np.int32)
    csr = offsets, neighbours, relationships, graph.down_weights.take(arcs), graph.up_weights.take(arcs)
    usable = _outside_dead_ends(offsets, neighbours, incident_terms)
    return CandidateSubgraph(nodes, *csr, arc_terms, node_terms, match_costs, usable, roots)


def nodes_around_roots(expansion: Expansion, roots: Ints, size: int) -> Ints:
    """About `size` nodes, ascending: the first of these roots, each with a shortest path to every term."""
    graph, marks = expansion.graph, expansion.buffers.marks
    csr = graph.offsets, graph.neighbours, graph.down_weights
    return np.sort(_trace_shortest_paths(*csr, expansion.table, roots, size, marks))


@kernel
def _induce(offsets: Longs, neighbours: Ints, nodes: Ints, marks: Ints) -> tuple[Longs, Ints, Longs, int]:
    """The subgraph's offsets and neighbours, the number in the graph of each of its arcs, and the arcs scanned."""
    scanned = 0
    for place in range(len(nodes)):
        marks[nodes[place]] = place + 1
        scanned += offsets[nodes[place] + 1] - offsets[nodes[place]]
    new_offsets = np.empty(len(nodes) + 1, np.int64)
    new_neighbours, arcs = np.empty(scanned, np.int32), np.empty(scanned, np.int64)
    count = new_offsets[0] = 0
    for place in range(len(nodes)):
        for arc in range(offsets[nodes[place]], offsets[nodes[place] + 1]):
            if marks[neighbours[arc]]:
                new_neighbours[count], arcs[count] = marks[neighbours[arc]] - 1, arc
                count += 1
        new_offsets[place + 1] = count
    for node in nodes:
        marks[node] = 0
    return new_offsets, new_neighbours[:count], arcs[:count], scanned


@kernel
def _outside_dead_ends(offsets: Longs, neighbours: Ints, incident_terms: Ints) -> Bools:
    """A depth-first search from the matches. A match has the low point 0, so a subtree with a match is no dead end."""
    size = len(incident_terms)
    preorder, low, visited = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int32)
    parents, arcs_tried, usable = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.bool_)
    count = 0
    for start in range(size):
        node, parent = (start if incident_terms[start] and not preorder[start] else -1), -1
        while node >= 0:
            if not preorder[node]:
                visited[count], parents[node] = node, parent
                count += 1
                preorder[node], low[node] = count, 0 if incident_terms[node] else count
            if offsets[node] + arcs_tried[node] < offsets[node + 1]:
                neighbour = neighbours[offsets[node] + arcs_tried[node]]
                arcs_tried[node] += 1
                if preorder[neighbour]:
                    low[node] = min(low[node], preorder[neighbour])
                else:
                    node, parent = neighbour, node
            else:
                child, node = node, parents[node]
                if node >= 0:
                    low[node] = min(low[node], low[child])
    for node in visited[:count]:
        usable[node] = parents[node] < 0 or (usable[parents[node]] and low[node] < preorder[parents[node]])
    return usable


@kernel
def _trace_shortest_paths(
    offsets: Longs, neighbours: Ints, down_weights: Weights, table: DistanceTable, roots: Ints, size: int, marks: Ints
) -> Ints:
    """A node's mark has a bit for each term to which its path is traced, so that paths stop where they merge."""
    distances, width = table.distances, table.terms * table.layers
    nodes, count = np.empty(len(offsets), np.int32), 0
    for root in roots:
        if count >= size:
            break
        for term in range(table.terms):
            node = as_int64(root)
            while not marks[node] >> term & 1:
                if not marks[node]:
                    nodes[count] = node
                    count += 1
                marks[node] |= 1 << term
                for arc in range(offsets[node], offsets[node + 1]):
                    if distances[neighbours[arc] * width + term] + down_weights[arc] == distances[node * width + term]:
                        node = as_int64(neighbours[arc])
                        break
    for node in nodes[:count]:
        marks[node] = 0
    return nodes[:count]
