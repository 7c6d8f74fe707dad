"""A lenient CSV parser that reads one record at a time, and can say what is wrong and on which line.

The standard `csv` module does not serve. By default it drops the quotes of `"Weird Al" Yankovic`, and lets an open
quote swallow the rest of the file. In strict mode it refuses both. This parser keeps such a value whole, also reads
backslash escapes and Excel's `="007"`, and resumes on the line after a malformed record.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple


class TextRecord(NamedTuple):
    """One row of a CSV file or a sheet, as text. `fault` says what is wrong with it, if anything."""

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
) -> Iterator[TextRecord]:
    """The records of `text`, which ends in a line feed. A faulty record takes one line.

    Unless the text is `final`, a quote that it leaves open ends the records: more text may close it.
    """
    start = 0
    while start < len(text):
        end = text.index("\n", start) + 1
        if not quotes or text.find('"', start, end) < 0:
            record = TextRecord(line, text[start : end - 1].split(delimiter), end)
        else:
            cells, stop, closed = _quoted_record(text, start, delimiter, final)
            if stop:
                record = TextRecord(line, cells, stop)
            elif closed:
                record = TextRecord(line, [text[start : end - 1]], end, f"field {len(cells) + 1} has a stray quote")
            elif final:
                record = TextRecord(
                    line, [text[start : end - 1]], end, f"field {len(cells) + 1} never closes its quote"
                )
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
            break  # Do not fall back on a lenient reading yet: the next block may close the quote.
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
