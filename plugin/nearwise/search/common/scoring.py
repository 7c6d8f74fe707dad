"""How distances become scores, for both metrics of `near`.

After Goldman, Shivakumar, Venkatasubramanian and Garcia-Molina, "Proximity Search in Databases", Equations 1 to 4. The
bond of a Find node and a Near node is the product of their ranks and of the decay, max(distance, 1) ** -exponent. A
Find node's score is the sum of its bonds, their maximum, or the belief 1 - product(1 - bond).

Each bond gives one term of the Find node's total. A total starts at 0 and only grows, so terms may come in any order,
and 0 means that the node has not been reached. `scores_of` turns the totals into scores.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernel import kernel

SUM, MAX, BELIEF, NEAREST = range(4)  # NEAREST is for internal use: its score is the distance to the nearest Near node
SCORES = {"sum": SUM, "max": MAX, "belief": BELIEF}
UNREACHABLE = 2**29  # more steps than any path in a hierarchy has; three of them can be added in an int32

_MOST_DECAYS = 4096

# A `Scoring` as a plain tuple. Numba takes a microsecond to recognise a named one, which a small query would feel.
ScoringFields = tuple[int, float, float, int, Floats, float]


class Scoring(NamedTuple):
    """One query's scoring function. Distances are fixed-point numbers: whole multiples of 1 / scale."""

    score: int  # SUM, MAX, BELIEF or NEAREST
    exponent: float
    scale: float
    bound: int  # the greatest distance that makes a bond
    decays: Floats  # the decay at each of the smallest distances
    baseline: float = 0.0  # taken off every decay; only the top-k pruning of shortest paths sets it

    def decay_at(self, distance: int) -> float:
        return float(max(distance / self.scale, 1.0) ** -self.exponent)


@lru_cache(64)
def scoring_of(score: int, exponent: float, bound: int, scale: float = 1.0) -> Scoring:
    decays = np.maximum(np.arange(min(bound + 1, _MOST_DECAYS)) / scale, 1.0) ** -exponent
    return Scoring(score, float(exponent), scale, bound, decays)


def scores_of(score: int, totals: Floats) -> Floats:
    if score == NEAREST:
        return np.where(totals > 0, UNREACHABLE - totals, np.inf)
    return -np.expm1(-totals) if score == BELIEF else totals


@kernel
def decay(distance: int, exponent: float, scale: float) -> float:
    """The decay at a distance that lies beyond the table `Scoring.decays`."""
    if exponent == 2 and scale == 1:
        return 1 / (float(distance) * distance)
    return math.pow(max(distance / scale, 1.0), -exponent)


@kernel
def term_of(score: int, bond: float, distance: int) -> float:
    """What one bond gives to a total. Beliefs multiply, so their terms are logarithms."""
    if score == BELIEF:
        return -math.log1p(-bond) if bond < 1 else math.inf
    return float(UNREACHABLE - distance) if score == NEAREST else bond


@kernel
def combine(score: int, total: float, term: float) -> float:
    return total + term if is_additive(score) else max(total, term)


@kernel
def is_additive(score: int) -> bool:
    """Whether a total is the sum of its terms. Otherwise it is the greatest term."""
    return score in (SUM, BELIEF)
