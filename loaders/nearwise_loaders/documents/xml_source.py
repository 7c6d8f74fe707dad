"""An XML file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from .. import files
from ..batches import Batch
from .graphml import GraphmlReader
from .records import Records
from .source import DocumentSource
from .xml_parser import XmlParser, split_name
from .xml_records import XmlRecords
from .xml_text import xml_encoding


class XmlSource(DocumentSource):
    """An XML or GraphML file, perhaps gzipped. Nothing is read from the network or from outside the file's folder.

    `settings` maps tags or globs to `TableSettings`. What an entry for the file's stem says of fields holds in
    every tag.
    """

    _stem_is_a_kind = False

    def _read(self) -> Iterator[Batch]:
        encoding = xml_encoding(self.path, self._encoding, self.warnings)
        parser = XmlParser(self.path, encoding, self.warnings)
        if self._root_tag(encoding) == "graphml":
            yield from self._graph(GraphmlReader(parser, self._own_settings.label).batches())
        else:
            settings = {"**": replace(self._own_settings, label=None, key=None), **self._settings}
            yield from self._document(partial(self._cut, parser, encoding), settings, infer_types=True)
        self.warnings[:] = dict.fromkeys(self.warnings)

    def _cut(self, parser: XmlParser, encoding: str, records: Records) -> None:
        with files.open_utf8(self.path, encoding) as file:
            elements = XmlRecords(parser, records, head=file.read(1 << 18))
        elements.read()
        if elements.repeated_id:
            self._warn(f"the ID {elements.repeated_id!r:.60} is used twice, so references lead to only one element")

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
    pass
