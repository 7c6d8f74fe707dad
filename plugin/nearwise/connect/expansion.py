"""Backward and bidirectional expansion: which nodes can lie in a tree that weighs at most some ceiling?

Each term has a shortest-path iterator that starts from all its matches. Backward search (Bhalotia et al.) advances the
nearest one, until all have reached the ceiling. Bidirectional search (Kacholia et al.) advances the one whose next node
has the most activation, and follows a path only while another term may still be within reach. So once the iterators
have met, they run on only from potential roots, forward to the other terms.

Where the root matters, a node has two states: a path climbs from its match to a root, which is the papers' incoming
iterator, and then descends, which is their outgoing one. State s and term i share the slot s * terms + i.
"""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Longs, distinct
from ..core.kernel import kernel
from .goal import Goal
from .heap import pop, push
from .meter import Meter
from .network import LAMBDA, Network, Weights

UNBOUNDED = 1e200  # a ceiling that only the unreachable exceeds
CLOSED, UNREAD = 1 << 30, 1 << 29  # flags in `Scratch.held`, beside a bit for each term
_FAR = 1e300  # beyond the ceiling, though perhaps not beyond a higher one
_DIM = 1 << 16  # a heap's item is state * _DIM + dimness, which is -8 * log2(activation)
_ATTENUATION = 8  # the papers' μ = 0.5, as dimness
_EIGHTHS = np.rint(8 * np.log2(np.maximum(np.arange(16), 1))).astype(np.int64)
_TOUCHED, _EXPLORED, _FAULTS, _STEPS, _ROOM = range(5)
_CEILING, _FLOOR, _SLACK, _CUTOFF, _LEAVES, _TOP = range(6)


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
                    _seed(nodes, costs, net.prestige, i, self.layers, scratch.distances, self._touched, keys, items,
                          sizes, counts)  # fmt: skip
        bounds = np.array([reach.ceiling, reach.floor, reach.slack, *reach.roots])
        horizons = np.full(terms, np.inf)  # past these, the arcs of unread nodes may change an iterator's course
        meetings, faults, done = np.full(reach.wanted, np.inf), np.empty(quota, np.int32), False
        while not done and not meter.met:
            done = _advance(
                net.offsets, net.neighbours, net.down, net.up, net.tolls, net.prestige, net.degrees, self.layers,
                net.least, self._bidirectional, scratch.held, scratch.distances, self._touched, keys, items, sizes,
                self._cut, swept, horizons, bounds, meetings, faults, counts, meter.allowance,
            )  # fmt: skip
            meter.spend(counts[_STEPS])
            if counts[_ROOM]:
                keys, items = self._widen(keys, items, sizes)
        meter.touched += counts.item(_TOUCHED)
        meter.explored += counts.item(_EXPLORED)
        self.finished, self.ceiling, self.faults = done, bounds.item(_CEILING), faults[: counts[_FAULTS]]

    @property
    def exhaustive(self) -> bool:
        """Whether a higher ceiling would reach nothing more."""
        return self.finished and not self._cut.any()

    def region(self, ceiling: float | None = None) -> Ints:
        """The nodes that may lie in a tree under the ceiling, ascending. Both methods give the same."""
        touched, distances = self._touched[: self._counts[_TOUCHED]], self.scratch.distances
        ceiling = self.ceiling if ceiling is None else ceiling
        return distinct(_region(touched, distances, self.network.tolls, self.terms, self.layers, ceiling))

    def roots(self) -> Ints:
        """The nodes that every iterator has climbed to, those with the shortest paths first."""
        touched, width = self._touched[: self._counts[_TOUCHED]], self.terms * self.layers
        nodes = (touched[touched % width == 0] // width).astype(np.int32)
        paths = self.scratch.distances[: len(self.network.tolls) * width].reshape(-1, width)[nodes, : self.terms]
        tolls = self.network.tolls[nodes]
        sure = paths.max(axis=1) + paths.min(axis=1) - tolls <= (self.ceiling if self.finished else UNBOUNDED)
        return nodes[sure][np.lexsort((nodes[sure], (paths.sum(axis=1) - tolls)[sure]))]

    def close(self) -> None:
        self._reset()
        for nodes in (self.goal.closed, *(term.nodes for term in self.goal.terms)):
            self.scratch.held[nodes] = 0

    def _reset(self) -> None:
        self.scratch.distances[self._touched[: self._counts[_TOUCHED]]] = np.inf
        self._counts[:] = 0

    def _widen(self, keys: Floats, items: Longs, sizes: Longs) -> tuple[Floats, Longs]:
        need, used, old = self._counts.item(_ROOM), self._counts.item(_TOUCHED), self._room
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
def _seed(
    nodes: Ints, costs: Floats, prestige: Weights, i: int, layers: int, distances: Floats, touched: Longs,
    keys: Floats, items: Longs, sizes: Longs, counts: Longs,
) -> None:  # fmt: skip
    """Start iterator i at these nodes, each with the activation prestige / matches (Equation 2.1)."""
    terms = len(sizes)
    for at in range(len(nodes)):
        state = np.int64(nodes[at]) * layers
        if costs[at] < distances[state * terms + i]:
            if distances[state * terms + i] == np.inf:
                touched[counts[_TOUCHED]] = state * terms + i
                counts[_TOUCHED] += 1
            distances[state * terms + i] = costs[at]
            dimness = _dimming(np.int64(32 * len(nodes) / prestige[nodes[at]]))
            push(keys, items, i * (len(keys) // terms), sizes[i], costs[at], state * _DIM + dimness)
            sizes[i] += 1


@kernel
def _advance(
    offsets: Longs, neighbours: Ints, down: Weights, up: Weights, tolls: Weights, prestige: Weights, degrees: Ints,
    layers: int, least: float, bidirectional: bool, held: Ints, distances: Floats, touched: Longs, keys: Floats,
    items: Longs, sizes: Longs, cut: Bools, swept: Bools, horizons: Floats, bounds: Floats, meetings: Floats,
    faults: Ints, counts: Longs, allowance: int,
) -> bool:  # fmt: skip
    """Run the iterators for about `allowance` steps, or until they need room; true once they have ended."""
    terms, flip = len(sizes), layers - 1
    room, ceiling = len(keys) // terms, bounds[_CEILING]
    radii = np.empty(terms)  # what each iterator must still pay to arrive anywhere new
    ranks = np.empty(terms)  # the lowest goes next
    counts[_STEPS] = counts[_ROOM] = 0
    i = -1
    while counts[_STEPS] < allowance:
        for j in range(max(i, 0), terms if i < 0 else i + 1):
            radii[j] = ranks[j] = keys[j * room] + least * (1 - flip) if sizes[j] else np.inf
            if sizes[j] and bidirectional:
                head = items[j * room] // _DIM >> flip
                ranks[j] = items[j * room] % _DIM + _dimming(1 + degrees[head])
            if horizons[j] < np.inf and (not sizes[j] or keys[j * room] >= horizons[j]):
                return True
        i = 0
        for j in range(terms):
            i = j if ranks[j] < ranks[i] else i
        if not sizes[i]:
            return True
        first, nearest = i * room, _FAR
        for j in range(terms):
            nearest = nearest if j == i else min(nearest, radii[j])
        if bidirectional and terms > 1 and not swept[i] and keys[first] + nearest > ceiling:
            # The iterators have met, so most of the frontier leads nowhere. One pass drops it.
            swept[i], size, sizes[i] = True, sizes[i], 0
            for at in range(first, first + size):
                state = items[at] // _DIM
                total = keys[at] + _rest(
                    distances, (state ^ flip) * terms, i, radii, cut, np.float64(tolls[state >> flip])
                )
                if total <= ceiling:
                    push(keys, items, first, sizes[i], keys[at], items[at])
                    sizes[i] += 1
                elif total < np.inf:
                    cut[i] = True
            counts[_STEPS] += size
            continue
        key, state, dimness = keys[first], items[first] // _DIM, items[first] % _DIM
        node, layer = state >> flip, state & flip
        start, end = offsets[node], offsets[node + 1]
        if max(sizes[i] - room, counts[_TOUCHED] - len(touched)) + end - start + 1 > 0:
            counts[_ROOM] = end - start + 1
            return False
        pop(keys, items, first, sizes[i])
        sizes[i] -= 1
        counts[_STEPS] += 4
        if key > distances[state * terms + i]:
            continue
        guided, toll = bidirectional or layer == 1, np.float64(tolls[node])
        total = key + (_rest(distances, (state ^ flip) * terms, i, radii, cut, toll) if guided else -toll)
        if total > ceiling:
            cut[i] |= total < np.inf
            continue
        if held[node] & UNREAD:
            faults[counts[_FAULTS]] = node
            counts[_FAULTS] += 1
            horizons[i] = min(horizons[i], key + least)
            if counts[_FAULTS] == len(faults):
                return True
            continue
        counts[_EXPLORED] += 1
        if layer < flip:  # as a root, the node starts a descent
            slot, leaves = (state + 1) * terms + i, bounds[_LEAVES]
            rooted = key + bounds[_CUTOFF] * ((bounds[_TOP] + leaves) ** LAMBDA - (prestige[node] + leaves) ** LAMBDA)
            if rooted < distances[slot]:
                if distances[slot] == np.inf:
                    touched[counts[_TOUCHED]] = slot
                    counts[_TOUCHED] += 1
                distances[slot] = rooted
                push(keys, items, first, sizes[i], rooted, (state + 1) * _DIM + dimness)
                sizes[i] += 1
        # A minimal tree for two terms is a path with matches at its ends alone.
        if terms == 2 and held[node] & (2 >> i):
            continue
        barred = CLOSED | (1 << i if terms == 2 else 0)
        unmet = terms == 2 and layer == 0 and distances[(state ^ flip) * 2 + 1 - i] == np.inf
        dimness = min(dimness + _ATTENUATION + _dimming(1 + end - start), _DIM - 1)
        counts[_STEPS] += end - start
        for arc in range(start, end):
            other = np.int64(neighbours[arc])
            reached, state = key + (down[arc] if layer else up[arc]), other * layers + layer
            known = distances[state * terms + i]
            if (
                guided
                and terms == 2
                and reached + nearest > ceiling
                and distances[(state ^ flip) * 2 + 1 - i] == np.inf
            ):
                cut[i] |= reached < known and (nearest < _FAR or cut[1 - i])
                continue
            if known <= key or held[other] & barred:
                continue
            toll = np.float64(tolls[other])
            path = reached + distances[(state ^ flip) * 2 + 1 - i] - toll if terms == 2 else np.inf
            if path < ceiling:
                if unmet and len(meetings):
                    at = len(meetings) - 1
                    while at > 0 and meetings[at - 1] > path:
                        meetings[at] = meetings[at - 1]
                        at -= 1
                    meetings[at] = min(meetings[at], path)
                    ceiling = min(ceiling, meetings[-1])
                ceiling = bounds[_CEILING] = max(min(ceiling, path + bounds[_SLACK]), bounds[_FLOOR])
            if reached >= known:
                continue
            total = reached + (_rest(distances, (state ^ flip) * terms, i, radii, cut, toll) if guided else -toll)
            if total > ceiling:
                cut[i] |= total < np.inf
                continue
            if known == np.inf:
                touched[counts[_TOUCHED]] = state * terms + i
                counts[_TOUCHED] += 1
            distances[state * terms + i] = reached
            push(keys, items, first, sizes[i], reached, state * _DIM + dimness)
            sizes[i] += 1
    return False


@kernel
def _dimming(shares: int) -> int:
    """About 8 * log2(shares): what dividing activation so many ways adds to its dimness."""
    dimness = 0
    while shares >= 16:
        shares, dimness = shares >> 1, dimness + 8
    return int(dimness + _EIGHTHS[shares])


@kernel
def _rest(distances: Floats, slot: int, i: int, radii: Floats, cut: Bools, toll: float) -> float:
    """The least that it can cost to go on from a state to a term other than i; infinite if one is out of all reach."""
    least = _FAR if len(radii) > 1 else -toll
    for j in range(len(radii)):
        if j != i:
            bound = min(distances[slot + j] - toll, radii[j])
            if bound == np.inf and not cut[j]:
                return np.inf
            least = min(least, bound)
    return least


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
