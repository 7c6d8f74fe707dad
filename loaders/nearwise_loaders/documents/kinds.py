"""The schema of a document. A kind of record is to a document what a table is to a database."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

from ..naming import reference_type, upper_snake
from ..relational.hints import record_key
from ..relational.schema import ALTERNATIVE, TableSchema
from ..settings import TableSettings

ANY_ID = "#id"  # as the target of a reference: whichever XML element has this ID
NAME_FIELDS = ("name", "title")


@dataclass(frozen=True)
class LinkField:
    """A field whose values become relationships: to shared nodes with `label`, or to the records of `target`."""

    type: str
    origin: str
    label: str | None = None
    target: str | None = None

    @property
    def field(self) -> str:
        """The field that identifies the target, where a value is itself a record."""
        return self.target.rpartition(".")[2] if self.target else "name"


class RecordKind:
    """The settings and statistics of the records that one file's stem, JSON field or XML tag names."""

    def __init__(self, name: str, settings: TableSettings) -> None:
        self.name, self.settings = name, settings
        self.label = settings.label or name
        self.dissolved = settings.label == ""
        """Whether these records make no nodes, so that their children go to their parents."""
        self.key = settings.key_columns
        self.link_fields: dict[str, LinkField] = {}
        # Records that become relationships are linked as a table's rows are, once all of them have been read.
        is_join = settings.join or (bool(settings.ends) and settings.join is None)
        ends = {field for fields in (*settings.references, *settings.promote) for field in split_fields(fields)}
        self.excluded = frozenset(settings.exclude) - (ends if is_join else set())
        self.special = {*self.excluded, *settings.split}
        """The fields that are excluded, split, promoted or referring, and so not simply properties."""
        self.composite: dict[tuple[str, ...], LinkField] = {}
        for field, target in settings.references.items() if not is_join else ():
            if target:
                self.refer(field, target)
        for field, label in settings.promote.items() if not is_join else ():
            self.link_fields[field] = LinkField(self._type(field, upper_snake(field)), f"{name}.{field}", label=label)
            self.special.add(field)
        self.unread = self.excluded.difference(self.link_fields, self.key or (), *self.composite)

        self.folded = False
        """Whether some elements with this tag became properties of their parents."""
        self.parents: set[str] = set()
        """The names of the kinds that hold these records."""
        self.is_listed = self.is_map = self.holds_objects = False
        """Whether some are items of a list, are members of an object whose names are data, or hold a single object."""
        self.count = self.keyless = self.merged = 0
        self.repeated: dict[str, str] = {}
        """From the id of a record that repeats a key to the id of the first."""
        self.empty: list[str] = []
        """The ids of the records that hold nothing."""
        self.first_repeat = ""
        self.keys_used: set[tuple[str, ...]] = set()
        self.fields_seen: set[str] = set()
        self._roles: dict[tuple[str, ...], tuple[tuple[str, ...], str | None]] = {}

    def refer(self, field: str, target: str) -> LinkField:
        """Note that `field` refers to `target`."""
        table, fields = target.partition(ALTERNATIVE)[0].rpartition(".")[0], split_fields(field)
        composite = len(fields) > 1
        type = self._type(field, upper_snake(table) if composite else reference_type(field, table))
        link = LinkField(type, f"{self.name}.{field}", target=target)
        if composite:
            self.composite[fields] = link
        else:
            self.link_fields[field] = link
            self.special.add(field)
        return link

    def roles(self, properties: dict[str, Any]) -> tuple[tuple[str, ...], str | None]:
        """The fields that make the key of a record with these properties, and the field that holds its name."""
        shape = tuple(properties)
        if (roles := self._roles.get(shape)) is None:
            if len(self._roles) > 4096:  # The field names are data, so caching by them would only grow.
                self._roles.clear()
            self.fields_seen.update(shape)
            plain = {field.casefold().replace("_", "").replace("-", "").replace(" ", ""): field for field in shape}
            key = record_key(self.name, shape) if self.key is None else self.key
            roles = self._roles[shape] = key, next((plain[each] for each in NAME_FIELDS if each in plain), None)
        return roles

    def plan(self, table: TableSchema | None, children: Container[str]) -> dict[str, Any]:
        """What was decided, with what was inferred for `table`. `children` names the kinds within this one."""
        plan: dict[str, Any] = {"label": "" if self.dissolved else table.label if table else self.label}
        if len(self.keys_used) <= 1 and not self.dissolved:
            key = next(iter(self.keys_used), ())
            plan["key"] = key[0] if len(key) == 1 else list(key)
        settings = table.settings if table else self.settings
        found: dict[str, dict[str, str]] = {"split": settings.split, "relationships": dict(settings.relationships)}
        found["references"] = {field: link.target for field, link in self.link_fields.items() if link.target}
        for each in table.references if table else ():
            # A setting for a field that also holds records would take those as values too.
            if each.name not in children or each.name in settings.ends:
                found["references"][each.name] = each.setting
        for name in ("promote", "references", "relationships", "split", "types"):
            entries = getattr(self.settings, name) | found.get(name, {})
            if used := {field: entries[field] for field in entries if self._has(field)}:
                plan[name] = used
        if table and (table.join or table.stub):
            plan |= {"join": True} | ({"ends": list(table.ends)} if table.ends else {})
        elif table and self.settings.join is False:
            plan["join"] = False
        plan |= {name: value for name in ("label_from", "type_from") if (value := getattr(settings, name)) is not None}
        if not settings.infer:
            plan["infer"] = False
        if self.settings.mentions:
            plan["mentions"] = self.settings.mentions
        return plan | ({"exclude": self.settings.exclude} if self.excluded else {})

    def _has(self, fields: str) -> bool:
        return fields in self.fields_seen or self.fields_seen.issuperset(split_fields(fields))

    def _type(self, field: str, default: str) -> str:
        return self.settings.relationships.get(field) or default


def split_fields(fields: str) -> tuple[str, ...]:
    return tuple(field.strip() for field in fields.split(","))
