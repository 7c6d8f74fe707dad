"""Which method answers a query. Costs are rough nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.arrays import Floats, Ints
from ...core.bundle import Bundle
from ..common.view import View
from .bonds import MAX, Ranked, Scoring
from .ceilings import ceilings
from .contacts import Method
from .engine import Engine
from .hubs import Hubs
from .labels import Labels
from .links import check_names, links_of
from .shortlist import LONGEST, probe, shortlisted

METHODS = ("auto", "scan", "hubs", "labels")

_WORTH_A_SHORTLIST = 200_000
_SHORTLIST_SHARE = 0.6  # of the cost of scoring all, for any one attempt
_BATCH = 8_000


class Planner:
    """The methods of one view."""

    def __init__(self, view: View) -> None:
        if view.snapshot.delta is None and view.index("near") is None:  # or else its build has checked them
            check_names(view.snapshot, view.settings.near)
        self.engine = Engine(links_of(view.snapshot, view.settings.near))
        self._opened: dict[str, Method] = {}

    @classmethod
    def of(cls, view: View) -> Planner:
        return view.memo("near", lambda: cls(view))

    def methods(self, view: View, asked: str, bound: int) -> tuple[Sequence[Method], Sequence[str]]:
        """Those that may answer, the best for one pair first; and a note if the one that was asked for cannot."""
        scan = [self.engine.scan]
        if asked == "scan":
            return scan, ()
        if (index := view.index("near")) is None:
            return scan, () if asked == "auto" else [view.without_index("near", asked, "scan")]
        if bound > index.metadata["bound"]:
            note = f"The index reaches only to {view.settings.near.max_distance:g}, so scan ran in place of {asked}."
            return scan, () if asked == "auto" else [note]
        if asked == "auto":
            return [*(self._open(kind, index) for kind in index.metadata["kinds"]), *scan], ()
        if asked not in index.metadata["kinds"] and asked not in self._opened:
            from .indexing import derive

            index = derive(view, asked)
            if "note" in index.metadata:
                return scan, [f"{index.metadata['note']} Scan ran in its place."]
        return [self._open(asked, index)], ()

    def scores(
        self, methods: Sequence[Method], find: Ranked, near: Ranked, bound: int, scoring: Scoring, limit: int | None
    ) -> tuple[Method, Ints, Floats]:
        """Scores that include the best `limit`, and the method that gave them."""
        query = _Query(self.engine, methods, near, bound, scoring)
        found = query.best_few(find, limit) if limit and limit <= LONGEST < len(find.nodes) / 4 else None
        nodes, scores = found or query.exactly(find)
        return query.ran, nodes, scores

    def distance(self, view: View, asked: str, a: int, b: int, reach: float) -> float:
        bound = self.engine.links.ticks(reach)
        method, scratch = self.methods(view, asked, bound)[0][0], self.engine.borrow()
        ticks = 0 if a == b else method.distance(scratch, a, b, bound)
        self.engine.give_back(scratch)
        return ticks / self.engine.links.scale if ticks <= bound else math.inf

    def _open(self, kind: str, index: Bundle) -> Method:
        if kind not in self._opened:
            self._opened[kind] = Labels(index) if kind == "labels" else Hubs(index)
        return self._opened[kind]


class _Query:
    """One Near set, and the ways to score Find nodes by it."""

    def __init__(self, engine: Engine, methods: Sequence[Method], near: Ranked, bound: int, scoring: Scoring) -> None:
        self.engine, self.methods, self.near, self.bound, self.scoring = engine, methods, near, bound, scoring
        self.lanes = 1 if scoring.score == MAX and not len(near.ranks) else len(near.nodes)
        self.ran = methods[0]

    def exactly(self, find: Ranked) -> tuple[Ints, Floats]:
        self.ran = self.methods[0]
        if len(self.methods) > 1:
            self.ran = min(self.methods, key=lambda method: self._cost(method, len(find.nodes), self.bound))
        return self.engine.scores(self.ran, find, self.near, self.bound, self.scoring)

    def best_few(self, find: Ranked, limit: int) -> tuple[Ints, Floats] | None:
        """Scores that include the best `limit`, if upper bounds find them for less than scoring all would cost."""
        engine, sought, bound = self.engine, len(find.nodes), self.bound
        if (whole := self._least_cost(sought)) <= _WORTH_A_SHORTLIST:
            return None
        allowance = whole * _SHORTLIST_SHARE
        by_ceilings = self._ceilings_cost(sought) < allowance
        radii = self._radii(bound - int(engine.links.steps[0]) if by_ceilings else bound)
        affordable = (radius for radius in radii if self._cost(engine.scan, sought, radius) < allowance)
        self.ran = engine.scan if len(self.methods) > 1 else self.ran  # unless some nodes are left to score
        found = shortlisted(engine, find, self.near, affordable, self.scoring, limit, self.exactly)
        if found or not by_ceilings:
            return found
        bounds = ceilings(engine, find, self.near, bound, self.scoring)
        return probe(find, find.nodes.copy(), bounds, 0, limit, self.exactly)

    def _radii(self, bound: int) -> list[int]:
        """Just short of 2, 3, 4, 6 … times the least weight, or of a distance of 1, below which bonds do not fall."""
        unit = max(int(self.engine.links.steps[0]), int(self.engine.links.scale))
        return [radius for times in (2, 3, 4, 6, 9, 14) if (radius := times * unit - 1) < bound]

    def _ceilings_cost(self, sought: int) -> float:
        """They take a pass over all nodes, and leave some thousand to be scored."""
        links, step = self.engine.links, int(self.engine.links.steps[0])
        if self.scoring.score == MAX or len(links.steps) > 1 or len(links.weights) or not 1 <= self.bound / step < 64:
            return math.inf
        return 3 * links.size + self._cost(self.engine.scan, sought, self.bound - step) + self._least_cost(1000)

    def _least_cost(self, sought: int) -> float:
        return min(self._cost(method, sought, self.bound) for method in self.methods)

    def _cost(self, method: Method, sought: int, bound: int) -> float:
        width = method.width(bound)
        swapped = self.engine.swaps(sought, self.lanes, width)
        sources, targets = (sought, len(self.near.nodes)) if swapped else (self.lanes, sought)
        return method.cost(sources, targets, bound) + _BATCH * -(-sources // width)
