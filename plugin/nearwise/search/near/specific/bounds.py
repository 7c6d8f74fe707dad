"""Bounds on Find nodes' scores from the balls around the Near nodes, and exact scores from distances.

A bond within a ball is exact, and any other is at most the bond at the ball's radius. A node's two bounds meet once
every ball holds the node or is complete. Bounding a node costs a step for each ball that holds it.

Bounds are first taken on totals (see `common.scoring`), one for each group of Near nodes, and the groups' scores are
then multiplied. A Find node's rank multiplies the terms that it may yet get. That also bounds a belief's terms, which
are convex in a rank up to 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints, Longs
from ....core.kernel import kernel, kernel_step
from ...common.scoring import BELIEF, MAX, Scoring, ScoringFields, combine, decay, term_of
from ..batches import RankedNodes, batches_by_rank
from .balls import BallFields, Balls

_CERTAIN = 40.0  # a belief's term from which the belief is 1 in floating point


class Searches(NamedTuple):
    """One search from each Near node of each group. For `max`, a group's nodes of one rank share a search."""

    sources: Ints
    firsts: Longs  # search i starts from sources[firsts[i]:firsts[i + 1]]
    ranks: Floats
    groups: Longs  # the group of each search, ascending

    @classmethod
    def of(cls, groups: Sequence[RankedNodes], score: int) -> Searches:
        sources, sizes, ranks = [], [], []
        for group in groups:
            nodes, bits, own = (
                batches_by_rank(group, len(group.nodes))[0] if score == MAX else (group[0], None, group[1])
            )
            sources.append(nodes)
            sizes.append(np.ones(len(nodes), np.int64) if bits is None else np.bincount(bits))
            ranks.append(own if len(own) else np.ones(len(sizes[-1])))
        numbers = np.arange(len(groups)).repeat([len(each) for each in sizes])
        return cls(np.concatenate(sources), np.concatenate([[0], *sizes]).cumsum(), np.concatenate(ranks), numbers)


@kernel
def score_bounds(
    ball_fields: BallFields,
    near: tuple[Floats, Longs],
    find: tuple[Ints, Floats],
    best_rank: float,
    fields: ScoringFields,
) -> tuple[Floats, Floats, float]:
    """The lower and upper bounds of these Find nodes, and the upper bound of a node of `best_rank` in no ball.

    `near` has the searches' ranks and groups.
    """
    balls, scoring, (ranks, groups), (nodes, find_ranks) = Balls(*ball_fields), Scoring(*fields), near, find
    score, at_radius, beyond = scoring.score, np.empty(len(ranks)), np.zeros(groups[-1] + 1)
    for search in range(len(ranks)):
        term = _term(scoring, ranks[search], balls.radii[search])
        at_radius[search] = min(term, _CERTAIN) if score == BELIEF else term
        beyond[groups[search]] = combine(score, beyond[groups[search]], at_radius[search])
    lower, upper, unreached = np.ones(len(nodes)), np.ones(len(nodes)), 1.0
    for total in beyond:
        unreached *= _score(score, best_rank * total)
    for place in range(len(nodes)):
        rank, bucket = find_ranks[place] if len(find_ranks) else 1.0, balls.places[nodes[place]]
        at, end = balls.offsets[max(bucket - 1, 0)], balls.offsets[bucket]
        for group in range(len(beyond)):
            found = covered = 0.0  # `covered` adds up as `beyond` did, so the two are equal if no ball lacks the node
            while at < end and groups[balls.searches[at]] == group:
                search = balls.searches[at]
                found = combine(score, found, _term(scoring, rank * ranks[search], balls.distances[at]))
                covered += at_radius[search]
                at += 1
            missing = beyond[group] if score == MAX else beyond[group] - covered
            lower[place] *= _score(score, found)
            upper[place] *= _score(score, combine(score, found, rank * missing))
    return lower, upper, unreached


@kernel
def exact_scores(distances: Longs, near: tuple[Floats, Longs], find_ranks: Floats, fields: ScoringFields) -> Floats:
    """The score of each Find node, from its row of distances to the searches' sources."""
    scoring, (ranks, groups), scores = Scoring(*fields), near, np.ones(len(distances))
    for place in range(len(distances)):
        rank, total = find_ranks[place] if len(find_ranks) else 1.0, 0.0
        for search in range(len(ranks)):
            total = combine(scoring.score, total, _term(scoring, rank * ranks[search], distances[place, search]))
            if search + 1 == len(ranks) or groups[search + 1] != groups[search]:
                scores[place] *= _score(scoring.score, total)
                total = 0.0
    return scores


@kernel_step
def _term(scoring: Scoring, rank: float, distance: int) -> float:
    if distance > scoring.bound:
        return 0.0
    return term_of(scoring.score, rank * decay(distance, scoring.exponent, scoring.scale), distance)


@kernel_step
def _score(score: int, total: float) -> float:
    return -math.expm1(-total) if score == BELIEF else total
