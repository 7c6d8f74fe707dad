"""The interface of every loader: Arrow batches of nodes and relationships.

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
    """Nodes that have the same labels, as Arrow columns.

    Attributes:
        labels: The labels of every node in the batch.
        ids: Each node's id.
        properties: A column for each property and a row for each node, or no columns at all. A null is a property that
            the node lacks.
    """

    labels: tuple[str, ...]
    ids: pa.StringArray
    properties: pa.RecordBatch

    def __len__(self) -> int:
        """The number of nodes."""
        return len(self.ids)


@dataclass(frozen=True)
class RelationshipBatch:
    """Relationships of one type, as Arrow columns.

    An end may name a node of a later batch or of another source. An end that names no node is a dangling reference,
    which a load reports in a warning.

    Attributes:
        type: The type of every relationship in the batch.
        starts: The id of each relationship's start node.
        ends: The id of each relationship's end node.
        properties: A column for each property and a row for each relationship, or no columns at all.
        origin: Where the relationships come from, such as "orders.customer_id", for warnings about dangling references.
            If it is empty, the warnings name the type.
    """

    type: str
    starts: pa.StringArray
    ends: pa.StringArray
    properties: pa.RecordBatch
    origin: str = ""

    def __len__(self) -> int:
        """The number of relationships."""
        return len(self.starts)


Batch = NodeBatch | RelationshipBatch
"""What a source yields: a batch of either kind."""


class Source(ABC):
    """The base class of everything that can be loaded. A source of your own implements `batches`.

    Args:
        name: What identifies the source from one load to the next, such as an absolute path or a URL without its
            password. Reloading a named source removes the rows that have left it. A source with no name only adds and
            updates.

    Attributes:
        name: The name, which may be set after the source is made.
        warnings: What the source guessed or left out, one line each.
        skipped_rows: Whether the source skipped rows that it could not read. If so, a reload keeps the nodes that the
            source no longer gives.
    """

    skipped_rows = False

    def __init__(self, name: str | None) -> None:
        self.name = name
        self.warnings: list[str] = []

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Read the source from its start.

        Yields:
            Batches of nodes and relationships. `warnings` is complete once they end.

        Raises:
            SourceError: The source cannot be read.
        """

    def plan(self) -> dict[str, dict[str, Any]]:
        """What was inferred or set for each table: its label, key, references and so on.

        Returns:
            An entry for each table, in the shape of the `[load]` settings. It is empty for a source with no tables.
        """
        return {}
