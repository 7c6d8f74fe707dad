"""Tables whose columns have types already: pandas and Arrow tables, and Parquet files."""

from __future__ import annotations

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from .. import files
from ..batches import BATCH_ROWS, SourceError
from ..relational.rows import RowBatch, uniform_rows
from ..settings import TableSettings
from .readers import TableReader

_Column: TypeAlias = "pa.Array | list[Any]"


def frame_reader(name: str, frame: Any) -> FrameReader:
    if hasattr(frame, "iloc"):
        return _PandasReader(name, frame)
    if hasattr(frame, "__arrow_c_stream__"):
        return _ArrowReader(name, frame)
    raise SourceError(f"{name!r} is a {type(frame).__name__}; a dict to load maps names to pandas or Arrow tables")


class FrameReader(TableReader):
    def rows(self, names: Sequence[str]) -> Iterator[RowBatch]:
        number = 1
        for count, columns in self._slices(names):
            if count:
                yield from uniform_rows(dict(zip(names, columns, strict=True)), range(number, number + count))
            number += count

    def _name_columns(self, names: Sequence[Any]) -> None:
        texts = ["_".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in names]
        self.columns = [text or f"column_{number}" for number, text in enumerate(texts, 1)]
        for name, count in Counter(self.columns).items():
            if count > 1:
                raise SourceError(f"{self.place}: {name!r} names {count} columns; rename them")

    @abstractmethod
    def _slices(self, names: Sequence[str]) -> Iterator[tuple[int, list[_Column]]]: ...


class _ArrowReader(FrameReader):
    def __init__(self, name: str, table: Any) -> None:
        super().__init__(name, f"table {name}")
        self._table = pa.table(table)  # A stream could be read only once.

    def open(self, settings: TableSettings) -> None:
        self._name_columns(self._table.column_names)

    def _slices(self, names: Sequence[str]) -> Iterator[tuple[int, list[_Column]]]:
        for batch in self._table.to_batches(BATCH_ROWS):
            yield len(batch), [from_arrow(batch[self.columns.index(name)]) for name in names]


class _PandasReader(FrameReader):
    def __init__(self, name: str, frame: Any) -> None:
        super().__init__(name, f"table {name}")
        frame = frame.to_frame() if frame.ndim == 1 else frame
        # An index is data if it has a name or holds anything but row numbers.
        index = frame.index
        data = any(index.names) or index.dtype.kind not in "iu"
        repeated = all(name is not None and name in frame.columns for name in index.names)
        self._frame = frame.reset_index(allow_duplicates=True) if data and not repeated else frame

    def open(self, settings: TableSettings) -> None:
        self._name_columns(list(self._frame.columns))

    def _slices(self, names: Sequence[str]) -> Iterator[tuple[int, list[_Column]]]:
        for start in range(0, len(self._frame), BATCH_ROWS):
            part = self._frame.iloc[start : start + BATCH_ROWS]
            yield len(part), [_from_pandas(part.iloc[:, self.columns.index(name)]) for name in names]


class ParquetReader(FrameReader):
    def __init__(self, path: Path) -> None:
        super().__init__(files.stem(path), str(path), (path.name,))
        self._path = path

    def open(self, settings: TableSettings) -> None:
        with self._opened() as file:
            self._name_columns(file.schema_arrow.names)

    def _slices(self, names: Sequence[str]) -> Iterator[tuple[int, list[_Column]]]:
        with self._opened() as file:
            stored = [file.schema_arrow.names[self.columns.index(name)] for name in names]
            for batch in file.iter_batches(BATCH_ROWS, columns=stored):
                yield len(batch), [from_arrow(batch[name]) for name in stored]

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        from pyarrow import parquet

        with files.open_binary(self._path) as file:
            try:
                yield parquet.ParquetFile(file)
            except pa.ArrowException as error:
                cause = str(error).partition("\n")[0]
                raise SourceError(f"{self.place}: not a readable Parquet file ({cause}); write it again") from error


def _from_pandas(series: Any) -> _Column:
    if series.dtype != object:
        with suppress(pa.ArrowException):
            column = pa.array(series, from_pandas=True)
            if not isinstance(column.type, pa.ExtensionType):  # such as periods, which Arrow holds as numbers
                return from_arrow(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)
    return [None if missing else value for value, missing in zip(series.tolist(), series.isna(), strict=True)]


def from_arrow(column: pa.Array) -> _Column:
    """The column in a type that a batch can hold or, where a cast would lose something, as Python values."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_float32(kind):  # 0.1, not 0.10000000149
        return column.cast(pa.string()).cast(pa.float64())
    if target := _batch_type(kind):
        with suppress(pa.ArrowInvalid):
            return column.cast(target)
        if pa.types.is_timestamp(kind) or pa.types.is_time(kind):  # It has nanoseconds.
            return pc.replace_substring(column.cast(pa.string()), " ", "T")
        if pa.types.is_duration(kind) and kind.unit == "ns":
            counts = column.cast(pa.int64()).to_pylist()
            return [None if count is None else f"PT{Decimal(count).scaleb(-9):f}S" for count in counts]
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        target = _batch_type(kind.value_type)
        if target and not pa.types.is_binary(target) and not column.flatten().null_count:
            with suppress(pa.ArrowException):
                return column.cast(pa.list_(target))
    values: list[Any] = column.to_pylist()
    return [pairs if pairs is None else dict(pairs) for pairs in values] if pa.types.is_map(kind) else values


def _batch_type(kind: pa.DataType) -> pa.DataType | None:
    types = pa.types
    if types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz)
    targets = [
        (pa.bool_(), [types.is_boolean]),
        (pa.int64(), [types.is_integer]),
        (pa.float64(), [types.is_floating]),
        (pa.string(), [types.is_string, types.is_large_string, types.is_string_view, types.is_null]),
        (pa.binary(), [types.is_binary, types.is_large_binary, types.is_binary_view, types.is_fixed_size_binary]),
        (pa.date32(), [types.is_date]),
        (pa.time64("us"), [types.is_time]),
        (pa.duration("us"), [types.is_duration]),
    ]
    return next((target for target, tests in targets if any(test(kind) for test in tests)), None)
