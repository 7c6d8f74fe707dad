"""Shreds JSON into records: each object is a node, and the objects within it are its children."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ..values import INT64, storable, storable_properties
from .json_reader import JsonReader, StreamedArray, StreamedObject
from .kinds import RecordKind
from .records import LinkValue, RecordWriter

_OBJECTS = (dict, StreamedObject)
_ARRAYS = (list, StreamedArray)
_MONGO_SCALARS = {"$oid": str, "$date": str, "$numberLong": int, "$numberInt": int, "$numberDouble": float}
_MAP_MEMBERS = 10  # how many members are looked at to tell whether an object is a map from keys to records


class JsonShredder:
    def __init__(self, reader: JsonReader, records: RecordWriter) -> None:
        self._reader, self._records = reader, records
        self._nested: dict[int, str] = {}  # the ids of nested objects with keys, by a hash of their contents

    def read(self, name: str, *, lines: bool) -> None:
        """Add all the file's records. Those at the top are of the kind `name`."""
        kind = self._records.kind(name)
        for number, document in enumerate(self._reader.documents()):
            if type(document) in _OBJECTS and not lines and not number:
                self._root(kind, document)
            elif type(document) in _ARRAYS and (not lines or type(document) is StreamedArray or _has_object(document)):
                for item in document:
                    self._top_level(kind, item)
            else:
                self._top_level(kind, document)

    def _top_level(self, kind: RecordKind, value: Any) -> None:
        if value is not None:
            self._record(kind, value.items() if type(value) in _OBJECTS else [("value", value)])

    def _root(self, kind: RecordKind, document: Any) -> None:
        members, is_map = _members(document)
        if is_map:
            self._map_entries(kind, members)
            return
        properties, children, links = self._parts(kind, members)
        if kind.count and self._reader.at_end():  # In films.json, {"films": [...]} is not itself a film.
            kind = self._records.kind("root")
        if not kind.dissolved:
            self._records.add(kind, properties, children, links)

    def _record(self, kind: RecordKind, members: Iterable[tuple[str, Any]], key: tuple[str] | None = None) -> list[str]:
        """Add an object, and return the ids that its parent contains for it."""
        properties, children, links = self._parts(kind, members)
        self._records.progress(self._reader.offset)
        if kind.dissolved:
            return list(chain.from_iterable(children.values()))
        return [self._records.add(kind, properties, children, links, key)]

    def _parts(
        self, kind: RecordKind, members: Iterable[tuple[str, Any]]
    ) -> tuple[dict[str, Any], dict[str, list[str]], list[LinkValue]]:
        """Sort an object's members into properties, the ids of children by field, and links."""
        properties: dict[str, Any] = {}
        children: dict[str, list[str]] = {}
        links: list[LinkValue] = []
        special = kind.special
        for field, value in members:
            if not (field and field.isascii()):
                field = storable(field) or "_"
            form = type(value)
            if field in special:
                if field in kind.unread:
                    continue
                self._configured_field(kind, field, self._reader.whole(value), properties, children, links)
            elif form is str:
                properties[field] = value if value.isascii() else storable(value)
            elif form is float or form is bool or (form is int and value in INT64):
                properties[field] = value
            elif form is dict and (scalar := _mongo_scalar(value)) is not None:
                properties[field] = scalar
            elif form in _OBJECTS:
                kind.fields_seen.add(field)
                children.setdefault(field, []).extend(self._children(self._records.kind(field), value))
            elif form in _ARRAYS:
                values, ids = self._array(field, value)
                if ids is None:
                    properties[field] = _list(values)
                else:
                    kind.fields_seen.add(field)
                    children.setdefault(field, []).extend(ids)
            elif value is not None:
                properties[field] = storable(value)
        return properties, children, links

    def _array(self, field: str, items: Any) -> tuple[list[Any], list[str] | None]:
        """An array's values or, if there is an object among them, the ids of a node for each item."""
        if type(items) is list and not _has_object(items):
            return items, None
        values: list[Any] = []
        rest, start = iter(items), self._reader.offset
        for item in rest:
            values.append(item if type(item) in _OBJECTS else self._reader.whole(item))
            if _has_object(values[-1:]):
                kind, ids = self._records.kind(field), []
                for each in chain(values, rest):
                    ids += self._children(kind, each)
                return [], ids
            self._reader.check_size(start)
        return values, None

    def _children(self, kind: RecordKind, value: Any) -> list[str]:
        if value is None or kind.settings.skip:
            return []
        if type(value) not in _OBJECTS:
            value = self._reader.whole(value)
            if type(value) is list and _has_object(value):
                return [id for item in value for id in self._children(kind, item)]
            return self._record(kind, [("value", value)])
        members, is_map = _members(value)
        if is_map:
            return self._map_entries(kind, members)
        if type(value) is dict and not kind.dissolved and (key := kind.roles(value)[0]) and key[0] in value:
            # The same object in many places, such as the author of many posts, is one node.
            content = hash((kind.label, repr(sorted(value.items()))))
            if content not in self._nested:
                [self._nested[content]] = self._record(kind, members)
            return [self._nested[content]]
        return self._record(kind, members)

    def _map_entries(self, kind: RecordKind, members: Iterable[tuple[str, Any]]) -> list[str]:
        """Add the records of an object that maps keys to records."""
        ids = []
        for name, value in members:
            fields = value.items() if type(value) in _OBJECTS else [("value", value)]
            own = value if type(value) is dict else {}
            field = "_key" if "key" in own else "key"
            ids += self._record(kind, chain([(field, name)], fields), None if kind.roles(own)[0] else (field,))
        return ids

    def _configured_field(
        self,
        kind: RecordKind,
        field: str,
        value: Any,
        properties: dict[str, Any],
        children: dict[str, list[str]],
        links: list[LinkValue],
    ) -> None:
        items, link = value if type(value) is list else [value], kind.link_fields.get(field)
        if not _has_object(items):
            values = [item if type(item) is str and item.isascii() else storable(item) for item in items]
            self._records.take(kind, field, values if type(value) is list else values[0], properties, links)
            if field in properties:
                properties[field] = storable(properties[field])
            return
        kind.fields_seen.add(field)
        if link is None:
            if field not in kind.excluded:
                children[field] = self._children(self._records.kind(field), value)
            return
        wanted = link.field
        for item in _flattened(items):
            if type(item) is not dict:
                links.append((link, storable(item), None))
            elif (scalar := _mongo_scalar(item)) is not None:
                links.append((link, scalar, None))
            elif item.get(wanted) in (None, ""):
                raise self._reader.error(
                    f"an object in {field!r} has no {wanted!r} to link by; "
                    f"drop that setting and give [load.{field}] a label and a key"
                )
            else:
                rest = storable_properties({name: each for name, each in item.items() if name != wanted})
                links.append((link, storable(item[wanted]), rest))


