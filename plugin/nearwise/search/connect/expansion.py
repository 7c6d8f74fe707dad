"""Runs the iterators to learn which nodes can lie in a tree that weighs at most some ceiling."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs, sorted_unique
from ...core.kernel import kernel
from .goal import Goal
from .iterators import CEILING, CLOSED, EXPLORED, FAULTS, ROOM, STEPS, TOUCHED, advance, seed
from .meter import Meter
from .network import Network, Weights

UNBOUNDED = 1e200  # a ceiling that only the unreachable exceeds


class Reach(NamedTuple):
    """How far to expand.

    With two terms the ceiling drops, though not below `floor`, to `slack` above the lightest path seen, or to the
    `wanted`-th lightest. In `banks`, it may be the ceiling for the best root alone. Then `roots` has the cost to beat,
    the leaves' most prestige and the best root's, so that lesser roots can be charged the difference.
    """

    ceiling: float
    floor: float
    slack: float = 0.0
    wanted: int = 0
    roots: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Scratch(threading.local):
    """Arrays with an entry for each node or slot, which a search leaves as it found them."""

    def __init__(self) -> None:
        self.discard()

    def discard(self) -> None:
        self.distances: Floats = np.empty(0)
        self.held: Ints = np.empty(0, np.int32)
        self.marks: Ints = np.empty(0, np.int32)

    def reserve(self, nodes: int, slots: int) -> None:
        if len(self.held) < nodes:
            self.held, self.marks = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
        if len(self.distances) < slots:
            self.distances = np.full(slots, np.inf)


class Expansion:
    """The iterators of one goal. Each `run` starts them afresh, and `close` cleans the scratch arrays."""

    def __init__(self, network: Network, goal: Goal, scratch: Scratch, bidirectional: bool) -> None:
        self.network, self.goal, self.scratch, self._bidirectional = network, goal, scratch, bidirectional
        self.terms, self.layers = len(goal.terms), 1 + network.directed
        scratch.reserve(len(network.tolls), len(network.tolls) * self.terms * self.layers)
        scratch.held[goal.closed] = CLOSED
        for bit, term in enumerate(goal.terms):
            scratch.held[term.nodes] |= 1 << bit
        self._counts = np.zeros(5, np.int64)
        self._room = max(len(term.nodes) + len(term.ends) for term in goal.terms) + 4096
        self._touched = np.empty(self._room * self.terms, np.int64)

    def run(self, meter: Meter, reach: Reach, quota: int) -> None:
        """Expand to the ceiling, or until the arcs of `quota` unread nodes have been needed."""
        self._reset()
        terms, counts, net, scratch = self.terms, self._counts, self.network, self.scratch
        keys, items = np.empty(terms * self._room), np.empty(terms * self._room, np.int64)
        sizes, self._cut, swept = np.zeros(terms, np.int64), np.zeros(terms, np.bool_), np.zeros(terms, np.bool_)
        for i, term in enumerate(self.goal.terms):
            for nodes, costs in ((term.nodes, term.costs), (term.ends, np.zeros(len(term.ends)))):
                if len(nodes):
                    seed(nodes, costs, net.prestige, i, self.layers, scratch.distances, self._touched, keys, items,
                         sizes, counts)  # fmt: skip
        bounds = np.array([reach.ceiling, reach.floor, reach.slack, *reach.roots])
        horizons = np.full(terms, np.inf)  # past these, the arcs of unread nodes may change an iterator's course
        meetings, faults, done = np.full(reach.wanted, np.inf), np.empty(quota, np.int32), False
        while not done and not meter.met:
            done = advance(
                net.offsets, net.neighbours, net.down, net.up, net.tolls, net.prestige, net.degrees, self.layers,
                net.least, self._bidirectional, scratch.held, scratch.distances, self._touched, keys, items, sizes,
                self._cut, swept, horizons, bounds, meetings, faults, counts, meter.allowance,
            )  # fmt: skip
            meter.spend(counts[STEPS])
            if counts[ROOM]:
                keys, items = self._widen(keys, items, sizes)
        meter.touched += counts.item(TOUCHED)
        meter.explored += counts.item(EXPLORED)
        self.finished, self.ceiling, self.faults = done, bounds.item(CEILING), faults[: counts[FAULTS]]

    @property
    def exhaustive(self) -> bool:
        """Whether a higher ceiling would reach nothing more."""
        return self.finished and not self._cut.any()

    def region(self, ceiling: float | None = None) -> Ints:
        """The nodes that may lie in a tree under the ceiling, ascending. Both methods give the same."""
        touched, distances = self._touched[: self._counts[TOUCHED]], self.scratch.distances
        ceiling = self.ceiling if ceiling is None else ceiling
        return sorted_unique(_region(touched, distances, self.network.tolls, self.terms, self.layers, ceiling))

    def roots(self) -> Ints:
        """The nodes that every iterator has climbed to, those with the shortest paths first."""
        touched, width = self._touched[: self._counts[TOUCHED]], self.terms * self.layers
        nodes = (touched[touched % width == 0] // width).astype(np.int32)
        paths = self.scratch.distances[: len(self.network.tolls) * width].reshape(-1, width)[nodes, : self.terms]
        tolls = self.network.tolls[nodes]
        sure = paths.max(axis=1) + paths.min(axis=1) - tolls <= (self.ceiling if self.finished else UNBOUNDED)
        roots: Ints = nodes[sure][np.lexsort((nodes[sure], (paths.sum(axis=1) - tolls)[sure]))]
        return roots

    def close(self) -> None:
        self._reset()
        for nodes in (self.goal.closed, *(term.nodes for term in self.goal.terms)):
            self.scratch.held[nodes] = 0

    def _reset(self) -> None:
        self.scratch.distances[self._touched[: self._counts[TOUCHED]]] = np.inf
        self._counts[:] = 0

    def _widen(self, keys: Floats, items: Longs, sizes: Longs) -> tuple[Floats, Longs]:
        need, used, old = self._counts.item(ROOM), self._counts.item(TOUCHED), self._room
        if used + need > len(self._touched):
            self._touched = np.concatenate((self._touched[:used], np.empty(used + 2 * need, np.int64)))
        if sizes.max() + need <= old:
            return keys, items
        self._room = 2 * (old + need)
        wide_keys, wide_items = np.empty(self.terms * self._room), np.empty(self.terms * self._room, np.int64)
        for i, size in enumerate(sizes.tolist()):
            wide_keys[i * self._room :][:size] = keys[i * old :][:size]
            wide_items[i * self._room :][:size] = items[i * old :][:size]
        return wide_keys, wide_items


@kernel
def _region(touched: Longs, distances: Floats, tolls: Weights, terms: int, layers: int, ceiling: float) -> Ints:
    """The nodes that lie, for each term, on a path to another term that is no heavier than the ceiling."""
    nodes, size = np.empty(len(touched), np.int32), 0
    for slot in touched:
        if slot % terms:
            continue
        node = slot // (terms * layers)
        for i in range(terms):
            lightest = np.inf if terms > 1 else 0.0
            for state in range(node * layers, (node + 1) * layers):
                for j in range(terms):
                    if j != i:
                        path = distances[state * terms + i] + distances[(state ^ (layers - 1)) * terms + j]
                        lightest = min(lightest, path)
            if lightest - tolls[node] > ceiling:
                break
        else:
            nodes[size] = node
            size += 1
    return nodes[:size]
