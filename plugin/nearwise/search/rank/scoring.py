"""From the keywords' ranks to the best scores (Equations 5, 7 and 8)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Floats, Ints, top_k
from ...core.kernel import kernel

SOLVED_NOISE, PUSHED_NOISE = 2e-9, 3e-6  # how far apart rounding can set scores that are equal
_FEW_FACTORS = 4  # a product of more ranks could underflow


class Formula(NamedTuple):
    require_all: bool
    exponents: Sequence[float]  # one for each keyword
    global_weight: float
    global_rank: Floats | None  # of each node; None if its weight is 0

    def of_node(self, node: int, ranks: Iterable[float]) -> float:
        score = self.combined(ranks)
        return score if self.global_rank is None else score * self.global_rank.item(node) ** self.global_weight

    def combined(self, ranks: Iterable[float]) -> float:
        """It never falls as a rank rises, which the Threshold Algorithm relies on."""
        score = 1.0 if self.require_all else 0.0
        for rank, exponent in zip(ranks, self.exponents, strict=True):
            term = rank**exponent
            score = score * term if self.require_all else score + term * (1 - score)
        return score

    def of_all(self, order: Ints, ranks: Iterable[Array], allowed: Bools | None) -> tuple[Floats, float]:
        """The score of each node of `order`, over a common scale, and that scale. The ranks are in that order too."""
        scores: Floats | None = None
        scale = 1.0
        for count, (column, exponent) in enumerate(zip(ranks, self.exponents, strict=True), 1):
            term = column if exponent == 1 else np.power(column, exponent, dtype=np.float64)
            if scores is None:
                scores = term.astype(np.float64)
            elif self.require_all:
                scores *= term
                if count % _FEW_FACTORS == 0 and (highest := float(scores.max(initial=0))):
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


@kernel
def products_from(table: Array, least: float) -> Ints:
    """The rows of two ranks whose product is at least `least`."""
    rows, count = np.empty(len(table), np.int32), 0
    for row in range(len(table)):
        if np.float64(table[row, 0]) * table[row, 1] >= least:
            rows[count] = row
            count += 1
    return rows[:count]


def normalizing_exponent(matches: int) -> float:
    return 1 / math.log2(1 + matches)


def top(nodes: Ints, scores: Floats, limit: int | None, noise: float) -> tuple[Ints, Floats]:
    """The best scores above 0. Those that differ by no more than the part `noise` are made a tie."""
    leaders, values = top_k(nodes, scores, None if limit is None else limit + 1)
    if limit and len(values) > limit and values[limit] > values[limit - 1] * (1 - noise):
        close = np.flatnonzero(scores > values[limit - 1] * (1 - noise))
        leaders, values = top_k(nodes[close], scores[close], None)
    count = np.count_nonzero(values)
    leaders, values = leaders[:count], values[:count]
    if (values[1:] >= values[:-1] * (1 - noise)).any():
        leaders, values = tied(leaders, values, noise)
    return leaders[:limit], values[:limit]


def tied(nodes: Array, scores: Array, noise: float) -> tuple[Array, Array]:
    """In each row, best first, give a run of scores within `noise` of each other its first, and order it by node."""
    firsts = np.ones(scores.shape, np.bool_)
    firsts[..., 1:] = scores[..., 1:] < scores[..., :-1] * (1 - noise)
    scores = np.minimum.accumulate(np.where(firsts, scores, np.inf), axis=-1)
    return np.take_along_axis(nodes, np.lexsort((nodes, -scores)), axis=-1), scores
