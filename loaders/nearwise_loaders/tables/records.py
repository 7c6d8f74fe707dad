"""Delimited text, one record at a time. This is the slow reader that can say what is wrong, and where."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple


class Record(NamedTuple):
    line: int
    cells: list[str]
    end: int
    """Where the next record starts in the text."""
    fault: str = ""

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


def parse_records(
    text: str, delimiter: str, line: int = 1, final: bool = True, quotes: bool = True
) -> Iterator[Record]:
    """The records of `text`, which ends in a line feed. A faulty record takes one line.

    Unless the text is `final`, a quote that it leaves open ends the records: more text may close it.
    """
    start = 0
    while start < len(text):
        end = text.index("\n", start) + 1
        if not quotes or text.find('"', start, end) < 0:
            record = Record(line, text[start : end - 1].split(delimiter), end)
        else:
            cells, stop, closed = _quoted_record(text, start, delimiter, final)
            if stop:
                record = Record(line, cells, stop)
            elif closed:
                record = Record(line, [text[start : end - 1]], end, f"field {len(cells) + 1} has a stray quote")
            elif final:
                record = Record(line, [text[start : end - 1]], end, f"field {len(cells) + 1} never closes its quote")
            else:
                return
        yield record
        line += text.count("\n", start, record.end)
        start = record.end


def _quoted_record(text: str, start: int, delimiter: str, final: bool) -> tuple[list[str], int, bool]:
    """The cells, the record's end (0 if it is faulty), and whether its last quote closes."""
    field, closed = _patterns(delimiter)
    cells = []
    while found := field.match(text, start):
        if (quoted := found["doubled"]) is not None:
            cells.append(quoted.replace('""', '"'))
        elif not final and found[0].lstrip().startswith('"') and not closed.match(text, start):
            break  # The looser readings must wait: the rest of a well-formed value may follow.
        elif (quoted := found["escaped"]) is not None:
            cells.append(re.sub(r'\\(["\\])', r"\1", quoted))
        else:
            cells.append(found["bare"])
        start = found.end()
        if text[start - 1] == "\n":
            return cells, start, True
    return cells, 0, closed.match(text, start) is not None


@cache
def _patterns(delimiter: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    stop = re.escape(delimiter)
    space = "[" + " \t".replace(delimiter, "") + "]*+"
    field = rf"""(?:
        {space} =? " (?P<doubled> (?: [^"]++ | "" )*+ ) " {space}     # ="007" is how Excel is told to keep text
      | {space} " (?P<escaped> (?: [^"\\]++ | \\. )*+ ) " {space}
      | (?P<bare> (?: {space} " [^"{stop}\n]*+ " | (?! {space} " ) ) [^{stop}\n]*+ )     # 5" nail, or "Weird Al" Y.
    ) [{stop}\n]"""
    return re.compile(field, re.VERBOSE | re.DOTALL), re.compile(rf'{space}"(?:[^"]++|"")*+"')
