"""The base of the JSON and XML sources: shreds a document into records, which are then linked as rows are."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import files
from ..archives import lasting_path
from ..batches import Batch, SourceError
from ..mentions.source import RecordSource
from ..relational.group import TableGroup
from ..relational.profiles import LoadNames, TableProfile
from ..relational.schema import ALTERNATIVE, TableSchema
from ..settings import LoadSettings, TableSettings, entries_of, settings_for
from .kinds import ANY_ID, RecordKind, split_fields
from .record_graph import RecordGraph
from .record_tables import RecordTables
from .records import RecordWriter
from .spool import BatchSpool, SpoolFile

_MANY_KINDS = 1_000


def share_references(documents: Sequence[DocumentSource], group: TableGroup | None = None) -> None:
    """Let the records of each document refer to those of the others, and to the tables of `group`."""
    group, file = group or TableGroup(documents[0]._settings), SpoolFile()
    for document in documents:
        document._member = _Member(document, group, file)
        group.members.append(document._member)


class DocumentSource(RecordSource):
    _stem_is_a_kind = True
    _has_only_text = False
    """Whether the format writes numbers and dates as text, so that their types are inferred."""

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
        self._member: _Member
        share_references([self])

    @property
    def _group(self) -> TableGroup:
        return self._member.group

    def _record_batches(self) -> Iterator[Batch]:
        group = self._group
        if self._member.was_read:
            group.unsettle()
        group.settle()
        self._member.was_read, content = True, self._member.content
        if content is None:
            self._plan = {self._stem: {"skip": True}}
        elif isinstance(content, RecordTables):
            yield from self._document_batches(content, group)
        else:
            yield from self._graph_batches(content)
        self.warnings[:] = dict.fromkeys(self.warnings)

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
            self._member.was_read = False  # `batches` can use the same first pass.
        return self._plan or {}

    @abstractmethod
    def _read(self, file: SpoolFile) -> RecordWriter | Iterator[Batch]:
        """The records, spooled to `file`; or, if the document is a graph already, an iterator that will read it."""

    def _open(self, file: SpoolFile) -> RecordTables | Iterator[Batch] | None:
        self.warnings.clear()
        if self._own_settings.skip:
            return None
        if not isinstance(records := self._read(file), RecordWriter):
            return records
        records.finish()
        document = RecordTables(str(self.path), records, self.warnings)
        kinds = [kind for kind in records.kinds.values() if kind.count or kind.dissolved]
        for kind in kinds:
            self._check_settings(kind)
        if not kinds:
            self._warn("the file has no records")
        elif len(kinds) > _MANY_KINDS:
            self._warn(f"{len(kinds):,} names became labels; if they are data, list those records in an array")
        return document

    def _writer(self, settings: LoadSettings, file: SpoolFile) -> RecordWriter:
        self._check_references()
        return RecordWriter(self.path, settings, BatchSpool(file.file))

    def _graph_batches(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The batches of a file that is a graph already."""
        yield from batches
        own = self._own_settings
        self._plan = {self._stem: {"label": own.label}} if own.label else {}
        if replace(own, label=None, encoding=None, infer=True, label_from=None, type_from=None) != TableSettings():
            self._warn(
                "it is a graph already, so of its settings only `label` and `encoding` apply, "
                "with `label_from`, `type_from` and `infer`"
            )

    def _document_batches(self, document: RecordTables, group: TableGroup) -> Iterator[Batch]:
        graph = RecordGraph(document, group, self.warnings, infer_types=self._has_only_text)
        yield from graph.batches()
        plan: dict[str, dict[str, Any]] = {}
        for name, kind in document.records.kinds.items():
            if kind.settings.skip:
                plan[name] = {"skip": True}
            elif name in graph.dropped:
                plan[name] = {"label": ""}
            # A settings entry makes a node of every element with its tag, so tags that became properties get no entry.
            elif (kind.count or kind.dissolved) and not kind.folded:
                plan[name] = kind.plan(document.tables.get(name), document.nesting.children[name])
        self._plan = plan

    def _check_references(self) -> None:
        for name, entry in entries_of(self._settings).items():
            targets = ((field, each) for field, all in entry.references.items() for each in all.split(ALTERNATIVE))
            for field, target in targets:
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
        if kind.key and kind.keyless > kind.is_map * len(kind.empty) and (named or kind.keyless < kind.count):
            self._warn(
                f"{kind.keyless:,} of {kind.count:,} records of {kind.name} lack the key {', '.join(kind.key)}, "
                "so their ids are made from their names or contents"
            )
        if repeats := len(kind.repeated) - kind.merged:
            self._warn(
                f"{repeats:,} of {kind.count:,} records of {kind.name} repeat a key (first "
                f"{kind.first_repeat!r:.60}); each is a node of its own, with a number after its id"
            )

    def _warn(self, text: str) -> None:
        self.warnings.append(f"{self.path}: {text}")


class _Member:
    """A document as a member of its group. `content` is what `DocumentSource._open` gave."""

    def __init__(self, source: DocumentSource, group: TableGroup, file: SpoolFile) -> None:
        self._source, self.group, self._file = source, group, file
        self.content: RecordTables | Iterator[Batch] | None = None
        self.was_read = False

    def open(self) -> Sequence[TableSchema]:
        self.content, self.was_read = self._source._open(self._file), False
        return self.content.open() if isinstance(self.content, RecordTables) else ()

    def profiles(self, names: LoadNames) -> Sequence[TableProfile]:
        return self.content.profiles(names) if isinstance(self.content, RecordTables) else ()
