"""The relational schema: tables, primary keys and foreign keys, and how the settings amend them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..batches import SourceError
from ..naming import reference_type, upper_snake
from ..settings import LoadSettings, TableSettings, settings_for


@dataclass(eq=False)
class TableSchema:
    """A table's columns, keys and settings. `place` locates it in messages. With no `key`, its rows are numbered."""

    name: str
    place: str
    columns: list[str]
    aliases: tuple[str, ...] = ()
    """Other names by which settings may call it."""
    key: tuple[str, ...] = ()
    references: list[Reference] = field(default_factory=list)
    join: bool = False
    default_label: str = ""
    settings: TableSettings = field(default_factory=TableSettings)

    @property
    def label(self) -> str:
        """The label of its nodes, or the type of a join table's relationships."""
        name = self.default_label or self.name
        return self.settings.label or (upper_snake(name) if self.join else name)

    def find(self, name: str) -> str | None:
        """The column that the user calls `name`."""
        if name in self.columns:
            return name
        return next((column for column in self.columns if column.casefold() == name.strip().casefold()), None)

    def column(self, name: str) -> str:
        if (found := self.find(name)) is None:
            near = difflib.get_close_matches(name, self.columns) or self.columns[:20]
            raise SourceError(f"{self.place}: the settings name a column {name!r} that it lacks; it has {quoted(near)}")
        return found

    def find_all(self, names: str) -> tuple[str, ...]:
        """The columns meant by "a" or "a, b"; none if it lacks any."""
        found = [self.find(name) for name in ([names] if self.find(names) else names.split(","))]
        return () if None in found else tuple(name for name in found if name is not None)

    def by_column(self, entries: dict[str, Any]) -> dict[str, Any]:
        """Those entries of a setting that concern its columns, under their exact names."""
        return {column: value for name, value in entries.items() if (column := self.find(name)) is not None}


@dataclass(eq=False)
class Reference:
    """A foreign key."""

    columns: tuple[str, ...]
    target: TableSchema
    target_columns: tuple[str, ...]
    spellings: dict[str, str] = field(default_factory=dict)
    """Values that the database equates with a differently spelled key, as under a case-insensitive collation."""

    def __post_init__(self) -> None:
        self.align()

    def align(self) -> None:
        """Put the columns in the order of the target's key, if that is what they refer to."""
        if sorted(self.target_columns) == sorted(self.target.key):
            self.columns = tuple(self.columns[self.target_columns.index(name)] for name in self.target.key)
            self.target_columns = self.target.key

    @property
    def name(self) -> str:
        return ", ".join(self.columns)


def configure(table: TableSchema, settings: LoadSettings | None) -> None:
    """Give `table` its settings and its declared key. An entry that names it exactly must name real columns."""
    names = (table.name, *table.aliases)
    table.settings = settings_for(settings, *names)
    exact = {name: entry for name, entry in (settings or {}).items() if name.casefold() in map(str.casefold, names)}
    own = settings_for(exact, *names)
    for name in (*own.promote, *own.exclude, *own.split, *own.types):
        table.column(name)
    for name in (*own.references, *own.relationships):
        _columns(table, name)
    if "" in (table.settings.label, *table.settings.promote.values(), *table.settings.split.values()):
        raise SourceError(f"{table.place}: the settings give an empty label or separator; fill it in or remove it")
    if (key := table.settings.key_columns) is not None:
        table.key = tuple(table.column(name) for name in key)


def declare_references(table: TableSchema, tables: Sequence[TableSchema], settings: LoadSettings | None) -> None:
    """Add, replace or remove references as the table's settings say."""
    for names, target in table.settings.references.items():
        if not (columns := table.find_all(names)):
            continue
        others = [each for each in table.references if set(each.columns) != set(columns)]
        if not target:
            table.references = others
            continue
        new = _declared(table, columns, target, tables, settings)
        if not any(_pairs(each) == _pairs(new) and each.target is new.target for each in table.references):
            table.references = [*others, new]


