"""Table profiles: the values that the inference of keys and references needs, gathered in one pass over a table.

A column whose name suggests a key, a reference or an edge is held whole. Of any other text column, a sample is held.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import hints
from .graph_hints import end_pairs, label_columns, type_columns
from .rows import RowBatch, key_texts, split_text, stub_ids
from .schema import TableSchema

ReadColumns = Callable[[TableSchema, Sequence[str]], Iterator[RowBatch]]
"""Reads some columns of a table from its start."""

SAMPLE_SIZE = 1_000  # distinct values
_SAMPLED_CELLS = 4_000
_PROSE_BYTES = 300  # A column whose values are longer on average holds no identifiers.
_COMPARED_ROWS = 200


@dataclass(frozen=True)
class LoadNames:
    """What the names of a load's tables say: the nouns for rows, whether there are several, and any of people."""

    nouns: frozenset[str]
    several: bool
    has_people: bool

    @classmethod
    def of(cls, tables: Sequence[TableSchema]) -> LoadNames:
        nouns = frozenset(name for table in tables for name in hints.nouns(table))
        return cls(nouns, len(tables) > 1, len(tables) > 1 and any(map(hints.holds_people, tables)))


class TableProfile:
    """A table's schema and values. Pass every batch to `observe`, and then call `finish`.

    Attributes:
        values: The whole columns, as integers or as the text that they have in ids. A column in `lists` has its items.
        doubts: For a column that looks like a reference and is not linked yet, the warning to give if it stays so.
    """

    def __init__(self, table: TableSchema, names: LoadNames, read: ReadColumns, warnings: list[str]) -> None:
        self.table, self.read, self.warnings = table, read, warnings
        self.parts: dict[str, list[pa.Array]] = {name: [] for name in _candidate_columns(table, names)}
        self.sampled: dict[str, list[pa.Array]] = {name: [] for name in table.columns if name not in self.parts}
        self.values: dict[str, pa.Array] = {}
        self.lists: set[str] = set()
        self.prose: set[str] = set()
        self.doubts: dict[str, str] = {}
        self.rows = 0
        self._wanted = dict.fromkeys(self.sampled, _SAMPLED_CELLS)
        self._split = table.by_column(table.settings.split)
        self._distinct: dict[str, pa.Array] = {}

    def scan(self) -> TableProfile:
        """Profile a table whose columns have types already. The samples come from its first batch."""
        for rows in self.read(self.table, list(self.parts)) if self.parts else ():
            self.observe(rows.columns, len(rows))
        for rows in self.read(self.table, list(self.sampled)) if self.sampled and self.rows else ():
            self._sample(rows.columns)
            break
        return self.finish()

    def observe(self, columns: Mapping[str, pa.Array], rows: int) -> None:
        self.rows += rows
        for name, parts in self.parts.items():
            parts.append(self._items(name, columns[name]) if name in columns else pa.nulls(rows, pa.int64()))
        self._sample(columns)

    def finish(self) -> TableProfile:
        columns = set(self.table.columns)
        self.values = {name: _joined(parts) for name, parts in self.parts.items() if name in columns}
        self.sampled = {name: parts for name, parts in self.sampled.items() if parts and name in columns}
        self.parts = {}
        return self

    def keep_rows(self, mask: pa.BooleanArray) -> None:
        """Forget the other rows."""
        self.values = {name: each if name in self.lists else each.filter(mask) for name, each in self.values.items()}
        self.rows, self._distinct = mask.true_count, {}

    def distinct(self, column: str) -> pa.Array:
        """The distinct values of a whole column, or of a sample."""
        if column not in self._distinct:
            values = self.values[column] if column in self.values else _joined(self.sampled[column])
            self._distinct[column] = distinct(values)
        return self._distinct[column]

    def sample(self, column: str) -> list[str]:
        """Some of a column's distinct values, as text."""
        return spread(self.distinct(column))

    def is_filled(self, column: str) -> bool:
        if column in self.values:
            return bool(self.values[column].null_count < len(self.values[column]))
        return column in self.sampled

    def is_key(self, column: str) -> bool:
        """Whether each row has a value of its own."""
        return column in self.values and column not in self.lists and len(self.distinct(column)) == self.rows

    def uniqueness(self, column: str) -> float:
        """The number of distinct values for each value that is not missing."""
        if column not in self.values or column in self.lists or not self.is_filled(column):
            return 0.0
        return float(len(self.distinct(column)) / (self.rows - self.values[column].null_count))

    def restates(self, column: str, other: TableProfile, target: str) -> bool:
        """Whether the column mostly repeats its own row's identifier, so that it would link each row to itself."""
        if other is not self or column in self.lists:
            return False
        for rows in self.read(self.table, [column, target]):
            same = pc.equal(rows.key([column]), rows.key([target])).drop_null()[:_COMPARED_ROWS]
            if len(same):
                return bool(same.true_count > same.false_count)
        return False

    def _sample(self, columns: Mapping[str, pa.Array]) -> None:
        for name in [name for name in columns if name in self._wanted]:
            cells = self._items(name, columns[name])
            if cells.type != pa.string() or cells.null_count == len(cells):
                continue
            cells = (cells.drop_null() if cells.null_count else cells)[: self._wanted[name]]
            length = pc.mean(pc.binary_length(cells)).as_py()
            if length > _PROSE_BYTES / 10 and pc.mean(pc.count_substring(cells, " ")).as_py() >= 4:
                self.prose.add(name)
            if length <= _PROSE_BYTES:
                self.sampled[name].append(cells.unique())
            self._wanted[name] -= len(cells)
            if not self._wanted[name]:
                del self._wanted[name]

    def _items(self, name: str, column: pa.Array) -> pa.Array:
        if name in self._split and not pa.types.is_list(column.type):
            column = split_text(key_texts(column), self._split[name])
        column = stub_ids(column)
        if not pa.types.is_list(column.type):
            return column
        self.lists.add(name)
        return column.flatten()


