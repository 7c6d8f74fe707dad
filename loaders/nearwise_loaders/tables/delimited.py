"""The reader of CSV and TSV files, with a fast path and a slow one.

A block of well-formed records goes to Arrow's CSV reader. Arrow accepts some malformed input (an open quote swallows
the rest of the file), so the quotes are checked first, and any block in doubt goes to `csv_parser.py`.
"""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from .. import files
from ..batches import BATCH_ROWS, SourceError
from ..settings import TableSettings
from ..values import MAX_VALUE_BYTES
from .csv_parser import TextRecord, parse_records
from .edge_lists import EdgeList, find_edge_list
from .layout import SAMPLE_RECORDS, find_layout, sniff_delimiter
from .readers import Cells, TextReader, cells_of

BLOCK_BYTES = 4 << 20
_SAMPLE_BYTES = 1 << 18
_LISTED_ROWS = 1_000
_DEFAULT_DELIMITERS = {".tsv": "\t", ".tab": "\t", ".psv": "|"}
_QUOTE, _NEWLINE = b'"\n'


class DelimitedReader(TextReader):
    def __init__(self, path: Path, encoding: str | None, skip_bad_rows: bool) -> None:
        super().__init__(files.stem(path), str(path), (path.name,))
        self.path, self._encoding, self._skip_bad_rows = path, encoding, skip_bad_rows
        self._edge_list: EdgeList | None = None
        # The size and number of the records in each block that has one on each line, so that it is checked only once.
        self._checked: dict[tuple[int, int], tuple[int, int]] = {}

    def open(self, settings: TableSettings) -> None:
        self._checked.clear()
        self._encoding = files.detect_encoding(self.path, settings.encoding or self._encoding, self.warnings)
        if self._encoding != "utf-8":
            self.decided["encoding"] = self._encoding
        text, final = self._sample()
        if "\0" in text:
            where = self.where(text.count("\n", 0, text.index("\0")) + 1)
            raise SourceError(f"{where}: a zero byte, which text does not have; remove it, or save the file as CSV")
        if self._open_edge_list(text, settings):
            return
        delimiter, line = settings.delimiter, 1
        if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's line that names the delimiter
            delimiter, line, text = delimiter or hint[1], 2, text[hint.end() :]
        if delimiter is None:
            default = _DEFAULT_DELIMITERS.get(files.suffix(self.path), ",")
            delimiter = sniff_delimiter(text, line, final, settings.header, default)
        elif len(delimiter) != 1 or delimiter in '"\r\n':
            raise SourceError(f'{self.place}: {delimiter!r} cannot be a delimiter; give one character, such as "\\t"')
        self.delimiter = self.decided["delimiter"] = delimiter
        self._quotes = settings.quotes
        wanted = SAMPLE_RECORDS + (max(settings.header, 0) if isinstance(settings.header, int) else 0)
        sample = list(islice(parse_records(text, delimiter, line, final, self._quotes), wanted))
        sample = sample or list(islice(parse_records(text, delimiter, line), 1))
        self.set_layout(find_layout(sample, settings.header, self.place, self.unit, self.warnings), settings)

    def _open_edge_list(self, text: str, settings: TableSettings) -> bool:
        if isinstance(settings.header, int):
            return False
        found = find_edge_list(text, self.path.name)
        if not found or settings.delimiter not in (None, found.delimiter, found.delimiter.replace(" ", "\t")):
            return False
        layout = found.layout
        if settings.header:
            if len({*settings.header}) != len(layout.columns):
                return False
            layout = replace(layout, header=settings.header, columns=settings.header)
        elif found.is_guess:
            self.warn(
                f"{self.place}: it has no header, so its columns were taken to be {', '.join(layout.columns)}; "
                'set header = ["name", ...] to name them, or header = 1 if the first line does'
            )
        self._edge_list, self._quotes = found, settings.quotes and (found.is_quoted or found.delimiter == ",")
        self.delimiter = "\t" if found.delimiter == " " else found.delimiter
        self.set_layout(layout, settings)
        return True

    def _sample(self) -> tuple[str, bool]:
        """The first lines, and whether they are the whole file."""
        sample = b""
        with closing(self._blocks(_SAMPLE_BYTES)) as blocks:
            for block in blocks:
                sample += block
                if len(sample) >= _SAMPLE_BYTES // 2 and not sample.isspace():
                    return sample.decode(), False
        return sample.decode(), True

    def _blocks(self, size: int) -> Generator[bytes, None, None]:
        """Whole lines that end in a line feed, however the file ends them."""
        with files.open_utf8(self.path, self._encoding) as file:
            rest = b""
            while data := file.read(size):
                data = rest + data
                end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1  # A last CR may be half of a CRLF.
                block, rest = _line_feeds(data[:end]), data[end:]
                if len(rest) > MAX_VALUE_BYTES:
                    raise SourceError(
                        f"{self.place}: a line is over {MAX_VALUE_BYTES >> 20} MiB long; check that the file is a table"
                    )
                yield block
            if rest := rest.removesuffix(b"\x1a"):  # DOS's end of file
                yield _line_feeds(rest + b"\n")

    def _raw_cells(self) -> Iterator[Cells]:
        bad: list[TextRecord] = []
        data, line, skipped = b"", 1, 0
        for block in self._blocks(BLOCK_BYTES):
            data += self._edge_list.regular(block) if self._edge_list else block
            start = 0
            while line < self.layout.first_line and start < len(data):
                start, line = data.index(b"\n", start) + 1, line + 1
            data = data[start:]
            end = yield from self._read(data, line, len(data) > MAX_VALUE_BYTES + BLOCK_BYTES, bad)
            data, line = data[end:], line + int(np.count_nonzero(np.frombuffer(data, np.uint8, end) == _NEWLINE))
            skipped, bad = skipped + max(len(bad) - _LISTED_ROWS, 0), bad[:_LISTED_ROWS]
        yield from self._read(data, line, True, bad)
        if bad:
            lines = ", ".join(str(record.line) for record in bad) + (" and more" if skipped else "")
            first = f"in the first, {bad[0].fault}"
            self.skipped_rows = True
            self.warn(f"{self.place}: skipped {len(bad) + skipped:,} bad rows ({first}), on lines {lines}")

    def _read(self, data: bytes, line: int, final: bool, bad: list[TextRecord]) -> Generator[Cells, None, int]:
        """Yield the whole records at the start of `data`, and return their size."""
        if not data:
            return 0
        if not final and (regular := self._regular_cells(data, line)):
            cells, end = regular
            for start in range(0, len(cells.lines), BATCH_ROWS):
                part = slice(start, start + BATCH_ROWS)
                yield Cells([column[part] for column in cells.columns], cells.lines[part])
            return end
        text, end = data.decode(), 0
        records = parse_records(text, self.delimiter, line, final, self._quotes)
        while some := list(islice(records, BATCH_ROWS)):
            end = some[-1].end
            if good := [record for record in some if self._accept(record, bad)]:
                yield cells_of([record.cells for record in good], [record.line for record in good])
        return len(text[:end].encode())

    def _regular_cells(self, data: bytes, line: int) -> tuple[Cells, int] | None:
        """The whole records at the start of `data` and their size, if they are plain RFC 4180 and none is ragged."""
        if checked := self._checked.get((line, len(data))):
            size, starts = checked[0], np.arange(line, line + checked[1])
        elif found := _read_regular(data, self.delimiter, self._quotes, line):
            size, starts = found
        else:
            return None
        columns = _parsed(pa.py_buffer(data)[:size], self.delimiter, self._quotes, len(self.layout.columns))
        if columns is None or len(columns[0]) != len(starts):
            return None
        if len(starts) and starts[-1] == line + len(starts) - 1:
            self._checked[line, len(data)] = size, len(starts)
        return Cells(columns, pa.array(starts, pa.int64())), size

    def _accept(self, record: TextRecord, bad: list[TextRecord]) -> bool:
        count, width = len(record.cells), len(self.layout.columns)
        if count == width and not record.fault:
            return True
        if record.filled:
            fault = record.fault or f"{count} field{'s' * (count != 1)} where the header has {width}"
            if not self._skip_bad_rows:
                remedy = f"quote values that hold {self.delimiter!r}" if count > width else "complete it"
                if record.fault:
                    remedy = "double quotes within a value, set quotes = false if no value is quoted"
                raise SourceError(f"{self.where(record.line)}: {fault}; {remedy}, or pass --skip-bad-rows")
            bad.append(TextRecord(record.line, [], 0, fault))
        return False


