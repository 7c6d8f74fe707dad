"""The best few hits, without scoring every Find node.

A short traversal gives each Find node an upper bound: its bonds so far, with all other Near nodes counted as just
beyond the radius. Only the nodes whose bounds could put them among the best need their true scores.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ..core.arrays import Floats, Ints
from .bonds import MAX, SUM, Ranked, Scoring
from .engine import Engine
from .ordering import BLUR, ordered

LONGEST = 48  # the greatest limit that is worth trying for
_PROBED = 64
_HOPELESS = 0.15  # the share of the unknown part of a bound that the known part must reach


def shortlisted(
    engine: Engine,
    find: Ranked,
    near: Ranked,
    radii: Iterable[int],
    scoring: Scoring,
    limit: int,
    exactly: Callable[[Ranked], tuple[Ints, Floats]],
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
        likely, likely_bounds = ordered(nodes, bounds, _PROBED + 1)
        if likely_bounds[limit - 1] < (1 + _HOPELESS) * unknown:
            continue
        best, scores = ordered(*exactly(find.only(np.sort(likely[:_PROBED]))), limit)
        if len(best) < limit or scores[-1] * BLUR <= unknown:
            continue
        if len(likely) <= _PROBED or (-scores[-1], best[-1]) < (-likely_bounds[-1], likely[-1]):
            return best, scores
        return exactly(find.only(np.sort(nodes[bounds >= scores[-1] * BLUR])))
    return None
