"""The best few hits, exactly, from searches that stop early.

Each round grows balls around the Near nodes, with four times the work of the round before, and takes bounds on every
score from them. The nodes with the highest upper bounds are then scored exactly, until the best `limit` are all exact
and beat the bound of the nodes in no ball. The stopping rule is that of Fagin, Lotem and Naor, "Optimal Aggregation
Algorithms for Middleware".

A round's exact scores may take about as long as its balls, and no round may take more than a share of scoring all Find
nodes. A query whose bounds never part the hits from the rest therefore loses only a part of its time.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Floats, Ints, Longs, isin_sorted
from ...common.scoring import Scoring
from ..batches import RankedNodes
from ..ordering import ROUNDING_MARGIN, ordered
from ..scorer import SetScorer
from ..workspace import NearWorkspace
from .balls import Balls, grown_balls
from .bounds import Searches, exact_scores, score_bounds
from .meeting import meet_balls

MEETING_WORK = 3  # arcs that `meet_balls` reads in the time that a partial search takes for one

_FIRST_WORK, _GROWTH = 256, 4  # arcs for each search, and their factor from one round to the next
_ROUND_SHARE = 0.25  # of the work of scoring all Find nodes
_MOST_ROUND_WORK = 2**22  # arcs; the balls take up to 24 bytes for each


def rounds(searches: int, full_work: float) -> Iterator[int]:
    """The work of one search in each round that is worth trying before `full_work`."""
    work = _FIRST_WORK
    while searches * work < min(_ROUND_SHARE * full_work, _MOST_ROUND_WORK):
        yield work
        work *= _GROWTH


class TopK:
    """One query, and the exact scores that its rounds have found so far."""

    def __init__(self, scorer: SetScorer, find: RankedNodes, searches: Searches, scoring: Scoring, limit: int) -> None:
        self._scorer, self._find, self._searches, self._scoring, self._limit = scorer, find, searches, scoring, limit
        self._best_rank = float(find.ranks.max()) if len(find.ranks) else 1.0
        self._known: list[tuple[Ints, Floats]] = []
        self.distances: dict[int, Longs] = {}  # from each node that was measured to each search's sources

    def search(self, full_work: float) -> tuple[Ints, Floats] | None:
        """The best hits in order, or None if it is better to score all Find nodes, which takes `full_work`."""
        sources, firsts, ranks, _ = self._searches
        if self._limit * _FIRST_WORK > full_work:
            return None
        for work in rounds(len(ranks), full_work):
            with grown_balls(self._scorer, sources, firsts, self._scoring.bound, work) as (balls, workspace):
                if found := self._best(balls, workspace, len(ranks) * work):
                    return found
        return None

    def _best(self, balls: Balls, workspace: NearWorkspace, round_work: int) -> tuple[Ints, Floats] | None:
        """The best hits, or None if these balls are too small to find them with the work allowed."""
        find, near, scoring, limit = self._find, self._searches[2:], self._scoring, self._limit
        is_all = len(find.nodes) <= max(limit, _FIRST_WORK)  # so few that each has its own bounds, in a ball or not
        if not is_all:
            find = find.subset(np.sort(balls.nodes[isin_sorted(balls.nodes, find.nodes)]))
        lower, upper, unreached = score_bounds(balls[:], near, find[:], self._best_rank, scoring[:])
        work, applied = MEETING_WORK * round_work, 0
        while True:
            for nodes, scores in self._known[applied:]:  # a later round's balls hold all that an earlier round's did
                places = find.nodes.searchsorted(nodes)
                lower[places] = upper[places] = scores
            applied = len(self._known)
            best, highest = ordered(find.nodes, upper, limit)
            if unreached and not is_all and (len(best) < limit or highest[-1] * ROUNDING_MARGIN <= unreached):
                return None
            places = find.nodes.searchsorted(best)
            unsure = find.subset(best[lower[places] < upper[places]])
            if not len(unsure.nodes):
                return best, highest
            if work <= 0:
                return None
            graph, slack = self._scorer.graph[:], workspace.slack
            distances, work = meet_balls(graph, balls[:], unsure.nodes, scoring.bound, work, slack)
            self._known.append(
                (unsure.nodes[: len(distances)], exact_scores(distances, near, unsure.ranks, scoring[:]))
            )
            self.distances.update(zip(unsure.nodes.tolist(), distances, strict=False))
            work -= _FIRST_WORK + len(upper) // 16  # the Python of this loop, and its pass over the bounds
