"""The `near` and `distance` calls."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.arrays import NO_FLOATS, NO_INTS, Floats, Ints
from ...errors import QueryError
from ...text.selection import Nodes, Selection
from ..common.answer import Answer, Walk
from ..common.filtering import node_filter
from ..common.options import DistanceOptions, NearOptions
from ..common.scoring import SCORES, scoring_of
from ..common.view import View
from . import reasons
from .batches import RankedNodes, product_over
from .hub_ties import has_tie, hub_notes
from .ordering import ordered
from .planner import NearPlanner


def near(view: View, find: Nodes, near: Nodes, options: NearOptions) -> Answer:
    """Rank the Find nodes by their bonds with the Near nodes. Every method is exact."""
    score, exponent, max_distance, require, metric, method, limit, condition = options
    reach = _reach(view, max_distance, metric)
    find_set, near_set = view.select(find), view.select(near)
    find_nodes, near_nodes = _ranked(find_set, score), _ranked(near_set, score)
    if where := node_filter(view, condition):
        find_nodes = find_nodes.subset(where.kept(find_nodes.nodes))
    groups = [near_nodes]
    if require == "all" and len(near_set.groups) > 1:
        groups = sorted((RankedNodes(group.nodes, NO_FLOATS) for group in near_set.groups), key=lambda g: len(g.nodes))
    if metric == "hierarchy":
        answer = _by_hierarchy(view, find_nodes, near_nodes, groups, score, exponent, reach, method)
    elif metric == "specific":
        from .specific import search as specific

        answer = specific.near(view, find_nodes, near_nodes, groups, score, exponent, reach, method, limit)
    else:
        answer = _by_shortest_paths(view, find_nodes, near_nodes, groups, score, exponent, reach, method, limit)
    answer.nodes, answer.scores = hits = ordered(answer.nodes, answer.scores, limit)
    if metric == "shortest" and exponent and has_tie(answer.scores):
        scorer, sets = NearPlanner.of(view).scorer, (len(find_nodes.nodes), near_nodes.nodes)
        answer.notes = [*answer.notes, *hub_notes(view, scorer, *hits, *sets, scorer.graph.bound_for(reach))]
    answer.unmatched = {**find_set.unmatched, **near_set.unmatched}
    if where:
        answer.notes = [*answer.notes, *where.notes]
    return answer


def distance(view: View, a: str, b: str, options: DistanceOptions) -> float:
    """The distance between two nodes, and infinity beyond `max_distance`."""
    max_distance, metric, method = options
    reach = _reach(view, max_distance, metric)
    start, end = view.snapshot.resolve([a, b]).tolist()
    if metric == "hierarchy":
        from ..hierarchy import search as hierarchy

        return float(hierarchy.distance(view, start, end, reach, method))
    if metric == "specific":
        from .specific import search as specific

        return specific.distance(view, method, start, end, reach)
    return NearPlanner.of(view).distance(view, method, start, end, reach)


def _reach(view: View, max_distance: float | None, metric: str) -> float:
    if max_distance is not None:
        return max_distance
    return view.settings.near.max_distance if metric == "shortest" else math.inf


def _ranked(selection: Selection, score: str) -> RankedNodes:
    ranks = selection.groups[0].ranks if selection.groups else None
    if ranks is None:
        return RankedNodes(selection.nodes, NO_FLOATS)
    if score == "belief" and len(ranks) and ranks.max() > 1:
        raise QueryError(f"score 'belief' takes initial ranks from 0 to 1, not {ranks.max():g}; scale them down")
    return RankedNodes(selection.nodes, ranks)


def _by_shortest_paths(
    view: View,
    find: RankedNodes,
    near: RankedNodes,
    groups: Sequence[RankedNodes],
    score: str,
    exponent: float,
    reach: float,
    asked: str,
    limit: int | None,
) -> Answer:
    planner = NearPlanner.of(view)
    graph = planner.scorer.graph
    bound = graph.bound_for(reach)
    scoring = scoring_of(SCORES[score], exponent, bound, graph.scale)
    methods, notes = planner.methods(view, asked, bound)
    method = methods[0]

    def scores(find: RankedNodes, near: RankedNodes) -> tuple[Ints, Floats]:
        nonlocal method
        method, nodes, scores = planner.scores(methods, find, near, scoring, limit if len(groups) == 1 else None)
        return nodes, scores

    nodes, values = product_over(groups, find, scores)
    nearest = partial(reasons.contributions, planner.scorer, method, near.nodes, bound)
    walk = partial(reasons.walk, view, planner.scorer, nearest, bound)
    return Answer(nodes, values, method.name, {}, notes, nearest, walk)


def _by_hierarchy(
    view: View,
    find: RankedNodes,
    near: RankedNodes,
    groups: Sequence[RankedNodes],
    score: str,
    exponent: float,
    reach: float,
    asked: str,
) -> Answer:
    from ..hierarchy import search as hierarchy

    answer = Answer(NO_INTS, NO_FLOATS, asked)

    def scores(find: RankedNodes, near: RankedNodes) -> tuple[Ints, Floats]:
        ranks = (side.ranks if len(side.ranks) else np.ones(len(side.nodes)) for side in (near, find))
        nodes, scores, answer.method, answer.notes = hierarchy.bonds(
            view, find.nodes, near.nodes, *ranks, score=score, exponent=exponent, max_distance=reach, method=asked
        )
        return nodes, scores

    def walk(node: int) -> Walk | None:
        nearest = hierarchy.contributions(view, node, near.nodes, reach)
        return hierarchy.walk(view, node, nearest[0].node) if nearest else None

    answer.nodes, answer.scores = product_over(groups, find, scores)
    answer.contributions, answer.walk = lambda node: hierarchy.contributions(view, node, near.nodes, reach), walk
    return answer
