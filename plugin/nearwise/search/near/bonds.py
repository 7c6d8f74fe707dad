"""From contacts to scores: the paper's Equations 1 to 4.

A node's total is the sum of its bonds, or the greatest. For `belief` it is the sum of -log(1 - bond).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel
from ...core.sets import index_of, popcount
from .contacts import DISTANCE, MASK, NODE

SCORES = ("sum", "max", "belief")
SUM, MAX, BELIEF = range(3)


class Ranked(NamedTuple):
    """A Find or Near set."""

    nodes: Ints  # ascending
    ranks: Floats  # empty: all 1

    def only(self, nodes: Ints) -> Ranked:
        return Ranked(nodes, self.ranks[self.nodes.searchsorted(nodes)] if len(self.ranks) else self.ranks)


class Scoring(NamedTuple):
    score: int
    exponent: float
    scale: float  # ticks in a distance of 1
    floor: float = 0.0  # taken off the decay at every distance

    def decay(self, ticks: int) -> float:
        return float(max(ticks / self.scale, 1.0) ** -self.exponent)


@lru_cache(64)
def decays(exponent: float, scale: float, bound: int) -> Floats:
    """What is left of a bond at each distance, unless there are too many."""
    return np.maximum(np.arange(bound + 1 if bound < 4096 else 0) / scale, 1.0) ** -exponent


@kernel
def add_bonds(
    contacts: Longs,
    sources: Ints,
    lane_ranks: Floats,
    targets: Ints,
    target_ranks: Floats,
    to_sources: bool,
    scoring: tuple[int, float, float, float],
    table: Floats,
    places: Ints,
    totals: Floats,
    scored: Ints,
    count: int,
) -> int:
    """Add a batch's bonds to the totals of the targets, or of the sources. scored[:count] lists who has one."""
    score, exponent, scale, floor = scoring
    low, high = targets[0], targets[-1]
    gaps = high - low >= len(targets)  # a label is usually a run of numbers, which needs no look-up
    marked = gaps and len(targets) < 16 * len(contacts)
    for place in range(len(targets) if marked else 0):
        places[targets[place]] = place + 1
    plain = score == SUM and not (to_sources or len(lane_ranks) or len(target_ranks) or (gaps and not marked))
    if plain and len(table):
        count = _add_plain(contacts, low, high, places[: len(places) * marked], floor, table, totals, scored, count)
        contacts = contacts[:0]
    for row in range(len(contacts)):
        node, distance, mask = contacts[row, NODE], contacts[row, DISTANCE], contacts[row, MASK]
        if node < low or node > high:
            continue
        place = places[node] - 1 if marked else index_of(targets, node) if gaps else node - low
        if place < 0:
            continue
        bond = (table[distance] if len(table) else max(distance / scale, 1.0) ** -exponent) - floor
        if len(target_ranks):
            bond *= target_ranks[place]
        while mask:
            if to_sources or len(lane_ranks):
                lane, times = popcount((mask & -mask) - 1), 1
                mask &= mask - 1
                term = bond * lane_ranks[lane] if len(lane_ranks) else bond
                node = sources[lane] if to_sources else node
            else:
                term, times, mask = bond, popcount(mask), 0
            scored[count] = node
            count += (totals[node] == 0) & (term > 0)
            if score == SUM:
                totals[node] += times * term
            elif score == MAX:
                totals[node] = max(totals[node], term)
            else:
                totals[node] += -times * math.log1p(-term) if term < 1 else math.inf
    for place in range(len(targets) if marked else 0):
        places[targets[place]] = 0
    return count


@kernel
def _add_plain(
    contacts: Longs,
    low: int,
    high: int,
    places: Ints,
    floor: float,
    table: Floats,
    totals: Floats,
    scored: Ints,
    count: int,
) -> int:
    """The usual case, a sum with no ranks, without a branch."""
    for row in range(len(contacts)):
        node = contacts[row, NODE]
        at = np.uint64(node)
        wanted = places[at] != 0 if len(places) else (low <= node) & (node <= high)
        term = (table[np.uint64(contacts[row, DISTANCE])] - floor) * (popcount(contacts[row, MASK]) * wanted)
        scored[np.uint64(count)] = node
        count += (totals[at] == 0) & (term > 0)
        totals[at] += term
    return count


@kernel
def merge(nodes: Ints, others: Floats, score: int, totals: Floats, scored: Ints, count: int) -> int:
    """Move another thread's totals of these nodes into `totals`."""
    for node in nodes:
        scored[count] = node
        count += totals[node] == 0
        totals[node] = max(totals[node], others[node]) if score == MAX else totals[node] + others[node]
        others[node] = 0
    return count


@kernel
def collect(scored: Ints, score: int, totals: Floats) -> tuple[Ints, Floats]:
    """Take the scores out of the totals."""
    nodes, scores = np.empty(len(scored), np.int32), np.empty(len(scored))
    for at in range(len(scored)):
        nodes[at] = node = scored[at]
        scores[at] = -math.expm1(-totals[node]) if score == BELIEF else totals[node]
        totals[node] = 0
    return nodes, scores
