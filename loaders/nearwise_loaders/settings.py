"""What a user can say about a table. Nothing heavy is imported here: every search reads the settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from typing import Any, ClassVar, Literal

ColumnType = Literal["text", "integer", "float", "boolean", "date", "time", "datetime"]


@dataclass(frozen=True)
class TableSettings:
    """One `[load.NAME]` entry, for a table, a sheet, a file's stem or an XML tag. What it omits is inferred."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    label: str | None = None
    """The label of its nodes or, for a join table, the type of its relationships."""
    key: str | list[str] | None = None
    """The column or columns that identify a row. `[]` numbers the rows."""
    promote: dict[str, str] = field(default_factory=dict)
    """Column to label: each distinct value becomes a shared node with a `name`."""
    references: dict[str, str] = field(default_factory=dict)
    """Column to "table.column", or "a, b" to "table.x, y" for a composite key. "" says that it refers to nothing."""
    relationships: dict[str, str] = field(default_factory=dict)
    """Referring or promoted column to the type of its relationships."""
    join: bool | None = None
    """Whether rows that join two others become relationships."""
    exclude: list[str] = field(default_factory=list)
    """Columns that are not kept as properties."""
    skip: bool = False
    """Leave the whole table out."""
    split: dict[str, str] = field(default_factory=dict)
    """Column to the separator at which its text is split into a list."""
    types: dict[str, ColumnType] = field(default_factory=dict)
    """Column to type, for CSV files and sheets."""
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    nulls: list[str] | None = None
    """The spellings of a missing value, besides the empty cell."""
    delimiter: str | None = None
    quotes: bool = True
    """False for a file that never quotes its values, so that a quote is text."""
    header: int | list[str] | None = None
    """The line that holds the column names or, for a file that has none, the names."""
    encoding: str | None = None

    @property
    def key_columns(self) -> tuple[str, ...] | None:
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
    merged = TableSettings()
    for pattern in sorted(matching, key=lambda pattern: (pattern.casefold() in folded, pattern in names)):
        entry = (settings or {})[pattern]
        merged = _overridden(merged, entry if isinstance(entry, TableSettings) else TableSettings(**entry))
    return merged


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