def _members(value: Any) -> tuple[Iterable[tuple[str, Any]], bool]:
    """An object's members, and whether their names are data: numbers, or many names for objects that are alike."""
    members, head = iter(value.items()), []
    for name, each in members:
        head.append((name, each))
        if type(each) is not dict:
            return chain(head, members), False
        if len(head) == _MAP_MEMBERS:
            break
    numbered = bool(head) and all(name[:1].isdigit() for name, _ in head)
    alike = len(head) == _MAP_MEMBERS and bool(set.intersection(*(set(each) for _, each in head)))
    return chain(head, members), numbered or alike


def _has_object(items: list[Any]) -> bool:
    forms = set(map(type, items))
    if dict in forms or StreamedObject in forms:
        return True
    return list in forms and any(_has_object(item) for item in items if type(item) is list)


def _flattened(items: list[Any]) -> Iterator[Any]:
    for item in items:
        yield from _flattened(item) if type(item) is list else [item]


def _list(items: list[Any]) -> Any:
    forms = set(map(type, items))
    plain = forms == {float} or (forms == {str} and "".join(items).isascii())
    return items if plain else storable(items)


def _mongo_scalar(value: dict[str, Any]) -> Any:
    """What MongoDB's Extended JSON wraps, as in {"$oid": "..."}."""
    if len(value) != 1:
        return None
    [(tag, content)] = value.items()
    if tag not in _MONGO_SCALARS or type(content) is not str:
        return None
    try:
        return storable(_MONGO_SCALARS[tag](content))
    except ValueError:
        return None
