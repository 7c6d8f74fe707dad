"""The settings, a section for each part of the product.

Sections are frozen dataclasses whose fields are plain JSON. Pydantic checks them once, when the user gives them, so
that opening a store with kept settings does not pay for importing it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .ask import AskSettings
from .connect import ConnectSettings
from .general import IndexSettings, TextSettings
from .near import NearSettings
from .rank import RankSettings
from .within import WithinSettings

SECTIONS: dict[str, type] = {
    "text": TextSettings,
    "index": IndexSettings,
    "near": NearSettings,
    "within": WithinSettings,
    "rank": RankSettings,
    "connect": ConnectSettings,
    "ask": AskSettings,
}


@dataclass(frozen=True)
class Settings:
    given: Mapping[str, Any] = field(default_factory=dict)  # what the user set, which is what a store keeps
    text: TextSettings = field(default_factory=TextSettings)
    index: IndexSettings = field(default_factory=IndexSettings)
    near: NearSettings = field(default_factory=NearSettings)
    within: WithinSettings = field(default_factory=WithinSettings)
    rank: RankSettings = field(default_factory=RankSettings)
    connect: ConnectSettings = field(default_factory=ConnectSettings)
    ask: AskSettings = field(default_factory=AskSettings)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Settings:
        """From settings that have been checked."""
        return cls(given, **{name: section(**given.get(name, {})) for name, section in SECTIONS.items()})

    def publishing(self, level: str) -> Settings:
        """The same settings with another `[index] publish`."""
        return Settings.of({**self.given, "index": {**self.given.get("index", {}), "publish": level}})

    def in_place_of(self, kept: Mapping[str, Any]) -> Settings:
        """These settings as they replace the kept ones. The level of publishing stays, unless these name another."""
        level = kept.get("index", {}).get("publish")
        return self if level is None or "publish" in self.given.get("index", {}) else self.publishing(level)
