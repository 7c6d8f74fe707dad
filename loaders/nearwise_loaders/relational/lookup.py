"""Turns the values of a reference into the ids of nodes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from .profiles import ReadColumns
from .rows import RowBatch, key_texts, prefixed
from .schema import Reference, TableSchema, Target, quoted


class NodeLookup:
    """A value of a key is part of its node's id. For any other target, a hash table from values to ids is kept."""

    def __init__(self, read: ReadColumns) -> None:
        self._read = read
        self._is_stored_by_another_key = cache(self._find_if_stored_by_another_key)
        self._indexes: dict[tuple[Target, ...], tuple[dict[str, str], list[str]]] = {}

    def ids(self, reference: Reference, keys: pa.StringArray, origin: str, warnings: list[str]) -> pa.StringArray:
        """The id for each value. It is null if the target is not a key, and no row has the value."""
        if reference.spellings:
            keys = pa.array([reference.spellings.get(key, key) for key in keys.to_pylist()], pa.string())
        if reference.is_by_key and not any(map(self._is_stored_by_another_key, reference.targets)):
            return prefixed(f"{reference.target.label}:", keys)
        found = self.find(reference.targets, keys)
        for repeated in self._indexes[reference.targets][1][:1]:
            if (warning := f"{repeated}, so {origin} links to the first row with each") not in warnings:
                warnings.append(warning)
        return found

    def find(self, targets: tuple[Target, ...], keys: pa.StringArray) -> pa.StringArray:
        """The id for each value; null if no row has it. The first target that has a value wins."""
        if targets not in self._indexes:
            self._indexes[targets] = self._index(targets)
        return pa.array(list(map(self._indexes[targets][0].get, keys.to_pylist())), pa.string())

    def is_stored(self, target: Target) -> bool:
        """Whether an earlier load gave the rows of a table that is not in this one."""
        return any(True for _ in self._read(target.table, target.columns))

    def _find_if_stored_by_another_key(self, target: Target) -> bool:
        for rows in self._read(target.table, target.columns) if target.table.is_absent else ():
            if pc.not_equal(prefixed(f"{target.table.label}:", rows.key(target.columns)), rows.ids).true_count:
                return True
        return False

    def _index(self, targets: Sequence[Target]) -> tuple[dict[str, str], list[str]]:
        index: dict[str, str] = {}
        repeats = []
        for table, columns in reversed(targets):
            ids: dict[str, str] = {}
            repeated = None
            # Numbered rows must come in the order of the whole table, and a few columns may be read from an index.
            wanted = list(dict.fromkeys(columns + table.key + table.ends)) if table.key else table.columns
            for rows in self._read(table, wanted):
                rows = rows.filter(pc.invert(rows.have(table.ends))) if table.mixed else rows
                for key, id in zip(rows.key(columns).to_pylist(), row_ids(table, rows)[0].to_pylist(), strict=True):
                    if key is not None and ids.setdefault(key, id) != id:
                        repeated = key
            if repeated is not None:
                repeats.append(f"{table.place}: {quoted(columns)} repeats values such as {repeated!r}")
            index |= ids
        return index, repeats


def row_ids(table: TableSchema, rows: RowBatch) -> tuple[pa.StringArray, int]:
    """The rows' ids, and how many of them lack the table's key."""
    if rows.ids is not None:
        return rows.ids, 0
    keys = rows.key(table.key) if table.key else None
    if keys is not None and not keys.null_count:
        return prefixed(f"{table.label}:", keys), 0
    # Tables that share a label must not share row numbers.
    scope = f"{rows.shard}|" if rows.shard else "" if table.label == table.name else f"{table.name}|"
    numbered = prefixed(f"{table.label}:{scope}{'#' if table.key else ''}", key_texts(rows.numbers))
    if keys is None:
        return numbered, 0
    return pc.coalesce(prefixed(f"{table.label}:", keys), numbered), keys.null_count
