"""The limit on one question's work. It counts steps, so it stops at the same place on any machine."""

from __future__ import annotations


class WorkBudget:
    """A step is about one look at a relationship, a posting or a letter of a name."""

    def __init__(self, limit: int) -> None:
        self.limit, self.spent = limit, 0

    @property
    def left(self) -> int:
        return max(self.limit - self.spent, 0)

    @property
    def is_exhausted(self) -> bool:
        return self.spent >= self.limit

    def spend(self, steps: int) -> bool:
        """Count the steps, and tell whether the work may go on."""
        self.spent += steps
        return self.spent < self.limit
