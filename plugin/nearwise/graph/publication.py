"""The properties and nodes that an index writes to Neo4j, so that plain Cypher can search it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Array


@dataclass(frozen=True)
class Publication:
    """Every name starts with `_nw_`, and belongs to one index. A null is an absent property.

    `nodes` and `relationships` hold a value for each node or relationship number. `records` are nodes of the index's
    own, by label, each with a unique `_nw_key` that Neo4j indexes. `facts` are properties of the `_nw_Manifest` node.
    Only values that differ from those in the database are written, so a value that names a node should use the node's
    key, which stays the same from one build to the next.
    """

    nodes: Mapping[str, pa.Array] = field(default_factory=dict)
    relationships: Mapping[str, pa.Array] = field(default_factory=dict)
    records: Mapping[str, Mapping[str, pa.Array]] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)

    @property
    def record_count(self) -> int:
        return sum(len(columns["_nw_key"]) for columns in self.records.values())

    @property
    def property_count(self) -> int:
        """Each record also has a digest."""
        columns = (
            column for part in (self.nodes, self.relationships, *self.records.values()) for column in part.values()
        )
        return sum(len(column) - column.null_count for column in columns) + self.record_count


def lists(offsets: Array, values: Array, *, keep_empty: bool = False) -> pa.Array:
    """An Arrow column of lists from CSR offsets and values. An empty list becomes null unless `keep_empty` is set."""
    mask = None if keep_empty else pa.array(np.diff(offsets) == 0)
    return pa.LargeListArray.from_arrays(pa.array(offsets, pa.int64()), pa.array(values), mask=mask)
