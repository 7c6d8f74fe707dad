"""Schema reflection: reads a database's tables, primary keys and foreign keys from its catalog."""

from __future__ import annotations

import difflib
import re
import warnings as python_warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.reflection import ObjectKind

from ..batches import SourceError
from ..relational.graph_hints import end_pairs
from ..relational.inference import infer
from ..relational.profiles import LoadNames, ReadColumns, TableProfile
from ..relational.schema import Reference, TableSchema, configure, decide_join_tables, declare_references, quoted
from ..settings import LoadSettings, matches, settings_for
from .columns import Conversion, conversion_for

_TableName = tuple[str, str]  # schema, table
# TimescaleDB keeps a hypertable's rows in chunks, which inherit from it and which the catalog does not call partitions.
_POSTGRESQL_INTERNAL = """
    SELECT n.nspname, c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relispartition OR n.nspname = '_timescaledb_internal' OR c.relname ~ '^_hyper_[0-9]+_[0-9]+_chunk$'
    OR EXISTS (
        SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')"""
_POSTGRESQL_CHILDREN = """
    SELECT pn.nspname, p.relname, cn.nspname, c.relname FROM pg_inherits i
    JOIN pg_class p ON p.oid = i.inhparent JOIN pg_namespace pn ON pn.oid = p.relnamespace
    JOIN pg_class c ON c.oid = i.inhrelid JOIN pg_namespace cn ON cn.oid = c.relnamespace"""
_SQLITE_INTERNAL = """
    SELECT 'main', t.name FROM sqlite_master t JOIN sqlite_master v ON v.sql LIKE 'CREATE VIRTUAL TABLE%'
    WHERE substr(t.name, 1, length(v.name) + 1) = v.name || '_' AND substr(t.name, length(v.name) + 2) IN (
        'config', 'content', 'data', 'docsize', 'idx', 'node', 'parent', 'rowid', 'segdir', 'segments', 'stat')"""
_MARIADB_CHECKS = "SELECT constraint_schema, table_name, check_clause FROM information_schema.check_constraints"


@dataclass(eq=False)
class SqlTable(TableSchema):
    schema: str = ""
    sql_name: str = ""
    conversions: dict[str, Conversion] = field(default_factory=dict)
    inherited: bool = False
    """Whether a plain SELECT would also give the rows of tables that are loaded under their own names."""
    foreign_keys: list[Reference] = field(default_factory=list)
    """The references that the database itself declares."""


def reflect(
    connection: sa.Connection,
    place: str,
    settings: LoadSettings | None,
    schemas: Sequence[str],
    patterns: Sequence[str],
    read: ReadColumns,
    warnings: list[str],
) -> list[SqlTable]:
    """The chosen tables, with the settings applied. If none declares a foreign key, references are inferred."""
    with python_warnings.catch_warnings():
        python_warnings.simplefilter("ignore", sa.exc.SAWarning)  # A type that it does not know is read as text.
        catalog = _Catalog(connection, place, schemas)
        tables = catalog.tables(catalog.choose(patterns, settings))
        for table in tables.values():
            configure(table, settings)
        is_linked = catalog.link(tables, warnings)
    chosen = list(tables.values())
    for table in chosen:
        declare_references(table, chosen, settings)
    # One table is read a second time only if it may be a list of edges.
    if not is_linked and (len(chosen) > 1 or any(pair.sure for each in chosen for pair in end_pairs(each.columns))):
        names = LoadNames.of(chosen)
        infer([TableProfile(table, names, read, warnings).scan() for table in chosen if table.columns])
    decide_join_tables(chosen)
    return chosen


