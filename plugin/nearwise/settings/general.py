"""The `[text]` and `[index]` settings."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Literal, get_args

from ..errors import SettingsError, did_you_mean

Level = Literal["all", "files", "none"]  # how much `index` writes to Neo4j
LEVELS: tuple[Level, ...] = get_args(Level)
_SIZE = re.compile(r"\s*(\d{1,15}(?:\.\d+)?)\s*([kmgt]?)(i?)b?\s*", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class TextSettings:
    exclude: list[str] = field(default_factory=list)
    include: list[str] = field(default_factory=list)  # embeddings that are to be read and searched all the same
    language: str = "english"  # of the stems that `ask` matches by; or "none"

    def __post_init__(self) -> None:
        if self.language not in ("english", "none"):
            from Stemmer import algorithms

            if self.language not in algorithms():
                close = did_you_mean(self.language, [*algorithms(), "none"])
                raise SettingsError(f"[text] language cannot be {self.language!r}{close}")


@dataclass(frozen=True)
class IndexSettings:
    memory: int | str = "1GB"
    publish: Level = "all"

    def __post_init__(self) -> None:
        if self.publish not in LEVELS:
            raise SettingsError(f"[index] publish cannot be {self.publish!r}{did_you_mean(self.publish, LEVELS)}")
        size_in_bytes("[index] memory", self.memory)

    @property
    def budget(self) -> int:
        return size_in_bytes("[index] memory", self.memory)


def size_in_bytes(name: str, size: int | str) -> int:
    if not (parts := _SIZE.fullmatch(str(size))):
        raise SettingsError(f'{name} must be a size such as "500MB" or "2GB", not {size!r}')
    return int(float(parts[1]) * (1024 if parts[3] else 1000) ** " kmgt".index(parts[2].lower() or " "))
