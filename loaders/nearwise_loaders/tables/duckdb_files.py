"""The tables of a DuckDB file, with the keys that they declare. Rows are streamed as Arrow batches."""

from __future__ import annotations

import re
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from .. import files
from ..batches import BATCH_ROWS, SourceError
from ..relational.schema import Reference, TableSchema, quoted
from ..settings import TableSettings, matches
from .frames import FrameReader, from_arrow
from .readers import TableReader

# A view could otherwise read other files or the network, or have an extension downloaded.
_CONFINED: dict[str, Any] = dict.fromkeys(
    ["enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions"], False
)
_TABLES = """
    SELECT table_schema, table_name, table_type = 'VIEW' FROM information_schema.tables
    WHERE table_catalog = current_database() ORDER BY ALL"""
_KEYS = """
    SELECT constraint_column_names, referenced_table, referenced_column_names FROM duckdb_constraints()
    WHERE schema_name = ? AND table_name = ? AND constraint_type IN ('PRIMARY KEY', 'FOREIGN KEY')"""
_AS_TEXT = ("UUID", "BIT", "BIGNUM", "VARINT", "TIME WITH TIME ZONE", "INTERVAL", "UHUGEINT", "UUID[]")


def tables_of(path: Path, schemas: Sequence[str], patterns: Sequence[str]) -> list[TableReader]:
    """The tables in these schemas or in all, and the views that a pattern names."""
    database = _Database(path)
    with database.cursor(str(path)) as cursor:
        found = cursor.execute(_TABLES).fetchall()
    known = dict.fromkeys(schema for schema, _, _ in found)
    for schema in set(schemas) - set(known):
        raise SourceError(f"{path}: there is no schema {schema!r}; it has {quoted(known)}")
    uses = Counter(name for _, name, _ in found)
    return [
        _DuckDbReader(database, schema, name, f"{schema}.{name}" if uses[name] > 1 and schema != "main" else name)
        for schema, name, is_view in found
        if schema in (schemas or known)
        and (not is_view or any(matches(pattern, each) for pattern in patterns for each in (name, f"{schema}.{name}")))
    ]


class _Database:
    def __init__(self, path: Path) -> None:
        self.path = self._file = path
        if path.suffix.lower() == ".gz":
            folder = tempfile.mkdtemp()
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            self._file = Path(folder) / "database.duckdb"
            with files.open_binary(path) as packed, self._file.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)

    @contextmanager
    def cursor(self, place: str) -> Iterator[Any]:
        try:
            with duckdb.connect(str(self._file.resolve()), read_only=True, config=_CONFINED) as connection:
                connection.execute("SET TimeZone = 'UTC'")
                yield connection
        except duckdb.Error as error:
            cause = str(error).partition("\n")[0][:300]
            raise SourceError(
                f"{place}: {cause}; check that it is a sound DuckDB file, and close it elsewhere"
            ) from None


class _DuckDbReader(FrameReader):
    def __init__(self, database: _Database, schema: str, table: str, name: str) -> None:
        super().__init__(name, f"{database.path}, table {name}", (f"{schema}.{table}", table))
        self._database, self._schema, self._table = database, schema, table
        self._from = f"FROM {_identifier(schema)}.{_identifier(table)}"

    def open(self, settings: TableSettings) -> None:
        with self._database.cursor(self.place) as cursor:
            self._types = {name: type for name, type, *_ in cursor.execute(f"DESCRIBE {self._from}").fetchall()}
            self._keys = cursor.execute(_KEYS, [self._schema, self._table]).fetchall()
            self._as_text = {name for name, type in self._types.items() if self._is_read_as_text(cursor, name, type)}
        in_keys = {name for columns, _, _ in self._keys for name in columns}
        binary = [name for name, type in self._types.items() if type.startswith("BLOB") and name not in in_keys]
        if binary:
            self.warn(f"{self.place}: left out the binary data in {quoted(binary)}")
        self.columns = [name for name in self._types if name not in binary]

    def declare_keys(self, tables: Mapping[TableReader, TableSchema]) -> None:
        own = tables[self]
        beside = {
            reader._table.casefold(): table
            for reader, table in tables.items()
            if isinstance(reader, _DuckDbReader)
            and (reader._database, reader._schema) == (self._database, self._schema)
        }
        for columns, referred, referred_columns in self._keys:
            if referred is None:
                own.key = tuple(map(own.column, columns)) if own.settings.key is None else own.key
            elif target := beside.get(referred.casefold()):
                ends = tuple(map(own.column, columns)), tuple(map(target.column, referred_columns))
                own.references.append(Reference(ends[0], target, ends[1]))
            else:
                self.warn(f"{self.place}: {quoted(columns)} makes no links, as {referred!r} is not being loaded")

    def _is_read_as_text(self, cursor: Any, name: str, type: str) -> bool:
        """Whether the column has values that a property cannot hold otherwise, such as the date `infinity`."""
        if not re.fullmatch("DATE|TIMESTAMP[A-Z_ ]*", type):
            return type in _AS_TEXT
        is_odd = "NOT isfinite({0}) OR year({0}) NOT BETWEEN 1 AND 9999".format(_identifier(name))
        return bool(cursor.execute(f"SELECT 1 {self._from} WHERE {is_odd} LIMIT 1").fetchall())

    def _slices(self, names: Sequence[str]) -> Iterator[tuple[int, list[Any]]]:
        selected = [_identifier(name) + "::VARCHAR" * (name in self._as_text) for name in names]
        with self._database.cursor(self.place) as cursor:
            query = cursor.sql(f"SELECT {', '.join(selected) or 1} {self._from}")
            for batch in query.to_arrow_reader(BATCH_ROWS):
                yield len(batch), [from_arrow(column) for column in batch.columns[: len(names)]]


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
