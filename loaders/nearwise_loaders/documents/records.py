"""Turns a document's records into nodes and relationships. Records arrive in postorder, children before parents."""

from __future__ import annotations

import hashlib
import os
from collections import defaultdict
from itertools import repeat
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pyarrow as pa

from ..archives import lasting_path
from ..batches import BATCH_ROWS, MAX_ID_LENGTH, RelationshipBatch
from ..builder import NO_PROPERTIES, BatchBuilder
from ..naming import bounded, key_text, node_id
from ..relational.rows import split_cell
from ..settings import LoadSettings, settings_for
from .kinds import ANY_ID, LinkField, RecordKind
from .spool import BatchSpool

LinkValue = tuple[LinkField, Any, dict[str, Any] | None]
"""A value of a promoted or referring field, and the properties of the relationship that it makes."""

_BATCH_BYTES = 16 << 20
_NAME_LENGTH = 80  # of a name within an id


class RecordWriter:
    """Gives each record its id, and writes it to the spool.

    In the spool, a record's only label is the name of its kind. A promoted value's shared node is told apart by a
    second, empty label. A reference ends in the value that was written, which is resolved to an id later.
    """

    def __init__(self, path: Path, settings: LoadSettings, spool: BatchSpool) -> None:
        self.settings, self.spool = settings, spool
        self.kinds: dict[str, RecordKind] = {}
        self.element_ids: dict[str, str] = {}
        """From an XML ID to the id of its node."""
        self._file_tag = "@" + _digest(os.fsencode(lasting_path(path)), 4)
        self._uses: dict[str, int] = {}
        self._shared: set[str] = set()
        self._builder = BatchBuilder()
        # Most relationships have no properties, or only a position, and so need no builder.
        self._plain: dict[tuple[str, str], tuple[list[str], list[str], list[int]]] = defaultdict(lambda: ([], [], []))
        self._plain_held = self._flushed_at = 0

    def kind(self, name: str) -> RecordKind:
        if (kind := self.kinds.get(name)) is None:
            kind = self.kinds[name] = RecordKind(name, settings_for(self.settings, name))
        return kind

    def add(
        self,
        kind: RecordKind,
        properties: dict[str, Any],
        children: dict[str, list[str]] | None = None,
        links: list[LinkValue] | None = None,
        key: tuple[str, ...] | None = None,
    ) -> str:
        """Add a record and return its id. `children` are ids by field; `key` stands in for an inferred key."""
        id = self._id(kind, properties, children, key)
        if not (properties or children or links):
            kind.empty.append(id)
        for fields, link in kind.composite.items():
            if all(field in properties for field in fields):
                self._add_link(id, (link, joined_key([properties[field] for field in fields]), None))
        for field in kind.excluded:
            properties.pop(field, None)
        self._builder.add_node((kind.name,), id, properties)
        if children:
            for field, ids in children.items():
                self._add_children(kind.settings.relationships.get(field) or "CONTAINS", id, ids)
        if links:
            for link_value in links:
                self._add_link(id, link_value)
        if self._builder.full or self._plain_held >= BATCH_ROWS:
            self.flush()
        return id

    def take(
        self, kind: RecordKind, field: str, value: Any, properties: dict[str, Any], links: list[LinkValue]
    ) -> None:
        """Handle a field of `kind.special`: split its value, and add it to `properties`, to `links` or to both."""
        kind.fields_seen.add(field)
        link, separator = kind.link_fields.get(field), kind.settings.split.get(field)
        if link and link.target == ANY_ID:
            value = key_text(value).split()
        elif separator and isinstance(value, str):
            value = split_cell(value, separator)
        if link:
            links.extend((link, each, None) for each in (value if isinstance(value, list) else [value]))
        if not link or (link.target and link.target != ANY_ID) or field in (kind.key or ()):
            properties[field] = value

    def progress(self, offset: int) -> None:
        """Say how much of the file has been read, so that large records make short batches."""
        if offset - self._flushed_at > _BATCH_BYTES:
            self._flushed_at = offset
            self.flush()

    def finish(self) -> None:
        """Write what is held, and forget the ids."""
        self.flush()
        self._uses, self._shared = {}, set()

    def is_keyless(self, id: str) -> bool:
        return self._file_tag in id

    def flush(self) -> None:
        for batch in self._builder.drain():
            self.spool.add(batch)
        for (type, origin), (starts, ends, positions) in self._plain.items():
            properties = pa.record_batch({"position": pa.array(positions, pa.int64())}) if positions else NO_PROPERTIES
            self.spool.add(
                RelationshipBatch(type, pa.array(starts, pa.string()), pa.array(ends, pa.string()), properties, origin)
            )
        self._plain.clear()
        self._plain_held = 0

    def _id(
        self,
        kind: RecordKind,
        properties: dict[str, Any],
        children: dict[str, list[str]] | None,
        key: tuple[str, ...] | None,
    ) -> str:
        fields, name = kind.roles(properties)
        if key and kind.key is None:
            fields = key
        kind.count += 1
        values = list(map(properties.get, fields))
        if keyed := bool(values) and None not in values and "" not in values:
            kind.keys_used.add(fields)
            id = f"{kind.label}:{joined_key(values)}"
        else:
            kind.keyless += 1
            text = (name and _name_text(properties[name])) or _content_digest(properties, children)
            id = f"{kind.label}:{text}{self._file_tag}"
        if len(id) > MAX_ID_LENGTH:
            id = bounded(id)
        if id in self._uses:
            if keyed:
                kind.first_repeat = kind.first_repeat or joined_key(values)
            first = id
            while id in self._uses:
                self._uses[first] += 1
                id = bounded(f"{first}#{self._uses[first]}")
            if keyed:
                kind.repeated[id] = first
        self._uses[id] = 1
        return id

    def _add_children(self, type: str, parent: str, children: list[str]) -> None:
        for first in range(0, len(children), BATCH_ROWS):
            part = children[first : first + BATCH_ROWS]
            starts, ends, positions = self._plain[type, ""]
            starts.extend(repeat(parent, len(part)))
            ends.extend(part)
            positions.extend(range(first, first + len(part)))
            self._plain_held += len(part)
            if self._plain_held >= BATCH_ROWS:
                self.flush()

    def _add_link(self, start: str, link_value: LinkValue) -> None:
        link, value, properties = link_value
        end = value if type(value) is str else key_text(value)
        if value is None or not end or end.isspace():
            return
        if link.label:
            # One name typed twice may differ in its spaces, or in how its accents are encoded.
            name = normalize("NFC", " ".join(end.split()))
            end = bounded(f"{link.label}:{name}")
            if end not in self._shared:
                self._shared.add(end)
                self._builder.add_node((link.label, ""), end, {"name": name if type(value) is str else value})
        if properties:
            self._builder.add_relationship(link.type, start, end, properties, link.origin)
        else:
            starts, ends, _ = self._plain[link.type, link.origin]
            starts.append(start)
            ends.append(end)
            self._plain_held += 1


def joined_key(parts: list[Any]) -> str:
    """A key as it stands in an id."""
    if len(parts) > 1:
        return node_id("", *parts)[1:]
    return str(parts[0]) if type(parts[0]) is int else key_text(parts[0])


def _name_text(name: Any) -> str:
    """A name as it stands in an id. Some sources give a list of titles."""
    return key_text(next(iter(name), "") if type(name) is list else name).strip()[:_NAME_LENGTH]


def _content_digest(properties: dict[str, Any], children: dict[str, list[str]] | None) -> str:
    """A digest that stands in for the name of a record that has none. Children count only if it has no properties."""
    if properties or not children:
        return _digest(ascii(sorted(properties.items())).encode(), 6)
    return _digest(ascii(min(ids[:1] for ids in children.values())).encode(), 6)


def _digest(data: bytes, size: int) -> str:
    return hashlib.blake2s(data, digest_size=size).hexdigest()
