"""Dialect and header detection: a table's delimiter, the row that holds its header, and its column names.

`csv.Sniffer` can fail on a file with title rows above the header, and does not say where the table starts. So each
delimiter is scored by how many of the first records it splits to the header's width.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice, pairwise

from ..batches import SourceError
from .csv_parser import TextRecord, parse_records
from .stacked_headers import NUMBER_OR_DATE, YEAR, MergedCells, stacked_header

SAMPLE_RECORDS = 200
MAX_COLUMNS = 20_000
_DELIMITERS = "\t;|,"  # A tie goes to the one that is rarer in text.


@dataclass(frozen=True)
class TableLayout:
    """`header` holds the cells as written, `columns` their unique names. The rows start on `first_line`."""

    header: list[str]
    columns: list[str]
    header_line: int | None
    first_line: int
    stacked_rows: list[list[str]] = field(default_factory=list)
    """The rows of a header that has several. `header` then holds their joined names."""
    lists: list[range] = field(default_factory=list)
    """The runs of columns that have one name and hold a list between them, as an issue tracker exports labels."""


def sniff_delimiter(text: str, line: int, final: bool, header: int | list[str] | None, default: str) -> str:
    """The delimiter under which the first records are most like a table; `default` if they have one column."""
    scores = {}
    for delimiter in (each for each in _DELIMITERS if each in text):
        records = [each for each in islice(parse_records(text, delimiter, line, final), SAMPLE_RECORDS) if each.filled]
        if isinstance(header, int):
            records = [each for each in records if each.line >= header]
        if not records:
            continue
        start = _header_index(records) if header is None else 0
        names, body = records[start].cells, records[start + 1 :]
        width = len(header) if isinstance(header, list) else len(names)
        fitting = sum(_extent(each) <= width <= len(each.cells) + (not names[-1]) for each in body)
        regular = fitting / len(body) if body else 1.0
        doubtful_title = start and (regular < 0.5 or not body or NUMBER_OR_DATE.fullmatch(_first(records[start])))
        if len(names) < 2 or doubtful_title:
            continue
        unsplit = any(other in name for name in names for other in "\t;|")
        scores[delimiter] = (regular - unsplit / 2 - bool(start) / 100, len(names))
    return max(scores, key=scores.__getitem__, default=default)


def find_layout(
    sample: Sequence[TextRecord],
    header: int | list[str] | None,
    place: str,
    unit: str,
    warnings: list[str],
    merged: MergedCells = (),
) -> TableLayout:
    """The layout of the table whose first records are `sample`. `header` is the setting of that name."""
    records = [each for each in sample if each.filled]
    if isinstance(header, list):
        return TableLayout(header, _names(header, place, warnings), None, sample[0].line if sample else 1)
    if header is not None:
        records = [each for each in records if each.line >= header]
        if not records or records[0].line != header:
            raise SourceError(f"{place}: header = {header}, but no names start on that {unit}; count {unit}s from 1")
    if not records:
        return TableLayout([], [], None, 1)
    start = _header_index(records) if header is None else 0
    stacked = stacked_header(records, start, merged) if header is None else None
    start, stop = (stacked.first, stacked.stop) if stacked else (start, start + 1)
    top, last, body = records[start], records[stop - 1], records[stop:]
    where = f"{place}, {unit} {top.line}"
    if top.fault:
        raise SourceError(f"{where}: in the header, {top.fault}; correct it")
    if stacked:
        example = max(stacked.names, key=lambda name: name not in top.cells + last.cells)
        warnings.append(
            f"{place}: joined {unit}s {top.line} to {last.line} into one header, with names such as {example[:60]!r}; "
            f"set header to the number of one {unit} if that is wrong"
        )
    elif header is None and (value := _data_cell(top, body)):
        raise SourceError(
            f"{where}: {value!r} looks like data, not a column's name; "
            f'set header = ["name", ...] if there is no header, or header = {top.line} if this is it'
        )
    if start:
        warnings.append(
            f"{where}: took this as the header, and what is above as a title ({_first(records[0])[:60]!r}); "
            "set header if that is wrong"
        )
    cells = stacked.names if stacked else _with_trailing_delimiter(top, body)
    if len(cells) > MAX_COLUMNS:
        raise SourceError(f"{where}: {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}; check its line ends")
    following = next((each.line for each in sample if each.line > last.line), None)
    first_line = following or last.line + 1 + sum(cell.count("\n") for cell in last.cells)
    rows, lists = [each.cells for each in records[start:stop] if stacked], _list_columns(cells, body)
    names = _names(cells, where, warnings, {index for run in lists for index in run})
    return TableLayout(cells, names, top.line, first_line, rows, lists)


def _header_index(records: Sequence[TextRecord]) -> int:
    """The first record that is not a title: one that is much emptier than the table, or set apart from it."""
    extents = Counter(map(_extent, records))
    usual = max(extents, key=lambda extent: (extents[extent], extent))
    indent = min(next(place for place, cell in enumerate(each.cells) if cell.strip()) for each in records)
    for index, (record, following) in enumerate(pairwise(records)):
        narrow = _extent(record) < max(usual, _extent(following))
        sparse = record.filled == 1 or 2 * record.filled <= usual - indent
        marked = _first(record).startswith(("#", "//")) or _first(record).endswith(":")
        apart = following.line > record.line + 1 + sum(cell.count("\n") for cell in record.cells)
        # A comment that happens to hold as many delimiters as the header below it.
        comment = _first(record).startswith("# ") and len(_first(record).split()) > 2
        if not (comment or (narrow and (sparse or marked or apart)) or (marked and len(record.cells) != usual)):
            return index if index == 0 or usual > 1 or marked or records[0].cells[0].startswith("#") else 0
    return len(records) - 1 if records[-1].filled > 1 and usual > 1 else 0


def _data_cell(top: TextRecord, body: Sequence[TextRecord]) -> str | None:
    """A cell of the would-be header that is a number or a date like the one below it."""
    for index, cell in enumerate(map(str.strip, top.cells)):
        below = [each.cells[index].strip() for each in body[:20] if index < len(each.cells)]
        if NUMBER_OR_DATE.fullmatch(cell) and (index == 0 or not below or _shape(cell) in map(_shape, below)):
            numbered = index > 0 and sum(bool(YEAR.fullmatch(each.strip())) for each in top.cells) > 1
            if not numbered:  # a header such as: country, 2019, 2020
                return cell
    return None


def _shape(cell: str) -> str:
    return "year" if YEAR.fullmatch(cell) else re.sub(r"\d+", "0", cell.lstrip("+-"))


def _with_trailing_delimiter(top: TextRecord, body: Sequence[TextRecord]) -> list[str]:
    """Some programs end the header with a delimiter and not the rows, or the reverse."""
    widths = Counter(len(each.cells) for each in body)
    if not widths:
        return top.cells
    width = widths.most_common(1)[0][0]
    if _extent(top) <= width < len(top.cells):
        return top.cells[:width]
    if len(widths) == 1 and len(body) > 1 and width > len(top.cells) >= max(map(_extent, body)):
        return top.cells + [""] * (width - len(top.cells))
    return top.cells


def _list_columns(names: Sequence[str], body: Sequence[TextRecord]) -> list[range]:
    """Neighbouring columns of one name are a list if rows fill them from the left, and not all rows to the end."""
    runs = []
    for name, group in groupby(range(len(names)), lambda index: names[index].strip()):
        first, *others = group
        if name and others:
            filled = [[bool(cell.strip()) for cell in each.cells[first : others[-1] + 1]] for each in body]
            if all(row == sorted(row, reverse=True) for row in filled) and not all(map(all, filled)):
                runs.append(range(first, others[-1] + 1))
    return runs


def _names(cells: Sequence[str], place: str, warnings: list[str], listed: Collection[int] = ()) -> list[str]:
    written = [" ".join(cell.replace("\ufeff", "").split()) for cell in cells]
    names: dict[str, None] = {}
    taken = set(written)
    for number, name in enumerate(written, 1):
        unique = name
        if not name or name in names:
            unique = f"{name or 'column'}_{number}"
            while unique in taken:
                unique += "_"
            taken.add(unique)
            if name and number - 1 not in listed:
                warnings.append(f"{place}: {name!r} names two columns, so column {number} is {unique!r}")
        names[unique] = None
    return list(names)


def _extent(record: TextRecord) -> int:
    """The number of cells up to the last that is filled."""
    return next((place for place in range(len(record.cells), 0, -1) if record.cells[place - 1].strip()), 0)


def _first(record: TextRecord) -> str:
    return next(filter(None, map(str.strip, record.cells)), "")
