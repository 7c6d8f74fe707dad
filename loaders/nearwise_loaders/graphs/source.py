"""`GraphFileSource`: reads a GEXF, GML, Pajek, Cytoscape or RDF file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from importlib import import_module

from ..batches import Batch
from ..documents.source import DocumentSource
from ..documents.spool import SpoolFile
from ..settings import LoadSettings, TableSettings
from .attributes import AttributeGraph, GraphBuilder, graph_id


class GraphFileSource(DocumentSource):
    """A file in one `format`: the name of the module in this package that reads it."""

    def __init__(
        self, path: str | os.PathLike[str], format: str, settings: LoadSettings | None, *, encoding: str | None
    ) -> None:
        super().__init__(path, settings, encoding=encoding)
        self._format = format

    def _read(self, file: SpoolFile) -> Iterator[Batch]:
        reader = import_module(f".{self._format}", __package__)
        if self._format == "rdf":
            batches = reader.rdf_batches(self.path, self._encoding, self._own_settings.label, self.warnings)
        else:
            batches = _batches(reader.read(self.path, self._encoding, self.warnings), self._own_settings)
        yield from batches


def _batches(graph: AttributeGraph, settings: TableSettings) -> Iterator[Batch]:
    builder = GraphBuilder(settings, label_is_caption=True)
    for node, attributes in graph.nodes.items():
        builder.add_attributed_node(node, attributes)
        if builder.full:
            yield from builder.drain()
    for start, end, attributes in graph.edges:
        builder.add_attributed_edge(graph_id(start), graph_id(end), attributes, "edge")
        if builder.full:
            yield from builder.drain()
    yield from builder.drain()
    for parent, child in graph.nesting:
        builder.add_relationship("CONTAINS", graph_id(parent), graph_id(child), origin="parent")
    yield from builder.drain()