def decide_join_tables(tables: Sequence[TableSchema]) -> None:
    """Order each table's references, and decide which tables become relationships."""
    referred_to = {reference.target for table in tables for reference in table.references}
    for table in tables:
        for reference in table.references:
            reference.align()
        table.references.sort(key=lambda each, table=table: sorted(map(table.columns.index, each.columns)))  # type: ignore[misc]
        ends = len(table.references) + len(table.by_column(table.settings.promote))
        possible = ends == 2 and table not in referred_to
        if table.settings.join and not possible:
            raise SourceError(
                f"{table.place}: join = true needs exactly two references or promoted columns (it has {ends}) and "
                "no table that refers to it; set its references, or remove join"
            )
        table.join = possible and _only_joins(table) if table.settings.join is None else table.settings.join


def relationship_type(table: TableSchema, reference: Reference) -> str:
    for names, type in table.settings.relationships.items():
        if type and set(table.find_all(names)) == set(reference.columns):
            return type
    target = reference.target.default_label or reference.target.name
    return reference_type(reference.columns[0], target) if len(reference.columns) == 1 else upper_snake(target)


def plan_of(table: TableSchema) -> dict[str, Any]:
    """What was decided, as settings that would decide the same."""
    plan = {name: value for name, value in vars(table.settings).items() if value != getattr(TableSettings(), name)}
    plan |= {"label": table.label, "key": table.key[0] if len(table.key) == 1 else list(table.key)}
    references = {name: "" for name, target in table.settings.references.items() if not target and table.find_all(name)}
    references |= {each.name: f"{each.target.name}.{', '.join(each.target_columns)}" for each in table.references}
    for name in ("promote", "split", "types", "relationships"):
        plan[name] = {names: value for names, value in plan.get(name, {}).items() if table.find_all(names)}
    plan["exclude"] = [name for name in table.settings.exclude if table.find(name)]
    plan["references"] = references
    if not table.join:
        plan["relationships"] |= {each.name: relationship_type(table, each) for each in table.references}
    if len(table.references) == 2 or table.join:
        plan["join"] = table.join
    order = [name for name in TableSettings.__match_args__ if name in plan]
    return {name: plan[name] for name in order if name in ("key", "nulls") or plan[name] not in ({}, [])}


def quoted(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


def _only_joins(table: TableSchema) -> bool:
    if len(table.references) != 2:
        return False
    first, second = (set(reference.columns) for reference in table.references)
    apart = not (first <= second or second <= first)
    return apart and first | second == set(table.key or table.columns)


def _pairs(reference: Reference) -> set[tuple[str, str]]:
    return set(zip(reference.columns, reference.target_columns, strict=True))


def _columns(table: TableSchema, names: str) -> tuple[str, ...]:
    return table.find_all(names) or tuple(table.column(name.strip()) for name in names.split(","))


def _declared(
    table: TableSchema,
    columns: tuple[str, ...],
    target: str,
    tables: Sequence[TableSchema],
    settings: LoadSettings | None,
) -> Reference:
    named = [(name, other) for other in tables for name in (other.name, *other.aliases, other.label)]
    for name, other in sorted(named, key=lambda pair: (-len(pair[0]), not target.startswith(pair[0]))):
        if f"{target}.".casefold().startswith(f"{name}.".casefold()):
            rest = target[len(name) + 1 :]
            target_columns = _columns(other, rest) if rest else other.key
            break
    else:  # The target is in another source, or was loaded before, so only its label is known.
        name, _, rest = target.rpartition(".") if "." in target else (target, "", "id")
        target_columns = tuple(part.strip() for part in rest.split(","))
        other = TableSchema(name, name, list(target_columns), key=target_columns, settings=settings_for(settings, name))
    if len(target_columns) != len(columns):
        raise SourceError(
            f"{table.place}: {quoted(columns)} cannot refer to {target!r}; "
            'name as many columns on each side, as in "a, b" = "table.x, y"'
        )
    return Reference(columns, other, target_columns)
