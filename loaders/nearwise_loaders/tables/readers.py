"""The base classes of table readers, and the cleaning of rows that CSV files and sheets share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..relational.schema import TableSchema
from ..settings import TableSettings
from .cleaning import NullValues, trimmed
from .layout import TableLayout
from .stacked_headers import NUMBER_OR_DATE

NULLS = ["NULL", "\\N"]
_LIST_SEPARATOR = "\x1f"


class TableReader(ABC):
    """Reads one table. `decided` holds the settings that were inferred for it, such as its delimiter."""

    def __init__(self, name: str, place: str, aliases: tuple[str, ...] = ()) -> None:
        self.name, self.place, self.aliases = name, place, aliases
        self.columns: list[str] = []
        self.decided: dict[str, Any] = {}
        self.lists: dict[str, str] = {}
        """The columns that hold lists, each with the separator at which to split its text."""
        self.warnings: list[str] = []

    @abstractmethod
    def open(self, settings: TableSettings) -> None:
        """Find the `columns`."""

    def declare_keys(self, tables: Mapping[TableReader, TableSchema]) -> None:  # noqa: B027 (few formats have keys)
        """Give its own entry in `tables` the key and the references that the file declares."""

    def warn(self, message: str) -> None:
        """Add a warning, unless an earlier pass over the table has given it."""
        if message not in self.warnings:
            self.warnings.append(message)


class Cells(NamedTuple):
    """Some rows as text, and the line on which each starts."""

    columns: list[pa.StringArray]
    lines: pa.Int64Array

    def filter(self, mask: pa.BooleanArray) -> Cells:
        return Cells([column.filter(mask) for column in self.columns], self.lines.filter(mask))


class TextReader(TableReader):
    """A table whose cells are text, so that their types must be inferred."""

    unit = "line"
    delimiter = ""
    decimal: str | None = None
    """The decimal mark, where the reader knows it from more than the cells' text."""
    typed_numbers: Collection[str] = ()
    """The columns of a sheet whose text cells hold numbers that can be read in two ways."""

    def set_layout(self, layout: TableLayout, settings: TableSettings) -> None:
        joined = {index for run in layout.lists for index in run[1:]}
        self._kept = [index for index in range(len(layout.columns)) if index not in joined]
        self.layout, self.columns = layout, [layout.columns[index] for index in self._kept]
        self.unnamed = {name for name, cell in zip(layout.columns, layout.header, strict=True) if not cell.strip()}
        separators = {name.casefold(): separator for name, separator in settings.split.items()}
        listed = (layout.columns[run.start] for run in layout.lists)
        self.lists = {name: separators.get(name.casefold()) or _LIST_SEPARATOR for name in listed}
        self._nulls = NullValues(["", *(NULLS if settings.nulls is None else settings.nulls)])
        if layout.header_line not in (None, 1) and not layout.stacked_rows:
            self.decided["header"] = layout.header_line

    def cells(self) -> Iterator[Cells]:
        """The rows, trimmed, with missing values as nulls. Empty rows, repeated headers and a total are left out."""
        last = None
        for cells in self._raw_cells() if self.columns else ():
            columns = [self._nulls.removed(trimmed(column)) for column in cells.columns]
            cells = Cells(columns, cells.lines)
            for header in self.layout.stacked_rows or [self.layout.header]:
                cells = self._without_header(cells, header)
            cells = self._with_lists(cells)
            if all(column.null_count for column in cells.columns):
                cells = cells.filter(reduce(pc.or_, (column.is_valid() for column in cells.columns)))
            if len(cells.lines):
                if last:
                    yield last
                last = cells
        if last and len((last := self._without_total(last)).lines):
            yield last

    def use_decimal_mark(self, mark: str | None) -> None:
        """Set `decimal`, as the other files of the same table have shown it."""
        self.decimal = mark

    def where(self, line: int) -> str:
        return f"{self.place}, {self.unit} {line}"

    @abstractmethod
    def _raw_cells(self) -> Iterator[Cells]: ...

    def _with_lists(self, cells: Cells) -> Cells:
        columns = list(cells.columns)
        for run in self.layout.lists:
            separator = self.lists[self.layout.columns[run.start]]
            for column in cells.columns[run.start + 1 : run.stop]:
                both = pc.binary_join_element_wise(columns[run.start], column, separator)
                columns[run.start] = pc.coalesce(both, columns[run.start], column)
        return Cells([columns[index] for index in self._kept], cells.lines)

    def _without_header(self, cells: Cells, header: Sequence[str]) -> Cells:
        """Files that were joined end to end repeat their header."""
        named = [(name.strip(), column) for name, column in zip(header, cells.columns, strict=True) if name.strip()]
        if len(named) < 2:
            return cells
        repeats = None
        for name, column in named:
            same = pc.equal(column, name)
            if not same.true_count and repeats is None:  # The next file's byte-order mark comes along with it.
                same = pc.equal(column, "\ufeff" + name)
            repeats = same if repeats is None else pc.and_(repeats, same)
            if not repeats.true_count:
                return cells
        self.warn(f"{self.where(cells.lines.filter(repeats)[0].as_py())}: left out rows that repeat the header")
        return cells.filter(pc.invert(pc.fill_null(repeats, False)))

    def _without_total(self, cells: Cells) -> Cells:
        """A last row that says Total and holds only numbers is a sum, if it has gaps or follows numbered rows."""
        row = [column[-1].as_py() for column in cells.columns]
        word, *others = filter(None, row)
        if word.casefold().rstrip(": ") not in ("total", "totals", "grand total", "sum") or not others:
            return cells
        above = cells.columns[row.index(word)][-2:-1].to_pylist()
        where = self.where(cells.lines[-1].as_py())
        numeric = all(map(NUMBER_OR_DATE.fullmatch, others))
        if numeric and (None in row or any(each and each.isdigit() for each in above)):
            self.warn(f"{where}: left out the {word!r} row, as the sum of the others; move it up if it is data")
            return Cells([column[:-1] for column in cells.columns], cells.lines[:-1])
        self.warn(f"{where}: {word!r} is loaded as a row; delete it if it only sums the others")
        return cells


def cells_of(rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Cells:
    return Cells([pa.array(column, pa.string()) for column in zip(*rows, strict=True)], pa.array(lines, pa.int64()))
