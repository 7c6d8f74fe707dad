"""`TableSource`: reads CSV files, workbooks, Parquet files and in-memory tables as a graph."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import files
from ..archives import lasting_path
from ..batches import Batch, SourceError
from ..file_names import PartitionedTable, unnumbered_name
from ..mentions.source import RecordSource
from ..relational.group import TableGroup
from ..relational.schema import quoted
from ..settings import LoadSettings, matches
from .delimited import DelimitedReader
from .frames import ParquetReader, frame_reader
from .profiler import Profiler
from .readers import TableReader
from .shards import ShardedTable, partitioned

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class DuckDbFile(NamedTuple):
    """A DuckDB file, and the schemas to read from it. The default is all of them."""

    path: Path
    schemas: Sequence[str]


class TableSource(RecordSource):
    """One file of tables, or tables in memory.

    Types, keys and references are inferred in a first pass, and `plan` shows them. To infer references between several
    files, use `together`.

    Args:
        table: The path of a CSV, TSV or Parquet file or of a workbook; a pandas or Arrow table, whose rows are labelled
            Row; or a dict from name to such a table.
        settings: The `[load]` settings: a `TableSettings`, or a dict of its fields, for each table's name or glob.
        tables: The names or globs of the sheets or tables to read. The default is all but hidden sheets.
        skip_bad_rows: Whether to skip a CSV file's malformed rows and list them in `warnings`, and not refuse the file.
        encoding: The encoding of a CSV file, which is detected by default. A byte-order mark or an `encoding` in the
            settings overrides it.

    Raises:
        SourceError: The file cannot be opened, or the object is not a table.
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
        super().__init__(_name_of(table), settings)
        patterns = [tables] if isinstance(tables, str) else list(tables or ())
        self._notes: list[str] = []
        self._available = self._readers_for(table, patterns, skip_bad_rows, encoding)
        self._readers = [each for each in self._available if not patterns or _chosen(each, patterns)]
        if self.name and self._readers and len(self._readers) < len(self._available):
            self.name += "#" + ",".join(sorted(patterns))  # Loading one sheet must not remove the others' rows.
        self._path = Path(table) if isinstance(table, str | os.PathLike) else None
        self._join(Profiler(settings))

    @classmethod
    def together(cls, items: Iterable[Any], settings: LoadSettings | None = None, **options: Any) -> list[TableSource]:
        """Make sources whose tables may refer to each other.

        Args:
            items: The files and tables, each as `TableSource` takes its `table`.
            settings: The `[load]` settings of all of them.
            **options: `tables`, `skip_bad_rows` and `encoding`, as for `TableSource`.

        Returns:
            A source for each distinct item, less those in which `tables` matches nothing.

        Raises:
            SourceError: An item cannot be opened or is not a table, or `tables` matches nothing in any item.
        """
        sources = [cls(item, settings, **options) for item in items]
        sources = list({source.name or id(source): source for source in sources}.values())
        profiler = Profiler(settings)
        for source in sources:
            source._join(profiler)
        _require_tables([each for source in sources for each in source._available], profiler.readers)
        return [source for source in sources if source._readers or not source._available]

    @property
    def _group(self) -> TableGroup:
        return self._profiler.group

    def _record_batches(self) -> Iterator[Batch]:
        _require_tables(self._available, self._readers)
        for reader in self._readers:
            yield from self._profiler.batches(reader)
        self._gather_warnings()

    def plan(self) -> dict[str, dict[str, Any]]:
        """What was inferred or set for each table. This makes the first pass, unless `batches` already has.

        Returns:
            An entry for each name, in the shape of the `[load]` settings.

        Raises:
            SourceError: A file cannot be read, a row is malformed, or a setting does not fit its table.
        """
        plan = {name: entry for reader in self._readers for name, entry in self._profiler.plan(reader).items()}
        self._gather_warnings()
        return plan

    def _join(self, profiler: Profiler) -> None:
        self._profiler = profiler
        profiler.readers += self._readers
        if self._path:
            profiler.paths |= dict.fromkeys(self._readers, self._path)

    def _gather_warnings(self) -> None:
        readers = [*self._readers, *map(self._profiler.whole, self._readers)]
        readers += [shard.reader for each in self._readers if isinstance(each, ShardedTable) for shard in each.shards]
        self.skipped_rows = any(getattr(reader, "skipped_rows", False) for reader in readers)
        self.warnings[:] = dict.fromkeys(self._notes + [each for reader in readers for each in reader.warnings])

    def _readers_for(
        self, table: Any, patterns: list[str], skip_bad_rows: bool, encoding: str | None
    ) -> list[TableReader]:
        if isinstance(table, Mapping):
            return [frame_reader(str(name), frame) for name, frame in table.items()]
        if isinstance(table, PartitionedTable):
            parts = (self._readers_for(path, [], skip_bad_rows, encoding) for path in table.paths)
            return [partitioned(table, [readers[0] for readers in parts])]
        if isinstance(table, DuckDbFile):
            from .duckdb_files import tables_of

            return tables_of(table.path, table.schemas, patterns)
        if not isinstance(table, str | os.PathLike):
            return [frame_reader("Row", table)]
        path = Path(table)
        with files.open_binary(path) as file:
            mark = file.read(4)
        # The content decides: many programs export CSV under the name .xls.
        if mark in _WORKBOOK_MAGIC or files.suffix(path) in (".xlsx", ".xlsm", ".xlsb", ".ods"):
            from .workbook import sheets_of

            return list(sheets_of(path, patterns, self._notes))
        if files.suffix(path) == ".parquet":
            return [ParquetReader(path)]
        return [DelimitedReader(path, encoding, skip_bad_rows)]


def _name_of(table: Any) -> str | None:
    if isinstance(table, PartitionedTable):
        path, choice = table.folder, table.choice
    elif isinstance(table, DuckDbFile):
        path, choice = table.path, ",".join(sorted(f"{schema}.*" for schema in table.schemas))
    elif isinstance(table, str | os.PathLike):
        path, choice = Path(table), ""
    else:
        return None
    return f"{lasting_path(path)}{'#' * bool(choice)}{choice}"


def _require_tables(available: Sequence[TableReader], chosen: Sequence[TableReader]) -> None:
    if available and not chosen:
        raise SourceError(f"--table matches no table; choose among {quoted(each.name for each in available[:20])}")


def _chosen(reader: TableReader, patterns: Sequence[str]) -> bool:
    is_file = isinstance(reader, DelimitedReader | ParquetReader)
    names = filter(None, (reader.name, *reader.aliases, unnumbered_name(Path(reader.place)) if is_file else None))
    return any(matches(pattern, name) for name in names for pattern in patterns)
