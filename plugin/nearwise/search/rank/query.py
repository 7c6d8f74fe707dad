"""The ways from a query's keywords to its hits: the exact solver, the rank lists, and the approximate solvers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.arrays import Array, Bools, Ints
from ...core.parallel import CORES, in_parallel
from ...text.selection import KeywordGroup
from .approximate import ApproximateSolver
from .base_set import BaseSet
from .contributions import KeywordRanks
from .core_push import push_in_core
from .exact import solve
from .leaders import Leaders
from .lists import RankLists
from .local_push import QUICK, Care, LocalSearch
from .matrix import TransitionMatrix
from .model import RankModel
from .pruning import best_of_all
from .scoring import APPROXIMATE_NOISE, EXACT_NOISE, CombiningFunction, ScoredNodes, top_scores
from .threshold_algorithm import threshold_top_k

_FIRST_THRESHOLD = 0.002  # times the authority that starts at one match; the last hit seldom ranks lower
_SIMD_WIDTH = 2  # the keywords that are estimated at a time
_LARGE = 2_000_000  # matrix entries, from which local push beats sweeping even if authority fades slowly
_SPARE_STEPS = 300_000  # that local push may take beyond those of one sweep


class RankQuery:
    def __init__(
        self,
        model: RankModel,
        groups: Sequence[KeywordGroup],
        combining: CombiningFunction,
        allowed: Bools | None,
        limit: int | None,
    ) -> None:
        self._model, self._groups, self._combining = model, groups, combining
        self._allowed, self._limit = allowed, limit
        self._threshold = 0.0  # ranks below it cannot affect the hits, so their estimates may be rough
        self._is_local = False  # whether local push gave the hits
        self.counters = {"lists": 0, "crossings": 0}  # the rank lists read, and the solvers' steps

    def base_sets(self) -> list[BaseSet]:
        return [BaseSet.of(group.nodes, group.ranks, self._model.damping) for group in self._groups]

    def exact_hits(self) -> ScoredNodes:
        return self._top(self._model.matrix.order, self.exact_ranks()[1], EXACT_NOISE)

    def hits_from_lists(self, lists: RankLists | None) -> ScoredNodes | None:
        """None if a keyword has no list, or if the lists cannot settle the answer."""
        combining, allowed, limit = self._combining, self._allowed, self._limit
        found = [each for group in self._groups if lists and (each := lists.get(_word(group)))]
        if limit is None or len(found) < len(self._groups):
            return None
        self.counters["lists"] = len(found)
        if len(found) == 1 and allowed is None and combining.global_rank is None and limit <= len(found[0].nodes):
            nodes, ranks, _ = found[0]
            self._threshold = ranks[limit - 1]
            return np.array(nodes[:limit], np.int32), np.array(ranks[:limit]) ** combining.exponents[0]
        max_factor = self._model.highest_global_rank**combining.global_weight if combining.global_weight else 1.0
        is_allowed = (lambda _: True) if allowed is None else allowed.item
        return threshold_top_k(found, combining, is_allowed, limit, max_factor)

    def hits_by_local_push(self, care: Care = QUICK) -> ScoredNodes | None:
        """None unless the query is for one keyword's top k, and about the steps of one sweep can settle them."""
        if not self._limit or len(self._groups) > 1 or self._combining.global_rank is not None:
            return None
        if len(self._model.matrix.columns) < _LARGE and not self._model.fades_quickly:
            return None
        with self._local_search(self._limit, care) as search:
            hits = search.run()
        self.counters["crossings"] += search.steps
        self._is_local = hits is not None
        return hits and (hits[0], hits[1] ** self._combining.exponents[0])

    def approximate_hits(self) -> ScoredNodes:
        """Small ranks matter in a product or under an exponent. Otherwise a threshold near the last hit saves work."""
        combining, order = self._combining, self._model.approximate_solver.system.order
        is_plain = combining.global_rank is None and all(exponent == 1 for exponent in combining.exponents)
        is_product = len(self._groups) == 1 or (len(self._groups) == 2 and combining.require_all)
        if self._limit and is_plain and is_product and (hits := self._top_products(min(self._limit, len(order)))):
            return hits
        if self._limit and is_plain and (len(self._groups) == 1 or not combining.require_all):
            fewest_matches = min(len(group.nodes) for group in self._groups)
            self._threshold = _FIRST_THRESHOLD * (1 - self._model.damping) / fewest_matches
            nodes, scores = self._top(order, self.approximate_ranks()[1], APPROXIMATE_NOISE)
            last = scores[-1] / len(self._groups) if len(scores) == self._limit else 0.0
            if last >= self._threshold:
                return nodes, scores
            self._threshold = last  # low enough for the second try, because a finer estimate only raises the scores
        return self._top(order, self.approximate_ranks()[1], APPROXIMATE_NOISE)

    def exact_ranks(self) -> KeywordRanks:
        def columns(matrix: TransitionMatrix, base_sets: list[BaseSet], damping: float) -> Iterator[Array]:
            for at in range(0, len(base_sets), CORES):
                for ranks, steps in in_parallel(lambda each: solve(matrix, each, damping), base_sets[at : at + CORES]):
                    self.counters["crossings"] += steps
                    yield ranks

        return self._model.matrix.row_of, columns(self._model.matrix, self.base_sets(), self._model.damping)

    def approximate_ranks(self) -> KeywordRanks:
        if self._is_local and self._limit:
            with self._local_search(self._limit, QUICK) as search:
                search.run()
                return self._model.matrix.row_of, [search.rough_ranks()]

        def columns(solver: ApproximateSolver, base_sets: list[BaseSet]) -> Iterator[Array]:
            for at in range(0, len(base_sets), _SIMD_WIDTH):
                batch = base_sets[at : at + _SIMD_WIDTH]
                estimates = solver.estimate(batch, [self._threshold] * len(batch), _SIMD_WIDTH)
                self.counters["crossings"] += estimates.steps
                yield from estimates.table.T[: len(batch)]

        solver = self._model.approximate_solver
        return solver.system.row_of, columns(solver, self.base_sets())

    def _local_search(self, limit: int, care: Care) -> LocalSearch:
        model = self._model
        max_steps = len(model.matrix.columns) + _SPARE_STEPS + care.spare_steps
        return LocalSearch(model.local_push, self.base_sets()[0], self._allowed, limit, max_steps, care)

    def _top_products(self, limit: int) -> ScoredNodes | None:
        """One keyword, or two that are both required. None if there is no short cut."""
        model, allowed, base_sets = self._model, self._allowed, self.base_sets()
        solver, found, leaders = model.approximate_solver, None, None
        if allowed is None:
            found, steps = push_in_core(model, base_sets, limit)
            self.counters["crossings"] += steps
        if found is None:
            if len(base_sets) == 1:
                if allowed is not None or not model.warm_start:
                    return None
                leaders = Leaders(model.warm_start, limit)
            estimates = solver.estimate(base_sets, [0] * len(base_sets), _SIMD_WIDTH, leaders=leaders)
            self.counters["crossings"] += estimates.steps
            found = best_of_all(estimates.table, len(base_sets), solver.system.order, allowed, limit)
        return top_scores(*found, limit, APPROXIMATE_NOISE)

    def _top(self, order: Ints, ranks: Iterable[Array], noise: float) -> ScoredNodes:
        scores, scale = self._combining.score_all(order, ranks, self._allowed)
        nodes, scores = top_scores(order, scores, self._limit, noise)
        return nodes, scores * scale


def _word(group: KeywordGroup) -> int:
    """The word whose posting list is exactly this group's nodes, or -1."""
    matches = group.matches
    return matches.word if matches is not None and len(matches.nodes) == len(group.nodes) else -1
