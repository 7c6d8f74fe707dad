"""`XmlSource`: reads an XML file as GraphML or as nested records."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from .. import files
from ..batches import Batch
from .graphml import GraphmlReader
from .records import RecordWriter
from .source import DocumentSource
from .spool import SpoolFile
from .xml_encoding import xml_encoding
from .xml_parser import XmlParser, split_name
from .xml_records import XmlShredder


class XmlSource(DocumentSource):
    """An XML or GraphML file, perhaps gzipped. Nothing is read from the network or from outside the file's folder.

    The file is not opened until `batches` or `plan` is called.

    Args:
        path: The file.
        settings: The `[load]` settings: a `TableSettings`, or a dict of its fields, for each tag or glob. What an entry
            for the file's stem says of fields holds in every tag.
        encoding: The file's encoding, in place of the declared or detected one. A byte-order mark or an `encoding` in
            the settings overrides it.
    """

    _stem_is_a_kind = False
    _has_only_text = True

    def _read(self, file: SpoolFile) -> RecordWriter | Iterator[Batch]:
        encoding = xml_encoding(self.path, self._encoding, self.warnings)
        parser = XmlParser(self.path, encoding, self.warnings)
        if self._root_tag(encoding) == "graphml":
            return GraphmlReader(parser, self._own_settings).batches()
        records = self._writer({"**": replace(self._own_settings, label=None, key=None), **self._settings}, file)
        with files.open_utf8(self.path, encoding) as text:
            elements = XmlShredder(parser, records, head=text.read(1 << 18))
        elements.read()
        if elements.repeated_id:
            self._warn(f"the ID {elements.repeated_id!r:.60} is used twice, so references lead to only one element")
        return records

    def _root_tag(self, encoding: str) -> str:
        def stop(name: str, _: object) -> None:
            raise _RootFound(split_name(name)[1])

        try:
            for _ in XmlParser(self.path, encoding, []).parse(stop, None):
                pass
        except _RootFound as found:
            return str(found)
        return ""


class _RootFound(Exception):
    """Stops the parser at the first tag."""
