"""`JsonSource`: reads a JSON or JSON Lines file as a graph export or as nested records."""

from __future__ import annotations

from collections.abc import Iterator

from .. import files
from ..batches import Batch, SourceError
from .json_graph import GraphReader, graph_reader
from .json_reader import JsonReader, open_json
from .json_records import JsonShredder
from .json_shapes import wraps_a_graph
from .records import RecordWriter
from .source import DocumentSource
from .spool import SpoolFile


class JsonSource(DocumentSource):
    """A JSON or JSON Lines file, perhaps gzipped: nested records, or a graph that APOC or NetworkX exported.

    The file is not opened until `batches` or `plan` is called.

    Args:
        path: The file.
        settings: The `[load]` settings: a `TableSettings`, or a dict of its fields, for each name or glob. The records
            at the top level are named by the file's stem, and nested ones by the field that holds them.
        encoding: The encoding of the file, which is detected by default. A byte-order mark or an `encoding` in the
            settings overrides it.
    """

    def _read(self, file: SpoolFile) -> RecordWriter | Iterator[Batch]:
        encoding = files.detect_encoding(self.path, self._encoding, self.warnings)
        with open_json(self.path, encoding) as reader:
            if reader.at_end() and not self._is_lines:
                raise SourceError(f"{self.path}: the file is empty; check that it was saved")
            if read_graph := graph_reader(reader):
                return self._graph(read_graph, encoding)
        records = self._shred(encoding, file, flatten=False)
        return self._shred(encoding, file, flatten=True) if wraps_a_graph(records, self._stem) else records

    def _graph(self, read_graph: GraphReader, encoding: str) -> Iterator[Batch]:
        with open_json(self.path, encoding) as reader:
            yield from read_graph(reader, self._own_settings)
        self._check_names(reader)

    def _shred(self, encoding: str, file: SpoolFile, *, flatten: bool) -> RecordWriter:
        records = self._writer(self._settings, file)
        with open_json(self.path, encoding) as reader:
            JsonShredder(reader, records, flatten=flatten).read(self._stem, lines=self._is_lines)
        self._check_names(reader)
        records.flush()
        return records

    def _check_names(self, reader: JsonReader) -> None:
        if reader.repeated_names:
            names = ", ".join(f"{name!r:.60}" for name in list(reader.repeated_names)[:5])
            self._warn(f"an object has {names} more than once, and the last value wins; rename the others to keep them")

    @property
    def _is_lines(self) -> bool:
        return files.suffix(self.path) in (".jsonl", ".ndjson")
