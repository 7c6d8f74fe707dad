"""Graphs exported as JSON: APOC's nodes and relationships, and the node-link form of NetworkX and D3."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..batches import Batch
from ..builder import BatchBuilder
from ..graphs.attributes import GraphBuilder, graph_id
from ..graphs.tagged import untagged
from ..settings import TableSettings
from ..values import storable
from .json_reader import JsonReader, StreamedArray, StreamedObject

GraphReader = Callable[[JsonReader, TableSettings], Iterator[Batch]]

_EDGE_LISTS = ("edges", "links", "rels", "relationships")
_LISTS = ("nodes", *_EDGE_LISTS)
_ENDS = (("source", "target"), ("from", "to"))


def graph_reader(reader: JsonReader) -> GraphReader | None:
    """The function that reads this file, if it is a graph. Records are told from graphs by their first few values."""
    document = next(reader.documents(streamed=True), None)
    if isinstance(document, StreamedArray):
        return _apoc if _is_apoc(next(iter(document), None)) else None
    if not isinstance(document, StreamedObject):
        return None
    samples: dict[str, Any] = {}  # each member's value or, for a list, its first item
    lists = set()
    for name, value in document.items():
        if isinstance(value, list | StreamedArray):
            value = next(iter(value), None)
            lists.add(name)
            if name not in _LISTS and name != "graph" and isinstance(value, dict | StreamedObject):
                return None
        elif isinstance(value, StreamedObject) and name not in ("graph", "properties"):
            return None
        samples[name] = value
    if _is_apoc(samples):
        return _apoc
    edges = [samples[name] for name in _EDGE_LISTS if name in lists]
    if "nodes" not in lists or len(edges) != 1 or not reader.at_end():
        return None
    if _is_apoc(samples["nodes"]) and (edges[0] is None or _is_apoc(edges[0])):
        return _apoc
    first = dict.fromkeys(_ENDS[0]) if edges[0] is None else edges[0]
    ends = next((ends for ends in _ENDS if isinstance(first, dict) and first.keys() >= set(ends)), None)
    if ends is None or not isinstance(samples["nodes"], dict | StreamedObject | None):
        return None
    by_name = isinstance(first[ends[0]], str)
    if by_name and isinstance(node := samples["nodes"], dict) and node.keys().isdisjoint(("id", "name")):
        return None  # The inference of references finds the field that the ends name.
    return partial(_node_link, ends=ends, by_name=by_name, multigraph=samples.get("multigraph") is True)


def _is_apoc(item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    if item.get("type") == "node":
        return "id" in item and item.keys() <= {"type", "id", "labels", "properties"}
    return item.get("type") == "relationship" and item.keys() >= {"label", "start", "end"}


def _apoc(reader: JsonReader, settings: TableSettings) -> Iterator[Batch]:
    builder = BatchBuilder()
    for item in _apoc_items(reader):
        try:
            _add_apoc(builder, item, settings.label)
        except ValueError as error:
            raise reader.error(f"{error}; repair it, or export the graph again") from None
        if builder.full:
            yield from builder.drain()
    yield from builder.drain()


def _apoc_items(reader: JsonReader) -> Iterator[Any]:
    for document in reader.documents():
        if type(document) is dict and "nodes" not in document:
            yield document
        elif isinstance(document, list | StreamedArray):
            yield from map(reader.whole, document)
        elif isinstance(document, dict | StreamedObject):
            rest, has_lists = {}, False
            for name, value in document.items():
                if name in _LISTS and isinstance(value, list | StreamedArray):
                    has_lists = True
                    yield from map(reader.whole, value)
                else:
                    rest[name] = reader.whole(value)
            if not has_lists:
                yield rest
        else:
            yield document


def _add_apoc(builder: BatchBuilder, item: Any, label: str | None) -> None:
    kind = item.get("type") if isinstance(item, dict) else None
    if kind not in ("node", "relationship"):
        raise ValueError('in a graph export, each object\'s "type" is "node" or "relationship"')
    properties = item.get("properties") or {}
    if not isinstance(properties, dict):
        raise ValueError('"properties" is not an object')
    properties = {
        name if name.isascii() else storable(name): storable(untagged(value) if type(value) in (dict, list) else value)
        for name, value in properties.items()
    }
    if kind == "relationship":
        start, end = _apoc_id(item.get("start"), "start"), _apoc_id(item.get("end"), "end")
        builder.add_relationship(_name(item.get("label")), start, end, properties)
        return
    labels = [label] if label else item.get("labels") or []
    if not isinstance(labels, list):
        raise ValueError('"labels" is not a list')
    builder.add_node(tuple(dict.fromkeys(map(_name, labels))), _apoc_id(item, "node"), properties)


def _apoc_id(holder: Any, role: str) -> str:
    id = holder.get("id") if isinstance(holder, dict) else holder
    if type(id) not in (str, int):
        raise ValueError(f'the {role} has no "id"')
    return graph_id(id)


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError(f"{value!r:.60} cannot be a label or a type")
    return value if value.isascii() else str(storable(value))


def _node_link(
    reader: JsonReader, settings: TableSettings, ends: tuple[str, str], by_name: bool, multigraph: bool
) -> Iterator[Batch]:
    """Nodes that have no `id` go by their position or, if the edges' ends are text, by their `name`."""
    builder = GraphBuilder(settings, label_is_caption=ends[0] == "from" or None)  # as it is in vis.js
    kinds: dict[str, type] = {}
    for document in reader.documents(streamed=True):
        for name, value in document.items():
            if name not in _LISTS or not isinstance(value, list | StreamedArray):
                continue
            for position, item in enumerate(map(reader.whole, value)):
                if not isinstance(item, dict):
                    raise reader.error(f'item {position + 1} of "{name}" is not an object; repair it')
                if name == "nodes":
                    node = _node(item.pop("id", item.get("name", position) if by_name else position))
                    id = graph_id(node)
                    if kinds.setdefault(id, type(node)) is not type(node):
                        raise reader.error(f"a number and a string would share the id {id!r}; rename one")
                    builder.add_attributed_node(node, item)
                elif item.keys() >= set(ends):
                    start, end = (graph_id(_node(item.pop(field))) for field in ends)
                    if multigraph and type(item.get("key")) is int:
                        del item["key"]  # NetworkX's own numbering of parallel edges
                    builder.add_attributed_edge(start, end, item, name)
                else:
                    raise reader.error(f'item {position + 1} of "{name}" lacks "{ends[0]}" or "{ends[1]}"; repair it')
                if builder.full:
                    yield from builder.drain()
    yield from builder.drain()


def _node(id: Any) -> object:
    """NetworkX writes a tuple as a list, and D3 replaces an edge's end by the node itself."""
    if isinstance(id, dict):
        return id.get("id", id.get("index"))
    return tuple(map(_node, id)) if isinstance(id, list) else id
