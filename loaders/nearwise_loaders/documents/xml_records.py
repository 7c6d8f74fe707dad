"""Shreds XML into records: an element is a node, but a text-only child that occurs once is a property."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..settings import LoadSettings, settings_for
from .kinds import ANY_ID, NAME_FIELDS, RecordKind
from .limits import MAX_DEPTH, TOO_DEEP
from .records import LinkValue, RecordWriter
from .xml_names import TagNames, unused
from .xml_parser import XmlParser, split_name

_SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
# An element does not know whether it has text of its own until it ends, so it keeps this much of its children's.
_HELD_TEXT = 1 << 16


@dataclass(slots=True)
class _Tag:
    """The facts that all elements with one tag share."""

    name: str
    kind: RecordKind
    types: dict[str, str]
    always_node: bool
    names_parent: bool
    attributes: dict[str, str] = field(default_factory=dict)
    """The name of each attribute's property; "" if it has none."""
    id_field: str | None = None
    idref_fields: set[str] = field(default_factory=set)


class _OpenElement:
    """An element that has a child, and whose end tag has not been read yet."""

    __slots__ = ("attributes", "children", "held", "mixed", "name_texts", "parts", "single", "special", "tag")

    def __init__(self, tag: _Tag, attributes: dict[str, str]) -> None:
        self.tag, self.attributes = tag, attributes
        self.children: list[tuple[str, str] | None] = []
        """The field and id of each child, in order. A text-only child holds its place with None."""
        self.single: dict[str, tuple[_Tag, str, int] | None] = {}
        """The text and place of the children that may yet be properties; None for tags that are nodes."""
        self.name_texts: dict[str, str] = {}
        self.special: list[tuple[str, str, dict[str, str]]] = []
        self.parts: list[str] = []
        self.held, self.mixed = 0, False

    def note(self, child: _Tag, text: str) -> None:
        """Keep a name, a title or a key as a property even when its element is a node."""
        if text and (child.names_parent or child.name in (self.tag.kind.key or ())):
            self.name_texts.setdefault(child.name, text)


