"""What `load`, `index` and `status` report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class LoadReport:
    """What a load read and did. The counts are of what the sources hold, whether or not the store had it already.

    Attributes:
        nodes: The number of nodes.
        relationships: The number of relationships.
        warnings: What was skipped, guessed or left dangling, as sentences.
        labels: The number of nodes with each label.
        types: The number of relationships of each type.
        changes: How many nodes and relationships the load added, updated and removed.
        plan: What was decided about each table, as `[load]` settings.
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
    """What a call of `index` did.

    Attributes:
        built: The indexes that it built.
        kept: The indexes that were current already.
        notes: What the builds have to say, such as that an index did not fit its budget.
        written: The number of properties that it wrote to Neo4j.
        updated: Those of the built indexes that took in a small change, and were not made afresh.
        publish: The level of publishing: "all", "files" or "none".
        nodes_added: About how many nodes it added to Neo4j, or would add in a dry run. Negative if it removed more.
        properties_added: Likewise, the properties.
    """

    built: tuple[str, ...]
    kept: tuple[str, ...]
    notes: tuple[str, ...]
    written: int
    updated: tuple[str, ...] = ()
    publish: str = "all"
    nodes_added: int = 0
    properties_added: int = 0


@dataclass(frozen=True)
class IndexStatus:
    """One index in a `Status`.

    Attributes:
        size: The index's size in bytes.
        settings: The settings that it was built with, and what the build chose.
        stale: Whether the graph or the settings have changed since it was built.
    """

    size: int
    settings: Mapping[str, Any]
    stale: bool


@dataclass(frozen=True)
class Status:
    """What a store holds.

    Attributes:
        location: The folder, or Neo4j's address and database.
        nodes: The number of nodes.
        relationships: The number of relationships.
        labels: The number of nodes with each label.
        types: The number of relationships of each type.
        indexes: Each index, by name.
        stale: Whether the graph or the settings have changed since some index was built.
        rates: The damping and the rates at which authority flows in `rank`.
        settings: The settings that the user gave.
        left_out: The properties that are not searched, as `Label.name`: embeddings, and those in `[text] exclude`.
    """

    location: str
    nodes: int
    relationships: int
    labels: Mapping[str, int]
    types: Mapping[str, int]
    indexes: Mapping[str, IndexStatus]
    stale: bool
    rates: Mapping[str, Any]
    settings: Mapping[str, Any]
    left_out: tuple[str, ...] = ()
