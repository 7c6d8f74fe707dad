"""The top k of several rank lists, by the Threshold Algorithm.

It follows Fagin, Lotem and Naor, "Optimal Aggregation Algorithms for Middleware". The lists are read in step, until the
k-th best score exceeds the threshold, which is the most that an unread node could score. For m lists of n entries, that
takes O(n·m·(m + log k)) time at worst.

The lists are truncated, so a node that is missing from a list has a rank from 0 up to that list's cutoff, and its score
lies between two bounds. An answer is given only if those bounds cannot change it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from heapq import heappush, heappushpop

import numpy as np

from .lists import RankList
from .scoring import CombiningFunction, ScoredNodes

_MIN_SCORE = 1e-300  # lower scores underflow, and cannot be compared
_MAX_GAP = 0.002  # a score counts as known when its bounds differ by no more than this fraction


def threshold_top_k(
    lists: Sequence[RankList],
    combining: CombiningFunction,
    allowed: Callable[[int], bool],
    limit: int,
    max_global_factor: float,
) -> ScoredNodes | None:
    """The best `limit` nodes, or None if the lists cannot settle which they are and what they score.

    `max_global_factor` is the most by which the global rank can multiply a score.
    """
    rank_maps = [dict(zip(each.nodes, each.ranks, strict=True)) for each in lists]
    needs_every_list = combining.require_all and all(each.cutoff for each in lists)
    if needs_every_list and len(set(rank_maps[0]).intersection(*rank_maps)) < limit:
        return None
    best: list[tuple[float, int]] = []  # a min-heap of (score, −node)
    seen, uncertain = set(), 0.0  # the highest upper bound of a node whose score is not known
    for depth in range(max(len(each.nodes) for each in lists) + 1):
        threshold = max_global_factor * combining.combine(
            each.ranks[depth] if depth < len(each.ranks) else each.cutoff for each in lists
        )
        if len(best) == limit and best[0][0] > threshold:
            break
        for node in (each.nodes[depth] for each in lists if depth < len(each.nodes)):
            if node in seen or not allowed(node):
                continue
            seen.add(node)
            lower = combining.score(node, (ranks.get(node, 0.0) for ranks in rank_maps))
            upper = combining.score(
                node, (ranks.get(node, each.cutoff) for ranks, each in zip(rank_maps, lists, strict=True))
            )
            if lower < _MIN_SCORE and combining.combine(float(node in ranks) for ranks in rank_maps):
                return None  # the node is in enough lists to score, so its score has underflowed
            if upper > lower * (1 + _MAX_GAP):
                uncertain = max(uncertain, upper)
            elif lower:
                (heappush if len(best) < limit else heappushpop)(best, (lower, -node))
    if max(threshold, uncertain) > best[0][0] if len(best) == limit else any(each.cutoff for each in lists):
        return None
    best.sort(reverse=True)
    return np.array([-node for _, node in best], np.int32), np.array([score for score, _ in best], np.float64)
