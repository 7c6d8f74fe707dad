"""The relational schema: tables, primary keys and foreign keys, and how the settings amend them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from ..batches import SourceError
from ..naming import reference_type, upper_snake
from ..settings import LoadSettings, TableSettings, matches, settings_for

ALTERNATIVE = " | "  # between the targets of one reference, in the settings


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
    repeated_keys: pa.StringArray | None = None
    """The keys of rows that are given more than once, the same each time."""
    is_referred_to: bool = False
    is_linked: bool = False
    """Whether its records have links that were made as they were read, which `references` does not list."""
    is_absent: bool = False
    """Whether it is only named by a setting, and is not in this load."""
    has_declared_links: bool = False
    """Whether its file declares its own references, as a DTD does. No more are then guessed from values alone."""
    in_graph: bool = False
    """Whether records that are edges end at its rows."""
    document: str = ""
    """For a kind of record in a JSON or XML file, that file."""
    parents: list[TableSchema] = field(default_factory=list)
    """The kinds of record that hold these records."""
    nested: bool = False
    """Whether its records lie within other records, and not merely within the file's outer containers."""

    @property
    def label(self) -> str:
        """The label of its nodes, or the type of a join table's relationships."""
        name = self.default_label or self.name
        return self.settings.label or (upper_snake(name) if self.join and not self.mixed else name)

    @property
    def ends(self) -> tuple[str, ...]:
        """The columns that name an edge's start and end, or the one that names what a stub stands for."""
        if not self.settings.ends or self.settings.join is False:
            return ()
        found = tuple(filter(None, map(self.find, self.settings.ends)))
        return found if len(found) == len(self.settings.ends) else ()

    @property
    def mixed(self) -> bool:
        """Whether the rows that have both ends are edges between the other rows."""
        ends = self.ends
        return len(ends) == 2 and any(one.target is self and one.columns[0] in ends for one in self.references)

    @property
    def is_adjacency_list(self) -> bool:
        """Whether each record is a stub of a node, and has the node's neighbours as lists or as stubs within it."""
        return len(self.ends) == 1 and (not self.nested or self in self.parents)

    @property
    def stub(self) -> Reference | None:
        """For nested records that stand for others, the reference to those."""
        ends = self.ends
        return next((one for one in self.references if one.columns == ends), None) if len(ends) == 1 else None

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


class Target(NamedTuple):
    """The columns of a table to which a reference leads."""

    table: TableSchema
    columns: tuple[str, ...]


@dataclass(eq=False)
class Reference:
    """A foreign key."""

    columns: tuple[str, ...]
    target: TableSchema
    target_columns: tuple[str, ...]
    spellings: dict[str, str] = field(default_factory=dict)
    """Values that the database equates with a differently spelled key, as under a case-insensitive collation."""
    others: list[Target] = field(default_factory=list)
    """Further targets, for values that the first lacks."""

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

    @property
    def targets(self) -> tuple[Target, ...]:
        return Target(self.target, self.target_columns), *self.others

    @property
    def is_by_key(self) -> bool:
        """Whether each value is the key in a node's id, under one label."""
        label = self.target.label
        if self.target.document and (self.target.mixed or self.target.stub):
            return False  # An edge or a stub may have been given the plain id.
        return all(columns == table.key and table.label == label for table, columns in self.targets)

    @property
    def setting(self) -> str:
        """The targets, as the `references` setting writes them."""
        targets = self.targets[:1] if self.is_by_key else self.targets
        return ALTERNATIVE.join(dict.fromkeys(f"{table.name}.{', '.join(columns)}" for table, columns in targets))


def configure(table: TableSchema, settings: LoadSettings | None) -> None:
    """Give `table` its settings and its declared key. An entry that names it exactly must name real columns."""
    names = (table.name, *table.aliases)
    table.settings = settings_for(settings, *names)
    exact = {name: entry for name, entry in (settings or {}).items() if name.casefold() in map(str.casefold, names)}
    own = settings_for(exact, *names)
    for name in (*own.promote, *own.exclude, *own.split, *own.types, *own.ends):
        table.column(name)
    for name in filter(None, (*own.references, *own.relationships, own.label_from, own.type_from)):
        _columns(table, name)
    if "" in (table.settings.label, *table.settings.promote.values(), *table.settings.split.values()):
        raise SourceError(f"{table.place}: the settings give an empty label or separator; fill it in or remove it")
    if (key := table.settings.key_columns) is not None:
        table.key = tuple(table.column(name) for name in key)


