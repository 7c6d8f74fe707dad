"""Gathers the rows that Neo4j sends into a property table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.arrays import concatenate
from ...graph.omissions import PLACEHOLDER, Omissions
from ...graph.table import Names, PropertyTable, Row, RowGroup
from .client import Client
from .values import PLAIN, decode_as_text, native, storable

_LARGE_GROUP = 100  # rows


class TableCollector:
    """Rows, and the columns that go beside them, of which the first has their keys.

    Large groups of plain values go straight to Arrow. `lossless` turns false once some value is held only as its text.
    """

    def __init__(self, client: Client, pattern: str, omissions: Omissions) -> None:
        self._client, self._pattern, self._omissions = client, pattern, omissions
        self.lossless = True
        self._row_groups: list[RowGroup] = []
        self._beside: list[Sequence[Any]] = []
        self._loose: list[Row] = []
        self._loose_beside: list[Sequence[Any]] = []

    def add(self, kind: Names, names: list[str], values: list[list[Any]], *beside: list[Any]) -> None:
        """Add rows that have the same labels or type, and the same properties."""
        arrays = [np.array(column, object if isinstance(column[0], str) else np.int64) for column in beside]
        keys = beside[0]
        if len(keys) >= _LARGE_GROUP and len(columns := dict(self._plain_columns(kind, names, values))) == len(names):
            self._row_groups.append(RowGroup(kind, len(keys), pa.record_batch(columns)))
            self._beside.append(arrays)
            return
        decode_as_text(self._client, self._pattern, [(key, names, row) for key, row in zip(keys, values, strict=False)])
        for row in values or [[]] * len(keys):
            found = {name: native(value) for name, value in zip(names, row, strict=True) if value is not None}
            properties = self._omissions.held(Row(kind, found)).properties
            held = {name: storable(value) for name, value in properties.items()}
            self.lossless = self.lossless and all(map(_same_type, held.values(), properties.values()))
            self._loose.append(Row(kind, held))
        self._loose_beside.append(arrays)

    def finished(self, *types: Any) -> tuple[PropertyTable, list[Any]]:
        """The table, and the columns beside it, which get these NumPy types."""
        rest, order = PropertyTable.of(self._loose)
        columns = []
        for at, kind in enumerate(types):
            last = concatenate((arrays[at] for arrays in self._loose_beside), kind)[order]
            columns.append(concatenate([*(arrays[at] for arrays in self._beside), last], kind))
        return PropertyTable(self._row_groups) + rest, columns

    def _plain_columns(self, kind: Names, names: list[str], values: list[list[Any]]) -> Iterator[tuple[str, pa.Array]]:
        omissions = self._omissions
        for name, column in zip(names, zip(*values, strict=True), strict=False):
            types = set(map(type, column))
            if omissions.excludes(kind, name) or (types == {bytes} and not omissions.includes(kind, name)):
                yield name, pa.repeat(PLACEHOLDER, len(column))
                continue
            if nested := types == {list}:
                types = {type(items[0]) for items in column if items} or {str}
            if len(types) == 1 and (arrow_type := PLAIN.get(types.pop())):
                yield name, pa.array(column, pa.list_(arrow_type) if nested else arrow_type)


def _same_type(held: Any, value: Any) -> bool:
    return all(map(_same_type, held[:1], value[:1])) if type(value) is list else type(held) is type(value)
