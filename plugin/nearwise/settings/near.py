"""The `[near]` settings."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class NearSettings:
    max_distance: float = 4
    weights: dict[str, float] = field(default_factory=dict)
    weight_property: str | None = None
    hierarchy: list[str] | None = None  # None: CONTAINS, where the graph has it
