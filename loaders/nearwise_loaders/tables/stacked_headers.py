"""Headers of two or three rows, in which a name such as 2024 spans several columns such as Units and Price."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .csv_parser import TextRecord

NUMBER_OR_DATE = re.compile(r"[-+]?\d[\d.,:/T -]*")
YEAR = re.compile(r"(1[89]|20)\d\d")
_MISSING = re.compile(r"n/?a|nan|null|none|tbd|unknown|#.*|\W*", re.IGNORECASE)
_BODY_ROWS = 20

MergedCells = Collection[tuple[int, int]]
"""The line and column of each cell of a sheet that is merged with the one on its left."""


class StackedHeader(NamedTuple):
    """The header's rows are `records[first:stop]`, and `names` joins their cells."""

    first: int
    stop: int
    names: list[str]


def stacked_header(records: Sequence[TextRecord], start: int, merged: MergedCells) -> StackedHeader | None:
    """The header of several rows that includes `records[start]`, which would be the header of one row."""
    width = len(records[start].cells)
    rows = [[cell.strip() for cell in each.cells] for each in records[: start + _BODY_ROWS]]
    for first, stop in ((start - up, start - up + depth) for depth in (3, 2) for up in reversed(range(depth))):
        if first < 0 or stop >= len(rows) or records[stop - 1].line - records[first].line != stop - 1 - first:
            continue
        if any(len(row) != width for row in rows[first:stop]):
            continue
        *uppers, lower = rows[first:stop]
        spread = [_spread(row, lower, records[at].line, merged) for at, row in enumerate(uppers, first)]
        names = [" ".join(dict.fromkeys(filter(None, cells))) for cells in zip(*spread, lower, strict=True)]
        body = [row for row in rows[stop:] if len(row) == width and row not in rows[first:stop]]
        if not all(_groups(upper, row, lower) for upper, row in zip(uppers, spread, strict=True)):
            continue
        if _repeats(names) or not body:
            continue
        if stop - 1 == start:  # The rows above would pass for a title, so they must add something.
            is_header = _repeats(lower) or any(name and not cell for name, cell in zip(names, lower, strict=True))
            is_header = is_header or any(cell and cell == name for cell, name in zip(uppers[-1], lower, strict=True))
        else:
            is_header = _names_columns(uppers[-1], spread[-1], lower, body)
        if is_header:
            return _with_index_names(StackedHeader(first, stop, names), body[0])
    return None


def _spread(upper: list[str], lower: list[str], line: int, merged: MergedCells) -> list[str]:
    """The row with each name repeated in the cells that it spans: the merged ones, or else the empty ones after it."""
    has_merges = any((line, column) in merged for column in range(len(upper)))
    cells = list(upper)
    for column in range(1, len(cells)):
        if not cells[column] and ((line, column) in merged if has_merges else lower[column - 1] and lower[column]):
            cells[column] = cells[column - 1]
    return cells


def _spanned(spread: list[str], lower: list[str]) -> list[int]:
    """The columns that share their upper name with a neighbour, and have a name of their own below it."""
    padded = ["", *spread, ""]
    return [at for at, cell in enumerate(spread) if cell and lower[at] and cell in (padded[at], padded[at + 2])]


def _groups(upper: list[str], spread: list[str], lower: list[str]) -> bool:
    """Whether a row groups the columns below it. A title spans them all, or stands alone at the left."""
    is_title = sum(map(bool, upper)) == 1 and (spread[0] or len({*spread} - {""}) == 1 == len({*map(bool, spread)}))
    return len(_spanned(spread, lower)) > 1 and not is_title and not next(filter(None, upper)).endswith(":")


def _names_columns(upper: list[str], spread: list[str], lower: list[str], body: list[list[str]]) -> bool:
    """Whether the row below a header holds more names, and is not the first row of data."""
    if any(NUMBER_OR_DATE.fullmatch(cell) and not YEAR.fullmatch(cell) for cell in lower):
        return False
    spanned = _spanned(spread, lower)
    columns = [[row[at] for row in body if row[at]] for at in range(len(lower))]
    if any(_MISSING.fullmatch(lower[at]) or lower[at] in columns[at] for at in spanned if lower[at] != "%"):
        return False
    if any(not YEAR.fullmatch(lower[at]) and _are_numbers(columns[at]) for at in spanned):
        return True
    # Otherwise the sign is that the columns with one name have no second, although they have values.
    single = [at for at in range(len(lower)) if at not in spanned and columns[at]]
    has_gaps = upper != spread or not spread[0]
    return has_gaps and bool(single) and all(lower[at] in ("", upper[at]) or not upper[at] for at in single)


def _with_index_names(header: StackedHeader, following: list[str]) -> StackedHeader:
    """pandas writes the names of its index in a row of their own, below the columns' names."""
    if any(name and cell for name, cell in zip(header.names, following, strict=True)):
        return header
    names = [name or cell for name, cell in zip(header.names, following, strict=True)]
    return StackedHeader(header.first, header.stop + 1, names)


def _are_numbers(cells: list[str]) -> bool:
    return bool(cells) and 5 * sum(bool(NUMBER_OR_DATE.fullmatch(cell)) for cell in cells) >= 4 * len(cells)


def _repeats(names: list[str]) -> bool:
    filled = list(filter(None, names))
    return len(set(filled)) < len(filled)
