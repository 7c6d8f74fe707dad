"""The best few hits, without scoring every Find node.

A short traversal gives each Find node an upper bound: its bonds so far, with all other Near nodes counted as just
beyond the radius. Only the nodes whose bounds could put them among the best need their true scores.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ...core.arrays import Floats, Ints, isin_sorted, sorted_unique, top_k
from .bonds import MAX, SUM, Ranked, Scoring
from .engine import Engine
from .ordering import BLUR, not_after, ordered

LONGEST = 48  # the greatest limit that is worth trying for
_FIRST_PROBE = 64
_HOPELESS = 0.15  # the share of the unknown part of a bound that the known part must reach

Exactly = Callable[[Ranked], tuple[Ints, Floats]]  # the true scores of some Find nodes


def shortlisted(
    engine: Engine,
    find: Ranked,
    near: Ranked,
    radii: Iterable[int],
    scoring: Scoring,
    limit: int,
    exactly: Exactly,
) -> tuple[Ints, Floats] | None:
    """True scores that include the best `limit`; or None if no radius tells those apart from the nodes beyond it."""
    top_rank = float(find.ranks.max()) if len(find.ranks) else 1.0
    if scoring.score == MAX:
        mass = float(near.ranks.max()) if len(near.ranks) else 1.0
    else:
        mass = float(near.ranks.sum()) if len(near.ranks) else len(near.nodes)
    for radius in radii:
        floor = scoring.decay(radius + 1)
        unknown = top_rank * mass * floor  # the bound of a node that was not reached
        if scoring.score == MAX:
            nodes, scores = ordered(*engine.scores(engine.scan, find, near, radius, scoring), limit)
            if len(nodes) == limit and scores[-1] * BLUR > unknown:
                return nodes, scores
            continue
        # A belief is at most the sum of its bonds.
        nodes, bounds = engine.scores(engine.scan, find, near, radius, scoring._replace(score=SUM, floor=floor))
        if len(nodes) < limit:
            continue
        bounds += unknown
        if found := probe(find, nodes, bounds, unknown, limit, exactly):
            return found
    return None


def probe(
    find: Ranked, nodes: Ints, bounds: Floats, unknown: float, limit: int, exactly: Exactly
) -> tuple[Ints, Floats] | None:
    """Score ever more of the nodes with the highest bounds, until no other can beat the last hit."""
    size = _FIRST_PROBE
    probed, highest = top_k(nodes, bounds, size)
    if highest[limit - 1] < (1 + _HOPELESS) * unknown:
        return None
    while True:
        probed.sort()
        hits, scores = ordered(*exactly(find.only(probed)), limit)
        if len(hits) < limit or scores[-1] * BLUR <= unknown:
            return None
        nodes, bounds = not_after(nodes, bounds, hits[-1], scores[-1])
        if len(nodes) <= size and isin_sorted(nodes, probed).all():
            return hits, scores
        size *= 8
        if len(nodes) <= 4 * size:
            return exactly(find.only(sorted_unique(np.append(nodes, hits))))
        probed = top_k(nodes, bounds, size)[0]
