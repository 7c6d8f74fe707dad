"""Warnings about columns that look like references and were not linked. Each gives the setting that links them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..naming import singular
from . import hints
from .profiles import TableProfile
from .schema import ALTERNATIVE, TableSchema
from .value_index import Identifier


def doubt_reference(
    each: TableProfile,
    column: str,
    cause: str,
    targets: Sequence[Identifier],
    separator: str = "",
    *,
    is_stub: bool = False,
) -> None:
    """Note that `column` may refer to `targets`. `cause` says why it was not linked, and ends where they are named."""
    target = ALTERNATIVE.join(dict.fromkeys(map(str, targets)))
    more = {"ends": [column]} if is_stub else {"split": {column: separator}} if separator else {}
    remedy = setting(each.table, references={column: target}, **more)
    each.doubts.setdefault(column, f"{column!r} makes no links: {cause} {target}; to link it, {remedy}")


def give_advice(each: TableProfile, is_linked: bool) -> None:
    """Warn of the doubts that remain. A table with no links at all is also told of ids that no table holds."""
    table = each.table
    for column in each.values if not is_linked else ():
        repeats = len(each.distinct(column)) < len(each.values[column].drop_null())
        is_id = hints.compact(column).endswith(("id", "ids")) and hints.is_id_like(column) and hints.stem(column)
        if is_id and repeats and column not in hints.key_candidates(table):
            *qualifiers, last = hints.stem_words(column)
            label = "".join(word.capitalize() for word in (*qualifiers, singular(last)))
            each.doubts.setdefault(
                column,
                f"{column!r} makes no links, as no table in this load holds its values; load that table with this "
                f"one or, to link the records that share a value, {setting(table, promote={column: label})}",
            )
    settled = settled_columns(table)
    each.warnings += [f"{table.place}: {doubt}" for column, doubt in each.doubts.items() if column not in settled]


def settled_columns(table: TableSchema) -> set[str]:
    """The columns that are linked already, or of which the settings say that they refer to nothing."""
    settings = table.settings
    declared = {name for names in settings.references for name in table.find_all(names)}
    linked = {name for reference in table.references for name in reference.columns}
    return declared | linked | {*table.by_column(settings.promote), *table.ends}


def setting(table: TableSchema, **entries: Any) -> str:
    """The words that tell a user to add these entries to the table's settings."""
    lines = " and ".join(f"{name} = {_toml(value)}" for name, value in entries.items())
    name = table.name if re.fullmatch(r"[A-Za-z0-9_-]+", table.name) else _toml(table.name)
    return f"set {lines} under [load.{name}]"


def names_of(identifiers: Iterable[Identifier]) -> str:
    return "".join(f" {identifier} or" for identifier in identifiers)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(name)} = {_toml(each)}" for name, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
