"""The data of the shortest-path iterators: their frontiers, the distances that they have found, and their threshold.

Each term has one iterator. An iterator visits *states*: state = node * layers + layer. Where the root does not matter
there is one layer. In `banks` there are two: a path climbs from its match to a root in layer 0, and descends from the
root in layer 1. The distance of a state from a term is in the *slot* state * terms + term.

A frontier is a binary heap, keyed by distance. Each entry also carries the activation of Kacholia et al.,
"Bidirectional Expansion For Keyword Search on Graph Databases", as a *decay* of -8 log2(activation), so that dividing
an activation is adding to a small integer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs, Struct
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from .weighted_graph import Weights

FORBIDDEN = 1 << 30  # the flag of a node that no tree may use
UNREAD = 1 << 29  # the flag of a node whose arcs are still on disk
MAX_DECAY = (1 << 16) - 1
_DECAY_BITS = 16  # a heap's item is state << _DECAY_BITS | decay
_SMALL_DECAYS = np.rint(8 * np.log2(np.maximum(np.arange(16), 1))).astype(np.int64)

ITERATOR = np.dtype(
    [
        ("frontier_size", np.int64),
        ("radius", np.float64),  # a lower bound on the distance of any state that the iterator has not yet reached
        ("priority", np.float64),  # the iterator with the lowest goes next
        ("horizon", np.float64),  # from this distance on, the arcs of unread nodes could change the iterator's course
        ("truncated", np.bool_),  # whether the threshold has dropped a path that a higher threshold would keep
        ("pruned", np.bool_),  # whether the frontier has had its one pass of pruning
    ],
    align=True,
)
EXPANSION_STATUS = np.dtype(
    [
        ("threshold", np.float64),
        ("touched", np.int64),  # the number of slots with a finite distance
        ("explored", np.int64),  # the number of states that were settled
        ("faults", np.int64),  # the number of times that an iterator needed the arcs of an unread node
        ("steps", np.int64),  # taken by the latest call of `advance`
        ("room_needed", np.int64),  # if not 0, the frontiers and `touched` must have so many free places to go on
    ]
)


class Frontiers(NamedTuple):
    """The iterators' heaps, in one pair of arrays. A term's heap starts at term * capacity."""

    iterators: Array  # an ITERATOR for each term
    keys: Floats
    items: Longs
    capacity: int
    bidirectional: bool


class FrontierEntry(NamedTuple):
    term: int
    state: int
    distance: float
    decay: int


class DistanceTable(NamedTuple):
    distances: Floats  # by slot; infinite until the iterator reaches the state
    touched: Longs  # the slots with a finite distance, so that only those need to be reset
    flags: Ints  # by node: a bit for each term that the node matches, FORBIDDEN and UNREAD
    terms: int
    layers: int


class ThresholdRule(NamedTuple):
    """How far to expand. The threshold starts at `maximum`.

    With two terms, the iterators see whole paths as they meet. The threshold then drops to `slack` above the lightest
    path, or to the weight of the `path_count`-th lightest path if that is less, but never below `minimum`.

    In `banks`, `maximum` may be the weight that a tree can afford under the most prestigious root. The last three
    fields then let the iterators charge any other root for its lack of prestige.
    """

    maximum: float
    minimum: float
    slack: float = 0.0
    path_count: int = 0  # 0 leaves the threshold to `slack`
    cutoff: float = 0.0  # the cost that a tree must beat; 0 charges no root
    leaf_prestige: float = 0.0  # the most that a tree's leaves can have together
    max_prestige: float = 0.0  # of any root


@kernel
def add_sources(
    frontiers: Frontiers, table: DistanceTable, status: Struct, term: int, nodes: Ints, costs: Floats, prestige: Weights
) -> None:
    """Start a term's iterator at these nodes. Each gets an activation in proportion to its prestige / len(nodes)."""
    for at in range(len(nodes)):
        state = as_int64(nodes[at]) * table.layers
        if costs[at] < table.distances[state * table.terms + term]:
            decay = decay_of(int(32 * len(nodes) / prestige[nodes[at]]))
            reach(frontiers, table, status, FrontierEntry(term, state, costs[at], decay))


@kernel_step
def reach(frontiers: Frontiers, table: DistanceTable, status: Struct, entry: FrontierEntry) -> None:
    """Record a shorter distance to a state, and add the state to the frontier. Its older entries become stale."""
    slot = entry.state * table.terms + entry.term
    if table.distances[slot] == np.inf:
        table.touched[status.touched] = slot
        status.touched += 1
    table.distances[slot] = entry.distance
    push_entry(frontiers, entry)


@kernel_step
def push_entry(frontiers: Frontiers, entry: FrontierEntry) -> None:
    iterator, first = frontiers.iterators[entry.term], entry.term * frontiers.capacity
    item = entry.state << _DECAY_BITS | entry.decay
    iterator.frontier_size = push(frontiers.keys, frontiers.items, iterator.frontier_size, entry.distance, item, first)


@kernel_step
def pop_entry(frontiers: Frontiers, term: int) -> None:
    iterator = frontiers.iterators[term]
    iterator.frontier_size = pop(frontiers.keys, frontiers.items, iterator.frontier_size, term * frontiers.capacity)


@kernel_step
def entry_at(frontiers: Frontiers, term: int, place: int) -> FrontierEntry:
    """An entry of a term's heap. The nearest is at place 0."""
    at = term * frontiers.capacity + place
    return FrontierEntry(term, frontiers.items[at] >> _DECAY_BITS, frontiers.keys[at], frontiers.items[at] & MAX_DECAY)


@kernel_step
def decay_of(shares: int) -> int:
    """About 8 log2(shares): what dividing an activation into so many shares adds to its decay."""
    decay = 0
    while shares >= 16:
        shares, decay = shares >> 1, decay + 8
    return int(decay + _SMALL_DECAYS[shares])
