"""A document's records as nodes and relationships. Records are added from the leaves up, as each one ends."""

from __future__ import annotations

import hashlib
import os
from collections import defaultdict
from itertools import repeat
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pyarrow as pa

from ..batches import BATCH_ROWS, MAX_ID_LENGTH, RelationshipBatch
from ..builder import NO_PROPERTIES, BatchBuilder
from ..naming import bounded, key_text, node_id
from ..settings import LoadSettings, settings_for
from .kinds import ANY_ID, Kind, Link
from .spool import Spool

Mention = tuple[Link, Any, dict[str, Any] | None]
"""A value of a promoted or referring field, and the properties of the relationship that it makes."""

_BATCH_BYTES = 16 << 20
_NAME_LENGTH = 80  # of a name within an id


class Records:
    """Gives each record its id, and spools it.

    In the spool, a record's only label is the name of its kind, and a shared node has a second, empty one. A reference
    ends in the value that was written, and is resolved later.
    """

    def __init__(self, path: Path, settings: LoadSettings, spool: Spool) -> None:
        self.settings, self.spool = settings, spool
        self.kinds: dict[str, Kind] = {}
        self.element_ids: dict[str, str] = {}
        """From an XML ID to the id of its node."""
        self._file_tag = "@" + _digest(os.fsencode(path.resolve()), 4)
        self._uses: dict[str, int] = {}
        self._shared: set[str] = set()
        self._builder = BatchBuilder()
        # Most relationships have no properties, or only a position, and so need no builder.
        self._plain: dict[tuple[str, str], tuple[list[str], list[str], list[int]]] = defaultdict(lambda: ([], [], []))
        self._plain_held = self._flushed_at = 0

    def kind(self, name: str) -> Kind:
        if (kind := self.kinds.get(name)) is None:
            kind = self.kinds[name] = Kind(name, settings_for(self.settings, name))
        return kind

    def add(
        self,
        kind: Kind,
        properties: dict[str, Any],
        children: dict[str, list[str]] | None = None,
        mentions: list[Mention] | None = None,
        key: tuple[str, ...] | None = None,
    ) -> str:
        """Add a record and return its id. `children` are ids by field; `key` stands in for an inferred key."""
        id = self._id(kind, properties, children, key)
        for fields, link in kind.composite.items():
            if all(field in properties for field in fields):
                self._mention(id, (link, joined_key([properties[field] for field in fields]), None))
        for field in kind.excluded:
            properties.pop(field, None)
        self._builder.add_node((kind.name,), id, properties)
        if children:
            for field, ids in children.items():
                self._contain(kind.settings.relationships.get(field) or "CONTAINS", id, ids)
        if mentions:
            for mention in mentions:
                self._mention(id, mention)
        if self._builder.full or self._plain_held >= BATCH_ROWS:
            self.flush()
        return id

    def take(self, kind: Kind, field: str, value: Any, properties: dict[str, Any], mentions: list[Mention]) -> None:
        """Put the value of one of `kind.special` where its settings say."""
        kind.fields_seen.add(field)
        link, separator = kind.links.get(field), kind.settings.split.get(field)
        if link and link.target == ANY_ID:
            value = key_text(value).split()
        elif separator and isinstance(value, str):
            value = [part.strip() for part in value.split(separator) if part.strip()]
        if link:
            mentions.extend((link, each, None) for each in (value if isinstance(value, list) else [value]))
        if not link or (link.target and link.target != ANY_ID) or field in (kind.key or ()):
            properties[field] = value

    def progress(self, offset: int) -> None:
        """Say how much of the file has been read, so that large records make short batches."""
        if offset - self._flushed_at > _BATCH_BYTES:
            self._flushed_at = offset
            self.flush()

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
        self, kind: Kind, properties: dict[str, Any], children: dict[str, list[str]] | None, key: tuple[str, ...] | None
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
            text = (name and key_text(properties[name]).strip()[:_NAME_LENGTH]) or _content(properties, children)
            id = f"{kind.label}:{text}{self._file_tag}"
        if len(id) > MAX_ID_LENGTH:
            id = bounded(id)
        if id in self._uses:
            if keyed:
                kind.repeats += 1
                kind.first_repeat = kind.first_repeat or joined_key(values)
            first = id
            while id in self._uses:
                self._uses[first] += 1
                id = bounded(f"{first}#{self._uses[first]}")
        self._uses[id] = 1
        return id

    def _contain(self, type: str, parent: str, children: list[str]) -> None:
        for first in range(0, len(children), BATCH_ROWS):
            part = children[first : first + BATCH_ROWS]
            starts, ends, positions = self._plain[type, ""]
            starts.extend(repeat(parent, len(part)))
            ends.extend(part)
            positions.extend(range(first, first + len(part)))
            self._plain_held += len(part)
            if self._plain_held >= BATCH_ROWS:
                self.flush()

    def _mention(self, start: str, mention: Mention) -> None:
        link, value, properties = mention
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


def _content(properties: dict[str, Any], children: dict[str, list[str]] | None) -> str:
    """What stands for the name of a record that has none. Its children count only if it has nothing else."""
    if properties or not children:
        return _digest(ascii(sorted(properties.items())).encode(), 6)
    return _digest(ascii(min(ids[:1] for ids in children.values())).encode(), 6)


def _digest(data: bytes, size: int) -> str:
    return hashlib.blake2s(data, digest_size=size).hexdigest()
