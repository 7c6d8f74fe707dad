"""What `near` and `distance` call for `metric="hierarchy"`.

The distance is the least number of steps up from both nodes to a common ancestor. Both methods are exact.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...errors import QueryError, did_you_mean
from ..common.answer import Contribution, Walk
from ..common.arguments import one_of
from ..common.scoring import NEAREST, SCORES, UNREACHABLE, Scoring, scores_of, scoring_of
from ..common.view import View
from . import scan
from .path_labels import PathLabels
from .relationships import followed_types, named_types
from .two_phase import TwoPhaseSearch

METHODS = ("auto", "scan", "labels")
_MOST_CONTRIBUTIONS = 5


def bonds(
    view: View,
    find_nodes: Ints,
    near_nodes: Ints,
    near_ranks: Floats,
    find_ranks: Floats,
    *,
    score: str,
    exponent: float,
    max_distance: float,
    method: str,
) -> tuple[Ints, Floats, str, Sequence[str]]:
    """The Find nodes that score above 0, ascending; their scores; the method that ran; and notes for the user."""
    two_phase, notes = _plan(view, method)
    scoring = scoring_of(SCORES[score], exponent, _bound_for(max_distance))
    scores = _scores(view, two_phase, find_nodes, near_nodes, find_ranks, near_ranks, scoring)
    scored = scores > 0
    return find_nodes[scored], scores[scored], "labels" if two_phase else "scan", notes


def distance(view: View, a: int, b: int, max_distance: float, method: str) -> float:
    two_phase = _plan(view, method)[0]
    if two_phase and (steps := two_phase.steps_in_one_tree(a, b)) is not None:
        return float(steps) if steps <= max_distance else math.inf
    return float(_distances(view, two_phase, a, np.array([b], np.int32), max_distance)[0])


def contributions(view: View, node: int, near_nodes: Ints, max_distance: float) -> list[Contribution]:
    """The Near nodes that are nearest to a hit, the nearest first."""
    distances = _distances(view, _plan(view, "auto")[0], node, near_nodes, max_distance)
    nearest = distances.argsort(kind="stable")[:_MOST_CONTRIBUTIONS]
    return [
        Contribution(near_nodes.item(at), distances.item(at)) for at in nearest.tolist() if distances[at] < math.inf
    ]


def walk(view: View, a: int, b: int) -> Walk | None:
    return scan.walk(view.snapshot, _followed(view), a, b)


def _plan(view: View, method: str) -> tuple[TwoPhaseSearch | None, Sequence[str]]:
    """The search over path labels, or None for a scan; and notes for the user."""
    if method == "hubs":
        raise QueryError("method 'hubs' serves metric 'shortest' alone; with 'hierarchy', use 'labels' or 'scan'")
    one_of("method", method, METHODS)
    _followed(view)
    if method == "scan":
        return None, ()
    two_phase = view.memo("path labels", lambda: _open(view))
    if two_phase or method == "auto":
        return two_phase, ()
    if view.index("hierarchy") is None:
        return None, [view.without_index("hierarchy", "labels", "scan")]
    return None, ["The hierarchy index holds no path labels, so scan ran in place of labels."]


def _open(view: View) -> TwoPhaseSearch | None:
    bundle = view.index("hierarchy")
    return TwoPhaseSearch(PathLabels.from_bundle(bundle)) if bundle is not None and "packed" in bundle else None


def _followed(view: View) -> Bools:
    return view.memo("hierarchy types", lambda: _checked_types(view))


def _checked_types(view: View) -> Bools:
    """A graph with no hierarchy is refused, unless it had one until the latest edits."""
    snapshot, named = view.snapshot, named_types(view.settings)
    known = {*snapshot.types, *(snapshot.delta.base.types if snapshot.delta else ())}
    if known.isdisjoint(named):
        lack = f"the graph has no {named[0]!r}{did_you_mean(named[0], known)}" if named else "it names none"
        raise QueryError(f"metric 'hierarchy' follows the types in the setting near.hierarchy, parent to child: {lack}")
    return followed_types(snapshot, view.settings)


def _bound_for(max_distance: float) -> int:
    return int(min(max_distance, UNREACHABLE - 1))


def _distances(view: View, two_phase: TwoPhaseSearch | None, node: int, others: Ints, max_distance: float) -> Floats:
    scoring = scoring_of(NEAREST, 0.0, _bound_for(max_distance))
    return _scores(view, two_phase, others, np.array([node], np.int32), np.ones(len(others)), np.ones(1), scoring)


def _scores(
    view: View,
    two_phase: TwoPhaseSearch | None,
    find: Ints,
    near: Ints,
    find_ranks: Floats,
    near_ranks: Floats,
    scoring: Scoring,
) -> Floats:
    if not len(find) or not len(near):
        totals = np.zeros(len(find))
    elif two_phase:
        totals = two_phase.totals(find, near, find_ranks, near_ranks, scoring)
    else:
        totals = scan.totals(view.snapshot, _followed(view), find, near, find_ranks, near_ranks, scoring)
    return scores_of(scoring.score, totals)
