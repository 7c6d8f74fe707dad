"""`rank`: the authorities on some keywords."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints
from ...core.bundle import Bundle
from ...text.selection import KeywordGroup, Nodes
from ..common.answer import Answer
from ..common.filtering import node_filter
from ..common.labels import label_mask, labels_named
from ..common.options import RankOptions
from ..common.view import View
from .contributions import RankExplainer
from .lists import RankLists
from .local_push import THOROUGH
from .model import RankModel, model_of
from .query import RankQuery
from .rates import profile_named
from .scoring import EXACT_NOISE, CombiningFunction, normalizing_exponent, top_scores


def rank(view: View, query: Nodes, options: RankOptions) -> Answer:
    """The nodes with the highest ObjectRank for the query, or the highest global one if it is empty.

    `solve` is exact to a total error of 1e-8, and costs some tens of passes over the graph for each keyword. `index`
    is approximate: it reads the words' rank lists, and estimates the ranks afresh if those cannot settle the answer.
    """
    label, require, global_weight, normalize, profile, method, limit, condition = options
    require_all = require == "all"
    model, selection = model_of(view, profile), view.select(query)
    allowed = _allowed(view, label, selection.excluded)
    index, notes = _chosen_index(view, model, method, limit)
    if where := node_filter(view, condition):
        allowed, notes = where.mask(allowed), [*notes, *where.notes]
    if not selection.groups:
        return _global_answer(model, allowed, limit, notes)
    ran = "solve" if index is None else "index"
    groups = [group for group in selection.groups if len(group.nodes)]
    if limit == 0 or not groups or (require_all and len(groups) < len(selection.groups)):
        return Answer(NO_INTS, NO_FLOATS, ran, selection.unmatched, notes, counters={"lists": 0, "crossings": 0})

    exponents = [normalizing_exponent(len(group.nodes)) if normalize else 1.0 for group in groups]
    combining = CombiningFunction(require_all, exponents, global_weight, model.global_rank if global_weight else None)
    search = RankQuery(model, groups, combining, allowed, limit)
    if index is None:
        hits, ranks = search.exact_hits(), search.exact_ranks
    else:
        lists = view.memo(("rank lists", profile), lambda: RankLists.from_bundle(index, profile))
        hits = search.hits_from_lists(lists) or search.hits_by_local_push() or search.approximate_hits()
        ranks = search.approximate_ranks
    contributions = RankExplainer(model.matrix, search.base_sets, combining, hits[0], ranks)
    return Answer(*hits, ran, selection.unmatched, notes, contributions, counters=dict(search.counters))


def rank_from_seeds(
    view: View, nodes: Ints, weights: Floats, damping: float, allowed: Bools | None, limit: int | None
) -> tuple[Ints, Floats]:
    """The top nodes for one weighted base set, at a damping of the caller's own and the rates of the settings."""
    model = view.memo(
        ("rank at", damping), lambda: RankModel(view, profile_named(view, None)._replace(damping=damping))
    )
    combining = CombiningFunction(True, [1.0], 0, None)
    search = RankQuery(model, [KeywordGroup(None, nodes, weights)], combining, allowed, limit)
    return search.hits_by_local_push(THOROUGH) or search.exact_hits()


def _allowed(view: View, label: str | None, excluded: Ints) -> Bools | None:
    """A mask of the nodes that may be hits, or None if all may."""
    allowed = None if label is None else label_mask(view, labels_named(view, label))
    if len(excluded):
        allowed = np.ones(view.snapshot.size, np.bool_) if allowed is None else allowed.copy()
        allowed[excluded] = False
    return allowed


def _chosen_index(view: View, model: RankModel, method: str, limit: int | None) -> tuple[Bundle | None, Sequence[str]]:
    """The index, or None if the exact solver is to run; and the notes for the user."""
    if method == "solve" or (method == "auto" and (model.is_small or limit is None)):
        return None, ()
    if (
        (index := view.index("rank")) is None
        and view.snapshot.delta
        and view.was_indexed("rank")
        and not model.is_small
    ):
        return Bundle(), ()  # an edit has outdated the lists, but the approximate solvers need none
    if index is None and method == "index":
        return None, (view.without_index("rank", "index", "solve"),)
    return index, ()


def _global_answer(model: RankModel, allowed: Bools | None, limit: int | None, notes: Sequence[str]) -> Answer:
    ranks = model.global_rank
    nodes = np.arange(len(ranks), dtype=np.int32)
    hits, scores = top_scores(nodes, ranks if allowed is None else ranks * allowed, limit, EXACT_NOISE)
    identity = CombiningFunction(True, [1], 0, None)
    contributions = RankExplainer(
        model.matrix, lambda: [model.global_base_set], identity, hits, lambda: (nodes, [ranks])
    )
    return Answer(hits, scores, "solve", notes=notes, contributions=contributions)
