"""Data profiling: a first pass over the tables of one load, which infers their types, keys and references."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..batches import Batch, SourceError
from ..relational.group import TableGroup
from ..relational.hints import is_id_like, is_linking
from ..relational.mapping import table_batches
from ..relational.profiles import LoadNames, TableProfile
from ..relational.rows import RowBatch
from ..relational.schema import TableSchema, configure, plan_of
from ..settings import LoadSettings, settings_for
from .column_types import TextColumn, decide_types
from .delimited import DelimitedReader
from .frames import FrameReader
from .neo4j_admin import admin_batches, is_admin_header
from .readers import Cells, TableReader, TextReader
from .shards import ShardedFrames, ShardedTable, ShardedText, joined_shards


class Profiler:
    """Profiles tables together. Nothing is read until a table's batches or plan are asked for."""

    def __init__(self, settings: LoadSettings | None) -> None:
        self.readers: list[TableReader] = []
        self.paths: dict[TableReader, Path] = {}
        """The file of each reader that may be a shard of a larger table."""
        self.group = TableGroup(settings)
        self.group.members.append(self)
        self._settings = settings
        self._schemas: dict[TableReader, TableSchema] = {}
        self._types: dict[TableReader, dict[str, TextColumn]] = {}
        self._admin: set[TableReader] = set()

    def open(self) -> list[TableSchema]:
        self._schemas = self._opened()
        for reader in self._schemas:
            reader.declare_keys(self._schemas)
        return list(self._schemas.values())

    def profiles(self, names: LoadNames) -> list[TableProfile]:
        return [self._profile(reader, table, names) for reader, table in self._schemas.items()]

    def batches(self, reader: TableReader) -> Iterator[Batch]:
        if table := self._tables.get(whole := self.whole(reader)):
            warnings: list[str] = []  # A shard gives its own rows, and refers to those of all shards.
            yield from table_batches(table, partial(self._rows, whole, only=reader), warnings, self.group.lookup)
            for warning in warnings:
                reader.warn(warning)
        elif reader in self._admin and isinstance(reader, TextReader):
            yield from admin_batches(reader, settings_for(self._settings, reader.name, *reader.aliases))

    def plan(self, reader: TableReader) -> dict[str, dict[str, Any]]:
        if not (table := self._tables.get(reader := self.whole(reader))):
            return {reader.name: dict(reader.decided)} if reader in self._admin else {}
        plan = plan_of(table) | reader.decided
        columns = self._types.get(reader, {}).items()
        if types := {
            name: each.chosen.type if each.chosen else "text" for name, each in columns if name in table.columns
        }:
            plan["types"] = types
        return {table.name: plan}

    def whole(self, reader: TableReader) -> TableReader:
        """The reader of the table of which `reader` is a shard, or else `reader` itself."""
        return self._sharded.get(reader, reader)

    @cached_property
    def _sharded(self) -> dict[TableReader, ShardedTable]:
        return joined_shards(self.paths, self._settings)

    @property
    def _tables(self) -> dict[TableReader, TableSchema]:
        self.group.settle()
        return self._schemas

    def _opened(self) -> dict[TableReader, TableSchema]:
        readers = list(dict.fromkeys(map(self.whole, self.readers)))
        names = _distinct_names(readers)
        headers: dict[str, list[str]] = {}
        tables = {}
        for reader in sorted(readers, key=lambda reader: _header_for(reader) is None):
            settings = settings_for(self._settings, names[reader], reader.name, *reader.aliases)
            if settings.skip:
                continue
            if settings.header is None and _header_for(reader) is None:
                whole = reader.place.rpartition(reader.name)[0] + re.sub(r"[-_.]?(part)?[-_]?\d*$", "", reader.name)
                settings = replace(settings, header=headers.get(whole))
            reader.open(settings)
            if isinstance(reader, TextReader) and is_admin_header(reader.columns):
                self._admin.add(reader)
                if prefix := _header_for(reader):
                    headers[prefix] = reader.layout.header
            elif reader.columns:
                aliases = (reader.name, *reader.aliases)
                tables[reader] = TableSchema(
                    names[reader], reader.place, list(reader.columns), aliases, default_label=reader.name
                )
                configure(table := tables[reader], self._settings)
                table.settings = replace(table.settings, split=reader.lists | table.settings.split)
            elif isinstance(reader, DelimitedReader):
                reader.warn(f"{reader.place}: the file is empty")
        return {reader: tables[reader] for reader in readers if reader in tables}

    def _profile(self, reader: TableReader, table: TableSchema, names: LoadNames) -> TableProfile:
        profile = TableProfile(table, names, partial(self._rows, reader), reader.warnings)
        if isinstance(reader, TextReader):
            self._infer_types(reader, profile)
            return profile.finish()
        if table.by_column(table.settings.types):
            raise SourceError(f"{table.place}: types is for CSV files and sheets; convert the column before loading")
        return profile.scan()

    def _infer_types(self, reader: TextReader, profile: TableProfile) -> None:
        table, candidates = profile.table, profile.parts
        declared = table.by_column(table.settings.types)
        declared.update(dict.fromkeys(table.by_column(table.settings.split), "text"))
        columns = {name: TextColumn(name, reader, declared.get(name), table.settings) for name in reader.columns}
        unnamed = set(reader.unnamed)
        referring = (table.find(name) for name, target in table.settings.references.items() if target)
        linked = {*table.by_column(table.settings.promote), *filter(None, referring)}
        candidates |= {name: [] for name in linked - candidates.keys()}
        for cells in reader.cells():
            for (name, column), texts in zip(columns.items(), cells.columns, strict=True):
                column.observe(texts, cells.lines)
                if texts.null_count < len(texts):
                    unnamed.discard(name)
            profile.observe(dict(zip(columns, cells.columns, strict=True)), len(cells.lines))
        table.columns = [name for name in table.columns if name not in unnamed]
        decide_types(columns.values(), reader, table.settings)
        profile.sampled = {name: parts for name, parts in profile.sampled.items() if not columns[name].chosen}
        for name, parts in list(candidates.items()):
            column = columns[name]
            candidates[name] = [column.convert(part) for part in parts]
            if not column.chosen or column.chosen.type != "float":
                continue
            # Under `needs`, "1,2" is a list of ids, and not a decimal.
            is_list = column.chosen.convention == "," == reader.delimiter and is_linking(name)
            if is_id_like(name) or name in table.key or name in linked or is_list:
                if not column.declared:  # As keys, 7.0 is 7, but 1.1 and 1.10 differ.
                    column.narrow_to_integers(parts)
                candidates[name] = [column.convert(part) for part in parts]
            elif any(pc.match_substring_regex(part, r"[.,]\d*[1-9]0+\s*$").true_count for part in parts):
                del candidates[name]  # 1.10 may be an amount, or a code that differs from 1.1: infer no reference.
        self._types[reader] = columns

    def _rows(
        self, reader: TableReader, _: TableSchema, names: Sequence[str], only: TableReader | None = None
    ) -> Iterator[RowBatch]:
        """The rows of a table or, if `only` is one of its shards, of that shard."""
        if isinstance(reader, ShardedText):
            return reader.numbered(lambda shard: self._typed_rows(reader, reader.cells_of(shard), names), only)
        if isinstance(reader, ShardedFrames):
            return reader.numbered(lambda shard: reader.rows_of(shard, names), only)
        if isinstance(reader, FrameReader):
            return reader.rows(names)
        assert isinstance(reader, TextReader)
        return self._typed_rows(reader, reader.cells(), names)

    def _typed_rows(self, reader: TextReader, parts: Iterator[Cells], names: Sequence[str]) -> Iterator[RowBatch]:
        number, types = 1, self._types[reader]
        for cells in parts:
            texts = dict(zip(reader.columns, cells.columns, strict=True))
            numbers = pa.array(np.arange(number, number + len(cells.lines), dtype=np.int64))
            yield RowBatch({name: types[name].convert(texts[name]) for name in names}, numbers)
            number += len(numbers)


def _distinct_names(readers: Sequence[TableReader]) -> dict[TableReader, str]:
    """Tables of one name, such as 2023/sales.csv and 2024/sales.csv, share a label, and go by their paths."""
    uses, names = Counter(reader.name for reader in readers), {}
    for reader in readers:
        names[reader] = reader.name
        if uses[reader.name] > 1:
            rivals = [each.place for each in readers if each.name == reader.name and each is not reader]
            parts = re.split(r"[/\\]", reader.place)
            tails = ("/".join(parts[start:]) for start in reversed(range(len(parts))))
            unique = (tail for tail in tails if not any(each.replace("\\", "/").endswith(tail) for each in rivals))
            names[reader] = next(unique, f"{reader.name} {len(names)}")
    return names


def _header_for(reader: TableReader) -> str | None:
    """The path prefix of the files that a neo4j-admin header file describes: `films` for films_header.csv."""
    found = re.fullmatch(r"(.+)[-_.]header", reader.name, re.IGNORECASE)
    return reader.place.rpartition(reader.name)[0] + found[1] if found and isinstance(reader, DelimitedReader) else None