def distinct(values: pa.Array) -> pa.Array:
    values = values.drop_null()
    if values.type != pa.int64() or not len(values):
        return values.unique()
    integers = values.to_numpy()
    least = int(integers.min())
    if int(integers.max()) - least > 2 * len(integers):
        return values.unique()
    return pa.array(np.flatnonzero(np.bincount(integers - least)) + least)  # ten times as fast as hashing


def spread(values: pa.Array) -> list[str]:
    """A sample that is spread evenly over `values`, as text."""
    if len(values) > SAMPLE_SIZE:
        values = values.take(np.linspace(0, len(values) - 1, SAMPLE_SIZE).astype(np.int64))
    return [text for text in key_texts(values).to_pylist() if text]


def _candidate_columns(table: TableSchema, names: LoadNames) -> list[str]:
    """The columns whose names suggest a key, a reference or an edge."""
    settings, pairs = table.settings, end_pairs(table.columns)
    held = {*(table.key or hints.key_candidates(table)), *(name for pair in pairs for name in pair[:2])}
    held |= {*filter(None, map(table.find, settings.ends))}
    if pairs or settings.ends or settings.join:
        held |= {*type_columns(table.columns)}
    if pairs or names.several:
        held |= {*label_columns(table.columns)}
    linking = {name for name in table.columns if hints.is_linking(name)}
    held |= {*filter(hints.names_a_person, table.columns)} if names.has_people else set()
    if (
        pairs or names.several or table.document or linking - held - {*table.columns[:1]}
    ):  # Something may refer to its rows.
        tests = (hints.is_name, hints.is_public_id, hints.is_contact, lambda name: hints.noun(name) in names.nouns)
        held |= {name for name in table.columns if any(test(hints.compact(name)) for test in tests)}
        held |= {*filter(hints.is_public_id, table.columns), *table.columns[: not table.document]}
    return [name for name in table.columns if name in held or name in linking]


def _joined(parts: list[pa.Array]) -> pa.Array:
    """The parts as one column of integers, or of the text that they have in ids."""
    if not parts or any(part.type != pa.int64() for part in parts):
        parts = [key_texts(part).cast(pa.large_string()) for part in parts] or [pa.array([], pa.large_string())]
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)
