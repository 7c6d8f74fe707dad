"""A spool of batches in a temporary file, as Arrow IPC streams, so that a document is parsed once and read again."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import pyarrow as pa

from ..batches import Batch, NodeBatch, RelationshipBatch

_MEMORY = 32 << 20


class SpoolFile:
    """A temporary file that several spools can share. It stays in memory while it is small."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(_MEMORY)  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self.file.close)


class BatchSpool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._entries: list[tuple[Batch, int, int]] = []  # a batch without its rows, and their offset and size
        self._by_labels: dict[tuple[str, ...], list[tuple[Batch, int, int]]] = {}
        self._fields: dict[tuple[str, ...], dict[str, None]] = {}

    def add(self, batch: Batch) -> None:
        ids = ["ids"] if isinstance(batch, NodeBatch) else ["starts", "ends"]
        columns = [getattr(batch, name) for name in ids] + batch.properties.columns
        rows = pa.record_batch(columns, names=ids + batch.properties.schema.names)
        start = self._file.seek(0, os.SEEK_END)
        with pa.ipc.new_stream(self._file, rows.schema) as writer:
            writer.write_batch(rows)
        emptied: dict[str, Any] = dict.fromkeys([*ids, "properties"])
        self._entries.append((replace(batch, **emptied), start, self._file.tell() - start))
        if isinstance(batch, NodeBatch):
            self._by_labels.setdefault(batch.labels, []).append(self._entries[-1])
            self._fields.setdefault(batch.labels, {}).update(dict.fromkeys(batch.properties.schema.names))

    def fields(self, labels: tuple[str, ...]) -> Iterator[str]:
        """The names of the properties of the nodes with these labels, as they first came."""
        return iter(self._fields.get(labels, ()))

    def nodes(self, labels: tuple[str, ...] | None = None) -> Iterator[NodeBatch]:
        for batch, start, size in self._entries if labels is None else self._by_labels.get(labels, ()):
            if isinstance(batch, NodeBatch):
                rows = self._read(start, size)
                yield replace(batch, ids=rows[0], properties=rows.select(range(1, rows.num_columns)))

    def relationships(self) -> Iterator[RelationshipBatch]:
        for batch, start, size in self._entries:
            if isinstance(batch, RelationshipBatch):
                rows = self._read(start, size)
                yield replace(batch, starts=rows[0], ends=rows[1], properties=rows.select(range(2, rows.num_columns)))

    def _read(self, start: int, size: int) -> pa.RecordBatch:
        self._file.seek(start)
        return pa.ipc.open_stream(self._file.read(size)).read_next_batch()
