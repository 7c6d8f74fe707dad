"""Foreign keys within a document: those that the settings or a DTD declare, and those that names and values imply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ..batches import RelationshipBatch, SourceError
from ..builder import NO_PROPERTIES
from ..naming import bounded, key_text, singular, words
from ..settings import matches, settings_for
from .kinds import ANY_ID, RecordKind, split_fields
from .records import RecordWriter, joined_key

_SUFFIXES = ("id", "ids", "ref", "refs", "idref", "key", "uuid")
# The share of a field's values that must be keys of the target. A name such as `user_id` is evidence by itself.
_CONFIRMED_WITH_SUFFIX = 0.5
_CONFIRMED_WITHOUT = 0.9


class ReferenceResolver:
    def __init__(self, records: RecordWriter, place: str, warnings: list[str]) -> None:
        self._records, self._place, self._warnings = records, place, warnings
        self._indexes: dict[str, dict[str, str]] = {ANY_ID: records.element_ids}
        self._targets = {
            link.origin: link.target
            for kind in records.kinds.values()
            for link in (*kind.link_fields.values(), *kind.composite.values())
            if link.target
        }

    def resolved(self, batch: RelationshipBatch) -> RelationshipBatch:
        """`batch`, with ids in place of the values if it holds declared references."""
        target = self._targets.get(batch.origin)
        return replace(batch, ends=self._ids(target, batch.ends.to_pylist())) if target else batch

    def inferred(self) -> Iterator[RelationshipBatch]:
        """The relationships of fields such as `userId`, where the file has `users` with those keys."""
        keyed = {_noun(words(kind.name)): kind for kind in self._records.kinds.values() if len(kind.keys_used) == 1}
        for kind in self._records.kinds.values():
            own_keys = {field for key in kind.keys_used for field in key}
            for field in sorted(kind.fields_seen - kind.special - own_keys - kind.settings.references.keys()):
                parts = words(field)
                suffixed = len(parts) > 1 and parts[-1] in _SUFFIXES
                noun = _noun(parts[:-1] if suffixed else parts)
                if other := keyed.get(_noun(words(kind.name)) if noun == "parent" else noun):
                    yield from self._confirmed(kind, field, other, suffixed)

    def _confirmed(
        self, kind: RecordKind, field: str, other: RecordKind, suffixed: bool
    ) -> Iterator[RelationshipBatch]:
        [key] = other.keys_used
        if len(key) > 1 or other.repeats or "." in key[0]:
            return
        target = f"{other.name}.{key[0]}"
        index, found, count = self._index(target), 0, 0
        for _, values in self._values(kind, field):
            found += sum(value in index for value in values)
            count += len(values)
        if count and found >= count * (_CONFIRMED_WITH_SUFFIX if suffixed else _CONFIRMED_WITHOUT):
            link = kind.refer(field, target)
            for starts, values in self._values(kind, field):
                ends = self._ids(target, values)
                yield RelationshipBatch(link.type, pa.array(starts, pa.string()), ends, NO_PROPERTIES, link.origin)

    def _values(self, kind: RecordKind, field: str) -> Iterator[tuple[list[str], list[str]]]:
        """The values of a field, each with the id of its record."""
        for batch in self._records.spool.nodes((kind.name,)):
            if field in batch.properties.schema.names:
                cells = zip(batch.ids.to_pylist(), batch.properties[field].to_pylist(), strict=True)
                pairs = [(id, key_text(value)) for id, cell in cells for value in _each(cell)]
                if pairs:
                    yield [id for id, _ in pairs], [value for _, value in pairs]

    def _ids(self, target: str, values: list[str]) -> pa.StringArray:
        index = self._index(target)
        ids = list(map(index.get, values))
        if None in ids:
            prefix = self._prefix_elsewhere(target)
            ids = [id or bounded(prefix + value) for id, value in zip(ids, values, strict=True)]
        return pa.array(ids, pa.string())

    def _index(self, target: str) -> dict[str, str]:
        """From the values of "kind.field" to ids."""
        if target in self._indexes:
            return self._indexes[target]
        index: dict[str, str] = {}
        fields, repeated = split_fields(target.rpartition(".")[2]), None
        for kind in self._kinds(target):
            for batch in self._records.spool.nodes((kind.name,)):
                if set(fields) <= set(batch.properties.schema.names):
                    columns = [batch.properties[field].to_pylist() for field in fields]
                    for id, *parts in zip(batch.ids.to_pylist(), *columns, strict=True):
                        if None not in parts and index.setdefault(joined_key(parts), id) != id:
                            repeated = repeated or joined_key(parts)
        if repeated:
            self._warn(f"{target} is not unique ({repeated!r:.60} repeats), so references lead to only one such record")
        self._indexes[target] = index
        return index

    def _kinds(self, target: str) -> list[RecordKind]:
        name = target.rpartition(".")[0]
        kinds = [kind for kind in self._records.kinds.values() if kind.count]
        return [kind for kind in kinds if matches(name, kind.name) or name == kind.label]

    def _prefix_elsewhere(self, target: str) -> str:
        """The start of the id of a record that is not in this file. Such a record can be found only by its key."""
        nowhere = f"{target}="
        if target == ANY_ID:
            return nowhere
        name, _, field = target.rpartition(".")
        fields = split_fields(field)
        if kinds := self._kinds(target):
            labels = {kind.label for kind in kinds if fields in kind.keys_used or fields == kind.key}
            return f"{labels.pop()}:" if len(labels) == 1 else nowhere
        settings = settings_for(self._records.settings, name)
        if settings.key_columns not in (None, fields):
            raise SourceError(
                f"{self._place}: {name} is in another file, where only its key can be referred to; "
                f"refer to its key instead of {field!r}"
            )
        if settings.key is None and _noun(words(field)) not in ("id", _noun(words(name)) + "id"):
            self._warn(f"{name} is not in this file, so {field!r} is taken to be its key; say so in [load.{name}]")
        return f"{settings.label or name}:"

    def _warn(self, text: str) -> None:
        if (warning := f"{self._place}: {text}") not in self._warnings:
            self._warnings.append(warning)


def _noun(parts: list[str]) -> str:
    return singular("".join(parts))


def _each(cell: Any) -> list[Any]:
    return [value for value in (cell if isinstance(cell, list) else [cell]) if value not in (None, "")]
