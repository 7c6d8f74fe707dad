"""The graph that the search walks, in CSR form: each relationship is two arcs, which the ranking weighs.

In `size`, every arc weighs 1. In `relevance`, an arc weighs 1 plus the toll of its parent end; a toll is a node weight
that makes paths through high-degree nodes longer. In `banks`, the weights and the prestige follow Bhalotia et al.,
"Keyword Searching and Browsing in Databases using BANKS". The arrays take linear time to build, and are kept beside
the store.

Invariant: every weight and cost is a multiple of `QUANTUM`, so sums are exact in any order, and ties are true ties.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array, Floats, Ints, Longs, offsets_of
from ...core.bundle import Bundle
from ...core.spilling import Spool, bincount, chunks, row_blocks, spilled
from ...graph.arcs import arc_blocks
from ...graph.snapshot import Snapshot

QUANTUM = 2.0**-18
PRESTIGE_EXPONENT = 0.2  # BANKS's λ: a tree's score is multiplied by its prestige to this power
_HIGH_DEGREE_RANGE = (8, 100)  # a degree is high past the square root of the number of nodes, clamped to this range

Weights = NDArray[np.float32]


class WeightedGraph(NamedTuple):
    """Node v's arcs are those from offsets[v] up to offsets[v + 1]."""

    offsets: Longs
    neighbours: Ints
    links: Ints  # the arc's relationship r, or ~r where the arc runs against the relationship
    down_weights: Weights  # the arc's weight in a tree where v is the parent
    up_weights: Weights  # the arc's weight in a tree where the neighbour is the parent
    tolls: Weights  # included in each of v's down weights; a root is refunded one, since a path only ends there
    prestige: Weights
    degrees: Ints  # in the whole graph, even if this graph is a part of it
    directed: bool = False  # whether a tree's weight depends on its root, as in `banks`
    min_weight: float = 1.0  # no arc weighs less, even without its toll


class NodeStatistics(NamedTuple):
    """What the rankings need to know of each node of the whole graph."""

    degrees: Ints
    in_degrees: Ints
    tolls: Weights


def weighted_graph_of(snapshot: Snapshot, ranking: str) -> WeightedGraph:
    arcs = snapshot.derived("connect arcs", None, lambda: build_arcs(snapshot))
    csr = arcs["offsets"], arcs["neighbours"], arcs["links"]
    statistics = node_statistics_of(snapshot)
    weights = snapshot.derived("connect weights", ranking, lambda: _weigh(ranking, *csr, statistics))
    return _assemble(ranking, *csr, weights, statistics.degrees)


def weigh_graph(
    ranking: str, offsets: Longs, neighbours: Ints, links: Ints, statistics: NodeStatistics
) -> WeightedGraph:
    """Weigh any part of the graph. `statistics` has the whole graph's figures for the part's nodes."""
    csr = offsets, neighbours, links
    return _assemble(ranking, *csr, _weigh(ranking, *csr, statistics), statistics.degrees)


def weighted_graph_bytes(snapshot: Snapshot) -> int:
    """The size of the arrays that a search in memory walks."""
    return 16 * snapshot.size + 32 * len(snapshot.relationship_table)


def build_arcs(snapshot: Snapshot) -> Bundle:
    """The whole graph's `offsets`, `neighbours` and `links`."""
    counts, neighbours, links = Spool(np.int64), Spool(np.int32), Spool(np.int32)
    for block in arc_blocks(snapshot):
        counts.add(block.counts)
        neighbours.add(block.neighbours)
        links.add(block.links)
    return Bundle({"offsets": offsets_of(counts.array()), "neighbours": neighbours.array(), "links": links.array()})


def node_statistics_of(snapshot: Snapshot) -> NodeStatistics:
    bundle = snapshot.derived("connect standing", None, lambda: _node_statistics(snapshot))
    return NodeStatistics(bundle["degrees"], bundle["in_degrees"], bundle["tolls"])


def backward_weights(in_degrees: Ints) -> Weights:
    """For each node, the weight in `banks` of an arc that leaves the node against its relationship."""
    return quantize(np.log2(1.0 + np.maximum(in_degrees, 1))).astype(np.float32)


def prestige_of(in_degrees: Ints) -> Weights:
    prestige: Weights = np.log2(2.0 + in_degrees).astype(np.float32)
    return prestige


def quantize(values: Array) -> Floats:
    rounded: Floats = np.rint(values / QUANTUM) * QUANTUM
    return rounded


def _weigh(ranking: str, offsets: Longs, neighbours: Ints, links: Ints, statistics: NodeStatistics) -> Bundle:
    _, in_degrees, tolls = statistics
    nodes = {"tolls": tolls if ranking == "relevance" else np.zeros_like(tolls), "prestige": prestige_of(in_degrees)}
    if ranking == "size":
        return Bundle({"down": spilled(np.ones(len(links), np.float32)), **nodes})
    as_parent = backward_weights(in_degrees) if ranking == "banks" else 1 + tolls
    down, up = Spool(np.float32), Spool(np.float32)
    for first, end in row_blocks(offsets):
        arcs = slice(offsets[first], offsets[end])
        own, others = as_parent[first:end].repeat(np.diff(offsets[first : end + 1])), as_parent[neighbours[arcs]]
        if ranking == "banks":  # from parent to child in the relationship's own direction
            own[links[arcs] >= 0] = others[links[arcs] < 0] = 1
        down.add(own)
        up.add(others)
    return Bundle({"down": down.array(), "up": up.array(), **nodes})


def _assemble(
    ranking: str, offsets: Longs, neighbours: Ints, links: Ints, weights: Bundle, degrees: Ints
) -> WeightedGraph:
    down, tolls, prestige = weights["down"], weights["tolls"], weights["prestige"]
    up = weights.arrays.get("up", down)
    return WeightedGraph(offsets, neighbours, links, down, up, tolls, prestige, degrees, ranking == "banks")


def _node_statistics(snapshot: Snapshot) -> Bundle:
    out_degrees, in_degrees = np.diff(snapshot.out_offsets), bincount(snapshot.ends, snapshot.size)
    degrees = (in_degrees + out_degrees).astype(np.int32)
    passed_on = (1 + in_degrees) / np.maximum(out_degrees, 1)
    authority = np.zeros(snapshot.size)  # a rough PageRank, from two steps of its flow
    for chunk in chunks(len(snapshot.ends)):
        np.add.at(authority, snapshot.ends[chunk], passed_on[snapshot.starts[chunk]])
    tolls = _tolls(degrees, authority, int(snapshot.alive.sum()))
    return Bundle({"degrees": degrees, "in_degrees": in_degrees.astype(np.int32), "tolls": tolls})


def _tolls(degrees: Ints, authority: Array, node_count: int) -> Weights:
    """A third of a relationship for each doubling of a high degree, and a little that breaks ties by authority."""
    high_degree = min(max(node_count**0.5, _HIGH_DEGREE_RANGE[0]), _HIGH_DEGREE_RANGE[1])
    tolls = np.log2(np.maximum(degrees / high_degree, 1)) / 3 + 0.05 / np.log2(2 + authority)
    return quantize(tolls).astype(np.float32)
