"""Schema matches: the properties and relationship types that a keyword names, and what has them."""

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
from ..common.view import View

SchemaName = tuple[str, str]  # a kind, and the name as the graph spells it
_NODE_PROPERTY, _RELATIONSHIP_PROPERTY, _TYPE = "node property", "relationship property", "type"
_PART = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")  # one word of a name in camel case or snake case


def schema_names_of(view: View) -> SchemaNames:
    return view.memo("connect names", lambda: SchemaNames(view.snapshot))


class SchemaNames:
    """Looks names up by their words, in any of the forms that `name_forms` gives."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._by_form: dict[str, list[SchemaName]] = defaultdict(list)
        self._by_part: dict[str, list[SchemaName]] = defaultdict(list)
        self._owners: dict[SchemaName, Ints] = {}
        for name in map(tuple, snapshot.derived("connect names", None, self._list_names).metadata["names"]):
            for form in name_forms(name[1]):
                self._by_form[form].append(name)
            for form in {form for part in _PART.findall(name[1]) if len(part) > 2 for form in name_forms(part)}:
                self._by_part[form].append(name)

    def named_by(self, words: Sequence[str]) -> Sequence[SchemaName]:
        return self._by_form.get("".join(words), ())

    def partly_named_by(self, words: Sequence[str]) -> Sequence[SchemaName]:
        """The names of which the words are one part, as `acted` is of ACTED_IN, and `price` of UnitPrice."""
        return self._by_part.get("".join(words), ())

    def nodes(self, names: Sequence[SchemaName]) -> Ints:
        """The nodes that have any of these properties, ascending."""
        return _union([self._owners_of(name) for name in names if name[0] == _NODE_PROPERTY])

    def relationships(self, names: Sequence[SchemaName]) -> Ints:
        """The relationships that have any of these types or properties, ascending."""
        return _union([self._owners_of(name) for name in names if name[0] != _NODE_PROPERTY])

    def _list_names(self) -> Bundle:
        """All the names. The list is stored, since making it reads a little of every row group."""
        snapshot = self._snapshot
        names = {(_TYPE, name) for name in snapshot.types}
        for kind, table in (_NODE_PROPERTY, snapshot.node_table), (_RELATIONSHIP_PROPERTY, snapshot.relationship_table):
            names |= {(kind, name) for group in table.row_groups for name, _ in group.columns}
        return Bundle({}, {"names": sorted(names)})

    def _owners_of(self, name: SchemaName) -> Ints:
        if name not in self._owners:
            snapshot, (kind, spelling) = self._snapshot, name
            if kind == _NODE_PROPERTY:
                holds = _rows_with(snapshot.node_table, spelling)[snapshot.node_rows] & snapshot.alive
            elif kind == _TYPE:
                holds = snapshot.type_of == snapshot.types.index(spelling)
            else:
                holds = _rows_with(snapshot.relationship_table, spelling)[snapshot.relationship_rows]
            self._owners[name] = np.flatnonzero(holds).astype(np.int32)
        return self._owners[name]


def _rows_with(table: PropertyTable, name: str) -> Bools:
    """Which rows have the property. One more entry, which is false, serves the row number -1."""
    holds = np.zeros(len(table) + 1, np.bool_)
    for span, group in table.spans():
        if (column := dict(group.columns).get(name)) is not None:
            holds[span] = _validity(column)
    return holds


def _validity(column: pa.Array) -> Bools | bool:
    """What `column.is_valid()` gives, without its slow import of pyarrow.compute."""
    if column.null_count in (0, len(column)):
        return not column.null_count
    bits = np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")
    return bits[column.offset : column.offset + len(column)].view(np.bool_)


def _union(parts: Sequence[Ints]) -> Ints:
    return sorted_unique(concatenate(parts, np.int32)) if len(parts) > 1 else parts[0] if parts else NO_INTS
