"""The `[near]` settings."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..errors import SettingsError, did_you_mean

INDEXES = ("auto", "labels", "hubs", "both", "none")


@dataclass(frozen=True)
class NearSettings:
    max_distance: float = 4
    weights: dict[str, float] = field(default_factory=dict)
    weight_property: str | None = None
    hierarchy: list[str] | None = None  # None: CONTAINS, where the graph has it
    index: str = "auto"
    hub_share: float | None = None  # of the nodes; None: 2.5%, or as many as the memory budget allows
    hub_count: int | None = None

    def __post_init__(self) -> None:
        if not self.max_distance >= 0:
            raise SettingsError(f"[near] max_distance must be a number, 0 or more, not {self.max_distance!r}")
        for name, weight in self.weights.items():
            if not 0 < weight < math.inf:
                raise SettingsError(f"[near] weights gives {name!r} {weight!r}; a weight is a finite number above 0")
        if self.index not in INDEXES:
            raise SettingsError(f"[near] index cannot be {self.index!r}{did_you_mean(self.index, INDEXES)}")
        if self.hub_share is not None and not 0 <= self.hub_share <= 1:
            raise SettingsError(f"[near] hub_share must be from 0 to 1, not {self.hub_share!r}")
        if self.hub_count is not None and self.hub_count < 0:
            raise SettingsError(f"[near] hub_count must be 0 or more, not {self.hub_count!r}")
        if self.hub_share is not None and self.hub_count is not None:
            raise SettingsError("[near] has both hub_share and hub_count; keep one of them")
