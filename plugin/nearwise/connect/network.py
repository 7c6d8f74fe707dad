"""The graph as connection search walks it: each relationship is two arcs, weighted by the ranking.

Every weight and cost is a multiple of `GRAIN`, so that sums are exact in any order, and ties are true ties.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Array, Floats, Ints, Longs, group_by, offsets_of
from ..core.bundle import Bundle
from ..graph.snapshot import Snapshot

GRAIN = 2.0**-18
LAMBDA = 0.2  # the power of the node score in `banks`
_CROWD = 100  # a node with more relationships than this starts to count as huge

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
    directed: bool = False  # whether a tree's weight depends on its root, as in `banks`
    least: float = 1.0  # no arc weighs less, tolls aside


def network_of(snapshot: Snapshot, ranking: str) -> Network:
    arcs = snapshot.derived("connect arcs", None, lambda: arcs_of(snapshot))
    shape = arcs["offsets"], arcs["neighbours"], arcs["links"]
    weights = snapshot.derived("connect weights", ranking, lambda: weigh(ranking, *shape, *degrees_of(snapshot)))
    return assemble(ranking, *shape, weights)


def assemble(ranking: str, offsets: Longs, neighbours: Ints, links: Ints, weights: Bundle) -> Network:
    down, tolls, prestige = weights["down"], weights["tolls"], weights["prestige"]
    up = weights["up"] if "up" in weights else down
    return Network(offsets, neighbours, links, down, up, tolls, prestige, ranking == "banks")


def arcs_of(snapshot: Snapshot) -> Bundle:
    """Both arcs of each relationship, the outgoing ones of a node first. Loops are left out, since no tree has one."""
    links = np.flatnonzero(snapshot.starts != snapshot.ends).astype(np.int32)
    starts, ends = snapshot.starts[links], snapshot.ends[links]
    offsets, order = group_by(np.concatenate((starts, ends)), snapshot.size)
    neighbours = np.concatenate((ends, starts))[order]
    return Bundle({"offsets": offsets, "neighbours": neighbours, "links": np.concatenate((links, ~links))[order]})


def degrees_of(snapshot: Snapshot) -> tuple[Ints, Ints]:
    """Each node's number of relationships, and of incoming ones."""

    def count() -> Bundle:
        incoming = np.bincount(snapshot.ends, minlength=snapshot.size).astype(np.int32)
        return Bundle({"all": incoming + np.diff(snapshot.out_offsets).astype(np.int32), "incoming": incoming})

    counts = snapshot.derived("connect degrees", None, count)
    return counts["all"], counts["incoming"]


def weigh(ranking: str, offsets: Longs, neighbours: Ints, links: Ints, degrees: Ints, in_degrees: Ints) -> Bundle:
    """The weights of a ranking, for all of the graph or a part of it. The degrees are those in the whole graph."""
    one, counts = np.float32(1), np.diff(offsets)
    nodes = {"tolls": np.zeros(len(degrees), np.float32), "prestige": prestige_of(in_degrees)}
    if ranking == "size":
        return Bundle({"down": np.ones(len(links), np.float32), **nodes})
    if ranking == "banks":
        backward = backward_weights(in_degrees)
        down = np.where(links < 0, np.repeat(backward, counts), one)
        return Bundle({"down": down, "up": np.where(links < 0, one, backward[neighbours]), **nodes})
    tolls = nodes["tolls"] = tolls_of(degrees)
    return Bundle({"down": np.repeat(one + tolls, counts), "up": (one + tolls)[neighbours], **nodes})


def backward_weights(in_degrees: Ints) -> Weights:
    """The weight of an arc from each node to one that refers to it."""
    return grained(np.log2(1.0 + np.maximum(in_degrees, 1))).astype(np.float32)


def prestige_of(in_degrees: Ints) -> Weights:
    return np.log2(2.0 + in_degrees).astype(np.float32)


def tolls_of(degrees: Ints) -> Weights:
    """What `relevance` charges for passing through each node.

    A huge node costs a third of a relationship more each time that it doubles. Among modest nodes, a trifle puts the
    better-connected one first.
    """
    crowding = np.log2(np.maximum(degrees / _CROWD, 1)) / 3
    return grained(crowding + 0.1 / np.log2(2.0 + degrees)).astype(np.float32)


def grained(values: Array) -> Floats:
    rounded: Floats = np.rint(values / GRAIN) * GRAIN
    return rounded


def spans(starts: Array, lengths: Array) -> Longs:
    """The places in all these ranges, one range after another."""
    before = offsets_of(lengths)
    places: Longs = np.repeat(starts - before[:-1], lengths) + np.arange(before[-1])
    return places
