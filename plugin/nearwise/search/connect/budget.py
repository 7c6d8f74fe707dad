"""The budget of a search: its limits on time and on work. Time spent on kernels that are not ready is free."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.tiering import steady_clock

_STEPS_PER_CALL = 1_000_000  # a kernel returns after so many steps, so that the clock and Ctrl-C are seen


class SearchBudget:
    """A kernel runs for `allowance` steps at a time, and its caller reports the steps that it took to `spend`."""

    def __init__(self, seconds: float = math.inf, steps: float = math.inf) -> None:
        self._max_seconds, self._max_steps = seconds, steps
        self.steps = self.touched = self.explored = 0  # the counters that a result shows
        self.exhausted: str | None = None  # the limit that was met first: "time" or "work"
        self._deadline = steady_clock() + seconds
        self.spend(0)

    @property
    def allowance(self) -> int:
        return math.ceil(min(_STEPS_PER_CALL, self._max_steps - self.steps))

    def spend(self, steps: int) -> None:
        self.steps += int(steps)
        if self.steps >= self._max_steps:
            self.exhausted = self.exhausted or "work"
        elif steady_clock() >= self._deadline:
            self.exhausted = self.exhausted or "time"

    @contextmanager
    def portion(self, steps: float) -> Iterator[SearchBudget]:
        """A budget of at most `steps`, charged to this one, for a stage that may be cut short without harm."""
        portion = SearchBudget(self._deadline - steady_clock(), min(steps, self._max_steps - self.steps))
        yield portion
        self.touched += portion.touched
        self.explored += portion.explored
        self.spend(portion.steps)

    def note(self) -> str:
        """What to tell the user once the budget is exhausted."""
        limit = f"{self._max_seconds:g} s" if self.exhausted == "time" else f"{self._max_steps:,.0f} steps"
        return (
            f"The search met its {self.exhausted} limit of {limit}, so these are the best trees found so far;"
            f" raise {self.exhausted}_limit to search on."
        )
