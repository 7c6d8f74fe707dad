"""`GraphFileSource`: reads a GEXF, GML, Pajek, Cytoscape or RDF file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from ..batches import Batch
from ..documents.source import DocumentSource
from ..documents.spool import SpoolFile
from ..settings import LoadSettings
from .attributes import AttributeGraph, GraphBuilder, edge_parts, graph_id

_TYPE_ATTRIBUTES = ("interaction", "relation", "kind", "label")
_TYPE_NAME = re.compile(r"[^\W\d][\w -]{0,39}")
_MAX_TYPES = 100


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
            batches = _batches(reader.read(self.path, self._encoding, self.warnings), self._own_settings.label)
        yield from batches


def _batches(graph: AttributeGraph, label: str | None) -> Iterator[Batch]:
    builder, type_attribute = GraphBuilder(label, label_is_caption=True), _type_attribute(graph.edges)
    for node, attributes in graph.nodes.items():
        builder.add_attributed_node(node, attributes)
        if builder.full:
            yield from builder.drain()
    for start, end, attributes in graph.edges:
        if type_attribute in attributes:
            attributes["type"] = attributes.pop(type_attribute)
        type, properties = edge_parts(attributes)
        builder.add_relationship(type, graph_id(start), graph_id(end), properties, "edge")
        if builder.full:
            yield from builder.drain()
    yield from builder.drain()
    for parent, child in graph.nesting:
        builder.add_relationship("CONTAINS", graph_id(parent), graph_id(child), origin="parent")
    yield from builder.drain()


def _type_attribute(edges: list[tuple[Any, Any, dict[str, Any]]]) -> str:
    """The attribute that sorts the edges into a few named kinds. A `label` may also be a remark or a number."""
    if any("type" in attributes for _, _, attributes in edges):
        return "type"
    for name in _TYPE_ATTRIBUTES:
        values = {str(attributes[name]) for _, _, attributes in edges if attributes.get(name)}
        if 0 < len(values) <= _MAX_TYPES and all(map(_TYPE_NAME.fullmatch, values)):
            return name
    return "type"
