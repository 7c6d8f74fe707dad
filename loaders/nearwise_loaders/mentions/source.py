"""`RecordSource`: the base of the sources whose records can be linked by the titles that they mention.

A source's texts wait in a temporary file until its last title is known. Its MENTIONS relationships then follow its
other batches, so they belong to the source of the text, and a reload replaces them.
"""

from __future__ import annotations

import tempfile
import weakref
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from ..batches import Batch, NodeBatch, Source
from ..builder import BatchBuilder
from ..documents.spool import BatchSpool
from ..settings import LoadSettings, entries_of
from .titles import TitleMatcher

MENTIONS = "MENTIONS"
_SPOOL_MEMORY = 8 << 20
_TEXT_TYPES = (pa.string(), pa.list_(pa.string()))


class RecordSource(Source):
    """A source of rows or records. A subclass implements `_record_batches`, and lists `mentions` in its `plan`."""

    def __init__(self, name: str | None, settings: LoadSettings | None) -> None:
        super().__init__(name)
        wanted = any(entry.mentions for entry in entries_of(settings).values())
        self._mentions = _MentionLinker([self]) if wanted else None

    def batches(self) -> Iterator[Batch]:
        """Read the source from its start.

        Yields:
            Batches of nodes and relationships. `warnings` is complete once they end.

        Raises:
            SourceError: The source cannot be reached or read, is malformed or exceeds a limit, or a setting or a choice
                of tables does not fit it.
        """
        return self._mentions.batches(self) if self._mentions else self._record_batches()

    @abstractmethod
    def _record_batches(self) -> Iterator[Batch]: ...


def share_titles(sources: Sequence[Source], stored: Callable[[str], Iterable[NodeBatch]] = lambda label: ()) -> None:
    """Let the records of each source mention those of the others, and the `stored` nodes with the same label."""
    linked = [source for source in sources if isinstance(source, RecordSource) and source._mentions]
    linker = _MentionLinker(linked, stored)
    for source in linked:
        source._mentions = linker


class _MentionLinker:
    def __init__(
        self, sources: Sequence[RecordSource], stored: Callable[[str], Iterable[NodeBatch]] = lambda label: ()
    ) -> None:
        self._sources, self._stored = sources, stored
        self._texts: dict[RecordSource, _Texts] = {}
        self._matchers: dict[tuple[str, str], TitleMatcher] = {}
        self._finished: set[RecordSource] = set()

    def batches(self, source: RecordSource) -> Iterator[Batch]:
        if source in self._finished:  # A second reading, and the files may have changed since the first.
            self._texts, self._matchers, self._finished = {}, {}, set()
        yield from self._spooled(source)
        texts, fields = self._texts[source], _title_fields(source)
        titled = {label: field for label, field in fields.items() if any(_titles(texts.nodes(label), field))}
        for field in sorted({*fields.values()} - {*titled.values()}):
            source.warnings.append(
                f"{source.name or 'the table'}: no record has text in {field!r}, so mentions linked nothing; "
                "name the property that holds the titles"
            )
        for label, field in titled.items():
            yield from _links(texts.by_record(label, field, titled), self._matcher(label, field), f"{label}.{field}")
        self._finished.add(source)

    def _spooled(self, source: RecordSource) -> Iterator[Batch]:
        texts = _Texts()
        for batch in source._record_batches():
            texts.add(batch)
            yield batch
        self._texts[source] = texts

    def _matcher(self, label: str, field: str) -> TitleMatcher:
        if (label, field) not in self._matchers:
            for source in self._sources:
                for _ in self._spooled(source) if source not in self._texts else ():
                    pass
            parts = [self._texts[source] for source in self._sources]
            stored = list(self._stored(label))
            nodes = (batch for batches in (*(part.nodes(label) for part in parts), stored) for batch in batches)
            matcher = self._matchers[label, field] = TitleMatcher(_titles(nodes, field))
            for records in (*(part.by_record(label, field, ()) for part in parts), _other_texts(stored, field)):
                for _, text in records:
                    matcher.observe(text)
        return self._matchers[label, field]


