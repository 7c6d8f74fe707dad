"""The graph as connection search walks it: each relationship is two arcs, weighted by the ranking.

Every weight and cost is a multiple of `GRAIN`, so that sums are exact in any order, and ties are true ties.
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

GRAIN = 2.0**-18
LAMBDA = 0.2  # the power of the node score in `banks`
_CROWD = (8, 100)  # a node is huge once its degree passes the square root of the number of nodes, kept within these

Weights = NDArray[np.float32]


class Network(NamedTuple):
    """Node v's arcs are those from offsets[v] up to offsets[v + 1]."""

    offsets: Longs
    neighbours: Ints
    links: Ints  # the arc's relationship r, or ~r where the arc runs against it
    down: Weights  # the arc's weight where v is the parent in a tree
    up: Weights  # and where the neighbour is
    tolls: Weights  # the part of each `down` that v owes for being passed through, so not for a root's first child
    prestige: Weights
    degrees: Ints  # in the whole graph
    directed: bool = False  # whether a tree's weight depends on its root, as in `banks`
    least: float = 1.0  # no arc weighs less, tolls aside


class Standing(NamedTuple):
    degrees: Ints
    in_degrees: Ints
    tolls: Weights  # what `relevance` charges for passing through the node


def network_of(snapshot: Snapshot, ranking: str) -> Network:
    arcs = snapshot.derived("connect arcs", None, lambda: arcs_of(snapshot))
    shape = arcs["offsets"], arcs["neighbours"], arcs["links"]
    standing = standing_of(snapshot)
    weights = snapshot.derived("connect weights", ranking, lambda: weigh(ranking, *shape, standing))
    return assemble(ranking, *shape, weights, standing.degrees)


def network_bytes(snapshot: Snapshot) -> int:
    """The size of the arrays that a search in memory walks."""
    return 16 * snapshot.size + 32 * len(snapshot.relationship_table)


def assemble(ranking: str, offsets: Longs, neighbours: Ints, links: Ints, weights: Bundle, degrees: Ints) -> Network:
    down, tolls, prestige = weights["down"], weights["tolls"], weights["prestige"]
    up = weights.arrays.get("up", down)
    return Network(offsets, neighbours, links, down, up, tolls, prestige, degrees, ranking == "banks")


def arcs_of(snapshot: Snapshot) -> Bundle:
    counts, neighbours, links = Spool(np.int64), Spool(np.int32), Spool(np.int32)
    for band in arc_blocks(snapshot):
        counts.add(band.counts)
        neighbours.add(band.neighbours)
        links.add(band.links)
    return Bundle({"offsets": offsets_of(counts.array()), "neighbours": neighbours.array(), "links": links.array()})


def standing_of(snapshot: Snapshot) -> Standing:
    def count() -> Bundle:
        outgoing, incoming = np.diff(snapshot.out_offsets), bincount(snapshot.ends, snapshot.size)
        degrees = (incoming + outgoing).astype(np.int32)
        passed_on = (1 + incoming) / np.maximum(outgoing, 1)
        authority = np.zeros(snapshot.size)
        for at in chunks(len(snapshot.ends)):
            np.add.at(authority, snapshot.ends[at], passed_on[snapshot.starts[at]])
        tolls = _tolls(degrees, authority, int(snapshot.alive.sum()))
        return Bundle({"degrees": degrees, "in_degrees": incoming.astype(np.int32), "tolls": tolls})

    bundle = snapshot.derived("connect standing", None, count)
    return Standing(bundle["degrees"], bundle["in_degrees"], bundle["tolls"])


def weigh(ranking: str, offsets: Longs, neighbours: Ints, links: Ints, standing: Standing) -> Bundle:
    """The weights of a ranking, for the graph or a part of it. The nodes' standing is that in the whole graph."""
    _, in_degrees, tolls = standing
    nodes = {"tolls": tolls if ranking == "relevance" else np.zeros_like(tolls), "prestige": prestige_of(in_degrees)}
    if ranking == "size":
        return Bundle({"down": spilled(np.ones(len(links), np.float32)), **nodes})
    leaving = backward_weights(in_degrees) if ranking == "banks" else 1 + tolls
    down, up = Spool(np.float32), Spool(np.float32)
    for first, end in row_blocks(offsets):
        arcs = slice(offsets[first], offsets[end])
        own, others = leaving[first:end].repeat(np.diff(offsets[first : end + 1])), leaving[neighbours[arcs]]
        if ranking == "banks":
            own[links[arcs] >= 0] = others[links[arcs] < 0] = 1
        down.add(own)
        up.add(others)
    return Bundle({"down": down.array(), "up": up.array(), **nodes})


def backward_weights(in_degrees: Ints) -> Weights:
    """The weight of an arc from each node to one that refers to it."""
    return grained(np.log2(1.0 + np.maximum(in_degrees, 1))).astype(np.float32)


def prestige_of(in_degrees: Ints) -> Weights:
    prestige: Weights = np.log2(2.0 + in_degrees).astype(np.float32)
    return prestige


def grained(values: Array) -> Floats:
    rounded: Floats = np.rint(values / GRAIN) * GRAIN
    return rounded


def _tolls(degrees: Ints, authority: Array, population: int) -> Weights:
    """A huge node costs a third of a relationship more each time that it doubles.

    Among modest nodes, a trifle puts first the one with most authority, by two steps of PageRank's flow.
    """
    crowd = min(max(population**0.5, _CROWD[0]), _CROWD[1])
    return grained(np.log2(np.maximum(degrees / crowd, 1)) / 3 + 0.05 / np.log2(2 + authority)).astype(np.float32)