class _Catalog:
    def __init__(self, connection: sa.Connection, place: str, schemas: Sequence[str]) -> None:
        self._connection, self._place, self._dialect = connection, place, connection.dialect.name
        self._inspector = inspector = sa.inspect(connection)
        self._default = inspector.default_schema_name or ""
        known = [name for name in inspector.get_schema_names() if name != "information_schema"]
        for schema in set(schemas) - set(known):
            raise SourceError(f"{place}: there is no schema {schema!r}; it has {quoted(known)}")
        ordinary = known if self._dialect == "postgresql" else list(filter(None, [self._default]))
        self._schemas = list(dict.fromkeys(schemas)) or ordinary
        if not self._schemas:
            raise SourceError(f"{place}: the URL names no database; add one of {quoted(known)} after a slash")
        self._internal = self._query_if("postgresql", _POSTGRESQL_INTERNAL) | self._query_if("sqlite", _SQLITE_INTERNAL)
        # Names are compared across the whole database, so that a label does not depend on which schemas are chosen.
        self._all = [
            (schema, name)
            for schema in dict.fromkeys(ordinary + self._schemas)
            for name in inspector.get_table_names(schema)
            if (schema, name) not in self._internal
        ]
        self._uses = Counter(name for _, name in self._all)

    def choose(self, patterns: Sequence[str], settings: LoadSettings | None) -> list[_TableName]:
        """Every table, or the tables and views that match a pattern."""
        names = [name for name in self._all if name[0] in self._schemas]
        if patterns:
            names += [(schema, view) for schema in self._schemas for view in self._views(schema)]
            for pattern in patterns:
                if not any(_matches(pattern, name) for name in names):
                    known = [name for _, name in names]
                    near = difflib.get_close_matches(pattern, known) or known[:20]
                    raise SourceError(f"{self._place}: there is no table {pattern!r}; it has {quoted(near) or 'none'}")
            names = [name for name in names if any(_matches(pattern, name) for pattern in patterns)]
        return [name for name in names if not settings_for(settings, name[1], ".".join(name)).skip]

    def tables(self, names: list[_TableName]) -> dict[_TableName, SqlTable]:
        columns = self._per_table(self._inspector.get_multi_columns, names)
        keys = self._per_table(self._inspector.get_multi_pk_constraint, names)
        listed, json_columns = set(self._all), self._mariadb_json()
        inherited = {pair[:2] for pair in self._query_if("postgresql", _POSTGRESQL_CHILDREN) if pair[2:] in listed}
        tables = {}
        for schema, name in names:
            qualified = f"{schema}.{name}"
            title = qualified if self._uses[name] > 1 and schema != self._default else name
            if (schema, name) not in columns:
                raise SourceError(f"{self._place}: cannot read the columns of {title!r}; leave it out with skip = true")
            types = {each["name"]: each["type"] for each in columns[schema, name]}
            types |= {column: sa.JSON() for column in types if (schema, name, column) in json_columns}
            types |= {
                column: sa.Integer() for column in types if self._holds_numbers(schema, name, column, types[column])
            }
            table = SqlTable(title, f"{self._place}, table {title}", list(types), (qualified, name))
            table.key = tuple(map(table.column, keys.get((schema, name), {}).get("constrained_columns", ())))
            table.schema, table.sql_name, table.inherited = schema, name, (schema, name) in inherited
            table.conversions = {column: conversion_for(self._dialect, type) for column, type in types.items()}
            tables[schema, name] = table
        return tables

    def _holds_numbers(self, schema: str, name: str, column: str, type: Any) -> bool:
        """Whether a TINYINT(1) column, which is MySQL's boolean, holds values other than 0 and 1."""
        if getattr(type, "__visit_name__", "") != "TINYINT" or getattr(type, "display_width", None) != 1:
            return False
        table = sa.table(name, sa.column(column), schema=schema)
        return self._connection.scalar(sa.select(1).where(table.c[column].not_in([0, 1])).limit(1)) is not None

    def link(self, tables: dict[_TableName, SqlTable], warnings: list[str]) -> bool:
        """Give the tables their foreign keys, and say whether they declare any."""
        declared = self._foreign_keys(list(tables))
        folded = {(schema, name.casefold()): table for (schema, name), table in tables.items()}
        for name, keys in declared.items():
            table = tables[name]
            for key in keys:
                schema, referred = key["referred_schema"] or table.schema, key["referred_table"]
                target = tables.get((schema, referred))
                if self._dialect != "postgresql":
                    target = target or folded.get((schema, referred.casefold()))
                columns = tuple(map(table.column, key["constrained_columns"]))
                found = [target.find(each) for each in key["referred_columns"] or target.key] if target else []
                target_columns = tuple(each for each in found if each is not None)
                if target and len(target_columns) == len(columns):
                    new = Reference(columns, target, target_columns)
                    if not any(vars(new) == vars(each) for each in table.foreign_keys):
                        table.foreign_keys.append(new)
                elif (schema, referred) not in self._internal:
                    cause = "lacks the columns named" if target else "is not being loaded"
                    warnings.append(f"{table.place}: {quoted(columns)} makes no links, as {referred!r} {cause}")
            table.references = list(table.foreign_keys)
        return any(declared.values())

    def _foreign_keys(self, names: list[_TableName]) -> dict[_TableName, Any]:
        if self._dialect != "postgresql":
            return self._per_table(self._inspector.get_multi_foreign_keys, names)
        savepoint = self._connection.begin_nested()
        self._connection.exec_driver_sql("SET LOCAL search_path = pg_catalog")  # so that every target names its schema
        keys = self._per_table(self._inspector.get_multi_foreign_keys, names)
        savepoint.rollback()
        return keys

    def _per_table(self, get: Any, names: list[_TableName]) -> dict[_TableName, Any]:
        """What an `Inspector.get_multi_…` method says of each table, in one query for a schema where it can."""
        found: dict[_TableName, Any] = {}
        for schema in dict.fromkeys(schema for schema, _ in names):
            chosen = [name for each, name in names if each == schema]
            entries = get(schema=schema, filter_names=chosen, kind=ObjectKind.ANY)
            found |= {(schema, name): entry for (_, name), entry in entries.items()}
        return found

    def _views(self, schema: str) -> list[str]:
        views = self._inspector.get_view_names(schema)
        return views + self._inspector.get_materialized_view_names(schema) if self._dialect == "postgresql" else views

    def _query_if(self, dialect: str, query: str) -> set[tuple[Any, ...]]:
        return set(map(tuple, self._connection.exec_driver_sql(query))) if self._dialect == dialect else set()

    def _mariadb_json(self) -> set[tuple[str, str, str]]:
        """MariaDB's JSON columns, which its catalog shows as text with a `json_valid` check."""
        if not getattr(self._connection.dialect, "is_mariadb", False):
            return set()
        return {
            (schema, table, found[1].replace("``", "`"))
            for schema, table, check in self._connection.exec_driver_sql(_MARIADB_CHECKS)
            if (found := re.fullmatch(r"json_valid\(`(.*)`\)", check))
        }


def _matches(pattern: str, name: _TableName) -> bool:
    return matches(pattern, name[1]) or ("." in pattern and matches(pattern, ".".join(name)))
