"""Shreds JSON into records: each object is a node, and the objects within it are its children."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ..relational.graph_hints import names_edges, names_nodes
from ..values import INT64, storable, storable_properties
from .json_reader import JsonReader, StreamedArray, StreamedObject
from .json_shapes import adjacency_records, flattened, is_identifier, members_of, named_pairs
from .kinds import RecordKind
from .mongo import unwrapped
from .records import LinkValue, RecordWriter

_OBJECTS = (dict, StreamedObject)
_ARRAYS = (list, StreamedArray)
_ROOT = ""  # stands for the object at the top, whose kind is known only at its end


class JsonShredder:
    """With `flatten`, the objects within a listed record are read as its own fields, as the wrappers of a graph are."""

    def __init__(self, reader: JsonReader, records: RecordWriter, *, flatten: bool = False) -> None:
        self._reader, self._records, self._flatten = reader, records, flatten
        self._nested: dict[int, str] = {}  # the ids of nested objects with keys, by a hash of their contents
        reader.unwrap = unwrapped

    def read(self, name: str, *, lines: bool) -> None:
        """Add all the file's records. Those at the top are of the kind `name`."""
        kind = self._records.kind(name)
        for number, document in enumerate(self._reader.documents()):
            if type(document) in _OBJECTS and not lines and not number and not self._is_first_of_many(document):
                self._root(kind, document)
            elif type(document) in _ARRAYS and (not lines or type(document) is StreamedArray or _has_object(document)):
                for item in _items(kind, document):
                    self._top_level(kind, item)
            else:
                self._top_level(kind, next(iter(_items(kind, [document]))))

    def _is_first_of_many(self, document: Any) -> bool:
        return self._flatten and type(document) is dict and not self._reader.at_end()

    def _top_level(self, kind: RecordKind, value: Any) -> None:
        kind.is_listed = True
        if self._flatten and type(value) is dict:
            value = flattened(value)
        if value is not None:
            self._record(kind, value.items() if type(value) in _OBJECTS else [("value", value)])

    def _root(self, kind: RecordKind, document: Any) -> None:
        members, is_map = members_of(document, False)
        if is_map:
            self._map_entries(kind, members)
            return
        properties, children, links = self._parts(kind, members, _ROOT)
        if kind.settings.infer and not (children or links) and (nodes := adjacency_records(properties)):
            for node in nodes:
                self._top_level(kind, node)
            return
        if kind.count and self._reader.at_end():  # In films.json, {"films": [...]} is not itself a film.
            kind = self._records.kind("root")
        for child in (each for each in self._records.kinds.values() if _ROOT in each.parents):
            child.parents = child.parents - {_ROOT} | {kind.name}
        if not kind.dissolved:
            self._records.add(kind, properties, children, links)

    def _record(self, kind: RecordKind, members: Iterable[tuple[str, Any]], key: tuple[str] | None = None) -> list[str]:
        """Add an object, and return the ids that its parent contains for it."""
        properties, children, links = self._parts(kind, members, kind.name)
        self._records.progress(self._reader.offset)
        if kind.dissolved:
            return list(chain.from_iterable(children.values()))
        return [self._records.add(kind, properties, children, links, key)]

    def _parts(
        self, kind: RecordKind, members: Iterable[tuple[str, Any]], parent: str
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
            elif (form in _OBJECTS or (form is list and _has_object(value))) and is_identifier(field):
                children.setdefault("", []).extend(self._entries(kind, parent, field, value))
            elif form in _OBJECTS:
                kind.fields_seen.add(field)
                kind.holds_objects = True
                children.setdefault(field, []).extend(self._children(self._child(field, parent), value))
            elif form in _ARRAYS:
                values, ids = self._array(field, value, parent)
                if ids is None:
                    properties[field] = _list(values)
                else:
                    kind.fields_seen.add(field)
                    children.setdefault(field, []).extend(ids)
            elif value is not None:
                properties[field] = storable(value)
        return properties, children, links

    def _array(self, field: str, items: Any, parent: str) -> tuple[list[Any], list[str] | None]:
        """An array's values or, if there is an object among them, the ids of a node for each item."""
        may_be_pairs = type(items) is not list or (items and type(items[0]) is list)
        if may_be_pairs and names_edges(field) and not self._is_in_a_list(parent):
            items = _items(self._records.kind(field), items)
        if type(items) is list and not _has_object(items):
            return items, None
        values: list[Any] = []
        rest, start = iter(items), self._reader.offset
        for item in rest:
            values.append(item if type(item) in _OBJECTS else self._reader.whole(item))
            if _has_object(values[-1:]):
                kind, ids = self._child(field, parent), []
                kind.is_listed = True
                for each in chain(values, rest):
                    ids += self._children(kind, flattened(each) if self._flatten and type(each) is dict else each)
                return [], ids
            self._reader.check_size(start)
        return values, None

    def _is_in_a_list(self, name: str) -> bool:
        """Whether records of this kind are listed, or lie in listed ones. Their arrays are values, and no graph."""
        seen, pending = {_ROOT}, {name}
        while pending := pending - seen:
            kinds, seen = list(map(self._records.kind, pending)), seen | pending
            if any(kind.is_listed for kind in kinds):
                return True
            pending = {parent for kind in kinds for parent in kind.parents}
        return False

    def _child(self, field: str, parent: str) -> RecordKind:
        kind = self._records.kind(field)
        kind.parents.add(parent)
        return kind

    def _entries(self, kind: RecordKind, parent: str, key: str, value: Any) -> list[str]:
        """Add the records that lie under an identifier among an object's other members."""
        child = self._child(f"{kind.name}_entry", parent)
        return self._map_entries(child, ((key, each) for each in (value if type(value) is list else [value])))

    def _children(self, kind: RecordKind, value: Any) -> list[str]:
        if value is None or kind.settings.skip:
            return []
        if type(value) not in _OBJECTS:
            value = self._reader.whole(value)
            if type(value) is list and _has_object(value):
                return [id for item in value for id in self._children(kind, item)]
            return self._record(kind, [("value", value)])
        members, is_map = members_of(value, kind.is_map or (names_nodes(kind.name) and not kind.is_listed))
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
        ids, kind.is_map, kind.is_listed = [], True, True
        for name, value in members:
            value = flattened(value) if self._flatten and type(value) is dict else value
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
                children[field] = self._children(self._child(field, kind.name), value)
            return
        wanted = link.field
        for item in _leaves(items):
            if type(item) is not dict:
                links.append((link, storable(item), None))
            elif item.get(wanted) in (None, ""):
                raise self._reader.error(
                    f"an object in {field!r} has no {wanted!r} to link by; "
                    f"drop that setting and give [load.{field}] a label and a key"
                )
            else:
                rest = storable_properties({name: each for name, each in item.items() if name != wanted})
                links.append((link, storable(item[wanted]), rest))


def _items(kind: RecordKind, items: Iterable[Any]) -> Iterable[Any]:
    return named_pairs(items) if names_edges(kind.name) and (kind.settings.infer or kind.settings.join) else items


def _has_object(items: list[Any]) -> bool:
    forms = set(map(type, items))
    if dict in forms or StreamedObject in forms:
        return True
    return list in forms and any(_has_object(item) for item in items if type(item) is list)


def _leaves(items: list[Any]) -> Iterator[Any]:
    for item in items:
        yield from _leaves(item) if type(item) is list else [item]


def _list(items: list[Any]) -> Any:
    forms = set(map(type, items))
    plain = forms == {float} or (forms == {str} and "".join(items).isascii())
    return items if plain else storable(items)
