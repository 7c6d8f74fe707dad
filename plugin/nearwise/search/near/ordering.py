"""Puts hits in their final order.

Methods and threads add the same bonds in different orders, which changes the last digits of a sum. Scores are rounded
before they are compared, so that every method gives the same order.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernel import kernel

ROUNDING_MARGIN = 1 - 1e-10  # a score below this share of another is still the lower when both are rounded
_DIGITS = 12


def ordered(nodes: Ints, scores: Floats, limit: int | None) -> tuple[Ints, Floats]:
    """The best `limit`, with scores rounded to 12 digits. Ties go to the lower node number, and zeros are left out."""
    if limit is not None and limit <= 100:
        return _best_by_insertion(nodes, scores, limit)
    keep = scores > (np.partition(scores, -limit)[-limit] * ROUNDING_MARGIN if limit and limit < len(scores) else 0)
    nodes, scores = nodes[keep], _all_rounded(scores[keep])
    order = np.lexsort((nodes, -scores))[:limit]
    return nodes[order], scores[order]


@kernel
def not_after(nodes: Ints, scores: Floats, node: int, score: float) -> tuple[Ints, Floats]:
    """Keep, in place, the nodes that `ordered` would not put after this node with this score."""
    count, raw, rounded = 0, 0.0, 0.0
    for place in range(len(nodes)):
        if scores[place] < score * ROUNDING_MARGIN:
            continue
        if scores[place] != raw:
            raw, rounded = scores[place], _rounded(scores[place])
        nodes[count], scores[count] = nodes[place], raw
        count += rounded > score or (rounded == score and nodes[place] <= node)
    return nodes[:count], scores[:count]


@kernel
def _best_by_insertion(nodes: Ints, scores: Floats, limit: int) -> tuple[Ints, Floats]:
    """`ordered` for a small limit, in one pass. Only the scores that come near the best so far are rounded."""
    best_nodes, best_scores = np.empty(limit + 1, np.int32), np.empty(limit + 1)
    count, least, raw, score = 0, 0.0, 0.0, 0.0
    for place in range(len(nodes) if limit else 0):
        if scores[place] <= least:
            continue
        if scores[place] != raw:
            raw, score = scores[place], _rounded(scores[place])
        at, node = count, nodes[place]
        while at and (best_scores[at - 1] < score or (best_scores[at - 1] == score and best_nodes[at - 1] > node)):
            best_nodes[at], best_scores[at] = best_nodes[at - 1], best_scores[at - 1]
            at -= 1
        best_nodes[at], best_scores[at] = node, score
        count = min(count + 1, limit)
        if count == limit:
            least = min(best_scores[limit - 1], 1e308) * ROUNDING_MARGIN
    return best_nodes[:count], best_scores[:count]


@kernel
def _all_rounded(scores: Floats) -> Floats:
    for place in range(len(scores)):
        scores[place] = _rounded(scores[place])
    return scores


@kernel
def _rounded(score: float) -> float:
    if not 1e-290 < score < 1e290:
        return score
    scale = 10.0 ** float(_DIGITS - 1 - math.floor(math.log10(score)))
    return float(np.rint(score * scale) / scale)
