"""Why a hit scored: its nearest Near nodes, and a shortest path to the first of them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...core.arrays import Ints, isin_sorted
from ..common.answer import Contribution, Walk
from ..common.view import View
from .contacts import DISTANCE, NODE, Method
from .engine import LANES, Engine
from .links import weights_of

MOST_CAUSES = 5


def contributions(engine: Engine, method: Method, near: Ints, bound: int, node: int) -> list[Contribution]:
    """The nearest first."""
    scratch = engine.borrow()
    count = method.contacts(scratch, np.array([node], np.int32), LANES[:1], near, bound)
    rows = scratch.contacts[:count]
    rows = rows[isin_sorted(rows[:, NODE], near)]
    engine.give_back(scratch)
    nearest = rows[np.lexsort((rows[:, NODE], rows[:, DISTANCE]))[:MOST_CAUSES]].tolist()
    return [Contribution(row[NODE], row[DISTANCE] / engine.links.scale) for row in nearest]


def walk(view: View, engine: Engine, method: Method, near: Ints, bound: int, node: int) -> Walk | None:
    if not (nearest := contributions(engine, method, near, bound, node)):
        return None
    scratch = engine.borrow()
    nodes = engine.scan.path(scratch, int(node), nearest[0].node, bound)
    engine.give_back(scratch)
    return Walk(nodes, [_lightest(view, a, b) for a, b in pairwise(nodes)])


def _lightest(view: View, a: int, b: int) -> int:
    """The relationship that links two neighbours."""
    offsets, ends = view.snapshot.out_offsets, view.snapshot.ends
    ways = [
        offsets[start] + np.flatnonzero(ends[offsets[start] : offsets[start + 1]] == end)
        for start, end in ((a, b), (b, a))
    ]
    parallel = np.concatenate(ways).astype(np.int32)
    return int(parallel[weights_of(view.snapshot, view.settings.near, parallel).argmin() if len(parallel) > 1 else 0])
