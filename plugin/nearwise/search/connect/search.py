"""Connection search: the best minimal trees that hold a match for every keyword."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ...core.arrays import NO_INTS, Ints, concatenate, sorted_unique, top_k
from ...errors import QueryError
from ...text.grammar import Keyword
from ..common.answer import Forest
from ..common.arguments import amount, one_of
from ..common.view import View
from .engines import Engine, InMemory, warm_up
from .goal import Found, Leaders, Term, identity
from .meter import Meter
from .network import LAMBDA, network_bytes, prestige_of, standing_of
from .relevance import Reading, read
from .rounds import Rounds
from .shaping import is_minimal, subtree
from .terms import common, goal_of, plain_term, without

RANKINGS = ("relevance", "size", "banks")
METHODS = ("auto", "backward", "bidirectional", "clusters")
MAX_TERMS = 12  # the work grows as three to this power
_MAX_WORDS = 100


def connect(
    view: View,
    query: str,
    *,
    ranking: str = "relevance",
    method: str = "auto",
    limit: int | None = 10,
    time_limit: float | None = None,
    work_limit: float | None = None,
) -> Forest:
    """The answers of BANKS (Bhalotia et al.), best first: exact for two terms, and for more unless a note says not."""
    one_of("ranking", ranking, RANKINGS)
    one_of("method", method, METHODS)
    settings = view.settings.connect
    seconds = settings.time_limit if time_limit is None else amount("time_limit", time_limit, infinite=True)
    steps = settings.work_limit if work_limit is None else amount("work_limit", work_limit, infinite=True)
    keywords = view.text.parse(query)
    engine, notes = _engine(view, ranking, method)
    sought = [keyword for keyword in keywords if not keyword.excluded]
    if not sought:
        return Forest([], engine.method, notes=[*notes, "The query has no keyword to connect."])
    reading = _read(view, engine, sought, ranking)
    if missing := [term.text for term in reading.words if not _is_matched(term)]:
        unmatched = {each.text: view.text.spellings(each) for each in sought if each.text in missing[:8]}
        return Forest([], engine.method, dict.fromkeys(missing, ()) | unmatched, notes)
    if len(reading.groups) > MAX_TERMS:
        raise _too_many(len(reading.groups))
    if limit == 0:
        return Forest([], engine.method, notes=notes)
    left_out = [view.text.matches(keyword).nodes for keyword in keywords if keyword.excluded]
    excluded = sorted_unique(concatenate(left_out, np.int32)) if left_out else NO_INTS
    warm_up()
    search = _Search(view, engine, ranking, excluded, Meter(seconds, steps))
    found = search.by_tiers(reading, limit)
    trees = [subtree(tree, reading.groups[0], ranking == "banks") for tree in found]
    meter, notes = search.meter, [*notes, *search.notes()]
    complete = not meter.met and engine.complete and not search.narrowed
    if not trees and complete:
        notes.append(_reason(reading.words, excluded))
    counters = {"touched": meter.touched, "explored": meter.explored, "steps": meter.steps, **engine.counters}
    return Forest(trees, engine.method, {}, notes, complete, counters)


class _Search:
    def __init__(self, view: View, engine: Engine, ranking: str, excluded: Ints, meter: Meter) -> None:
        self._view, self._engine, self._ranking, self._excluded, self.meter = view, engine, ranking, excluded, meter
        self.narrowed = 0

    def by_tiers(self, reading: Reading, limit: int | None) -> list[Found]:
        """First the trees that keep neighbouring words together, and then, if they are too few, the others."""
        if len(reading.groups) == len(reading.words):
            return self._trees(reading.words, limit)
        together = self._trees(reading.groups, limit, lambda tree: is_minimal(tree, reading.words))
        if len(together) == limit or self.meter.met or len(reading.words) > MAX_TERMS:
            return together
        seen, behind = set(map(identity, together)), together[-1].cost if together else 0
        room = None if limit is None else limit - len(together)
        apart = self._trees(reading.words, room, lambda tree: identity(tree) not in seen)
        return together + [tree._replace(cost=tree.cost + behind) for tree in apart]

    def notes(self) -> list[str]:
        if self.meter.met:
            return [self.meter.note()]
        narrowed = f"These are the best trees among the {self.narrowed:,} nodes that are closest to all the keywords."
        return [*self._engine.notes, *([narrowed] if self.narrowed else [])]

    def _trees(
        self, terms: Sequence[Term], limit: int | None, test: Callable[[Found], bool] | None = None
    ) -> list[Found]:
        leaders = Leaders(limit, test)
        singles, costs = common([without(term, self._excluded) for term in terms])
        if len(singles):
            costs = 1 + costs
            if self._ranking == "banks":
                in_degrees = self._engine.gather(standing_of(self._view.snapshot).in_degrees, singles)
                costs /= prestige_of(in_degrees).astype(np.float64) ** LAMBDA
            nodes, scores = top_k(singles, -costs, limit)
            leaders.offer([Found(-score, node) for node, score in zip(nodes.tolist(), scores.tolist(), strict=True)])
        # A node that matches every term is an answer by itself, and so part of no other.
        closed = sorted_unique(concatenate((singles, self._excluded), np.int32)) if len(self._excluded) else singles
        if goal := goal_of(self._view.snapshot, terms, closed):
            rounds = Rounds(goal, leaders, self.meter, self._engine.method != "backward")
            self._engine.search(rounds)
            self.narrowed = max(self.narrowed, rounds.narrowed)
        return leaders.ranked()


def _engine(view: View, ranking: str, method: str) -> tuple[Engine, list[str]]:
    notes = []
    if method == "clusters" or (method == "auto" and _outgrows_memory(view)):
        if (index := view.index("connect")) is not None and index.arrays:
            from .embanks import Clustered

            return Clustered(view, index, ranking), []
        if method == "clusters" and index is None:
            notes.append(view.without_index("connect", method, "bidirectional"))
        elif method == "clusters":
            notes.append("The clusters did not fit in [index] memory, so bidirectional ran in place of clusters.")
    return InMemory(view, ranking, "backward" if method == "backward" else "bidirectional"), notes


def _outgrows_memory(view: View) -> bool:
    """Whether a search in memory would take over half of the machine's."""
    size = network_bytes(view.snapshot)
    return size > 2**27 and 2 * size > _machine_memory()


@cache
def _machine_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def _read(view: View, engine: Engine, keywords: Sequence[Keyword], ranking: str) -> Reading:
    if len(keywords) > _MAX_WORDS:
        raise _too_many(len(keywords))
    if ranking == "relevance":
        return read(view, engine, keywords)
    terms = [plain_term(view, keyword) for keyword in keywords]
    return Reading(terms, terms)


def _is_matched(term: Term) -> bool:
    return bool(len(term.nodes) or len(term.relationships))


def _too_many(count: int) -> QueryError:
    return QueryError(
        f"connect takes up to {MAX_TERMS} keywords, and the query has {count}; drop some, or put phrases in quotes"
    )


def _reason(terms: Sequence[Term], excluded: Ints) -> str:
    for term in terms:
        if not _is_matched(without(term, excluded)):
            return f"No connection: every node that matches {term.text!r} is left out by the query."
    *others, last = (repr(term.text) for term in terms)
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"No connection: no chain of relationships joins matches of {listed}" + (
        " without a node that the query leaves out." if len(excluded) else "."
    )
