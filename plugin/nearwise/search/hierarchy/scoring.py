"""How bonds add up. A node's total starts at 0 and only grows, and `finish` turns it into the score."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernel import kernel

FAR = 2**29  # beyond any distance
SUM, BELIEF, MAX, NEAREST = range(4)  # the last two keep the best bond alone, and NEAREST's is FAR - distance
SCORES = {"sum": SUM, "belief": BELIEF, "max": MAX}


class Scoring(NamedTuple):
    score: int
    exponent: float
    bound: int
    decays: Floats  # for the smallest distances


@lru_cache(64)
def scoring_of(score: int, exponent: float, max_distance: float) -> Scoring:
    decays = np.maximum(np.arange(256), 1.0) ** -exponent
    return Scoring(score, float(exponent), int(min(max_distance, FAR - 1)), decays)


def finish(score: int, totals: Floats) -> Floats:
    if score == NEAREST:
        return np.where(totals > 0, FAR - totals, np.inf)
    return -np.expm1(-totals) if score == BELIEF else totals


@kernel
def decay(distance: int, exponent: float) -> float:
    return 1 / (float(distance) * distance) if exponent == 2 else math.pow(distance, -exponent)


@kernel
def bond(score: int, strength: float, distance: int) -> float:
    """One pair's part of a total, given the product of its ranks and its decay."""
    if score == BELIEF:
        return -math.log1p(-strength) if strength < 1 else math.inf
    return float(FAR - distance) if score == NEAREST else strength


@kernel
def combine(score: int, total: float, part: float) -> float:
    return max(total, part) if score >= MAX else total + part