def declare_references(table: TableSchema, tables: Sequence[TableSchema], settings: LoadSettings | None) -> None:
    """Add, replace or remove references as the table's settings say."""
    for names, target in table.settings.references.items():
        if not (columns := table.find_all(names)) or (table.document and not (table.settings.join or table.ends)):
            continue  # A document's plain references are read with its records.
        others = [each for each in table.references if set(each.columns) != set(columns)]
        if not target:
            table.references = others
            continue
        new = _declared(table, columns, target, tables, settings)
        if not any(_pairs(each) == _pairs(new) and each.target is new.target for each in table.references):
            table.references = [*others, new]


def decide_join_tables(tables: Sequence[TableSchema]) -> None:
    """Order each table's references, and decide which tables become relationships."""
    referred_to = {target.table for table in tables for reference in table.references for target in reference.targets}
    holders = {parent for table in tables for parent in table.parents}
    for table in tables:
        table.is_referred_to = table in referred_to
        for reference in table.references:
            reference.align()
        table.references.sort(key=lambda each, table=table: sorted(map(table.columns.index, each.columns)))  # type: ignore[misc]
        linked = [*(each.columns for each in table.references), *zip(table.by_column(table.settings.promote))]
        if table.ends and not ({*zip(table.ends)} <= {*linked} and len(table.ends) in (2, 2 - bool(table.document))):
            raise SourceError(
                f"{table.place}: ends must name two references or promoted columns, or the one reference of a nested "
                "record; set its references, or remove ends"
            )
        if table.mixed or table.stub:
            table.join = table.mixed
            continue
        possible, wanted = len(linked) == 2 and table not in referred_to, bool(table.ends) or table.settings.join
        if wanted and not possible:
            raise SourceError(
                f"{table.place}: join = true needs exactly two references or promoted columns (it has {len(linked)}) "
                "and no table that refers to it; set its references, or remove join"
            )
        table.join = possible and table not in holders and _only_joins(table) if wanted is None else wanted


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
    references |= {each.name: each.setting for each in table.references}
    for name in ("promote", "split", "types", "relationships"):
        plan[name] = {names: value for names, value in plan.get(name, {}).items() if table.find_all(names)}
    plan["exclude"] = [name for name in table.settings.exclude if table.find(name)]
    plan["references"] = references
    if table.mixed or not table.join:
        links = (each for each in table.references if each.columns[0] not in table.ends)
        plan["relationships"] |= {each.name: relationship_type(table, each) for each in links}
    if len(table.references) == 2 or table.join:
        plan["join"] = table.join
    order = [name for name in TableSettings.__match_args__ if name in plan]
    return {name: plan[name] for name in order if name in ("key", "nulls") or plan[name] not in ({}, [])}


def quoted(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


def _only_joins(table: TableSchema) -> bool:
    if len(table.references) != 2 or table.nested:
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
    first, *others = (each for part in target.split(ALTERNATIVE) for each in find_targets(part, tables, settings))
    if any(len(each.columns) != len(columns) for each in (first, *others)):
        raise SourceError(
            f"{table.place}: {quoted(columns)} cannot refer to {target!r}; "
            'name as many columns on each side, as in "a, b" = "table.x, y"'
        )
    return Reference(columns, first.table, first.columns, others=others)


def find_targets(target: str, tables: Sequence[TableSchema], settings: LoadSettings | None) -> list[Target]:
    """What "table.column" means in the settings. Several tables may go by that name or label, or match it as a glob."""
    named = [(name, other) for other in tables for name in (other.name, *other.aliases, other.label)]
    named = [(name, other) for name, other in named if f"{target}.".casefold().startswith(f"{name}.".casefold())]
    if named:
        name, first = min(named, key=lambda pair: (-len(pair[0]), not target.startswith(pair[0])))
        rest = target[len(name) + 1 :]
        namesakes = dict.fromkeys(other for each, other in named if each == name)
        found = [Target(other, other.find_all(rest) if rest else other.key) for other in namesakes]
        return [each for each in found if each.columns] or [Target(first, _columns(first, rest) if rest else ())]
    name, _, rest = target.rpartition(".") if "." in target else (target, "", "id")
    if found := [
        Target(each, each.find_all(rest)) for each in tables if matches(name, each.name) and each.find_all(rest)
    ]:
        return found
    # The target is in another source, or was loaded before, so only its label is known.
    columns = tuple(part.strip() for part in rest.split(","))
    absent = TableSchema(name, name, list(columns), key=columns, settings=settings_for(settings, name), is_absent=True)
    return [Target(absent, columns)]