class XmlShredder:
    def __init__(self, parser: XmlParser, records: RecordWriter, head: bytes) -> None:
        self._parser, self._records, self._names = parser, records, TagNames(head)
        self._tags: dict[str, _Tag] = {}
        self._open: list[_OpenElement] = []
        self._leaf: tuple[_Tag, dict[str, str]] | None = None  # the last element to start, while it has no child
        self._skipping = 0
        self._plain_ids = _refers_to_any_id(records.settings)
        self.repeated_id = ""

    def read(self) -> None:
        for offset in self._parser.parse(self._start, self._end):
            self._records.progress(offset)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) + self._skipping + (self._leaf is not None) >= MAX_DEPTH:
            raise self._parser.error(TOO_DEEP)
        if self._skipping:
            self._skipping += 1
            return
        if self._leaf:
            self._open.append(_OpenElement(*self._leaf))
            self._leaf = None
        if self._parser.texts:
            self._own_text(self._open[-1])
        tag = self._tags.get(name) or self._new_tag(name)
        if tag.kind.settings.skip or (self._open and tag.name in self._open[-1].tag.kind.unread):
            self._skipping = 1
        else:
            self._leaf = tag, attributes

    def _end(self, _: str) -> None:
        if self._skipping:
            self._skipping -= 1
            self._parser.texts.clear()
            return
        element = None
        if self._leaf:
            (tag, attributes), self._leaf = self._leaf, None
            written = self._parser.take_text()
            text = written.strip()
            if attributes:
                attributes = self._attributes(tag, attributes)
                text = written if attributes.get("space") == "preserve" else text
        else:
            element = self._open.pop()
            if self._parser.texts:
                self._own_text(element)
            tag, written = element.tag, "".join(element.parts)
            attributes = self._attributes(tag, element.attributes)
            text = " ".join(written.split()) if element.mixed else ""
        if not self._open:
            self._add(tag, attributes, text, element)
            return
        parent = self._open[-1]
        if parent.held <= _HELD_TEXT:
            parent.parts.append(written or " ")  # An empty element, such as <br/>, parts two words.
            parent.held += len(written) + 1
        self._attach(parent, tag, attributes, text, element)

    def _own_text(self, element: _OpenElement) -> None:
        text = self._parser.take_text()
        if not text.isspace():
            element.mixed = True
        if element.mixed or element.held <= _HELD_TEXT:
            element.parts.append(text)

    def _attach(
        self, parent: _OpenElement, tag: _Tag, attributes: dict[str, str], text: str, element: _OpenElement | None
    ) -> None:
        """Make an element that has ended a value, a property or a child of `parent`."""
        name, kind, single = tag.name, parent.tag.kind, parent.single
        tag.kind.parents.add(kind.name)
        special = name in kind.special and name not in parent.tag.idref_fields
        if special and (value := _as_value(kind, name, attributes, text, element)):
            parent.special.append((name, *value))
        elif name not in single and not (attributes or element or tag.always_node):
            single[name] = tag, text, len(parent.children)
            parent.children.append(None)
        else:
            if first := single.get(name):
                self._make_node(parent, *first)
            tag.kind.is_listed |= name in single
            single[name] = None
            parent.note(tag, text)
            parent.children.extend([(name, id) for id in self._add(tag, attributes, text, element)])

    def _make_node(self, parent: _OpenElement, tag: _Tag, text: str, place: int) -> None:
        """Make a node of a text-only child that cannot be a property after all."""
        properties, links = self._fields(tag, {}, text)
        parent.children[place] = tag.name, self._records.add(tag.kind, properties, None, links)
        parent.note(tag, text)

    def _add(self, tag: _Tag, attributes: dict[str, str], text: str, element: _OpenElement | None) -> list[str]:
        """Add an element, and return the ids that its parent contains for it."""
        if tag.kind.dissolved:
            return self._dissolve(element) if element else []
        own_id = attributes.get(tag.id_field or ("id" if self._plain_ids else ""))
        key = (tag.id_field,) if tag.id_field and own_id else None
        if not key and len(self._open) == 1 and "key" in attributes and "id" not in attributes:
            key = ("key",)
        properties, links = self._fields(tag, attributes, text)
        children = self._collect_children(element, properties, links) if element else None
        id = self._records.add(tag.kind, properties, children, links, key)
        if own_id and self._records.element_ids.setdefault(own_id, id) != id:
            self.repeated_id = self.repeated_id or own_id
        return [id]

    def _dissolve(self, element: _OpenElement) -> list[str]:
        for first in filter(None, element.single.values()):
            self._make_node(element, *first)
        return [child[1] for child in element.children if child]

    def _fields(self, tag: _Tag, attributes: dict[str, Any], text: str) -> tuple[dict[str, Any], list[LinkValue]]:
        kind, links = tag.kind, list[LinkValue]()
        if text:
            if "text" in attributes:
                attributes["@text"] = attributes["text"]
            attributes["text"] = text
        if kind.special:
            for name in [name for name in attributes if name in kind.special]:
                self._records.take(kind, name, attributes.pop(name), attributes, links)
        return attributes, links

    def _collect_children(
        self, element: _OpenElement, properties: dict[str, Any], links: list[LinkValue]
    ) -> dict[str, list[str]]:
        """Add to `properties` and `links` what the element's children gave, and return those that are nodes."""
        kind = element.tag.kind
        for name, first in element.single.items():
            if first and name in properties:
                self._make_node(element, *first)
            elif first:
                properties[name] = first[1]
                first[0].kind.folded = True
        values: dict[str, list[Any]] = {}
        for name, text, attributes in element.special:
            kept, known = dict[str, Any](), len(links)
            self._records.take(kind, name, text, kept, links)
            if attributes and len(links) > known:
                links[known:] = [(link, value, attributes) for link, value, _ in links[known:]]
            if kept:
                values.setdefault(name, []).extend(kept[name] if isinstance(kept[name], list) else [kept[name]])
        for name, found in values.items():
            properties[unused(name, set(properties))] = (
                found if len(found) != 1 or name in kind.settings.split else found[0]
            )
        kind.fields_seen.update(kind.settings.relationships.keys() & element.single.keys())
        for name, text in element.name_texts.items():
            properties.setdefault(name, text)
        children: dict[str, list[str]] = {}
        for name, id in filter(None, element.children):
            children.setdefault(name if name in kind.settings.relationships else "", []).append(id)
        return children

    def _new_tag(self, name: str) -> _Tag:
        _, local, prefix = split_name(name)
        short = self._names.short(name)
        kind, types = self._records.kind(short), self._parser.attribute_types.get(f"{prefix}:{local}".lstrip(":"), {})
        named = short.casefold() in map(str.casefold, self._records.settings)
        self._tags[name] = _Tag(short, kind, types, named and not kind.dissolved, short.casefold() in NAME_FIELDS)
        return self._tags[name]

    def _attributes(self, tag: _Tag, attributes: dict[str, str]) -> dict[str, str]:
        names = tag.attributes
        if not attributes.keys() <= names.keys():
            for name in sorted((name for name in attributes if name not in names), key=len):
                self._new_attribute(tag, name)
        return {names[name]: value for name, value in attributes.items() if names[name]}

    def _new_attribute(self, tag: _Tag, name: str) -> None:
        namespace, local, prefix = split_name(name)
        taken, written = set(tag.attributes.values()), f"{prefix}:{local}".lstrip(":")
        if namespace == _SCHEMA_INSTANCE and local != "type":
            tag.attributes[name] = ""
            return
        short = tag.attributes[name] = unused(f"{prefix}_{local}" if prefix and local in taken else local, taken)
        type = "ID" if written == "xml:id" else tag.types.get(written)
        if type == "ID":
            tag.id_field = short
        elif type in ("IDREF", "IDREFS") and short not in {*tag.kind.link_fields, *tag.kind.settings.references}:
            tag.kind.refer(short, ANY_ID)
            tag.idref_fields.add(short)


def _as_value(
    kind: RecordKind, name: str, attributes: dict[str, str], text: str, element: _OpenElement | None
) -> tuple[str, dict[str, str]] | None:
    """A child of `kind` as a value and the properties of its relationship, if that loses nothing of it."""
    link, rest = kind.link_fields.get(name), dict(attributes)
    if element:
        parts = {field: first[1] for field, first in element.single.items() if first}
        if any(element.children) or element.special or parts.keys() & rest.keys():
            return None
        rest |= {} if text else parts
    if link and not text:
        text = rest.pop(link.field, "")
    return (text, rest) if text and (link or not rest) else None


def _refers_to_any_id(settings: LoadSettings) -> bool:
    return any(ANY_ID in settings_for(settings, name).references.values() for name in settings)
