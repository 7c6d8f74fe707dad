"""Combining the keywords' ranks into scores, and picking the best scores.

The combining function is Equations 5, 7 and 8 of Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based
Keyword Search in Databases". Scoring every node takes O(nodes · keywords) time.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Floats, Ints, top_k

ScoredNodes = tuple[Ints, Floats]  # best first

# The relative difference that rounding can put between equal scores, in the exact and the approximate solver.
EXACT_NOISE, APPROXIMATE_NOISE = 2e-9, 3e-6
_FEW = 32
_RESCALE_EVERY = 4  # keywords; a product of more ranks could underflow


class CombiningFunction(NamedTuple):
    """A node's score from its ranks: ∏ r if all keywords are required, else 1 − ∏(1 − r), times the global factor."""

    require_all: bool
    exponents: Sequence[float]  # one for each keyword
    global_weight: float
    global_rank: Floats | None  # of each node; None if its weight is 0

    def score(self, node: int, ranks: Iterable[float]) -> float:
        score = self.combine(ranks)
        return score if self.global_rank is None else score * self.global_rank.item(node) ** self.global_weight

    def combine(self, ranks: Iterable[float]) -> float:
        """The score without the global factor. It is monotone in each rank, as the Threshold Algorithm requires."""
        score = 1.0 if self.require_all else 0.0
        for rank, exponent in zip(ranks, self.exponents, strict=True):
            term = rank**exponent
            score = score * term if self.require_all else score + term * (1 - score)
        return score

    def score_all(self, order: Ints, ranks: Iterable[Array], allowed: Bools | None) -> tuple[Floats, float]:
        """The scores of the nodes in `order`, divided by a common scale, and that scale. The ranks follow `order`."""
        scores: Floats | None = None
        scale = 1.0
        for count, (column, exponent) in enumerate(zip(ranks, self.exponents, strict=True), 1):
            term = column if exponent == 1 else np.power(column, exponent, dtype=np.float64)
            if scores is None:
                scores = term.astype(np.float64)
            elif self.require_all:
                scores *= term
                if count % _RESCALE_EVERY == 0 and (highest := float(scores.max(initial=0))):
                    scores /= highest
                    scale *= highest
            else:
                scores += term * (1 - scores)
        assert scores is not None
        if allowed is not None:
            scores *= allowed[order]
        if self.global_rank is not None:
            weights = np.where(scores > 0, self.global_rank[order], 0)
            highest = float(weights.max()) or 1.0
            scores *= (weights / highest) ** self.global_weight
            scale *= highest**self.global_weight
        return scores, scale


def normalizing_exponent(matches: int) -> float:
    """The exponent for a keyword's ranks that keeps a common keyword from drowning a rare one."""
    return 1 / math.log2(1 + matches)


def top_scores(nodes: Ints, scores: Floats, limit: int | None, noise: float) -> ScoredNodes:
    """The best scores above 0. Scores that differ by no more than the fraction `noise` count as tied."""
    best, values = top_k(nodes, scores, None if limit is None else limit + 1)
    found = values[:_FEW].tolist()  # a few values are quicker to compare in Python
    if 0 < len(found) < _FEW and found[-1] > 0 and all(b < a * (1 - noise) for a, b in pairwise(found)):
        return best[:limit], values[:limit]
    if limit and len(values) > limit and values[limit] > values[limit - 1] * (1 - noise):
        close = np.flatnonzero(scores > values[limit - 1] * (1 - noise))
        best, values = top_k(nodes[close], scores[close], None)
    count = np.count_nonzero(values)
    best, values = best[:count], values[:count]
    if (values[1:] >= values[:-1] * (1 - noise)).any():
        best, values = merge_ties(best, values, noise)
    return best[:limit], values[:limit]


def merge_ties(nodes: Array, scores: Array, noise: float) -> tuple[Array, Array]:
    """Give each run of scores within `noise` of each other its highest score, and sort it by node. Rows descend."""
    firsts = np.ones(scores.shape, np.bool_)
    firsts[..., 1:] = scores[..., 1:] < scores[..., :-1] * (1 - noise)
    scores = np.minimum.accumulate(np.where(firsts, scores, np.inf), axis=-1)
    return np.take_along_axis(nodes, np.lexsort((nodes, -scores)), axis=-1), scores
