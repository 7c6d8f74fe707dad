"""The `[within]` settings."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class WithinSettings:
    pass