class _Texts:
    """The text properties of one source's nodes, and which records are nested in which."""

    def __init__(self) -> None:
        file = tempfile.SpooledTemporaryFile(_SPOOL_MEMORY)  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, file.close)
        self._spool = BatchSpool(file)

    def add(self, batch: Batch) -> None:
        if isinstance(batch, NodeBatch):
            texts = [each.name for each in batch.properties.schema if each.type in _TEXT_TYPES]
            self._spool.add(replace(batch, properties=batch.properties.select(texts)))
        elif not batch.origin and batch.properties.schema.names == ["position"]:  # from a record to one within it
            self._spool.add(batch)

    def nodes(self, label: str) -> Iterator[NodeBatch]:
        return (batch for batch in self._spool.nodes() if label in batch.labels)

    def by_record(self, label: str, field: str, titled: Iterable[str]) -> Iterator[tuple[str, str]]:
        """The id of a record with each of its texts, and with those nested in it, down to other `titled` labels."""
        yield from _other_texts(self.nodes(label), field)
        children = defaultdict(list)
        for batch in self._spool.relationships():
            for parent, child in zip(batch.starts.to_pylist(), batch.ends.to_pylist(), strict=True):
                children[parent].append(child)
        if not children:
            return
        stops = {id for each in {label, *titled} for batch in self.nodes(each) for id in batch.ids.to_pylist()}
        owners: dict[str, dict[str, None]] = defaultdict(dict)
        for record in (id for batch in self.nodes(label) for id in batch.ids.to_pylist()):
            pending = list(children.get(record, ()))
            while pending:
                if (child := pending.pop()) not in stops and record not in owners[child]:
                    owners[child][record] = None
                    pending += children.get(child, ())
        for id, text in _other_texts(self._spool.nodes(), "") if owners else ():
            yield from ((record, text) for record in owners.get(id, ()))


def _links(texts: Iterable[tuple[str, str]], matcher: TitleMatcher, origin: str) -> Iterator[Batch]:
    builder, linked = BatchBuilder(), set[tuple[str, str]]()
    seen: set[tuple[str, int]] = set()
    for start, text in texts:
        for ends in matcher.mentioned(text):
            # A record that uses its own name means itself, and not its namesakes.
            if start in ends or (start, id(ends)) in seen:
                continue
            seen.add((start, id(ends)))
            for end in ends:
                if (start, end) not in linked:
                    linked.add((start, end))
                    builder.add_relationship(MENTIONS, start, end, origin=origin)
        if builder.full:
            yield from builder.drain()
    yield from builder.drain()


def _title_fields(source: Source) -> dict[str, str]:
    """The property that holds the titles, for each label that has the setting."""
    entries = (entry for entry in source.plan().values() if entry.get("mentions") and not entry.get("join"))
    return {entry["label"]: entry["mentions"] for entry in entries if entry.get("label")}


def _titles(batches: Iterable[NodeBatch], field: str) -> Iterator[tuple[str, str]]:
    return _texts_in(batches, lambda name: name.casefold() == field.casefold())


def _other_texts(batches: Iterable[NodeBatch], field: str) -> Iterator[tuple[str, str]]:
    return _texts_in(batches, lambda name: name.casefold() != field.casefold())


def _texts_in(batches: Iterable[NodeBatch], is_wanted: Callable[[str], bool]) -> Iterator[tuple[str, str]]:
    for batch in batches:
        ids = batch.ids.to_pylist()
        for name, column in zip(batch.properties.schema.names, batch.properties.columns, strict=True):
            if is_wanted(name) and column.type in _TEXT_TYPES:
                for id, value in zip(ids, column.to_pylist(), strict=True):
                    yield from ((id, text) for text in ([value] if isinstance(value, str) else value or ()) if text)
