"""Columnar storage for the labels and properties of nodes, or the types and properties of relationships.

A table is a sequence of row groups, each an Arrow record batch with a schema of its own. A row group is stored as an
Arrow IPC stream, and is decoded without a copy on first use.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..core import spilling
from ..core.arrays import Array, Floats, Ints, concatenate, offsets_of, sorted_unique
from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..core.spilling import Spool, spooled

Names = tuple[str, ...]  # a node's labels in sorted order, or a relationship's one type


class Row(NamedTuple):
    """One node's labels or one relationship's type, with its properties as Python values."""

    names: Names
    properties: dict[str, Any]

    def same_as(self, other: Row) -> bool:
        return self.names == other.names and not self.changes_from(other)

    def changes_from(self, old: Row) -> dict[str, Any]:
        """The properties that differ, with None for those that are gone."""
        new = dict.fromkeys(old.properties) | self.properties
        return {name: value for name, value in new.items() if not same_value(value, old.properties.get(name))}


def same_value(a: Any, b: Any) -> bool:
    """Strict equality: unlike ==, it tells 1 from 1.0 and True, and takes NaN to equal itself."""
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(same_value, a, b))
    return type(a) is type(b) and bool(a == b or (a != a and b != b))


class RowGroup:
    """Consecutive rows with the same names and columns. A null is a property that the row lacks."""

    def __init__(self, names: Names, size: int, properties: pa.RecordBatch | pa.Buffer) -> None:
        self.names, self.size, self._properties = names, size, properties

    @cached_property
    def properties(self) -> pa.RecordBatch:
        if isinstance(self._properties, pa.Buffer):
            return pa.ipc.open_stream(self._properties).read_next_batch()
        return self._properties

    @cached_property
    def columns(self) -> list[tuple[str, pa.Array]]:
        return list(zip(self.properties.schema.names, self.properties.columns, strict=True))

    @cached_property
    def readers(self) -> list[tuple[str, Callable[[int], Any]]]:
        return [(name, _value_reader(column)) for name, column in self.columns]

    def take(self, places: Array) -> RowGroup:
        return RowGroup(self.names, len(places), self.properties.take(places) if self.columns else self.properties)

    def serialized(self) -> pa.Buffer:
        if isinstance(self._properties, pa.Buffer):
            return self._properties
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, self.properties.schema) as writer:
            writer.write_batch(self.properties)
        return sink.getvalue()


class PropertyTable:
    """A sequence of row groups, which may differ in their columns. A row's place is its index in the whole table."""

    def __init__(self, row_groups: Iterable[RowGroup] = ()) -> None:
        self.row_groups = tuple(group for group in row_groups if group.size)
        self._starts = [0, *accumulate(group.size for group in self.row_groups)]
        self._serialized: tuple[Bundle, str] | None = (
            None  # the bundle that the table was read from, and its name there
        )

    @classmethod
    def of(cls, rows: Iterable[tuple[Names, Mapping[str, Any]]]) -> tuple[PropertyTable, Ints]:
        """A table of these rows, regrouped into few row groups; and the index of the given row at each place."""
        from nearwise_loaders.batches import Batch
        from nearwise_loaders.builder import BatchBuilder

        builder = BatchBuilder()
        batches: list[Batch] = []
        for place, (names, properties) in enumerate(rows):
            builder.add_node(names, str(place), properties)
            if builder.full:
                batches += builder.drain()
        drained: list[Any] = [*batches, *builder.drain()]
        order = concatenate((batch.ids.cast(pa.int32()).to_numpy() for batch in drained), np.int32)
        return cls(RowGroup(batch.labels, len(batch), batch.properties) for batch in drained), order

    @classmethod
    def from_bundle(cls, bundle: Bundle, name: str) -> PropertyTable:
        data, offsets = pa.py_buffer(bundle[f"{name}.data"]), bundle[f"{name}.offsets"].tolist()
        row_groups = enumerate(bundle.metadata[name])
        table = cls(RowGroup(tuple(names), size, data[offsets[i] : offsets[i + 1]]) for i, (names, size) in row_groups)
        table._serialized = bundle, name
        return table

    def to_bundle(self, name: str) -> Bundle:
        """The table as it is stored. A table that was read from a bundle shares that bundle's arrays."""
        if self._serialized:
            bundle, old_name = self._serialized
            arrays = {f"{name}.{part}": bundle[f"{old_name}.{part}"] for part in ("data", "offsets")}
            return Bundle(arrays, {name: bundle.metadata[old_name]})
        builder = TableBuilder()
        for group in self.row_groups:
            builder.add(group)
        return builder.bundle(name)

    def __len__(self) -> int:
        return self._starts[-1]

    def __add__(self, other: PropertyTable) -> PropertyTable:
        return PropertyTable(self.row_groups + other.row_groups) if other.row_groups else self

    def __getitem__(self, place: int) -> Row:
        return self._read([place])[0]

    def __iter__(self) -> Iterator[Row]:
        for group in self.row_groups:
            for row in group.properties.to_pylist() if group.columns else [{}] * group.size:
                yield Row(group.names, {name: value for name, value in row.items() if value is not None})

    def spans(self) -> Iterator[tuple[slice, RowGroup]]:
        """Each row group, with the slice of places that it covers."""
        return (
            (slice(start, start + group.size), group)
            for start, group in zip(self._starts, self.row_groups, strict=False)
        )

    def take(self, places: Array) -> PropertyTable:
        """The rows at these distinct, ascending places.

        A row group that loses rows is copied. The copies stay in memory up to `spilling.LARGE` bytes in all, and the
        later ones are spilled.
        """
        if len(places) == len(self):
            return self
        cuts = places.searchsorted(np.array(self._starts, places.dtype)).tolist()
        spill, row_groups, copied_bytes = TableBuilder(), list[RowGroup | None](), 0
        for (span, group), (first, end) in zip(self.spans(), pairwise(cuts), strict=True):
            if end - first == group.size:
                row_groups.append(group)
            elif first < end:
                copy = group.take(places[first:end] - span.start)
                copied_bytes += copy.properties.get_total_buffer_size()
                if copied_bytes < spilling.LARGE:
                    row_groups.append(copy)
                else:
                    spill.add(copy)
                    row_groups.append(None)
        spilled = iter(spill.table().row_groups if copied_bytes >= spilling.LARGE else ())
        return PropertyTable(group or next(spilled) for group in row_groups)

    def pick(self, places: Array) -> list[Row]:
        """The rows at these places, in any order."""
        if len(places) < 2_000:
            return self._read(places.tolist())
        ordered = sorted_unique(places)
        rows = list(self.take(ordered))
        return [rows[at] for at in ordered.searchsorted(places).tolist()]

    def codes(self, names: Sequence[Names]) -> Ints:
        """Each row's names, as their place among `names`."""
        code = {each: number for number, each in enumerate(names)}
        return spooled((np.full(group.size, code[group.names], np.int32) for group in self.row_groups), np.int32)

    def distinct_values(self, name: str, places: Array) -> list[Any]:
        """The values that a property has at these ascending places, each once. A list counts by its items."""
        found: list[Any] = []
        if len(places) < 50:
            for value in (row.properties.get(name) for row in self.pick(places)):
                found += value if isinstance(value, list) else [value]
        else:
            cuts = places.searchsorted(np.array(self._starts, places.dtype)).tolist()
            for (span, group), (first, end) in zip(self.spans(), pairwise(cuts), strict=True):
                if first < end and (column := dict(group.columns).get(name)) is not None:
                    column = column.take(places[first:end] - span.start)
                    found += (column.flatten() if pa.types.is_list(column.type) else column).unique().to_pylist()
        return [value for value in dict.fromkeys(found) if value is not None]

    def numbers(self, name: str) -> Floats:
        """A property of every row: NaN where it is absent, and -inf where it is not a number."""
        values = np.full(len(self), np.nan)
        for span, group in self.spans():
            if (column := dict(group.columns).get(name)) is None:
                continue
            if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
                values[span] = column.to_numpy(zero_copy_only=False)
            else:
                values[span][column.is_valid().to_numpy(zero_copy_only=False)] = -np.inf
        return values

    def _read(self, places: Sequence[int]) -> list[Row]:
        """The rows at these places, read one at a time. Every search's hits pass through this loop."""
        rows, row_groups, starts, new = [], self.row_groups, self._starts, tuple.__new__
        for place in places:
            at = bisect_right(starts, place) - 1
            group, properties, place = row_groups[at], {}, place - starts[at]
            for name, read in group.readers:
                if (value := read(place)) is not None:
                    properties[name] = value
            rows.append(new(Row, (group.names, properties)))
        return rows


