"""The best hits, in an order that does not depend on the order in which bonds were added."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernel import kernel

BLUR = 1 - 1e-10  # a score that is less than this share of another stays less when both are rounded
_DIGITS = 12


def ordered(nodes: Ints, scores: Floats, limit: int | None) -> tuple[Ints, Floats]:
    """Scores are rounded to 12 digits; of equal ones, the lower node number comes first. Zeros are left out."""
    if limit is not None and limit <= 100:
        return _first(nodes, scores, limit)
    keep = scores > (np.partition(scores, -limit)[-limit] * BLUR if limit and limit < len(scores) else 0)
    nodes, scores = nodes[keep], _all_rounded(scores[keep])
    order = np.lexsort((nodes, -scores))[:limit]
    return nodes[order], scores[order]


@kernel
def not_after(nodes: Ints, scores: Floats, node: int, score: float) -> tuple[Ints, Floats]:
    """Keep, in place, those that would not be ordered after this hit."""
    count, raw, rounded = 0, 0.0, 0.0
    for place in range(len(nodes)):
        if scores[place] < score * BLUR:
            continue
        if scores[place] != raw:
            raw, rounded = scores[place], _rounded(scores[place])
        nodes[count], scores[count] = nodes[place], raw
        count += rounded > score or (rounded == score and nodes[place] <= node)
    return nodes[:count], scores[:count]


@kernel
def _first(nodes: Ints, scores: Floats, limit: int) -> tuple[Ints, Floats]:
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
            least = min(best_scores[limit - 1], 1e308) * BLUR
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
