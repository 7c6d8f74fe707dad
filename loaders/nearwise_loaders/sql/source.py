"""`SqlSource`: streams the tables of a SQL database as a graph."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import pyarrow as pa
import sqlalchemy as sa

from ..batches import Batch
from ..mentions.source import RecordSource
from ..relational.mapping import table_batches
from ..relational.rows import RowBatch, uniform_rows
from ..relational.schema import Reference, TableSchema, plan_of, quoted
from ..settings import LoadSettings
from .columns import Conversion
from .database import SqlDatabase
from .reflection import SqlTable, reflect

_FETCH_ROWS = 16_384
_REMEDY = "put that right, or leave the table out with skip = true"


class SqlSource(RecordSource):
    """The tables of a SQLite, PostgreSQL, MySQL or MariaDB database, streamed from one consistent snapshot.

    No connection is made until `batches` or `plan` is called.

    Args:
        database: A SQLAlchemy URL or engine, or the path of a SQLite file.
        settings: The `[load]` settings: a `TableSettings`, or a dict of its fields, for each table's name or glob.
        schemas: The schemas to read. The default is every schema in PostgreSQL, and the URL's database in MySQL.
        tables: The names or globs of the tables and views to read. The default is every table, and no view.

    Raises:
        SourceError: The URL is malformed, or is the address of a file to download.
    """

    def __init__(
        self,
        database: str | os.PathLike[str] | sa.URL | sa.Engine,
        settings: LoadSettings | None = None,
        *,
        schemas: Sequence[str] | None = None,
        tables: Sequence[str] | None = None,
    ) -> None:
        self._database, self._settings = SqlDatabase(database), settings
        self._schemas = [schemas] if isinstance(schemas, str) else list(schemas or ())
        self._patterns = [tables] if isinstance(tables, str) else list(tables or ())
        # Each choice is a source of its own, or loading one table would remove the rows of the others.
        choice = ",".join(sorted([f"{schema}.*" for schema in self._schemas] + self._patterns))
        name = self._database.name
        super().__init__(f"{name}#{choice}" if name and choice else name, settings)
        self._plan: dict[str, dict[str, Any]] | None = None

    def _record_batches(self) -> Iterator[Batch]:
        with self._database.snapshot() as connection:
            fetcher = _RowFetcher(connection)
            for table in self._reflect(connection):
                with self._database.reporting(table.place, _REMEDY):
                    yield from self._table_batches(table, fetcher)

    def plan(self) -> dict[str, dict[str, Any]]:
        """What was declared, inferred or set for each table. This reflects the schema, unless `batches` already has.

        Returns:
            An entry for each name, in the shape of the `[load]` settings.

        Raises:
            SourceError: The database cannot be reached or read, its driver is not installed, or a schema, table or
                column that was named does not exist.
        """
        if self._plan is None:
            with self._database.snapshot() as connection:
                self._reflect(connection)
        return self._plan or {}

    def _reflect(self, connection: sa.Connection) -> list[SqlTable]:
        def read(table: TableSchema, names: Sequence[str]) -> Iterator[RowBatch]:
            with self._database.reporting(table.place, _REMEDY):
                yield from _RowFetcher(connection).rows(table, names)

        place, warnings = self._database.place, list[str]()
        tables = reflect(connection, place, self._settings, self._schemas, self._patterns, read, warnings)
        if not self._database.has_snapshots:
            warnings.append(
                f"{place}: this kind of database is read with no snapshot, so its tables may disagree if it is written "
                "to meanwhile; load it while it is idle, or load a copy"
            )
        if not tables:
            warnings.append(f"{place}: it has no tables to load")
        self.warnings[:] = dict.fromkeys(warnings)
        self._plan = {table.name: plan_of(table) for table in tables}
        return tables

    def _table_batches(self, table: SqlTable, fetcher: _RowFetcher) -> Iterator[Batch]:
        for reference in table.references:
            if reference in table.foreign_keys:
                reference.spellings = fetcher.spellings(table, reference)
        excluded = [name for name in map(table.find, table.settings.exclude) if name]
        binary = {name: None for name in table.columns if table.conversions[name].binary and name not in excluded}
        table.settings = replace(table.settings, exclude=[*excluded, *binary])
        for batch in table_batches(table, fetcher.rows, self.warnings):
            # Bytes also turn up where the declared type does not promise them.
            if stray := [field.name for field in batch.properties.schema if field.type == pa.binary()]:
                binary |= dict.fromkeys(stray)
                batch = replace(batch, properties=batch.properties.drop_columns(stray))
            yield batch
        if binary:
            self.warnings.append(f"{table.place}: left out the binary data in {quoted(binary)}")


class _RowFetcher:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection

    def rows(self, table: TableSchema, names: Sequence[str]) -> Iterator[RowBatch]:
        table = cast(SqlTable, table)
        clause = _clause(table)
        query = sa.select(*(table.conversions[name].select(clause.c[name]) for name in names)).select_from(clause)
        if not names:
            query = query.add_columns(sa.literal_column("1"))
        if table.inherited:
            query = query.with_hint(clause, "ONLY", "postgresql")
        return self._fetch(query, {name: table.conversions[name] for name in names})

    def spellings(self, table: SqlTable, reference: Reference) -> dict[str, str]:
        """Ask the database which values join to a key that is spelled differently, as 'abc' may to 'ABC '."""
        target = cast(SqlTable, reference.target)
        sides = {"from": (table, reference.columns), "to": (target, reference.target_columns)}
        conversions = {
            f"{side} {name}": each.conversions[name] for side, (each, names) in sides.items() for name in names
        }
        if all(conversion.integer for conversion in conversions.values()):
            return {}
        start, end = _clause(table).alias("referring"), _clause(target).alias("referred")
        starts, ends = [start.c[name] for name in reference.columns], [end.c[name] for name in reference.target_columns]
        # SQLite compares by the collation of the left side.
        joined = start.join(end, sa.and_(*(key == value for key, value in zip(ends, starts, strict=True))))
        selected = [
            each.select(column).label(None) for each, column in zip(conversions.values(), starts + ends, strict=True)
        ]
        spellings: dict[str, str] = {}
        for rows in self._fetch(sa.select(*selected).select_from(joined), conversions):
            values, keys = (rows.key([f"{side} {name}" for name in names]) for side, (_, names) in sides.items())
            if not values.equals(keys):
                pairs = zip(values.to_pylist(), keys.to_pylist(), strict=True)
                spellings |= {value: key for value, key in pairs if value != key}
        return spellings

    def _fetch(self, query: sa.Select[Any], conversions: dict[str, Conversion]) -> Iterator[RowBatch]:
        number = 1
        with self._connection.execute(query, execution_options={"yield_per": _FETCH_ROWS}) as result:
            for rows in result.partitions(_FETCH_ROWS):
                columns: dict[str, Sequence[Any]] = {}
                for (name, conversion), values in zip(conversions.items(), zip(*rows, strict=True), strict=False):
                    convert = conversion.convert
                    columns[name] = [None if each is None else convert(each) for each in values] if convert else values
                yield from uniform_rows(columns, range(number, number + len(rows)))
                number += len(rows)


def _clause(table: SqlTable) -> sa.TableClause:
    def exact(name: str) -> sa.quoted_name:
        return sa.quoted_name(name, quote=True)

    return sa.table(
        exact(table.sql_name), *(sa.column(exact(name)) for name in table.columns), schema=exact(table.schema)
    )
