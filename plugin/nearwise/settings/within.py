"""The `[within]` settings."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import SettingsError, did_you_mean

_SCHEMES = ("replicated", "linked")


@dataclass(frozen=True)
class WithinSettings:
    scopes: list[list[str]] | None = None  # None: each type that can follow itself
    ranges: int = 64  # the most that a scope keeps for each node, on average; 0 leaves the pinned anchors alone
    anchors: dict[str, str] = field(default_factory=dict)  # pinned: a node's id, and its scheme

    def __post_init__(self) -> None:
        if not all(self.scopes or ()):
            raise SettingsError('[within] scopes has an empty scope; name its types, as in [["CONTAINS", "IMPORTS"]]')
        if self.ranges < 0:
            raise SettingsError(f"[within] ranges must be 0 or more, not {self.ranges}")
        for id, scheme in self.anchors.items():
            if scheme not in _SCHEMES:
                raise SettingsError(f"[within] anchors: {id!r} cannot be {scheme!r}{did_you_mean(scheme, _SCHEMES)}")
