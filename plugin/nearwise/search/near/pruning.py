"""Top-k pruning: the best few hits, exactly, without scoring every Find node.

A traversal to a short radius gives each Find node an upper bound: its bonds so far, with every other Near node counted
as just beyond the radius. The candidates with the highest bounds are then scored exactly, until no other node's bound
can beat the last hit. The stopping rule is that of Fagin, Lotem and Naor, "Optimal Aggregation Algorithms for
Middleware". The cost is one short traversal for each radius that is tried, and the exact scores of the candidates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ...core.arrays import Floats, Ints, isin_sorted, sorted_unique, top_k
from ..common.scoring import MAX, SUM, Scoring
from .batches import RankedNodes
from .ordering import ROUNDING_MARGIN, not_after, ordered
from .scorer import SetScorer

GREATEST_LIMIT = 48  # pruning is not worth trying for more hits
_FIRST_CANDIDATES = 64
_LEAST_LEAD = 0.15  # the share by which the last hit's bound must exceed that of an unreached node, to be worth trying

ExactScores = Callable[[RankedNodes], tuple[Ints, Floats]]  # the true scores of some Find nodes


def top_k_by_radius(
    scorer: SetScorer,
    find: RankedNodes,
    near: RankedNodes,
    radii: Iterable[int],
    scoring: Scoring,
    limit: int,
    exact_scores: ExactScores,
) -> tuple[Ints, Floats] | None:
    """True scores that include the best `limit`; or None if at every radius, a node beyond it might beat them."""
    find_rank = float(find.ranks.max()) if len(find.ranks) else 1.0
    if scoring.score == MAX:
        near_rank = float(near.ranks.max()) if len(near.ranks) else 1.0
    else:
        near_rank = float(near.ranks.sum()) if len(near.ranks) else len(near.nodes)
    for radius in radii:
        decay_beyond = scoring.decay_at(radius + 1)
        unreached_bound = find_rank * near_rank * decay_beyond
        if scoring.score == MAX:
            nodes, scores = ordered(*scorer.scores(scorer.scan, find, near, scoring._replace(bound=radius)), limit)
            if len(nodes) == limit and scores[-1] * ROUNDING_MARGIN > unreached_bound:
                return nodes, scores
            continue
        # Sum what each bond has above a bond from beyond the radius. A belief is at most the sum of its bonds.
        excess = scoring._replace(score=SUM, bound=radius, baseline=decay_beyond)
        nodes, bounds = scorer.scores(scorer.scan, find, near, excess)
        if len(nodes) < limit:
            continue
        bounds += unreached_bound
        if found := top_k_by_bounds(find, nodes, bounds, unreached_bound, limit, exact_scores):
            return found
    return None


def top_k_by_bounds(
    find: RankedNodes, nodes: Ints, bounds: Floats, unreached_bound: float, limit: int, exact_scores: ExactScores
) -> tuple[Ints, Floats] | None:
    """Score ever more of the nodes with the highest bounds, until no other can beat the last hit.

    `unreached_bound` holds for the Find nodes that are not in `nodes`; None means that one of those might be a hit.
    `nodes` and `bounds` are overwritten.
    """
    size = _FIRST_CANDIDATES
    candidates, highest = top_k(nodes, bounds, size)
    if highest[limit - 1] < (1 + _LEAST_LEAD) * unreached_bound:
        return None
    while True:
        candidates.sort()
        hits, scores = ordered(*exact_scores(find.subset(candidates)), limit)
        if len(hits) < limit or scores[-1] * ROUNDING_MARGIN <= unreached_bound:
            return None
        nodes, bounds = not_after(nodes, bounds, hits[-1], scores[-1])
        if len(nodes) <= size and isin_sorted(nodes, candidates).all():
            return hits, scores
        size *= 8
        if len(nodes) <= 4 * size:
            return exact_scores(find.subset(sorted_unique(np.append(nodes, hits))))
        candidates = top_k(nodes, bounds, size)[0]
