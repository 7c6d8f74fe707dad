"""Recognises lists of edges and of triples that are not written as CSV files are: with no header, or between spaces.

Nothing but the values can show that a file has no header. Two columns of integers that share values are edges. So are
columns of text that share values, if a value of the first row occurs again, since a header's names would not.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ..relational.graph_hints import end_pairs, names_edges
from .csv_parser import parse_records
from .layout import TableLayout

_SAMPLE_LINES = 2_000
_COMMENT = re.compile(rb"^[#%].*", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", re.IGNORECASE)
_ATTRIBUTES = re.compile(r"\{.*\}")  # as NetworkX's write_edgelist adds them
_SPLIT_NAMES = re.compile(r"(^|[^a-z])(train|valid|dev|test|kb|facts|cites)([^a-z]|$)", re.IGNORECASE)


@dataclass(frozen=True)
class EdgeList:
    """`delimiter` is " " for any run of spaces and tabs. `is_guess` says that the file does not name its columns."""

    delimiter: str
    layout: TableLayout
    is_guess: bool
    is_quoted: bool = False
    has_trailing_delimiter: bool = False

    def regular(self, block: bytes) -> bytes:
        """Whole lines with comments blanked, and with a tab for each run of spaces between fields."""
        if block.startswith((b"#", b"%")) or b"\n#" in block or b"\n%" in block:
            block = _COMMENT.sub(b"", block)
        if self.has_trailing_delimiter:
            return block.replace(self.delimiter.encode() + b"\n", b"\n")
        if self.delimiter != " ":
            return block
        tabbed = block.replace(b" ", b"\t")
        if not (tabbed.startswith(b"\t") or any(each in tabbed for each in (b"\t\t", b"\t\n", b"\n\t", b"{"))):
            return tabbed
        splits = len(self.layout.columns) - 1 if self.layout.columns[-1] == "attributes" else -1
        lines = (b"\t".join(line.strip().split(None, splits)) for line in block.split(b"\n"))
        return b"\n".join(lines).replace(b"\t{}\n", b"\t\n")


def find_edge_list(text: str, file_name: str) -> EdgeList | None:
    """The layout of the file whose first lines are `text`, if it is such a list."""
    lines = [(number, line.strip(" \r")) for number, line in enumerate(text.split("\n", _SAMPLE_LINES)[:-1], 1)]
    body = [(number, line) for number, line in lines if line.strip() and line[0] not in "#%"]
    if not body:
        return None
    first_line, first = body[0]
    is_quoted = '"' in first
    comments = [line.lstrip("#% \t") for _, line in lines[: first_line - 1] if line]
    is_named = names_edges(file_name) or any(map(names_edges, comments))
    for delimiter in "\t|;, ":
        if delimiter not in first or (is_quoted and delimiter == " "):
            continue
        trails = delimiter != " " and all(line.endswith(delimiter) for _, line in body)
        cells = partial(_cells, delimiter=delimiter, is_quoted=is_quoted or delimiter == ",", trails=trails)
        if not 2 <= len(top := cells(first)) <= (16 if delimiter == " " else 4):
            continue
        if delimiter != " " and end_pairs(top):
            return None
        rows = [cells(line) for _, line in body]
        if sum(len(row) != len(top) for row in rows) > len(rows) // 10:
            continue
        rows = [row for row in rows if len(row) == len(top)]
        if end_pairs(top):
            is_spaced = len(rows) > 1
            return EdgeList(" ", TableLayout(top, top, first_line, first_line + 1), False) if is_spaced else None
        header = re.split(r"[\t|;, ]+", comments[-1]) if comments else []
        if len({*header}) == len(header) == len(top) and end_pairs(header):
            return EdgeList(delimiter, TableLayout(header, header, None, first_line), False, is_quoted, trails)
        is_prose = delimiter == " " and file_name.lower().removesuffix(".gz").endswith(".csv")
        if not is_prose and (names := _names(rows, is_named, bool(_SPLIT_NAMES.search(file_name)))):
            return EdgeList(delimiter, TableLayout(names, names, None, first_line), True, is_quoted, trails)
        return None
    return None


def is_named_as_edges(file_name: str) -> bool:
    return names_edges(file_name) or bool(_SPLIT_NAMES.search(file_name))


def _cells(line: str, delimiter: str, is_quoted: bool, trails: bool) -> list[str]:
    line = line.removesuffix(delimiter) if trails else line
    if is_quoted and '"' in line:
        return [cell.strip() for cell in next(parse_records(line + "\n", delimiter)).cells]
    if delimiter != " ":
        return [cell.strip() for cell in line.split(delimiter)]
    return line.split(None, 2) if line.endswith("}") else line.split()


def _names(rows: list[list[str]], is_named: bool, is_split: bool) -> list[str] | None:
    """Names for the columns, if the rows are edges. `is_split` says that the file is named as a set of triples is."""
    top, body = rows[0], [row for row in rows[1:] if row != rows[0]]
    columns = list(zip(*rows, strict=True))
    if len(top) > 4 or not all(top):
        return None
    if all(cell.isdecimal() for column in columns[:2] for cell in column):
        return _numbered_names(columns, is_named)
    below = {cell for row in body for cell in row}
    is_chain = top[-1] in below or top[0] in below
    if below.isdisjoint(top) and not (body and all(map(_same_code, top, body[0]))) and not _are_paths(top):
        return None
    if len(top) == 3 and not any(map(_NUMBER.fullmatch, columns[1])):
        kinds = [len(set(column)) for column in columns]
        if _shared(columns[0], columns[1]) > _shared(columns[0], columns[2]):
            if (
                kinds[2] <= min(kinds[:2])
                and not any(map(_NUMBER.fullmatch, columns[2]))
                and not _has_attributes(columns)
            ):
                return ["head", "tail", "relation"]
        elif (kinds[1] < len(rows) or is_chain or _are_paths(top)) and (is_named or is_split or _shared(*columns[::2])):
            return ["head", "relation", "tail"]
    rest = _other_names(columns)
    if rest is not None and (is_named or _shared(columns[0], columns[1]) >= 0.3):
        return ["source", "target", *rest]
    return None


def _numbered_names(columns: Sequence[Sequence[str]], is_named: bool) -> list[str] | None:
    rest = _other_names(columns)
    if rest is None and len(columns) == 3 and (is_named or 2 * len(set(columns[2])) <= len(columns[2])):
        rest = ["type"]
    if rest is None or is_named:
        return None if rest is None else ["source", "target", *rest]
    # A table of numbered rows, each with a count, shares values by chance.
    is_numbered = len(set(columns[0])) == len(columns[0])
    needed = (0.7 if len(columns[0]) > 4 else 0.6) if is_numbered else 0.1
    is_ring = {*columns[0]} == {*columns[1]}
    is_graph = len(columns[0]) > 2 and len(rest) <= (not is_numbered or is_ring or _has_attributes(columns))
    return ["source", "target", *rest] if is_graph and _shared(columns[0], columns[1]) >= needed else None


def _other_names(columns: Sequence[Sequence[str]]) -> list[str] | None:
    """Names for the columns after the ends, if those hold numbers or attributes."""
    if _has_attributes(columns):
        return ["attributes"]
    if not all(_NUMBER.fullmatch(cell) for column in columns[2:] for cell in column):
        return None
    is_time = [all(len(cell.partition(".")[0]) in (9, 10) for cell in column) for column in columns[2:]]
    names = ["time" if each else "weight" for each in is_time]
    return names if len(set(names)) == len(names) else [names[0], "column_4"]


def _has_attributes(columns: Sequence[Sequence[str]]) -> bool:
    return len(columns) == 3 and all(map(_ATTRIBUTES.fullmatch, columns[2]))


def _shared(one: Sequence[str], other: Sequence[str]) -> float:
    """The share of the smaller set of values that both columns hold."""
    return len({*one} & {*other}) / min(len({*one}), len({*other}))


def _are_paths(cells: Sequence[str]) -> bool:
    """Whether all are addresses such as `/m/027rn`, which no header would have as its names."""
    return all(cell.startswith("/") or "://" in cell for cell in cells)


def _same_code(one: str, other: str) -> bool:
    """Whether two cells differ only in their digits, as `Q42` and `Q5` do."""
    return any(map(str.isdigit, one)) and re.sub(r"\d+", "0", one) == re.sub(r"\d+", "0", other)
