"""`rank`: the authorities on some keywords."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.arrays import NO_FLOATS, NO_INTS, Array, Bools, Floats, Ints
from ...core.bundle import Bundle
from ...core.parallel import CORES, in_parallel
from ...errors import QueryError, did_you_mean
from ...text.grammar import Keyword
from ...text.selection import KeywordGroup, Nodes
from ..common.answer import Answer
from ..common.arguments import amount, one_of
from ..common.view import View
from .contributions import Contributions, Ranks
from .flow import Flow
from .lists import Lists, threshold_top
from .model import Model, model_of
from .pushing import Pusher
from .scoring import PUSHED_NOISE, SOLVED_NOISE, Formula, normalizing_exponent, products_from, top
from .solving import Base, solve

_FIRST_FLOOR = 0.002  # of a base node's own authority; the last hit is seldom lower

Hits = tuple[Ints, Floats]


def rank(
    view: View,
    query: Nodes = "",
    *,
    label: str | None = None,
    require: str = "all",
    global_weight: float = 0,
    normalize: bool = False,
    profile: str | None = None,
    method: str = "auto",
    limit: int | None = 10,
) -> Answer:
    """The nodes with the highest ObjectRank for the query, or the highest global one if it is empty.

    `solve` is exact to a total error of 1e-8, and costs some tens of passes over the graph for each keyword. `index`
    reads the words' lists, and pushes authority afresh where they cannot settle the answer; it is approximate.
    """
    require_all = one_of("require", require, ("all", "any")) == "all"
    one_of("method", method, ("auto", "solve", "index"))
    global_weight = amount("global_weight", global_weight)
    if not isinstance(normalize, bool | np.bool_):
        raise QueryError(f"normalize must be true or false, not {normalize!r}")
    model, selection = model_of(view, profile), view.select(query)
    allowed = _allowed(view, label, selection.excluded)
    index, notes = _index(view, model, method, limit)
    if not selection.groups:
        return _global(model, allowed, limit, notes)
    ran = "solve" if index is None else "index"
    groups = [group for group in selection.groups if len(group.nodes)]
    if limit == 0 or not groups or (require_all and len(groups) < len(selection.groups)):
        return Answer(NO_INTS, NO_FLOATS, ran, selection.unmatched, notes, counters={"lists": 0, "crossings": 0})

    exponents = [normalizing_exponent(len(group.nodes)) if normalize else 1.0 for group in groups]
    formula = Formula(require_all, exponents, global_weight, model.global_rank if global_weight else None)
    search = _Search(model, groups, formula, allowed, limit)
    if index is None:
        hits, ranks = search.solved(), search.solved_ranks
    else:
        lists = view.memo(("rank lists", profile), lambda: Lists.from_bundle(index, profile))
        hits, ranks = search.listed(lists) or search.pushed(), search.pushed_ranks
    contributions = Contributions(model.flow, search.bases, formula, hits[0], ranks)
    return Answer(*hits, ran, selection.unmatched, notes, contributions, counters=dict(search.counters))


def _allowed(view: View, label: str | None, excluded: Ints) -> Bools | None:
    """Which nodes may be hits; None if all."""
    allowed = None if label is None else view.memo(("rank label", str(label)), lambda: _labelled(view, label))
    if len(excluded):
        allowed = np.ones(view.snapshot.size, np.bool_) if allowed is None else allowed.copy()
        allowed[excluded] = False
    return allowed


def _labelled(view: View, label: str) -> Bools:
    """The label may be written as a keyword may name it: in any case, singular or plural."""
    snapshot = view.snapshot
    labels = view.text.labels_named(Keyword(label, label=label.removeprefix(":"))) if isinstance(label, str) else ()
    if not labels and snapshot.size:
        raise QueryError(f"no node has the label {label!r}{did_you_mean(str(label), snapshot.labels)}")
    allowed = np.zeros(snapshot.size, np.bool_)
    for name in labels:
        allowed[snapshot.labelled(name)] = True
    return allowed


def _index(view: View, model: Model, method: str, limit: int | None) -> tuple[Bundle | None, Sequence[str]]:
    """The index, if it is to be used; and what to tell the user."""
    if method == "solve" or (method == "auto" and (model.is_small or limit is None)):
        return None, ()
    if (index := view.index("rank")) is None and method == "index":
        return None, (view.without_index("rank", "index", "solve"),)
    return index, ()


def _global(model: Model, allowed: Bools | None, limit: int | None, notes: Sequence[str]) -> Answer:
    ranks = model.global_rank
    nodes = np.arange(len(ranks), dtype=np.int32)
    hits, scores = top(nodes, ranks if allowed is None else ranks * allowed, limit, SOLVED_NOISE)
    contributions = Contributions(
        model.flow, lambda: [model.global_base], Formula(True, [1], 0, None), hits, lambda: (nodes, [ranks])
    )
    return Answer(hits, scores, "solve", notes=notes, contributions=contributions)


class _Search:
    """One query, and the three ways to its hits."""

    def __init__(
        self, model: Model, groups: Sequence[KeywordGroup], formula: Formula, allowed: Bools | None, limit: int | None
    ) -> None:
        self._model, self._groups, self._formula, self._allowed, self._limit = model, groups, formula, allowed, limit
        self._floor = 0.0
        self.counters = {"lists": 0, "crossings": 0}

    def bases(self) -> list[Base]:
        return [Base.of(group.nodes, group.ranks, self._model.damping) for group in self._groups]

    def solved(self) -> Hits:
        return self._top(self._model.flow.order, self.solved_ranks()[1], SOLVED_NOISE)

    def listed(self, lists: Lists | None) -> Hits | None:
        formula, allowed, limit = self._formula, self._allowed, self._limit
        found = [each for group in self._groups if lists and (each := lists.get(_word(group)))]
        if limit is None or len(found) < len(self._groups):
            return None
        self.counters["lists"] = len(found)
        if len(found) == 1 and allowed is None and formula.global_rank is None and limit <= len(found[0].nodes):
            self._floor = found[0].ranks[limit - 1]
            return np.array(found[0].nodes[:limit], np.int32), np.array(found[0].ranks[:limit]) ** formula.exponents[0]
        most_weight = self._model.highest_global_rank**formula.global_weight if formula.global_weight else 1.0
        return threshold_top(found, formula, (lambda _: True) if allowed is None else allowed.item, limit, most_weight)

    def pushed(self) -> Hits:
        """Small ranks matter in a product or under an exponent. Elsewhere, only those down to the last hit's do."""
        formula, order = self._formula, self._model.pusher.reduction.order
        is_plain = formula.global_rank is None and all(exponent == 1 for exponent in formula.exponents)
        if self._limit and is_plain and len(self._groups) == 2 and formula.require_all:
            return self._pushed_product(self._limit)
        if self._limit and is_plain and (len(self._groups) == 1 or not formula.require_all):
            self._floor = _FIRST_FLOOR * (1 - self._model.damping) / min(len(group.nodes) for group in self._groups)
            nodes, scores = self._top(order, self.pushed_ranks()[1], PUSHED_NOISE)
            last = scores[-1] / len(self._groups) if len(scores) == self._limit else 0.0
            if last >= self._floor:
                return nodes, scores
            self._floor = last  # pushing further only raises the scores
        return self._top(order, self.pushed_ranks()[1], PUSHED_NOISE)

    def _pushed_product(self, limit: int) -> Hits:
        """The commonest case. Only nodes that score as much as the core's best few are looked at closely."""
        pusher = self._model.pusher
        order, core = pusher.reduction.order, slice(pusher.reduction.fringe, None)
        _, table, self.counters["crossings"] = pusher.push(self.bases(), (0, 0), 2)
        scores, _ = self._formula.of_all(order[core], table[core].T, self._allowed)
        least = np.partition(scores, -limit).item(-limit) if len(scores) >= limit else 0.0
        places = products_from(table, least * (1 - PUSHED_NOISE))
        return self._top(order[places], table[places].T, PUSHED_NOISE)

    def solved_ranks(self) -> Ranks:
        def columns(flow: Flow, bases: list[Base], damping: float) -> Iterator[Array]:
            for at in range(0, len(bases), CORES):
                for ranks, crossings in in_parallel(lambda base: solve(flow, base, damping), bases[at : at + CORES]):
                    self.counters["crossings"] += crossings
                    yield ranks

        return self._model.flow.place, columns(self._model.flow, self.bases(), self._model.damping)

    def pushed_ranks(self) -> Ranks:
        def columns(pusher: Pusher, bases: list[Base]) -> Iterator[Array]:
            for at in range(0, len(bases), 2):
                pair = bases[at : at + 2]
                estimates = pusher.push(pair, [self._floor] * len(pair), 2)
                self.counters["crossings"] += estimates.steps
                yield from estimates.table.T[: len(pair)]

        return self._model.pusher.reduction.place, columns(self._model.pusher, self.bases())

    def _top(self, order: Ints, ranks: Iterable[Array], noise: float) -> Hits:
        scores, scale = self._formula.of_all(order, ranks, self._allowed)
        nodes, scores = top(order, scores, self._limit, noise)
        return nodes, scores * scale


def _word(group: KeywordGroup) -> int:
    """The word whose base set this is, or -1."""
    matches = group.matches
    return matches.word if matches is not None and len(matches.nodes) == len(group.nodes) else -1
