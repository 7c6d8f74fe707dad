"""The foreign keys that the settings or a DTD declare in a document. Their values were spooled as it was read."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ..batches import RelationshipBatch, SourceError
from ..relational.group import TableGroup
from ..relational.hints import compact, noun
from ..relational.rows import prefixed
from ..relational.schema import ALTERNATIVE, Reference, Target, find_targets
from .kinds import ANY_ID
from .record_tables import RecordTables


class ReferenceResolver:
    def __init__(self, document: RecordTables, group: TableGroup, warnings: list[str]) -> None:
        self._document, self._group, self._warnings = document, group, warnings
        self._references: dict[str, Reference] = {}
        self._targets = {
            link.origin: link.target
            for kind in document.records.kinds.values()
            for link in (*kind.link_fields.values(), *kind.composite.values())
            if link.target
        }

    def resolved(self, batch: RelationshipBatch) -> RelationshipBatch:
        """`batch`, with ids in place of the values if it holds declared references."""
        if not (target := self._targets.get(batch.origin)):
            return batch
        if target == ANY_ID:
            found = pa.array(list(map(self._document.records.element_ids.get, batch.ends.to_pylist())), pa.string())
        else:
            found = self._group.lookup.ids(self._reference(target), batch.ends, batch.origin, self._warnings)
        return replace(
            batch, ends=pc.coalesce(found, prefixed(f"{target}=", batch.ends)) if found.null_count else found
        )

    def _reference(self, target: str) -> Reference:
        if target not in self._references:
            settings, place = self._document.records.settings, self._document.place
            found = [
                each for part in target.split(ALTERNATIVE) for each in find_targets(part, self._group.tables, settings)
            ]
            first, *others = sorted(found, key=lambda each: each.table.document != place)
            if first.table.is_absent and not self._group.lookup.is_stored(first):
                self._check_absent(first)
            self._references[target] = Reference(first.columns, first.table, first.columns, others=others)
        return self._references[target]

    def _check_absent(self, target: Target) -> None:
        """A record that is not in this load can be found only by its key."""
        place, name, field = self._document.place, target.table.name, ", ".join(target.columns)
        key = target.table.settings.key_columns
        if key not in (None, target.columns):
            raise SourceError(
                f"{place}: {name} is not in this load, so only its key can be referred to; "
                f"load it too, or refer to its key instead of {field!r}"
            )
        if key is None and compact(field) != "id" and noun(compact(field).removesuffix("id")) != noun(compact(name)):
            warning = (
                f"{place}: {name} is not in this load, so {field!r} is taken to be its key; say so in [load.{name}]"
            )
            self._warnings += [warning] * (warning not in self._warnings)
