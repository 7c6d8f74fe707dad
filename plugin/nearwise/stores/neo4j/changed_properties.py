"""Publishes an update: what Neo4j holds is worked out from the old indexes, and only the rows that differ are sent.

Counts then tell whether others have deleted a record, or wiped an element's properties, meanwhile. If so, every row is
compared in the database, as after a fresh build.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Bools, Longs
from ...graph.comparing import changed_rows
from ...graph.difference import Difference
from ...graph.publication import Publication
from .publishing import PropertyWriter
from .values import NODES

Columns = Mapping[str, pa.Array]

_FEW_ROWS = 1_000


class ChangeWriter:
    """It has the methods of `PropertyWriter` that publishing needs, and `old` is what the last publish wrote."""

    def __init__(self, writer: PropertyWriter, difference: Difference, old: Collection[Publication]) -> None:
        self._writer, self._difference, self._old = writer, difference, old

    def set_columns(
        self, pattern: str, keys: Longs, columns: Columns, gone: Iterable[str], since: int | None = None
    ) -> None:
        difference, writer, of_nodes = self._difference, self._writer, pattern == NODES
        old = _merged(each.nodes if of_nodes else each.relationships for each in self._old)
        old_rows = difference.old_nodes if of_nodes else difference.old_relationships
        changed = old_rows < 0
        if of_nodes:
            changed[difference.changed_nodes] = True  # whoever changed a node may have replaced all its properties
        for name in sorted(old.keys() | columns.keys()):
            column = columns.get(name, pa.nulls(len(keys)))
            differs = changed_rows(old.get(name), column, old_rows)
            if np.count_nonzero(differs) > _FEW_ROWS:  # it goes alone, or all other columns would go with it
                writer.set_columns(pattern, keys[differs], _filtered({name: column}, differs), ())
            else:
                changed |= differs
        writer.set_columns(pattern, keys[changed], _filtered(columns, changed), gone, since)
        counts = {name: len(column) - column.null_count for name, column in columns.items()}
        counts = {"_nw_since": len(keys)} if of_nodes else counts
        if counts and writer.count(pattern, name := max(counts, key=counts.__getitem__)) != counts[name]:
            writer.set_columns(pattern, keys, columns, gone, since)

    def set_records(self, label: str, columns: Columns) -> None:
        writer, old = self._writer, _merged(each.records.get(label, {}) for each in self._old)
        if old:
            old_keys, keys = old["_nw_key"], columns["_nw_key"]
            old_rows = pc.index_in(keys, old_keys).fill_null(-1).to_numpy()
            is_gone = np.ones(len(old_keys), np.bool_)
            is_gone[old_rows[old_rows >= 0]] = False
            changed = np.logical_or.reduce([changed_rows(old.get(name), columns[name], old_rows) for name in columns])
            writer.change_records(label, _filtered(columns, changed), old_keys.filter(is_gone))
            if writer.count_records(label) == len(keys):
                return
        writer.set_records(label, columns)


def _merged(parts: Iterable[Columns]) -> Columns:
    return {name: column for part in parts for name, column in part.items()}


def _filtered(columns: Columns, chosen: Bools) -> Columns:
    rows = pa.array(np.flatnonzero(chosen))
    return {name: column.take(rows) for name, column in columns.items()}
