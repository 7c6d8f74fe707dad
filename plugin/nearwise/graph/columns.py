"""Lists a graph's properties, and says which of them hold embeddings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from ..core.bundle import Bundle
from .edited import EditedSnapshot
from .graph import Graph
from .omissions import Omissions, vectors_in
from .snapshot import Snapshot
from .table import Names


class Column(NamedTuple):
    """A property of the nodes with certain labels, or of the relationships of one type."""

    of_nodes: bool
    names: Names
    name: str
    has_vectors: bool  # embeddings whose numbers could be read as words
    has_bytes: bool  # as placeholders are, too

    def is_left_out(self, omissions: Omissions) -> bool:
        is_embedding = (self.has_vectors or self.has_bytes) and not omissions.includes(self.names, self.name)
        return is_embedding or omissions.excludes(self.names, self.name)


def columns_of(snapshot: Snapshot) -> list[Column]:
    """After edits, the list may still have a property that has gone. It is stored, since making it reads every row."""
    if isinstance(snapshot, EditedSnapshot):
        return [*columns_of(snapshot.base), *_columns(snapshot.change.added)]
    bundle = snapshot.derived("columns", None, lambda: Bundle({}, {"columns": sorted(set(_columns(snapshot.graph)))}))
    return [Column(of_nodes, tuple(names), *rest) for of_nodes, names, *rest in bundle.metadata["columns"]]


def _columns(graph: Graph) -> Iterator[Column]:
    for of_nodes, table in (True, graph.nodes), (False, graph.relationships):
        for group in table.row_groups:
            for name, values in group.columns:
                yield Column(of_nodes, group.names, name, vectors_in(values) is not None, values.type == pa.binary())
