"""Chooses the method that answers a query, and whether to try top-k pruning. Costs are rough nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from ...core.arrays import Floats, Ints
from ...core.bundle import Bundle
from ..common.scoring import MAX, SUM, Scoring
from ..common.view import View
from .batches import RankedNodes
from .bfs_steps import NODE_COST
from .graph import graph_of
from .hubs import HubMethod
from .last_hop import top_k_by_last_hop
from .method import DistanceMethod
from .pruning import GREATEST_LIMIT, top_k_by_bounds, top_k_by_radius
from .scorer import SetScorer, searches_from_find
from .two_hop import TwoHopMethod
from .upper_bounds import upper_bounds
from .weights import check_names

_WORTH_PRUNING = 200_000  # the least cost of scoring all Find nodes at which pruning is tried
_PRUNING_SHARE = 0.6  # of that cost, which any one attempt at pruning may take
_BATCH_COST = 8_000  # of the Python around one batch

Methods = tuple[DistanceMethod, ...]


class NearPlanner:
    """The methods that one view offers."""

    def __init__(self, view: View) -> None:
        if view.snapshot.delta is None and view.index("near") is None:  # or else the index's build has checked them
            check_names(view.snapshot, view.settings.near)
        self.scorer = SetScorer(graph_of(view.snapshot, view.settings.near))
        self.costs: Callable[..., float] = lru_cache(1024)(_cost_of)  # they depend only on sizes, which recur
        self._prunes_last_hop: Callable[..., bool] = lru_cache(1024)(partial(_prunes_last_hop, self.scorer))
        self._opened: dict[str, DistanceMethod] = {}

    @classmethod
    def of(cls, view: View) -> NearPlanner:
        return view.memo("near", lambda: cls(view))

    def methods(self, view: View, asked: str, bound: int) -> tuple[Methods, Sequence[str]]:
        """The methods that may answer, the best for one pair first; and a note if the one asked for cannot."""
        scan = (self.scorer.scan,)
        if asked == "scan":
            return scan, ()
        if (index := view.index("near")) is None:
            return scan, () if asked == "auto" else [view.without_index("near", asked, "scan")]
        if bound > index.metadata["bound"]:
            note = f"The index reaches only to {view.settings.near.max_distance:g}, so scan ran in place of {asked}."
            return scan, () if asked == "auto" else [note]
        if asked == "auto":
            return (*[self._open(kind, index) for kind in index.metadata["kinds"]], *scan), ()
        if asked not in index.metadata["kinds"] and asked not in self._opened:
            from .indexing import build_on_demand

            index = build_on_demand(view, asked)
            if "note" in index.metadata:
                return scan, [f"{index.metadata['note']} Scan ran in its place."]
        return (self._open(asked, index),), ()

    def scores(
        self,
        methods: Methods,
        find: RankedNodes,
        near: RankedNodes,
        scoring: Scoring,
        limit: int | None,
    ) -> tuple[DistanceMethod, Ints, Floats]:
        """The method that ran, and some Find nodes with their scores, which include the best `limit`."""
        is_plain_sum = scoring.score == SUM and not (len(find.ranks) or len(near.ranks))
        is_usual = is_plain_sum and scoring.bound < len(scoring.decays) and (limit or 0) <= GREATEST_LIMIT
        if limit and is_usual and self._prunes_last_hop(methods, len(find.nodes), len(near.nodes), scoring.bound):
            return self.scorer.scan, *top_k_by_last_hop(self.scorer, find.nodes, near.nodes, scoring, limit)
        query = _NearQuery(self, methods, near, scoring)
        found = query.pruned_scores(find, limit) if limit and limit <= GREATEST_LIMIT < len(find.nodes) / 4 else None
        nodes, scores = found or query.exact_scores(find)
        return query.method_used, nodes, scores

    def distance(self, view: View, asked: str, a: int, b: int, max_distance: float) -> float:
        bound = self.scorer.graph.bound_for(max_distance)
        return self.scorer.distance(self.methods(view, asked, bound)[0][0], a, b, bound)

    def _open(self, kind: str, index: Bundle) -> DistanceMethod:
        if kind not in self._opened:
            self._opened[kind] = TwoHopMethod(index) if kind == "labels" else HubMethod(index)
        return self._opened[kind]


class _NearQuery:
    """One Near set, and the ways to score Find nodes against it."""

    def __init__(self, planner: NearPlanner, methods: Methods, near: RankedNodes, scoring: Scoring) -> None:
        self.scorer, self.methods, self.near, self.scoring = planner.scorer, methods, near, scoring
        self.costs = planner.costs
        self.near_searches = 1 if scoring.score == MAX and not len(near.ranks) else len(near.nodes)
        self.method_used = methods[0]

    def exact_scores(self, find: RankedNodes) -> tuple[Ints, Floats]:
        """Score every one of these nodes, by the cheapest method."""
        methods, bound = self.methods, self.scoring.bound
        if len(methods) > 1:
            self.method_used = min(methods, key=lambda method: self._cost(method, len(find.nodes), bound))
        return self.scorer.scores(self.method_used, find, self.near, self.scoring)

    def pruned_scores(self, find: RankedNodes, limit: int) -> tuple[Ints, Floats] | None:
        """Scores that include the best `limit`, if upper bounds find them for less than scoring all would cost."""
        scorer, scoring, find_size = self.scorer, self.scoring, len(find.nodes)
        if (full_cost := self._least_cost(find_size)) <= _WORTH_PRUNING:
            return None
        allowance = full_cost * _PRUNING_SHARE
        can_bound_all = self._upper_bounds_cost(find_size) < allowance
        radii = self._radii(scoring.bound - scorer.graph.least_weight if can_bound_all else scoring.bound)
        affordable = (radius for radius in radii if self._cost(scorer.scan, find_size, radius) < allowance)
        if len(self.methods) > 1:
            self.method_used = scorer.scan  # unless candidates are left for `exact_scores`
        found = top_k_by_radius(scorer, find, self.near, affordable, scoring, limit, self.exact_scores)
        if found or not can_bound_all:
            return found
        bounds = upper_bounds(scorer, find, self.near, scoring)
        return top_k_by_bounds(find, find.nodes.copy(), bounds, 0, limit, self.exact_scores)

    def _radii(self, bound: int) -> list[int]:
        """Radii just short of 2, 3, 4, 6 … units. A unit is the least weight, but at least 1, where decay begins."""
        unit = max(self.scorer.graph.least_weight, int(self.scorer.graph.scale))
        return [radius for times in (2, 3, 4, 6, 9, 14) if (radius := times * unit - 1) < bound]

    def _upper_bounds_cost(self, find_size: int) -> float:
        """`upper_bounds` takes a shorter BFS and a pass over all nodes, and leaves about a thousand candidates."""
        graph, bound, weight = self.scorer.graph, self.scoring.bound, self.scorer.graph.least_weight
        if self.scoring.score == MAX or not graph.has_one_weight or not 1 <= bound / weight < 64:
            return math.inf
        return 3 * graph.size + self._cost(self.scorer.scan, find_size, bound - weight) + self._least_cost(1000)

    def _least_cost(self, find_size: int) -> float:
        return min([self._cost(method, find_size, self.scoring.bound) for method in self.methods])

    def _cost(self, method: DistanceMethod, find_size: int, bound: int) -> float:
        return self.costs(method, find_size, self.near_searches, len(self.near.nodes), bound)


def _prunes_last_hop(scorer: SetScorer, methods: Methods, find_size: int, near_size: int, bound: int) -> bool:
    """Whether one short BFS is the cheapest way, and the Find nodes are too many for it to meet them halfway."""
    scan, weight = scorer.scan, scorer.graph.least_weight
    if not (
        scan in methods and scorer.graph.has_one_weight and weight <= bound and 0 < near_size <= min(find_size, 64)
    ):
        return False
    return (
        min(methods, key=lambda method: _cost_of(method, find_size, near_size, near_size, bound)) is scan
        and NODE_COST * find_size >= near_size * scan.mean_reached(bound)
        and scan.cost(near_size, find_size, bound - weight) <= _WORTH_PRUNING
    )


def _cost_of(method: DistanceMethod, find_size: int, near_searches: int, near_size: int, bound: int) -> float:
    batch_size = method.batch_size(bound)
    from_find = searches_from_find(find_size, near_searches, batch_size)
    searches, targets = (find_size, near_size) if from_find else (near_searches, find_size)
    return method.cost(searches, targets, bound) + _BATCH_COST * -(-searches // batch_size)
