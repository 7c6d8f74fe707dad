"""Tables that are spread over several files: numbered shards with one header, and partitioned folders.

The files are profiled as one table, so they agree on types, on the key and on references. Rows with no key are numbered
within their own shard or partition, so that their ids do not depend on the other files.
"""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .. import files
from ..batches import SourceError
from ..file_names import PartitionedTable, unnumbered_name
from ..relational.rows import RowBatch
from ..settings import LoadSettings, TableSettings, settings_for
from .frames import FrameReader
from .neo4j_admin import is_admin_header
from .readers import Cells, TableReader, TextReader

_NO_VALUE = ("", "__HIVE_DEFAULT_PARTITION__", "NULL")
_LINE_BITS = 40  # A line of the whole table is its shard's index, above this many bits for the line in that shard.


@dataclass(eq=False)
class Shard:
    """One file of a table. `scope` sets its row numbers apart, and `constants` are its partition's columns."""

    reader: TableReader
    scope: str
    constants: dict[str, Any] = field(default_factory=dict)


class ShardedTable(TableReader):
    """A table whose columns are those of all its shards."""

    def __init__(self, name: str, place: str, shards: Sequence[Shard], aliases: tuple[str, ...]) -> None:
        super().__init__(name, place, aliases)
        self.shards = shards

    def open(self, settings: TableSettings) -> None:
        for shard in self.shards:
            if not shard.reader.columns:
                shard.reader.open(settings)
        readers = [shard.reader for shard in self.shards if shard.reader.columns]
        columns = [name for reader in readers for name in reader.columns]
        self.columns = list(dict.fromkeys(columns + [name for shard in self.shards for name in shard.constants]))
        for reader in readers:
            self.lists |= reader.lists
        for name, value in readers[0].decided.items() if readers else ():
            if all(reader.decided.get(name) == value for reader in readers):
                self.decided[name] = value

    def numbered(self, read: Callable[[Shard], Iterator[RowBatch]], only: TableReader | None) -> Iterator[RowBatch]:
        """The rows of the shard that `only` reads, or else of all shards, numbered within their scopes."""
        counts = Counter[str]()
        for shard in [each for each in self.shards if each.reader is only] or self.shards:
            before = counts[shard.scope]
            for rows in read(shard):
                counts[shard.scope] += len(rows)
                yield RowBatch(rows.columns, pc.add(rows.numbers, before), shard.scope)


class ShardedText(ShardedTable, TextReader):
    def open(self, settings: TableSettings) -> None:
        super().open(settings)
        readers = [each.reader for each in self.shards if isinstance(each.reader, TextReader) and each.reader.columns]
        self.unnamed = {name for reader in readers for name in reader.unnamed}
        self.delimiter = readers[0].delimiter if readers else ""
        marks = {reader.decimal for reader in readers} - {None}
        if len(marks) == 1:
            self.decimal = marks.pop()
            for reader in readers:
                reader.use_decimal_mark(self.decimal)
        self.typed_numbers = {name for reader in readers for name in reader.typed_numbers}

    def cells(self) -> Iterator[Cells]:
        for index, shard in enumerate(self.shards):
            for cells in self.cells_of(shard):
                yield Cells(cells.columns, pc.add(cells.lines, index << _LINE_BITS))

    def cells_of(self, shard: Shard) -> Iterator[Cells]:
        assert isinstance(shard.reader, TextReader)
        for cells in shard.reader.cells():
            own, count = dict(zip(shard.reader.columns, cells.columns, strict=True)), len(cells.lines)
            texts = {name: pa.scalar(shard.constants.get(name), pa.string()) for name in self.columns}
            yield Cells([own[name] if name in own else pa.repeat(texts[name], count) for name in texts], cells.lines)

    def where(self, line: int) -> str:
        reader = self.shards[line >> _LINE_BITS].reader
        assert isinstance(reader, TextReader)
        return reader.where(line % (1 << _LINE_BITS))

    def _raw_cells(self) -> Iterator[Cells]:
        return self.cells()


