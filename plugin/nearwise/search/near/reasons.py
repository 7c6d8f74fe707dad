"""Why a hit scored: its nearest Near nodes, and a shortest path to the first of them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...core.arrays import Ints, Longs, isin_sorted
from ..common.answer import Contribution, Walk
from ..common.view import View
from .method import BITS, DISTANCE, NODE, DistanceMethod
from .scorer import SetScorer
from .weights import weights_of

MOST_CONTRIBUTIONS = 5

Nearest = Callable[[int], list[Contribution]]  # a hit's contributions


def contributions(scorer: SetScorer, method: DistanceMethod, near: Ints, bound: int, node: int) -> list[Contribution]:
    """The Near nodes that are nearest to a hit, the nearest first."""
    workspace = scorer.borrow()
    rows = method.distance_rows(workspace, np.array([node], np.int32), BITS[:1], near, bound)
    rows = rows[isin_sorted(rows[:, NODE], near)]
    scorer.give_back(workspace)
    return nearest_of(rows, scorer.graph.scale)


def nearest_of(rows: Longs, scale: float) -> list[Contribution]:
    """The contributions among the distance rows of Near nodes."""
    nearest = rows[np.lexsort((rows[:, NODE], rows[:, DISTANCE]))[:MOST_CONTRIBUTIONS]].tolist()
    return [Contribution(row[NODE], row[DISTANCE] / scale) for row in nearest]


def walk(view: View, scorer: SetScorer, nearest_to: Nearest, bound: int, node: int) -> Walk | None:
    if not (nearest := nearest_to(node)):
        return None
    workspace = scorer.borrow()
    nodes = scorer.scan.path(workspace, int(node), nearest[0].node, bound)
    scorer.give_back(workspace)
    return Walk(nodes, [_lightest_relationship(view, a, b) for a, b in pairwise(nodes)])


def _lightest_relationship(view: View, a: int, b: int) -> int:
    """The lightest relationship between two neighbours, in either direction."""
    offsets, ends = view.snapshot.out_offsets, view.snapshot.ends
    ways = [
        offsets[start] + np.flatnonzero(ends[offsets[start] : offsets[start + 1]] == end)
        for start, end in ((a, b), (b, a))
    ]
    parallel = np.concatenate(ways).astype(np.int32)
    return int(parallel[weights_of(view.snapshot, view.settings.near, parallel).argmin() if len(parallel) > 1 else 0])
