"""Which method answers a query. Costs are rough nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.arrays import Floats, Ints
from ..core.bundle import Bundle
from ..searching.view import View
from .bonds import MAX, Ranked, Scoring
from .contacts import Method
from .engine import Engine
from .hubs import Hubs
from .labels import Labels
from .links import links_of
from .shortlist import LONGEST, shortlisted

METHODS = ("auto", "scan", "hubs", "labels")

_WORTH_A_SHORTLIST = 200_000
_SHORTLIST_SHARE = 0.5  # of the cost of scoring all, for any one radius
_BATCH = 8_000


class Planner:
    """The methods of one view."""

    def __init__(self, view: View) -> None:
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
        if bound > index.facts["bound"]:
            note = f"The index reaches only to {view.settings.near.max_distance:g}, so scan ran in place of {asked}."
            return scan, () if asked == "auto" else [note]
        if asked == "auto":
            return [*(self._open(kind, index) for kind in index.facts["kinds"]), *scan], ()
        if asked not in index.facts["kinds"] and asked not in self._opened:
            from .indexing import derive

            index = derive(view, asked)
            if "note" in index.facts:
                return scan, [f"{index.facts['note']} Scan ran in its place."]
        return [self._open(asked, index)], ()

    def scores(
        self, methods: Sequence[Method], find: Ranked, near: Ranked, bound: int, scoring: Scoring, limit: int | None
    ) -> tuple[Method, Ints, Floats]:
        """Scores that include the best `limit`, and the method that gave them."""
        engine, lanes = self.engine, 1 if scoring.score == MAX and not len(near.ranks) else len(near.nodes)

        def cost(method: Method, sought: int, bound: int) -> float:
            width = method.width(bound)
            sources, targets = (sought, len(near.nodes)) if engine.swaps(sought, lanes, width) else (lanes, sought)
            return method.cost(sources, targets, bound) + _BATCH * -(-sources // width)

        def cheapest(sought: int) -> Method:
            return min(methods, key=lambda method: cost(method, sought, bound)) if len(methods) > 1 else methods[0]

        sought = len(find.nodes)
        ran = chosen = cheapest(sought)

        def exactly(some: Ranked) -> tuple[Ints, Floats]:
            nonlocal ran
            ran = cheapest(len(some.nodes))
            return engine.scores(ran, some, near, bound, scoring)

        whole = cost(chosen, sought, bound) if sought > 4 * LONGEST else 0
        if limit and limit <= LONGEST and whole > _WORTH_A_SHORTLIST:
            radii = (r for r in self._radii(bound) if cost(engine.scan, sought, r) < whole * _SHORTLIST_SHARE)
            if found := shortlisted(engine, find, near, radii, scoring, limit, exactly):
                return ran, *found
        return chosen, *engine.scores(chosen, find, near, bound, scoring)

    def distance(self, view: View, asked: str, a: int, b: int, reach: float) -> float:
        bound = self.engine.links.ticks(reach)
        method, scratch = self.methods(view, asked, bound)[0][0], self.engine.borrow()
        ticks = 0 if a == b else method.distance(scratch, a, b, bound)
        self.engine.give_back(scratch)
        return ticks / self.engine.links.scale if ticks <= bound else math.inf

    def _radii(self, bound: int) -> list[int]:
        """Just short of 2, 3, 4, 6 … times the least weight, or of a distance of 1, below which bonds do not fall."""
        unit = max(int(self.engine.links.steps[0]), int(self.engine.links.scale))
        return [radius for times in (2, 3, 4, 6, 9, 14) if (radius := times * unit - 1) < bound]

    def _open(self, kind: str, index: Bundle) -> Method:
        if kind not in self._opened:
            self._opened[kind] = Labels(index) if kind == "labels" else Hubs(index)
        return self._opened[kind]
