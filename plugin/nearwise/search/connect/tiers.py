"""Finds a query's best trees in two tiers: those that keep its segments together, and then those that split them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Ints, concatenate, sorted_unique
from ...graph.snapshot import Snapshot
from .backends import GraphBackend
from .budget import SearchBudget
from .deepening import IterativeDeepening
from .terms import QueryTerms, Term, intersect, steiner_problem, without_nodes
from .top_k_trees import TopKTrees
from .trees import CandidateTree, is_minimal, tree_key
from .weighted_graph import PRESTIGE_EXPONENT, node_statistics_of, prestige_of

MAX_TERMS = 12  # the work of the Steiner tree DP grows as three to this power


class TieredSearch:
    """One query's search. No tree holds any of the `excluded` nodes."""

    def __init__(
        self, snapshot: Snapshot, backend: GraphBackend, ranking: str, excluded: Ints, budget: SearchBudget
    ) -> None:
        self._snapshot, self._backend, self._ranking, self._excluded = snapshot, backend, ranking, excluded
        self.budget = budget
        self._narrowed_to = 0

    def run(self, terms: QueryTerms, limit: int | None) -> list[CandidateTree]:
        """The best trees, in order. The second tier is searched only if the first has fewer than `limit` trees."""
        if len(terms.by_segment) == len(terms.by_keyword):
            return self._best_trees(terms.by_keyword, limit)
        first_tier = self._best_trees(terms.by_segment, limit, lambda tree: is_minimal(tree, terms.by_keyword))
        if len(first_tier) == limit or self.budget.exhausted or len(terms.by_keyword) > MAX_TERMS:
            return first_tier
        seen, last_cost = set(map(tree_key, first_tier)), first_tier[-1].cost if first_tier else 0
        missing = None if limit is None else limit - len(first_tier)
        second_tier = self._best_trees(terms.by_keyword, missing, lambda tree: tree_key(tree) not in seen)
        return first_tier + [tree._replace(cost=tree.cost + last_cost) for tree in second_tier]

    @property
    def complete(self) -> bool:
        """Whether the trees are known to be the best ones."""
        return not self.budget.exhausted and self._backend.complete and not self._narrowed_to

    def notes(self) -> list[str]:
        if self.budget.exhausted:
            return [self.budget.note()]
        note = f"These are the best trees among the {self._narrowed_to:,} nodes that are closest to all the keywords."
        return [*self._backend.notes, *([note] if self._narrowed_to else [])]

    def _best_trees(
        self, terms: Sequence[Term], limit: int | None, accepts: Callable[[CandidateTree], bool] | None = None
    ) -> list[CandidateTree]:
        top_k, excluded = TopKTrees(limit, accepts), self._excluded
        singles, costs = intersect([without_nodes(term, excluded) for term in terms])
        if len(singles):
            costs = 1 + costs
            if self._ranking == "banks":
                in_degrees = self._backend.gather(node_statistics_of(self._snapshot).in_degrees, singles)
                costs /= prestige_of(in_degrees).astype(np.float64) ** PRESTIGE_EXPONENT
            top_k.offer_nodes(singles, costs)
        # A node that matches every term is an answer by itself, so no larger tree that holds the node is minimal.
        forbidden = sorted_unique(concatenate((singles, excluded), np.int32)) if len(excluded) else singles
        if problem := steiner_problem(self._snapshot, terms, forbidden):
            deepening = IterativeDeepening(problem, top_k, self.budget, self._backend.method != "backward")
            self._backend.solve(deepening)
            self._narrowed_to = max(self._narrowed_to, deepening.narrowed_to)
        return top_k.ranked()
