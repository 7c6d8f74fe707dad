"""The base of the JSON and XML sources: shreds a document, and then types its fields and resolves its references."""

from __future__ import annotations

import os
import tempfile
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import files
from ..archives import lasting_path
from ..batches import Batch, SourceError
from ..mentions.source import RecordSource
from ..settings import LoadSettings, TableSettings, entries_of, settings_for
from .kinds import ANY_ID, RecordKind, split_fields
from .records import RecordWriter
from .references import ReferenceResolver
from .spool import BatchSpool
from .text_types import FieldTypes

_SPOOL_MEMORY = 32 << 20
_MANY_KINDS = 1_000


class DocumentSource(RecordSource):
    _stem_is_a_kind = True

    def __init__(
        self, path: str | os.PathLike[str], settings: LoadSettings | None = None, *, encoding: str | None = None
    ) -> None:
        self.path = Path(path)
        super().__init__(str(lasting_path(self.path)), settings)
        self._settings = settings or {}
        self._stem = os.fsencode(files.stem(self.path)).decode(errors="replace")
        self._own_settings = settings_for(self._settings, self._stem)
        self._encoding = self._own_settings.encoding or encoding
        self._plan: dict[str, dict[str, Any]] | None = None

    def _record_batches(self) -> Iterator[Batch]:
        self.warnings.clear()
        if self._own_settings.skip:
            self._plan = {self._stem: {"skip": True}}
        else:
            yield from self._read()

    def plan(self) -> dict[str, dict[str, Any]]:
        """What was inferred or set for each kind of record. This reads the file, unless `batches` already has.

        Returns:
            An entry for each name, in the shape of the `[load]` settings.

        Raises:
            SourceError: The file cannot be read, is malformed or exceeds a limit, or a setting does not fit it.
        """
        if self._plan is None:
            for _ in self._record_batches():
                pass
        return self._plan or {}

    @abstractmethod
    def _read(self) -> Iterator[Batch]: ...

    def _graph_batches(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The batches of a file that is a graph already."""
        yield from batches
        self._plan = {self._stem: {"label": self._own_settings.label}} if self._own_settings.label else {}
        if replace(self._own_settings, label=None, encoding=None) != TableSettings():
            self._warn("it is a graph already, so of its settings only `label` and `encoding` apply")

    def _document_batches(
        self, shred: Callable[[RecordWriter], None], settings: LoadSettings, *, infer_types: bool
    ) -> Iterator[Batch]:
        """The batches of a document, whose records `shred` adds to the writer that it is given."""
        self._check_references()
        with tempfile.SpooledTemporaryFile(_SPOOL_MEMORY) as file:
            records = RecordWriter(self.path, settings, BatchSpool(file))
            shred(records)
            records.flush()
            kinds = [kind for kind in records.kinds.values() if kind.count or kind.dissolved]
            for kind in kinds:
                self._check_settings(kind)
            if not kinds:
                self._warn("the file has no records")
            elif len(kinds) > _MANY_KINDS:
                self._warn(f"{len(kinds):,} names became labels; if they are data, list those records in an array")
            yield from self._nodes(records, infer_types)
            yield from self._relationships(records, infer_types)
        # A settings entry makes a node of every element with its tag, so tags that became properties get no entry.
        self._plan = {kind.name: kind.plan() for kind in kinds if not kind.folded}
        self._plan |= {kind.name: {"skip": True} for kind in records.kinds.values() if kind.settings.skip}

    def _nodes(self, records: RecordWriter, infer_types: bool) -> Iterator[Batch]:
        types = {name: FieldTypes(f"{self.path}: {name}", kind.settings.types) for name, kind in records.kinds.items()}
        for batch in records.spool.nodes() if infer_types else ():
            if len(batch.labels) == 1:
                types[batch.labels[0]].observe(batch.properties)
        for batch in records.spool.nodes():
            name = batch.labels[0]
            if len(batch.labels) == 1:
                yield replace(
                    batch, labels=(records.kinds[name].label,), properties=types[name].typed(batch.properties)
                )
            else:
                yield replace(batch, labels=(name,))

    def _relationships(self, records: RecordWriter, infer_types: bool) -> Iterator[Batch]:
        references = ReferenceResolver(records, str(self.path), self.warnings)
        types: dict[str, FieldTypes] = {}
        for batch in records.spool.relationships() if infer_types else ():
            types.setdefault(batch.type, FieldTypes(f"{self.path}: {batch.type}", {})).observe(batch.properties)
        for batch in map(references.resolved, records.spool.relationships()):
            yield replace(batch, properties=types[batch.type].typed(batch.properties)) if infer_types else batch
        yield from references.inferred()

    def _check_references(self) -> None:
        for name, entry in entries_of(self._settings).items():
            for field, target in entry.references.items():
                table, _, fields = target.rpartition(".")
                well_formed = table and fields and len(split_fields(fields)) == len(split_fields(field))
                if target not in ("", ANY_ID) and not well_formed:
                    raise SourceError(f'[load.{name}]: {field} refers to {target!r}; write the target as "name.field"')

    def _check_settings(self, kind: RecordKind) -> None:
        """Warn where the records do not fit their settings."""
        # A glob may cover many kinds, and need not fit each.
        exact = {name: entry for name, entry in self._settings.items() if name.casefold() == kind.name.casefold()}
        if kind.name == self._stem and not self._stem_is_a_kind:
            exact = {}
        named = bool(exact) or (kind.name == self._stem and self._stem_is_a_kind)
        own = kind.settings if named and not exact else settings_for(exact, kind.name)
        fields = [*own.promote, *(field for fields in own.references for field in split_fields(fields))]
        if kind.count and (absent := [field for field in fields if field not in kind.fields_seen]):
            self._warn(f"no record of {kind.name} has {', '.join(map(repr, absent))}; check its settings")
        if kind.key and kind.keyless and (named or kind.keyless < kind.count):
            self._warn(
                f"{kind.keyless:,} of {kind.count:,} records of {kind.name} lack the key {', '.join(kind.key)}, "
                "so their ids are made from their names or contents"
            )
        if kind.repeats:
            self._warn(
                f"{kind.repeats:,} of {kind.count:,} records of {kind.name} repeat a key (first "
                f"{kind.first_repeat!r:.60}); each is a node of its own, with a number after its id"
            )

    def _warn(self, text: str) -> None:
        self.warnings.append(f"{self.path}: {text}")