class TableBuilder:
    """Serializes row groups one at a time into a spool, in the form in which a table is stored."""

    def __init__(self) -> None:
        self._data = Spool(np.uint8)
        self._lengths: list[int] = []
        self._names_and_sizes: list[list[Any]] = []

    def add(self, group: RowGroup) -> None:
        data = np.frombuffer(group.serialized(), np.uint8)
        self._data.add(data)
        self._lengths.append(len(data))
        self._names_and_sizes.append([list(group.names), group.size])

    def bundle(self, name: str) -> Bundle:
        arrays = {f"{name}.data": self._data.array(), f"{name}.offsets": offsets_of(self._lengths)}
        return Bundle(arrays, {name: self._names_and_sizes})

    def table(self) -> PropertyTable:
        return PropertyTable.from_bundle(self.bundle("rows"), "rows")


def _value_reader(column: pa.Array) -> Callable[[int], Any]:
    """A function that reads one value. Common types are read from the buffers, which is faster than Arrow's scalars."""
    valid, *buffers = (memoryview(buffer or b"").cast("B") for buffer in column.buffers())
    arrow_type, first = column.type, column.offset
    read: Callable[[int], Any]
    if arrow_type in (pa.int64(), pa.float64()):
        numbers = buffers[0][8 * first : 8 * (first + len(column))]
        read = (numbers.cast("q") if arrow_type == pa.int64() else numbers.cast("d")).__getitem__
    elif arrow_type == pa.string() or pa.types.is_list(arrow_type):
        starts, text = buffers[0][4 * first : 4 * (first + len(column) + 1)].cast("i"), buffers[1]
        item = _value_reader(column.values) if pa.types.is_list(arrow_type) else None

        def read(at: int) -> Any:
            if item:
                return list(map(item, range(starts[at], starts[at + 1])))
            return str(text[starts[at] : starts[at + 1]], "utf-8")
    else:
        return lambda at: column[at].as_py()
    if not column.null_count:
        return read
    return lambda at: read(at) if valid[(first + at) >> 3] >> ((first + at) & 7) & 1 else None