class ShardedFrames(ShardedTable):
    def rows_of(self, shard: Shard, names: Sequence[str]) -> Iterator[RowBatch]:
        assert isinstance(shard.reader, FrameReader)
        for rows in shard.reader.rows([name for name in names if name in shard.reader.columns]):
            columns = dict(rows.columns)
            for name in (name for name in names if name not in columns):
                value = shard.constants.get(name)
                columns[name] = pa.nulls(len(rows), pa.string()) if value is None else pa.repeat(value, len(rows))
            yield RowBatch({name: columns[name] for name in names}, rows.numbers)


def partitioned(table: PartitionedTable, readers: Sequence[TableReader]) -> ShardedTable:
    """The reader of a partitioned folder, from those of its files."""
    partitions: list[dict[str, Any]] = [
        {name: None if value in _NO_VALUE else value for name, value in table.partition(path).items()}
        for path in table.paths
    ]
    is_text = isinstance(readers[0], TextReader)
    for name in () if is_text else {name for partition in partitions for name in partition}:
        _give_type(name, partitions)
    scopes = (path.parent.relative_to(table.folder).as_posix().removeprefix(".") for path in table.paths)
    shards = [Shard(*each) for each in zip(readers, scopes, partitions, strict=True)]
    return (ShardedText if is_text else ShardedFrames)(table.name, str(table.folder), shards, (table.folder.name,))


def joined_shards(paths: Mapping[TableReader, Path], settings: LoadSettings | None) -> dict[TableReader, ShardedTable]:
    """The whole table of each of these readers that is a shard. Files with a label of their own are left apart."""
    taken = {reader.name.casefold() for reader in paths}
    numbered: dict[tuple[Path, str, str], list[TableReader]] = defaultdict(list)
    for reader, path in paths.items():
        name = unnumbered_name(path) if reader.name == files.stem(path) else None
        # The parts of a neo4j-admin import have their header in a file of its own.
        if name and taken.isdisjoint(f"{name}{end}".casefold() for end in ("", "_header", "-header", ".header")):
            numbered[path.resolve().parent, name, files.suffix(path)].append(reader)
    tables: dict[TableReader, ShardedTable] = {}
    for (_, name, suffix), readers in numbered.items():
        for alike in _with_one_header(name, readers, settings) if len(readers) > 1 else ():
            kind = ShardedText if isinstance(alike[0], TextReader) else ShardedFrames
            place = str(paths[alike[0]].with_name(f"{name}*{suffix}"))
            aliases = tuple(alias for reader in alike for alias in (reader.name, *reader.aliases))
            tables |= dict.fromkeys(alike, kind(name, place, [Shard(each, each.name) for each in alike], aliases))
    return tables


def _with_one_header(
    name: str, readers: Sequence[TableReader], settings: LoadSettings | None
) -> list[list[TableReader]]:
    groups: dict[tuple[type, frozenset[str], str], list[TableReader]] = defaultdict(list)
    for reader in readers:
        own = settings_for(settings, reader.name, *reader.aliases)
        if not own.label and not own.skip:
            with suppress(SourceError):  # It is opened again as a table of its own, which reports the fault.
                reader.open(settings_for(settings, name, reader.name, *reader.aliases))
                if reader.columns and not is_admin_header(reader.columns):
                    groups[type(reader), frozenset(reader.columns), repr(own)].append(reader)
    found = [group for group in groups.values() if len(group) > 1]
    return found if len(found) == 1 else []  # One name cannot stand for two tables.


def _give_type(name: str, partitions: list[dict[str, Any]]) -> None:
    """Make a partition column one of integers, booleans or dates, if all its values are."""
    holders = [partition for partition in partitions if partition.get(name) is not None]
    types: list[tuple[str, Any]] = [
        (r"0|-?[1-9]\d{0,17}", int),
        ("true|false", "true".__eq__),
        (r"\d{4}-\d\d-\d\d", dt.date.fromisoformat),
    ]
    for pattern, parse in types:
        if all(re.fullmatch(pattern, partition[name]) for partition in holders):
            with suppress(ValueError):
                for partition, value in zip(holders, [parse(each[name]) for each in holders], strict=True):
                    partition[name] = value
            return
