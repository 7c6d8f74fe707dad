"""A streaming reader of GraphML, as NetworkX, Gephi, yEd, APOC and TinkerPop write it.

`networkx.read_graphml` holds the whole document and the whole graph in memory, and would bypass the encoding detection
and the limits of `xml_parser.py`.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ..batches import Batch
from ..graphs.attributes import GraphBuilder, graph_id
from ..settings import TableSettings
from ..values import storable_properties
from .limits import MAX_DEPTH, TOO_DEEP
from .xml_parser import XmlParser, split_name

_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}
_READERS: dict[str, Callable[[Any], Any]] = {
    "boolean": lambda text: _BOOLEANS[str(text).strip().lower()],
    "int": int,
    "integer": int,
    "long": int,
    "float": float,
    "double": float,
}


@dataclass
class _GraphmlKey:
    """A <key> element, which declares an attribute. `domain` is its `for`: node, edge or all."""

    name: str
    type: str
    is_list: bool
    domain: str


@dataclass
class _OpenItem:
    """A node or an edge whose end tag has not been read yet."""

    attributes: dict[str, str]
    data: dict[str, Any]
    children: list[str] = field(default_factory=list)


class GraphmlReader:
    def __init__(self, parser: XmlParser, settings: TableSettings) -> None:
        self._parser, self._builder = parser, GraphBuilder(settings)
        self._keys: dict[str, _GraphmlKey] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._open: list[_OpenItem] = []
        self._key: _GraphmlKey | None = None  # of the <key> or <data> that began last
        self._depth = 0
        self._data_depth: int | None = None

    def batches(self) -> Iterator[Batch]:
        drained_at = 0
        for offset in self._parser.parse(self._start, self._end):
            if self._builder.full or offset - drained_at > 32 << 20:
                drained_at = offset
                yield from self._builder.drain()
        yield from self._builder.drain()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._parser.error(TOO_DEEP)
        if self._data_depth:  # Markup within a value, such as yEd's shapes, contributes only its text.
            self._parser.texts.append(" ")
            return
        self._parser.texts.clear()
        match tag := split_name(name)[1]:
            case "data":
                id = self._required(attributes, "key", tag)
                self._key, self._data_depth = self._keys.get(id) or _GraphmlKey(id, "string", False, "all"), self._depth
            case "node" | "edge":
                for required in ("id",) if tag == "node" else ("source", "target"):
                    self._required(attributes, required, tag)
                self._open.append(_OpenItem(attributes, dict(self._defaults[tag])))
            case "key":
                id = self._required(attributes, "id", tag)
                self._key = self._keys[id] = _key(id, attributes)
            case "default":
                self._data_depth = self._depth
            case "hyperedge":
                raise self._parser.error("a hyperedge cannot be a relationship; replace it by a node and edges")

    def _end(self, name: str) -> None:
        self._depth -= 1
        if self._data_depth and self._depth >= self._data_depth:
            return
        self._data_depth = None
        match split_name(name)[1]:
            case "data" if self._key and self._open:
                self._open[-1].data[self._key.name] = self._value(self._key)
            case "default" if self._key:
                value = self._value(self._key)
                for domain, defaults in self._defaults.items():
                    if self._key.domain in (domain, "all"):
                        defaults[self._key.name] = value
            case "node":
                self._add_node(self._open.pop())
            case "edge":
                self._add_edge(self._open.pop())

    def _add_node(self, item: _OpenItem) -> None:
        node, data = item.attributes["id"], item.data
        labels = data.pop("labelV", None) or data.get("labels") or item.attributes.get("labels")
        if isinstance(labels, str):  # APOC writes ":Person:Actor", and TinkerPop "Person::Actor".
            joined = labels.startswith(":") or "::" in labels
            data["labels"] = [label for label in labels.split(":") if label] if joined else labels
        id = graph_id(node)
        self._builder.add_attributed_node(node, data)
        for position, child in enumerate(item.children):
            self._builder.add_relationship("CONTAINS", id, child, {"position": position})
        if self._open:
            self._open[-1].children.append(id)

    def _add_edge(self, item: _OpenItem) -> None:
        data, own_type = item.data, item.attributes.get("label")
        if own_type and data.get("label") == own_type:
            del data["label"]
        start, end = graph_id(item.attributes["source"]), graph_id(item.attributes["target"])
        if own_type := own_type or data.pop("labelE", None):
            self._builder.add_relationship(own_type, start, end, storable_properties(data), "edge")
        else:
            self._builder.add_attributed_edge(start, end, data, "edge")

    def _value(self, key: _GraphmlKey) -> Any:
        text, read = self._parser.take_text(), _READERS.get(key.type)
        if key.type == "markup":
            return " ".join(text.split()) or None
        if not text.strip() and (read or key.is_list):
            return None
        try:
            return [(read or str)(item) for item in json.loads(text)] if key.is_list else (read or str)(text)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise self._parser.error(f"{key.name} is declared as {key.type} but is {text!r:.60}; repair it") from None

    def _required(self, attributes: dict[str, str], name: str, tag: str) -> str:
        if name not in attributes:
            raise self._parser.error(f"a <{tag}> has no {name}; add it")
        return attributes[name]


def _key(id: str, attributes: dict[str, str]) -> _GraphmlKey:
    domain = attributes.get("for", "all")
    if "yfiles.type" in attributes:
        return _GraphmlKey("text" if attributes["yfiles.type"].endswith("graphics") else id, "markup", False, domain)
    type = attributes.get("attr.list") or attributes.get("attr.type", "string")
    return _GraphmlKey(attributes.get("attr.name", id), type, "attr.list" in attributes, domain)
