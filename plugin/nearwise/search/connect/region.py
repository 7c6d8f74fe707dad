"""The small part of the network in which trees are listed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs, isin_sorted
from ...core.kernel import kernel
from .expansion import Expansion
from .meter import Meter
from .network import Weights


class Region(NamedTuple):
    """Some nodes and the arcs among them, numbered afresh in the same order."""

    nodes: Ints  # their numbers in the network
    offsets: Longs
    neighbours: Ints
    relationships: Ints
    down: Weights
    up: Weights
    arc_terms: Ints  # a bit for each term that the arc's relationship matches
    node_terms: Ints
    costs: Floats  # [term, node], infinite where there is no match
    useful: Bools  # false in dead ends, which no path from one match to another can cross
    starts: Ints  # where the first term matches


def region_of(expansion: Expansion, nodes: Ints, meter: Meter) -> Region:
    network, scratch, terms = expansion.network, expansion.scratch, expansion.goal.terms
    offsets, neighbours, arcs, steps = _cut_out(network.offsets, network.neighbours, nodes, scratch.marks)
    meter.spend(steps)
    links = network.links[arcs]
    relationships = np.maximum(links, ~links)
    node_terms, arc_terms = scratch.held[nodes], np.zeros(len(arcs), np.int32)
    costs, matched = np.full((len(terms), len(nodes)), np.inf), node_terms.copy()
    for bit, term in enumerate(terms):
        places = (node_terms & (1 << bit)).nonzero()[0]
        costs[bit, places] = term.costs[term.nodes.searchsorted(nodes[places])]
        if len(term.relationships):
            matching = isin_sorted(relationships, term.relationships)
            arc_terms[matching] |= 1 << bit
            matched[neighbours[matching]] |= 1 << bit
    useful, starts = _useful(offsets, neighbours, matched), (matched & 1).nonzero()[0].astype(np.int32)
    down, up = network.down[arcs], network.up[arcs]
    return Region(nodes, offsets, neighbours, relationships, down, up, arc_terms, node_terms, costs, useful, starts)


def core(expansion: Expansion, roots: Ints, size: int) -> Ints:
    """About `size` nodes, ascending: the first roots, each with a shortest path to every term."""
    network, scratch = expansion.network, expansion.scratch
    paths = network.offsets, network.neighbours, network.down, scratch.distances
    return np.sort(_trace(*paths, expansion.terms, expansion.layers, roots, size, scratch.marks))


@kernel
def _cut_out(offsets: Longs, neighbours: Ints, nodes: Ints, marks: Ints) -> tuple[Longs, Ints, Longs, int]:
    most = 0
    for place in range(len(nodes)):
        marks[nodes[place]] = place + 1
        most += offsets[nodes[place] + 1] - offsets[nodes[place]]
    starts, ends, arcs = np.empty(len(nodes) + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.int64)
    size = starts[0] = 0
    for place in range(len(nodes)):
        for arc in range(offsets[nodes[place]], offsets[nodes[place] + 1]):
            if marks[neighbours[arc]]:
                ends[size], arcs[size] = marks[neighbours[arc]] - 1, arc
                size += 1
        starts[place + 1] = size
    for node in nodes:
        marks[node] = 0
    return starts, ends[:size], arcs[:size], most


@kernel
def _useful(offsets: Longs, neighbours: Ints, matched: Ints) -> Bools:
    """Leave out what holds no match and hangs on a single node, by Hopcroft and Tarjan's low points."""
    size = len(matched)
    order, low, visits = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int32)
    parents, tried, useful = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.bool_)
    count = 0
    for start in range(size):
        node, above = (start if matched[start] and not order[start] else -1), -1
        while node >= 0:
            if not order[node]:
                visits[count], parents[node] = node, above
                count += 1
                order[node], low[node] = count, 0 if matched[node] else count
            if offsets[node] + tried[node] < offsets[node + 1]:
                other = neighbours[offsets[node] + tried[node]]
                tried[node] += 1
                if order[other]:
                    low[node] = min(low[node], order[other])
                else:
                    node, above = other, node
            else:
                child, node = node, parents[node]
                if node >= 0:
                    low[node] = min(low[node], low[child])
    for node in visits[:count]:
        useful[node] = parents[node] < 0 or (useful[parents[node]] and low[node] < order[parents[node]])
    return useful


@kernel
def _trace(
    offsets: Longs, neighbours: Ints, down: Weights, distances: Floats, terms: int, layers: int, roots: Ints,
    size: int, marks: Ints,
) -> Ints:  # fmt: skip
    nodes, count, width = np.empty(len(offsets), np.int32), 0, terms * layers
    for root in roots:
        if count >= size:
            break
        for i in range(terms):
            node = np.int64(root)
            while not marks[node] >> i & 1:
                if not marks[node]:
                    nodes[count] = node
                    count += 1
                marks[node] |= 1 << i
                for arc in range(offsets[node], offsets[node + 1]):
                    if distances[neighbours[arc] * width + i] + down[arc] == distances[node * width + i]:
                        node = np.int64(neighbours[arc])
                        break
    for node in nodes[:count]:
        marks[node] = 0
    return nodes[:count]
