"""Batches of a table's rows, as Arrow columns of the types that a property can have."""

from __future__ import annotations

import datetime as dt
import json
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..batches import MAX_ID_LENGTH, NodeBatch
from ..naming import bounded, key_text
from ..values import storable

_PLAIN = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), dt.date: pa.date32()}
_BRACKETED = re.compile(r"^(\[[^\[\]]*\]|\{[^{}:]*\})$")
_STUB = r'^\[?\s*\{[^{}]*"id"\s*:'
_SNIFFED_CELLS = 64
_ITEM = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))""")


@dataclass(frozen=True)
class RowBatch:
    """Some rows of a table. `numbers` has their row numbers in the table, from 1.

    A document's records have their `ids` already, and a batch of them lacks the columns in which it has no value.
    """

    columns: dict[str, pa.Array]
    numbers: pa.Int64Array
    shard: str = ""
    """Of a table in several files, the one within which the rows are numbered."""
    ids: pa.StringArray | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def filter(self, mask: pa.BooleanArray) -> RowBatch:
        columns = {name: column.filter(mask) for name, column in self.columns.items()}
        return RowBatch(
            columns, self.numbers.filter(mask), self.shard, None if self.ids is None else self.ids.filter(mask)
        )

    def take(self, indices: pa.Array | None) -> RowBatch:
        """The rows at these indices; all rows for None."""
        if indices is None:
            return self
        columns = {name: column.take(indices) for name, column in self.columns.items()}
        return RowBatch(
            columns, self.numbers.take(indices), self.shard, None if self.ids is None else self.ids.take(indices)
        )

    def column(self, name: str) -> pa.Array:
        return self.columns[name] if name in self.columns else pa.nulls(len(self), pa.string())

    def have(self, names: Sequence[str]) -> pa.BooleanArray:
        """Whether each row has a value in all of these columns."""
        return reduce(pc.and_, (self.column(name).is_valid() for name in names))

    def key(self, names: Sequence[str]) -> pa.StringArray:
        """The text of a key for each row, as `naming.node_id` writes it; null where any part is."""
        parts = [key_texts(self.column(name)) for name in names]
        if len(parts) == 1:
            return parts[0]
        escaped = [pc.replace_substring(pc.replace_substring(part, "\\", "\\\\"), "|", "\\|") for part in parts]
        return pc.binary_join_element_wise(*escaped, "|")


def as_rows(batch: NodeBatch) -> RowBatch:
    columns = dict(zip(batch.properties.schema.names, batch.properties.columns, strict=True))
    return RowBatch(columns, pa.array(np.zeros(len(batch), np.int64)), ids=batch.ids)


def uniform_rows(columns: Mapping[str, pa.Array | Sequence[Any]], numbers: range) -> Iterator[RowBatch]:
    """Batches from columns of Arrow or Python values. Rows that disagree on a type go to separate batches."""
    ready: dict[str, Any] = {}
    mixed = {}
    for name, values in columns.items():
        column = values if isinstance(values, pa.Array) else _from_python(values)
        if isinstance(column, pa.ChunkedArray) and len(numbers) > 1:  # Over 2 GiB of text does not fit one array.
            for half in (slice(len(numbers) // 2), slice(len(numbers) // 2, None)):
                yield from uniform_rows({name: values[half] for name, values in columns.items()}, numbers[half])
            return
        if isinstance(column, list):
            mixed[name] = column
        ready[name] = column
    places = pa.array(np.arange(numbers.start, numbers.stop, dtype=np.int64))
    if not mixed:
        yield RowBatch(ready, places)
        return
    groups: dict[tuple[Hashable, ...], list[int]] = {}
    for row, kinds in enumerate(zip(*(map(_kind, values) for values in mixed.values()), strict=True)):
        groups.setdefault(kinds, []).append(row)
    for rows in groups.values():
        taken = {
            name: _array([column[row] for row in rows]) if name in mixed else column.take(rows)
            for name, column in ready.items()
        }
        yield RowBatch(taken, places.take(rows))


def key_texts(column: pa.Array) -> pa.StringArray:
    """`naming.key_text` of each value."""
    if column.type == pa.string():
        return column
    if pa.types.is_floating(column.type):
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    if column.type in (pa.large_string(), pa.int64(), pa.bool_(), pa.date32(), pa.null()):
        return column.cast(pa.string())
    return pa.array([None if value is None else key_text(value) for value in column.to_pylist()], pa.string())


def prefixed(prefix: str, keys: pa.StringArray) -> pa.StringArray:
    """Ids from a prefix such as "Label:" and the text of keys."""
    ids = pc.binary_replace_slice(keys, 0, 0, prefix) if prefix else keys
    if longest(ids) > MAX_ID_LENGTH:
        return pa.array([id and bounded(id) for id in ids.to_pylist()], pa.string())
    return ids


def longest(column: pa.StringArray) -> int:
    """The size in bytes of the longest value."""
    return pc.max(pc.binary_length(column)).as_py() or 0


def split_cell(text: str, separator: str) -> list[str]:
    """The trimmed parts of a text, less the empty ones. A list as Python or JSON writes it loses its punctuation."""
    if separator in ", " and _BRACKETED.match(text):
        parts = [next(filter(None, item), "") for item in _ITEM.findall(text[1:-1])]
    else:
        parts = text.split(separator)
    return [part.strip() for part in parts if part.strip()]


def split_text(column: pa.StringArray, separator: str) -> pa.ListArray:
    """`split_cell` of each text."""
    if pc.match_substring_regex(column, _BRACKETED.pattern).true_count:
        cells = column.to_pylist()
        return pa.array(
            [None if cell is None else split_cell(cell, separator) for cell in cells], pa.list_(pa.string())
        )
    lists = pc.split_pattern(column, separator)
    items = pc.utf8_trim_whitespace(lists.flatten())
    kept = pc.not_equal(items, "")
    counts = np.bincount(pc.list_parent_indices(lists).filter(kept).to_numpy(), minlength=len(column))
    offsets = pa.array(np.concatenate([[0], np.cumsum(counts)]), pa.int32())
    return pa.ListArray.from_arrays(offsets, items.filter(kept), mask=column.is_null())


def stub_ids(column: pa.Array) -> pa.Array:
    """If a column holds objects with ids, as JSON text or a Parquet struct does, each cell's ids. Else the column."""
    if column.type != pa.string() or column.null_count == len(column):
        return column
    first = (column.drop_null() if column.null_count else column)[:_SNIFFED_CELLS]
    if not first[0].as_py().startswith(("[", "{")) or not pc.match_substring_regex(first, _STUB).true_count:
        return column
    return pa.array([_ids_in(cell) if cell else None for cell in column.to_pylist()], pa.list_(pa.string()))


def _ids_in(cell: str) -> list[str]:
    try:
        value = json.loads(cell)
    except (ValueError, RecursionError):
        return []
    ids = (item.get("id") for item in (value if type(value) is list else [value]) if type(item) is dict)
    return [storable(str(id)) for id in ids if type(id) in (str, int)]


def _from_python(values: Sequence[Any]) -> pa.Array | list[Any]:
    """An array, or a list of storable values if they are of several kinds."""
    types = set(map(type, values)) - {type(None)}
    if len(types) == 1 and (plain := _PLAIN.get(types.pop())):
        with suppress(OverflowError, UnicodeError):
            return pa.array(values, plain)
    values = [storable(value) for value in values]
    return _array(values) if len(set(map(_kind, values)) - {None}) <= 1 else values


def _kind(value: Any) -> Hashable:
    if type(value) is list:
        return (list, _kind(value[0]) if value else "str")
    if type(value) is dt.datetime:
        return (dt.datetime, value.utcoffset())
    return None if value is None else type(value).__name__


def _array(values: list[Any]) -> pa.Array:
    column = pa.array(values)
    return column.cast(pa.list_(pa.string())) if column.type == pa.list_(pa.null()) else column
