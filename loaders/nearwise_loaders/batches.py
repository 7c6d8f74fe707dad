"""What every loader gives: Arrow batches of nodes and relationships.

A property column is one of bool, int64, float64, string, binary, date32, time64[us], timestamp[us] (with or without a
zone), duration[us], or a list of one of those without nulls. A null cell is a property that the row lacks.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

BATCH_ROWS = 65_536
MAX_ID_LENGTH = 1_000  # characters; Neo4j cannot index much longer text


class SourceError(Exception):
    """A source cannot be read. The message is one line with the place, the cause and the remedy."""


@dataclass(frozen=True)
class NodeBatch:
    """Nodes with the same labels. `properties` has a row for each id, or no columns."""

    labels: tuple[str, ...]
    ids: pa.StringArray
    properties: pa.RecordBatch

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class RelationshipBatch:
    """Relationships of one type between node ids. `properties` has a row for each, or no columns.

    An end may name a node of a later batch, of another source, or none at all: a dangling reference, which the
    consumer reports under `origin` (such as "orders.customer_id").
    """

    type: str
    starts: pa.StringArray
    ends: pa.StringArray
    properties: pa.RecordBatch
    origin: str = ""

    def __len__(self) -> int:
        return len(self.starts)


Batch = NodeBatch | RelationshipBatch


class Source(ABC):
    """Something that reads as a graph.

    `name` says which source this is from one load to the next (an absolute path, or a URL without its password), so
    that rows which have left it can be removed. A source with no name only ever adds and updates.
    """

    skipped_rows = False  # true once it has left out rows that it could not read, which have not left it

    def __init__(self, name: str | None) -> None:
        self.name = name
        self.warnings: list[str] = []

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Read the source from its start. `warnings` is complete once the iterator ends."""

    def plan(self) -> dict[str, dict[str, Any]]:
        """What was decided about each table, in the shape of the `[load]` settings."""
        return {}
