"""The reader of Excel and OpenDocument sheets, over python-calamine."""

from __future__ import annotations

import datetime as dt
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .. import files
from ..batches import SourceError
from ..settings import TableSettings, matches
from .csv_parser import TextRecord
from .layout import SAMPLE_RECORDS, find_layout
from .readers import Cells, TextReader, cells_of
from .sheet_numbers import NUMBER_CELL, typed_marks, with_decimal_commas

_SHEET_ROWS = 16_384
_UNNAMED = re.compile(
    r"(sheet|tabelle|feuil(le)?|hoja|foglio|blad|planilha|arkusz|лист|シート|工作表) ?\d*", re.IGNORECASE
)


def sheets_of(path: Path, patterns: Sequence[str], warnings: list[str]) -> list[SheetReader]:
    """The visible sheets, and the hidden ones that a pattern names."""
    with _opened(path) as workbook:
        sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    readers: list[SheetReader] = []
    for sheet in sheets:
        if sheet.visible == SheetVisibleEnum.Visible or any(matches(each, sheet.name) for each in patterns):
            readers.append(SheetReader(path, sheet.name, first=not readers))
        elif not patterns:
            warnings.append(f"{path}: left out the hidden sheet {sheet.name!r}; name it with --table to load it")
    return readers


class SheetReader(TextReader):
    """Cells are read as text, like those of a CSV file: people type numbers and dates into text cells too."""

    unit = "row"

    def __init__(self, path: Path, sheet: str, first: bool) -> None:
        name = sheet.strip()
        if _UNNAMED.fullmatch(name):
            name = files.stem(path) if first else f"{files.stem(path)}_{name}"
        super().__init__(name, f"{path}, sheet {sheet}", (sheet, f"{files.stem(path)}.{sheet}"))
        self._path, self._sheet = path, sheet

    def open(self, settings: TableSettings) -> None:
        rows = self._rows(merged := set[tuple[int, int]]())
        wanted = SAMPLE_RECORDS + (max(settings.header, 0) if isinstance(settings.header, int) else 0)
        sample = list(islice(rows, wanted))
        layout = find_layout(sample, settings.header, self.place, self.unit, self.warnings, merged)
        if sample and len(layout.columns) != len(sample[0].cells):
            raise SourceError(f"{self.place}: it has {len(sample[0].cells)} columns; give header a name for each")
        self.set_layout(layout, settings)
        # The library holds a whole sheet, and parsing is the slow part, so the text is kept in Arrow's compact form.
        body = (row for row in chain(sample, rows) if row.line >= layout.first_line)
        self._cells = []
        while some := list(islice(body, _SHEET_ROWS)):
            self._cells.append(cells_of([row.cells for row in some], [row.line for row in some]))
        self._settle_decimal_mark(settings.decimal)

    def _settle_decimal_mark(self, given: str | None) -> None:
        names = self.layout.columns if self._cells else []
        marks = [typed_marks([cells.columns[index] for cells in self._cells]) for index in range(len(names))]
        shown = {mark for each in marks if len(each) == 1 for mark in each}
        self.typed_numbers = {name for name, each in zip(names, marks, strict=True) if len(each) == 2}
        self._marks = marks
        self.use_decimal_mark(given or (shown.pop() if len(shown) == 1 else None))

    def use_decimal_mark(self, mark: str | None) -> None:
        self.decimal = mark
        for index, each in enumerate(self._marks):
            if each == {","} or (self.decimal == "," and each != {"."}):
                for cells in self._cells:
                    cells.columns[index] = with_decimal_commas(cells.columns[index])

    def _raw_cells(self) -> Iterator[Cells]:
        return iter(self._cells)

    def _rows(self, merged_across: set[tuple[int, int]]) -> Iterator[TextRecord]:
        """The rows that are not empty. The cells that a header may have merged sideways go to `merged_across`."""
        with _opened(self._path) as workbook:
            sheet = workbook.get_sheet_by_name(self._sheet)
            if sheet.start is None:
                return
            left = sheet.start[1]
            # A cell that is merged downwards holds the value of every row that it spans.
            merged: dict[int, list[int]] = {}
            for (top, column), (bottom, right) in getattr(sheet, "merged_cell_ranges", None) or ():
                if top < sheet.start[0] + SAMPLE_RECORDS:
                    spanned = range(column + 1, min(right, sheet.total_width) + 1)
                    merged_across.update((top + 1, each - left) for each in spanned)
                for row in range(top + 1, min(bottom, sheet.total_height) + 1) if column == right >= left else ():
                    merged.setdefault(row, []).append(column - left)
            above: list[str] = []
            for index, values in enumerate(sheet.iter_rows()):
                cells = [value if type(value) is str else _text(value) for value in values]
                for column in merged.get(index, ()):
                    if column < min(len(above), len(cells)):
                        cells[column] = above[column]
                if any(cells):
                    yield TextRecord(index + 1, cells, 0)
                above = cells


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    with files.open_binary(path) as file:
        content = io.BytesIO(file.read())
    try:
        with CalamineWorkbook.from_filelike(content) as workbook:
            yield workbook
    except CalamineError as error:
        raise SourceError(f"{path}: not a readable workbook ({error}); save it again, with no password") from error


def _text(value: Any) -> str:
    match value:
        case float() if value.is_integer() and abs(value) < 2**53:
            return str(int(value))
        case float():
            return repr(value) + NUMBER_CELL
        case dt.date() | dt.time():
            return value.isoformat()
        case dt.timedelta():
            minutes, seconds = divmod(abs(value.total_seconds()), 60)
            clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
            return "-" * (value.days < 0) + clock
    return str(value)
