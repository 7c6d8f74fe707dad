"""CSV files, workbooks and frames as sources."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import files
from ..batches import Batch, Source, SourceError
from ..relational.schema import quoted
from ..settings import LoadSettings, matches
from .delimited import DelimitedReader
from .frames import ParquetReader, frame_reader
from .readers import Reader
from .survey import Survey

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TableSource(Source):
    """A CSV, TSV or Parquet file, a workbook, a pandas or Arrow table, or a dict from name to table.

    Types, keys and references are inferred in a first pass, and `plan` shows them. `tables` chooses sheets or tables
    by name or glob. With `skip_bad_rows`, malformed rows are listed in `warnings` instead of being refused.
    """

    def __init__(
        self,
        table: Any,
        settings: LoadSettings | None = None,
        *,
        tables: Sequence[str] | None = None,
        skip_bad_rows: bool = False,
        encoding: str | None = None,
    ) -> None:
        super().__init__(str(Path(table).resolve()) if isinstance(table, str | os.PathLike) else None)
        patterns = [tables] if isinstance(tables, str) else list(tables or ())
        self._notes: list[str] = []
        self._offered = self._readers_for(table, patterns, skip_bad_rows, encoding)
        self._readers = [each for each in self._offered if not patterns or _chosen(each, patterns)]
        if self.name and self._readers and len(self._readers) < len(self._offered):
            self.name += "#" + ",".join(sorted(patterns))  # Loading one sheet must not remove the others' rows.
        self._survey = Survey(settings)
        self._survey.readers += self._readers

    @classmethod
    def together(cls, items: Iterable[Any], settings: LoadSettings | None = None, **options: Any) -> list[TableSource]:
        """A source for each of `items`, among which references are inferred."""
        sources = [cls(item, settings, **options) for item in items]
        sources = list({source.name or id(source): source for source in sources}.values())
        survey = Survey(settings)
        for source in sources:
            survey.readers += source._readers
            source._survey = survey
        _require_tables([each for source in sources for each in source._offered], survey.readers)
        return [source for source in sources if source._readers or not source._offered]

    def batches(self) -> Iterator[Batch]:
        _require_tables(self._offered, self._readers)
        for reader in self._readers:
            yield from self._survey.batches(reader)
        self._gather_warnings()

    def plan(self) -> dict[str, dict[str, Any]]:
        plan = {name: entry for reader in self._readers for name, entry in self._survey.plan(reader).items()}
        self._gather_warnings()
        return plan

    def _gather_warnings(self) -> None:
        self.skipped_rows = any(getattr(reader, "skipped_rows", False) for reader in self._readers)
        self.warnings[:] = dict.fromkeys(self._notes + [each for reader in self._readers for each in reader.warnings])

    def _readers_for(self, table: Any, patterns: list[str], skip_bad_rows: bool, encoding: str | None) -> list[Reader]:
        if isinstance(table, Mapping):
            return [frame_reader(str(name), frame) for name, frame in table.items()]
        if not isinstance(table, str | os.PathLike):
            return [frame_reader("Row", table)]
        path = Path(table)
        with files.open_binary(path) as file:
            mark = file.read(4)
        # The content decides: many programs export CSV under the name .xls.
        if mark in _WORKBOOK_MARKS or files.suffix(path) in (".xlsx", ".xlsm", ".xlsb", ".ods"):
            from .workbook import sheets_of

            return list(sheets_of(path, patterns, self._notes))
        if files.suffix(path) == ".parquet":
            return [ParquetReader(path)]
        return [DelimitedReader(path, encoding, skip_bad_rows)]


def _require_tables(offered: Sequence[Reader], chosen: Sequence[Reader]) -> None:
    if offered and not chosen:
        raise SourceError(f"--table matches no table; choose among {quoted(each.name for each in offered[:20])}")


def _chosen(reader: Reader, patterns: Sequence[str]) -> bool:
    return any(matches(pattern, name) for pattern in patterns for name in (reader.name, *reader.aliases))