def _line_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _read_regular(data: bytes, delimiter: str, quoted: bool, line: int) -> tuple[int, NDArray[np.int64]] | None:
    """The size of the whole records at the start of `data`, and the line of each, if they are plain RFC 4180."""
    if not delimiter.isascii() or data.startswith(b"\xef\xbb\xbf"):  # Arrow would drop a byte-order mark.
        return None
    text = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(text == _NEWLINE)
    lines = np.arange(line + 1, line + 1 + len(ends))  # of the record after each end
    if quoted and b'"' in data:
        quotes = np.flatnonzero(text == _QUOTE)
        # Only a delimiter, a quote or a line feed may precede an opening quote, or follow a closing one.
        beside = np.concatenate([text[quotes[0::2] - 1], text[quotes[1::2] + 1]])  # text[-1] is a line feed too
        if beside.tobytes().translate(None, delimiter.encode() + b'"\n'):
            return None
        outside = np.searchsorted(quotes, ends) % 2 == 0
        ends, lines = ends[outside], lines[outside]
        if not len(ends):
            return None
    return int(ends[-1]) + 1, np.concatenate([[line], lines[:-1]])[np.diff(ends, prepend=-1) > 1]


def _parsed(data: pa.Buffer, delimiter: str, quoted: bool, width: int) -> list[pa.StringArray] | None:
    """The columns of some regular records, or None if one is ragged."""
    names = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=data.size + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char=quoted and '"', newlines_in_values=True),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
