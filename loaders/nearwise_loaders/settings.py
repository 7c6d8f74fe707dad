"""The `[load]` settings of a table. Nothing heavy is imported here, since every search reads the settings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from typing import Any, ClassVar, Literal

ColumnType = Literal["text", "integer", "float", "boolean", "date", "time", "datetime"]
_used_entries: ContextVar[set[str] | None] = ContextVar("used_entries", default=None)


@dataclass(frozen=True)
class TableSettings:
    """One `[load.NAME]` entry: for a table, a sheet, a file's stem, a JSON field or an XML tag.

    Whatever the entry leaves out is inferred.

    Attributes:
        label: The label of the nodes or, for a join table, the type of the relationships.
        key: The column or columns that identify a row. `[]` numbers the rows.
        promote: From column to label. Each distinct value of the column becomes a shared node with a `name`.
        references: From column to "table.column", or from "a, b" to "table.x, y" for a composite key. An empty target
            says that the column refers to nothing.
        relationships: From a referring or promoted column to the type of its relationships.
        join: Whether rows that join two others become relationships, and not nodes.
        exclude: The columns that are not kept as properties.
        skip: Whether to leave the whole table out.
        split: From column to the separator at which its text is split into a list.
        types: From column to type, for CSV files, sheets and documents.
        date_order: Whether the day or the month comes first in a date such as 01/02/2024.
        decimal: The decimal mark, for numbers such as 1.234 that could be read in two ways.
        nulls: The spellings of a missing value, in place of the defaults. The empty cell is always missing.
        delimiter: The character between the fields of a CSV file.
        quotes: False for a CSV file that never quotes its values, so that a quotation mark is text.
        header: The number of the line that holds the column names or, for a file that has none, the names.
        encoding: The file's encoding, such as "cp1252".
        mentions: The property that holds the records' titles. Each record is linked by MENTIONS to the records with
            its label whose titles its other text holds.
        infer: False to find no links but those that the source or the settings declare.
        ends: The two columns that name the start and the end of each row, which makes the rows relationships. For a
            nested record, one field: the relationship then starts at the record that holds it.
        label_from: The column whose values are the nodes' labels. "" says that there is none.
        type_from: The column whose values are the types of the rows that become relationships. "" says that there is
            none.
    """

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    label: str | None = None
    key: str | list[str] | None = None
    promote: dict[str, str] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)
    relationships: dict[str, str] = field(default_factory=dict)
    join: bool | None = None
    exclude: list[str] = field(default_factory=list)
    skip: bool = False
    split: dict[str, str] = field(default_factory=dict)
    types: dict[str, ColumnType] = field(default_factory=dict)
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    nulls: list[str] | None = None
    delimiter: str | None = None
    quotes: bool = True
    header: int | list[str] | None = None
    encoding: str | None = None
    mentions: str | None = None
    infer: bool = True
    ends: list[str] = field(default_factory=list)
    label_from: str | None = None
    type_from: str | None = None

    @property
    def key_columns(self) -> tuple[str, ...] | None:
        """`key` as a tuple of columns, or None if the key is left to be inferred."""
        if self.key is None:
            return None
        return (self.key,) if isinstance(self.key, str) else tuple(self.key)


LoadSettings = Mapping[str, TableSettings | Mapping[str, Any]]
"""The `[load]` settings. Import scripts may write the entries as plain dicts."""


def settings_for(settings: LoadSettings | None, *names: str) -> TableSettings:
    """The settings of the table that goes by any of `names`, in any case.

    All entries that match apply: globs in the order written, then exact names, each overriding those before.
    """
    folded = [name.casefold() for name in names]
    matching = [pattern for pattern in settings or {} if any(matches(pattern, name) for name in names)]
    if (used := _used_entries.get()) is not None:
        used.update(matching)
    merged = TableSettings()
    for pattern in sorted(matching, key=lambda pattern: (pattern.casefold() in folded, pattern in names)):
        entry = (settings or {})[pattern]
        merged = _overridden(merged, entry if isinstance(entry, TableSettings) else TableSettings(**entry))
    return merged


def entries_of(settings: LoadSettings | None) -> dict[str, TableSettings]:
    """Each entry by itself, under its name or glob."""
    entries = (settings or {}).items()
    return {name: entry if isinstance(entry, TableSettings) else TableSettings(**entry) for name, entry in entries}


@contextmanager
def tracking_entries() -> Iterator[set[str]]:
    """Collect the names of the entries that `settings_for` applies to some table within the block."""
    token = _used_entries.set(used := set[str]())
    try:
        yield used
    finally:
        _used_entries.reset(token)


def matches(pattern: str, name: str) -> bool:
    """Whether `pattern` is `name`, or a glob that covers it, in any case."""
    pattern, name = pattern.casefold(), name.casefold()
    return pattern == name or fnmatchcase(name, pattern)


def _overridden(base: TableSettings, entry: TableSettings) -> TableSettings:
    unset, changes = TableSettings(), {}
    for name in (each.name for each in fields(TableSettings)):
        value = getattr(entry, name)
        if value != getattr(unset, name):
            changes[name] = getattr(base, name) | value if isinstance(value, dict) else value
    return replace(base, **changes)
