"""The limits on a search's time and work."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_SLICE = 1_000_000  # steps between looks at the clock


class Meter:
    """Kernels run for `allowance` steps at a time, and report what they took to `spend`."""

    def __init__(self, seconds: float = math.inf, steps: float = math.inf) -> None:
        self.seconds, self.most_steps = seconds, steps
        self.steps = self.touched = self.explored = 0
        self.met: str | None = None  # "time" or "work"
        self._deadline = monotonic() + seconds
        self.spend(0)

    @property
    def allowance(self) -> int:
        return math.ceil(min(_SLICE, self.most_steps - self.steps))

    def spend(self, steps: int) -> None:
        self.steps += int(steps)
        if self.steps >= self.most_steps:
            self.met = self.met or "work"
        elif monotonic() >= self._deadline:
            self.met = self.met or "time"

    @contextmanager
    def part(self, steps: float) -> Iterator[Meter]:
        """A meter for a stage that may be cut short without harm."""
        part = Meter(self._deadline - monotonic(), min(steps, self.most_steps - self.steps))
        yield part
        self.touched += part.touched
        self.explored += part.explored
        self.spend(part.steps)

    def note(self) -> str:
        limit = f"{self.seconds:g} s" if self.met == "time" else f"{self.most_steps:,.0f} steps"
        return (
            f"The search met its {self.met} limit of {limit}, so these are the best trees found so far;"
            f" raise {self.met}_limit to search on."
        )
