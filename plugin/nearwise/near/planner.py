"""Which method answers a query."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.arrays import Floats, Ints
from ..searching.view import View
from .bonds import Ranked, Scoring
from .contacts import Method
from .engine import Engine
from .links import links_of

METHODS = ("auto", "scan", "hubs", "labels")


class Planner:
    def __init__(self, view: View) -> None:
        self.engine = Engine(links_of(view.snapshot, view.settings.near))

    @classmethod
    def of(cls, view: View) -> Planner:
        return view.memo(cls, lambda: cls(view))

    def methods(self, view: View, asked: str, bound: int) -> tuple[Sequence[Method], Sequence[str]]:
        return [self.engine.scan], [] if asked in ("auto", "scan") else [view.without_index("near", asked, "scan")]

    def scores(
        self, methods: Sequence[Method], find: Ranked, near: Ranked, bound: int, scoring: Scoring, limit: int | None
    ) -> tuple[Method, Ints, Floats]:
        return methods[0], *self.engine.scores(methods[0], find, near, bound, scoring)

    def distance(self, view: View, asked: str, a: int, b: int, reach: float) -> float:
        bound = self.engine.links.ticks(reach)
        method, scratch = self.methods(view, asked, bound)[0][0], self.engine.borrow()
        ticks = 0 if a == b else method.distance(scratch, a, b, bound)
        self.engine.give_back(scratch)
        return ticks / self.engine.links.scale if ticks <= bound else math.inf
