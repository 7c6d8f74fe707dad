"""What `load`, `index` and `status` report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class LoadReport:
    """`nodes`, `relationships`, `labels` and `types` count what the sources hold, whether or not the store had it.

    `changes` counts what the load did, and `plan` is what was decided about each table, as `[load]` settings.
    """

    nodes: int
    relationships: int
    warnings: tuple[str, ...]
    labels: Mapping[str, int] = field(repr=False)
    types: Mapping[str, int] = field(repr=False)
    changes: Mapping[str, int]
    plan: Mapping[str, Mapping[str, Any]] = field(repr=False)


@dataclass(frozen=True)
class IndexReport:
    """The indexes that were `built`, those `kept` as up to date, and how many properties were `written` to Neo4j."""

    built: tuple[str, ...]
    kept: tuple[str, ...]
    notes: tuple[str, ...]
    written: int


@dataclass(frozen=True)
class IndexStatus:
    """`size` is in bytes. `settings` are those that it was built with, and what the build chose."""

    size: int
    settings: Mapping[str, Any]
    stale: bool


@dataclass(frozen=True)
class Status:
    """`stale` is true if the graph or the settings have changed since an index was built. `rates` are `rank`'s."""

    location: str
    nodes: int
    relationships: int
    labels: Mapping[str, int]
    types: Mapping[str, int]
    indexes: Mapping[str, IndexStatus]
    stale: bool
    rates: Mapping[str, Any]
    settings: Mapping[str, Any]
