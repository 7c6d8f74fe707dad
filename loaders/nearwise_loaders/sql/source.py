"""A SQL database as a source."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import pyarrow as pa
import sqlalchemy as sa

from ..batches import Batch, Source
from ..relational.graph import table_batches
from ..relational.rows import Rows, uniform_rows
from ..relational.schema import Reference, Table, plan_of, quoted
from ..settings import LoadSettings
from .columns import Reading
from .database import Database
from .reflection import SqlTable, reflect

_FETCH_ROWS = 16_384
_REMEDY = "put that right, or leave the table out with skip = true"


class SqlSource(Source):
    """The tables of a SQLite, PostgreSQL, MySQL or MariaDB database, streamed from one consistent snapshot.

    `database` is a SQLAlchemy URL or engine, or the path of a SQLite file. `schemas` and `tables` (names or globs,
    which may also name views) choose what to read; the default is every table.
    """

    def __init__(
        self,
        database: str | os.PathLike[str] | sa.URL | sa.Engine,
        settings: LoadSettings | None = None,
        *,
        schemas: Sequence[str] | None = None,
        tables: Sequence[str] | None = None,
    ) -> None:
        self._database, self._settings = Database(database), settings
        self._schemas = [schemas] if isinstance(schemas, str) else list(schemas or ())
        self._patterns = [tables] if isinstance(tables, str) else list(tables or ())
        # Each choice is a source of its own, or loading one table would remove the rows of the others.
        choice = ",".join(sorted([f"{schema}.*" for schema in self._schemas] + self._patterns))
        name = self._database.name
        super().__init__(f"{name}#{choice}" if name and choice else name)
        self._plan: dict[str, dict[str, Any]] | None = None

    def batches(self) -> Iterator[Batch]:
        with self._database.snapshot() as connection:
            reader = _Reader(connection)
            for table in self._reflect(connection):
                with self._database.reporting(table.place, _REMEDY):
                    yield from self._table_batches(table, reader)

    def plan(self) -> dict[str, dict[str, Any]]:
        if self._plan is None:
            with self._database.snapshot() as connection:
                self._reflect(connection)
        return self._plan or {}

    def _reflect(self, connection: sa.Connection) -> list[SqlTable]:
        def read(table: Table, names: Sequence[str]) -> Iterator[Rows]:
            with self._database.reporting(table.place, _REMEDY):
                yield from _Reader(connection).rows(table, names)

        place, warnings = self._database.place, list[str]()
        tables = reflect(connection, place, self._settings, self._schemas, self._patterns, read, warnings)
        if not tables:
            warnings.append(f"{place}: it has no tables to load")
        self.warnings[:] = dict.fromkeys(warnings)
        self._plan = {table.name: plan_of(table) for table in tables}
        return tables

    def _table_batches(self, table: SqlTable, reader: _Reader) -> Iterator[Batch]:
        for reference in table.references:
            if reference in table.foreign_keys:
                reference.spellings = reader.spellings(table, reference)
        excluded = [name for name in map(table.find, table.settings.exclude) if name]
        binary = {name: None for name in table.columns if table.readings[name].binary and name not in excluded}
        table.settings = replace(table.settings, exclude=[*excluded, *binary])
        for batch in table_batches(table, reader.rows, self.warnings):
            # Bytes also turn up where the declared type does not promise them.
            if stray := [field.name for field in batch.properties.schema if field.type == pa.binary()]:
                binary |= dict.fromkeys(stray)
                batch = replace(batch, properties=batch.properties.drop_columns(stray))
            yield batch
        if binary:
            self.warnings.append(f"{table.place}: left out the binary data in {quoted(binary)}")


class _Reader:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection

    def rows(self, table: Table, names: Sequence[str]) -> Iterator[Rows]:
        table = cast(SqlTable, table)
        clause = _clause(table)
        query = sa.select(*(table.readings[name].select(clause.c[name]) for name in names)).select_from(clause)
        if not names:
            query = query.add_columns(sa.literal_column("1"))
        if table.inherited:
            query = query.with_hint(clause, "ONLY", "postgresql")
        return self._fetch(query, {name: table.readings[name] for name in names})

    def spellings(self, table: SqlTable, reference: Reference) -> dict[str, str]:
        """Only the database knows that 'abc' refers to 'ABC ', so it is asked how the rows that join are spelled."""
        target = cast(SqlTable, reference.target)
        sides = {"from": (table, reference.columns), "to": (target, reference.target_columns)}
        readings = {f"{side} {name}": each.readings[name] for side, (each, names) in sides.items() for name in names}
        if all(reading.integer for reading in readings.values()):
            return {}
        start, end = _clause(table).alias("referring"), _clause(target).alias("referred")
        starts, ends = [start.c[name] for name in reference.columns], [end.c[name] for name in reference.target_columns]
        # SQLite compares by the collation of the left side.
        joined = start.join(end, sa.and_(*(key == value for key, value in zip(ends, starts, strict=True))))
        selected = [
            each.select(column).label(None) for each, column in zip(readings.values(), starts + ends, strict=True)
        ]
        spellings: dict[str, str] = {}
        for rows in self._fetch(sa.select(*selected).select_from(joined), readings):
            values, keys = (rows.key([f"{side} {name}" for name in names]) for side, (_, names) in sides.items())
            if not values.equals(keys):
                pairs = zip(values.to_pylist(), keys.to_pylist(), strict=True)
                spellings |= {value: key for value, key in pairs if value != key}
        return spellings

    def _fetch(self, query: sa.Select[Any], readings: dict[str, Reading]) -> Iterator[Rows]:
        number = 1
        with self._connection.execute(query, execution_options={"yield_per": _FETCH_ROWS}) as result:
            for rows in result.partitions(_FETCH_ROWS):
                columns: dict[str, Sequence[Any]] = {}
                for (name, reading), values in zip(readings.items(), zip(*rows, strict=True), strict=False):
                    convert = reading.convert
                    columns[name] = [None if each is None else convert(each) for each in values] if convert else values
                yield from uniform_rows(columns, range(number, number + len(rows)))
                number += len(rows)


def _clause(table: SqlTable) -> sa.TableClause:
    def exact(name: str) -> sa.quoted_name:
        return sa.quoted_name(name, quote=True)

    return sa.table(
        exact(table.sql_name), *(sa.column(exact(name)) for name in table.columns), schema=exact(table.schema)
    )
