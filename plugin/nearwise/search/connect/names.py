"""The properties and relationship types that a word names."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ...core.arrays import NO_INTS, Bools, Ints, concatenate, sorted_unique
from ...core.bundle import Bundle
from ...graph.snapshot import Snapshot
from ...graph.table import PropertyTable
from ...text.words import name_forms

Name = tuple[str, str]  # a kind, and the name as the graph spells it
_NODE_PROPERTY, _RELATIONSHIP_PROPERTY, _TYPE = "node property", "relationship property", "type"
_PART = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")


class Names:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._whole: dict[str, list[Name]] = defaultdict(list)
        self._parts: dict[str, list[Name]] = defaultdict(list)
        self._holders: dict[Name, Ints] = {}
        for name in map(tuple, snapshot.derived("connect names", None, self._list).metadata["names"]):
            for form in name_forms(name[1]):
                self._whole[form].append(name)
            for form in {form for part in _PART.findall(name[1]) if len(part) > 2 for form in name_forms(part)}:
                self._parts[form].append(name)

    def called(self, words: Sequence[str]) -> Sequence[Name]:
        return self._whole.get("".join(words), ())

    def partly_called(self, words: Sequence[str]) -> Sequence[Name]:
        """`acted` is part of ACTED_IN, and `price` of UnitPrice."""
        return self._parts.get("".join(words), ())

    def nodes(self, names: Sequence[Name]) -> Ints:
        """The nodes that have any of these properties, ascending."""
        return _union([self._holding(name) for name in names if name[0] == _NODE_PROPERTY])

    def relationships(self, names: Sequence[Name]) -> Ints:
        """The relationships that have any of these types or properties, ascending."""
        return _union([self._holding(name) for name in names if name[0] != _NODE_PROPERTY])

    def _list(self) -> Bundle:
        """It is kept, since finding the properties' names reads a little of every run."""
        snapshot = self._snapshot
        names = {(_TYPE, name) for name in snapshot.types}
        for kind, table in (_NODE_PROPERTY, snapshot.node_table), (_RELATIONSHIP_PROPERTY, snapshot.relationship_table):
            names |= {(kind, name) for run in table.row_groups for name, _ in run.columns}
        return Bundle({}, {"names": sorted(names)})

    def _holding(self, name: Name) -> Ints:
        if name not in self._holders:
            snapshot, (kind, spelling) = self._snapshot, name
            if kind == _NODE_PROPERTY:
                holds = _rows_with(snapshot.node_table, spelling)[snapshot.node_rows] & snapshot.alive
            elif kind == _TYPE:
                holds = snapshot.type_of == snapshot.types.index(spelling)
            else:
                holds = _rows_with(snapshot.relationship_table, spelling)[snapshot.relationship_rows]
            self._holders[name] = np.flatnonzero(holds).astype(np.int32)
        return self._holders[name]


def _rows_with(table: PropertyTable, name: str) -> Bools:
    """Which rows have the property, and a last entry for the row -1."""
    holds = np.zeros(len(table) + 1, np.bool_)
    for span, run in table.spans():
        if (column := dict(run.columns).get(name)) is not None:
            holds[span] = _validity(column)
    return holds


def _validity(column: pa.Array) -> Bools | bool:
    """As `is_valid`, which would import pyarrow.compute."""
    if column.null_count in (0, len(column)):
        return not column.null_count
    bits = np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")
    return bits[column.offset : column.offset + len(column)].view(np.bool_)


def _union(parts: Sequence[Ints]) -> Ints:
    return sorted_unique(concatenate(parts, np.int32)) if len(parts) > 1 else parts[0] if parts else NO_INTS
