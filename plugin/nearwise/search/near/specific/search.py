"""What `near` and `distance` call for `metric="specific"`. Work is counted in the arcs of a partial search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ....core.arrays import NO_FLOATS, NO_INTS, Ints, Longs, isin_sorted
from ....errors import QueryError
from ...common.answer import Answer, Contribution
from ...common.scoring import SCORES, scoring_of
from ...common.view import View
from .. import reasons
from ..batches import RankedNodes, product_over
from ..method import DISTANCE, NODE
from ..planner import NearPlanner
from ..scorer import SetScorer
from .balls import grown_balls
from .bounds import Searches
from .graph import specific_graph
from .meeting import meet_balls
from .partial_search import partial_search
from .top_k import MEETING_WORK, TopK, rounds

_NODE_WORK, _ARC_WORK = 2, 0.2  # of Dijkstra's algorithm over the whole graph


def scorer_of(view: View, method: str) -> SetScorer:
    """The view's graph under this metric."""
    if method not in ("auto", "scan"):
        raise QueryError(f"metric 'specific' has no index for method {method!r}; use 'auto', or metric 'shortest'")
    plain = NearPlanner.of(view).scorer.graph
    return view.memo("specific", lambda: SetScorer(specific_graph(view.snapshot, view.settings.near, plain)))


def near(
    view: View,
    find: RankedNodes,
    near: RankedNodes,
    groups: Sequence[RankedNodes],
    score: str,
    exponent: float,
    reach: float,
    method: str,
    limit: int | None,
) -> Answer:
    """Some Find nodes with their scores, which include the best `limit`."""
    scorer = scorer_of(view, method)
    if limit == 0 or not all(len(side.nodes) for side in (find, *groups)):
        return Answer(NO_INTS, NO_FLOATS, "scan")
    bound, size = scorer.graph.bound_for(reach), len(find.nodes)
    scoring = scoring_of(SCORES[score], exponent, bound, scorer.graph.scale)
    searches = Searches.of(groups, scoring.score)
    full_work = min(len(searches.ranks), size * len(groups)) * _whole_search_work(scorer, bound)
    top = TopK(scorer, find, searches, scoring, min(limit or size, size))
    found = top.search(full_work) or product_over(groups, find, partial(scorer.scores, scorer.scan, scoring=scoring))
    measured = top.distances if len(searches.sources) == len(searches.ranks) else {}

    @cache
    def nearest(node: int) -> list[Contribution]:
        if node not in measured:
            return _contributions(scorer, near.nodes, bound, node)
        sources, firsts = np.unique(searches.sources, return_index=True)  # a node may be in several groups
        return _nearest_by(sources, measured[node][firsts], bound, scorer.graph.scale)

    return Answer(*found, "scan", contributions=nearest, walk=partial(reasons.walk, view, scorer, nearest, bound))


def distance(view: View, method: str, a: int, b: int, reach: float) -> float:
    scorer = scorer_of(view, method)
    return scorer.distance(scorer.scan, a, b, scorer.graph.bound_for(reach))


def _whole_search_work(scorer: SetScorer, bound: int) -> float:
    graph = scorer.graph
    share = scorer.scan.mean_reached(bound) / graph.size if bound < graph.longest_path else 1
    return share * (graph.size * _NODE_WORK + len(graph.neighbours) * _ARC_WORK)


def _contributions(scorer: SetScorer, near: Ints, bound: int, node: int) -> list[Contribution]:
    """In each round, look for the nearest Near nodes around the hit, and then try to measure the distances to all."""
    graph, hit, full_work = scorer.graph, np.array([node], np.int32), _whole_search_work(scorer, bound)
    for work in rounds(1, full_work):
        workspace = scorer.borrow()
        rows, radius = partial_search(graph[:], hit, bound, work, workspace.slack)
        scorer.give_back(workspace)
        rows = rows[isin_sorted(rows[:, NODE], near) & (rows[:, DISTANCE] < radius)]
        if radius > bound or len(rows) >= min(len(near), reasons.MOST_CONTRIBUTIONS):
            return reasons.nearest_of(rows, graph.scale)
        if len(near) < work:
            with grown_balls(scorer, near, np.arange(len(near) + 1), bound, work // len(near)) as (balls, workspace):
                distances, _ = meet_balls(graph[:], balls[:], hit, bound, MEETING_WORK * work, workspace.slack)
            if len(distances):
                return _nearest_by(near, distances[0], bound, graph.scale)
    return reasons.contributions(scorer, scorer.scan, near, bound, node)


def _nearest_by(near: Ints, distances: Longs, bound: int, scale: float) -> list[Contribution]:
    return reasons.nearest_of(np.column_stack([near, distances])[distances <= bound], scale)
