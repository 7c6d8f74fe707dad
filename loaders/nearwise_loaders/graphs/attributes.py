"""The ids, labels and types of a graph whose nodes and edges have only attributes, as in NetworkX and GraphML."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ..batches import MAX_ID_LENGTH, Batch, NodeBatch
from ..builder import BatchBuilder
from ..naming import bounded
from ..relational.categories import sorts_nodes
from ..relational.graph_hints import is_relation, label_columns, type_columns
from ..settings import TableSettings
from ..values import storable, storable_properties

DEFAULT_LABEL = "Node"
DEFAULT_TYPE = "RELATED"
_CAPTION = re.compile(r"(full|display|first|last|pref|short)?[ _]?(name|label)|title|caption", re.IGNORECASE)
_GENERATED_ID = re.compile(r".|[\W\d_]*|\w+:\S+|((?i:node|vertex|id)|[a-z_])[-_:#]?\d+(::.*)?|.*[0-9a-fA-F]{12}.*")
_TYPE_NAME = re.compile(r"[^\W\d][\w :-]{0,39}")
_MAX_TYPES = 100
_SAMPLE = 1_000
_MANY_LABELS = 20


@dataclass
class AttributeGraph:
    """A graph as a file gives it. `nesting` has the id of each parent with that of its child."""

    nodes: dict[Any, dict[str, Any]] = field(default_factory=dict)
    edges: list[tuple[Any, Any, dict[str, Any]]] = field(default_factory=list)
    nesting: list[tuple[Any, Any]] = field(default_factory=list)


class GraphBuilder(BatchBuilder):
    """A builder for nodes and edges that have only attributes.

    The first nodes and edges are held until their values show which attribute, if any, sorts them into kinds. In some
    files `label` is a node's kind, and in others its caption, unless `label_is_caption` says which.
    """

    def __init__(self, settings: TableSettings, *, label_is_caption: bool | None = None) -> None:
        super().__init__()
        self._settings, self._label_is_caption = settings, label_is_caption
        self._label_from = self._type_from = ""
        self._nodes: list[tuple[object, Mapping[Any, Any]]] | None = []
        self._edges: list[tuple[str, str, dict[str, Any], str]] | None = []

    def add_attributed_node(self, node: object, attributes: Mapping[Any, Any]) -> None:
        if self._nodes is not None:
            self._nodes.append((node, attributes))
            if len(self._nodes) >= _SAMPLE:
                self._release_nodes()
            return
        label, kind = self._settings.label, attributes.get(self._label_from) if self._label_from else None
        labels, properties = node_parts(node, attributes, label, label_is_caption=bool(self._label_is_caption))
        if _is_own_name(node) and not has_caption(properties):
            is_named = any(name.casefold().endswith(("name", "title")) for name in properties)
            properties.setdefault("id" if is_named else "name", storable(node))
        if not label and _is_name(kind):
            labels = (storable(kind).strip(),)
        self.add_node(labels, graph_id(node), properties)

    def add_attributed_edge(self, start: str, end: str, attributes: dict[str, Any], origin: str) -> None:
        if self._edges is not None:
            self._edges.append((start, end, attributes, origin))
            if len(self._edges) >= _SAMPLE:
                self._release_edges()
            return
        if self._type_from and "type" not in attributes and _is_name(attributes.get(self._type_from)):
            attributes["type"] = attributes.pop(self._type_from)
        type, properties = edge_parts(attributes)
        self.add_relationship(type, start, end, properties, origin)

    def drain(self) -> Iterator[Batch]:
        self._release_nodes()
        self._release_edges()
        return iter(sorted(super().drain(), key=lambda batch: not isinstance(batch, NodeBatch)))

    def _release_nodes(self) -> None:
        if held := self._nodes:
            self._nodes, rows = None, [attributes for _, attributes in held]
            if self._label_is_caption is None:
                self._label_is_caption = _labels_are_captions(held)
            has_labels = any("labels" in row or ("label" in row and not self._label_is_caption) for row in rows)
            self._label_from = self._settings.label_from or ""
            if self._settings.label_from is None and self._settings.infer and not has_labels:
                self._label_from = _kind_attribute(rows)
            for node, attributes in held:
                self.add_attributed_node(node, attributes)

    def _release_edges(self) -> None:
        if held := self._edges:
            self._edges, self._type_from = None, self._settings.type_from or ""
            if self._settings.type_from is None and self._settings.infer:
                self._type_from = _type_attribute([attributes for _, _, attributes, _ in held])
            for edge in held:
                self.add_attributed_edge(*edge)


def graph_id(node: object) -> str:
    """A node's own id as text."""
    id = str(node)
    return id if id.isascii() and len(id) <= MAX_ID_LENGTH else bounded(storable(id))


def node_parts(
    node: object, attributes: Mapping[Any, Any], label: str | None = None, *, label_is_caption: bool = False
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """A node's labels and properties. Unless `label` is given, the labels are its `labels` or `label` attribute."""
    rest = dict(attributes)
    labels = (label,) if label else _take_labels(rest, ("labels",) if label_is_caption else ("labels", "label"))
    properties = storable_properties(rest)
    if isinstance(node, str) and not any(isinstance(value, str) for value in properties.values()):
        properties.setdefault("name", storable(node))  # Otherwise no keyword could find it.
    return labels, properties


def has_caption(properties: Iterable[Any]) -> bool:
    """Whether some property is plainly the node's name."""
    return any(_CAPTION.fullmatch(str(name)) for name in properties)


def edge_parts(attributes: Mapping[Any, Any]) -> tuple[str, dict[str, Any]]:
    """An edge's type and properties."""
    properties = storable_properties(attributes)
    return properties.pop("type") if _is_name(properties.get("type")) else DEFAULT_TYPE, properties


def _kind_attribute(rows: list[Mapping[Any, Any]]) -> str:
    """The attribute, such as `type`, that sorts the nodes into kinds. A file may list all of one kind first."""
    for name in label_columns({name: None for row in rows for name in row if isinstance(name, str)}):
        values = [row[name] for row in rows if row.get(name) is not None]
        are_names = all(map(_is_name, values)) and (len({*values}) > 1 or len(values) == _SAMPLE)
        if name != "label" and are_names and sorts_nodes(name, pa.array(storable(values), pa.string()), {}):
            return name
    return ""


def _type_attribute(rows: list[dict[str, Any]]) -> str:
    """The attribute that sorts the edges into a few named kinds. A `label` may also be a remark or a number."""
    names = type_columns({name: None for row in rows for name in row if isinstance(name, str)})
    for name in names if "type" not in names else ():
        values = {str(row[name]) for row in rows if row.get(name)}
        if values and (is_relation(name) or len(values) <= _MAX_TYPES) and all(map(_TYPE_NAME.fullmatch, values)):
            return name
    return ""


def _labels_are_captions(nodes: list[tuple[object, Mapping[Any, Any]]]) -> bool:
    """Kinds repeat and captions do not. A few nodes may all differ in kind, but then they have names besides."""
    labelled = [(node, attributes) for node, attributes in nodes if _is_name(attributes.get("label"))]
    distinct = len({attributes["label"] for _, attributes in labelled})
    if distinct > _MANY_LABELS:
        return 2 * distinct > len(labelled)
    if all(str(node).casefold() == attributes["label"].casefold() for node, attributes in labelled):
        return bool(labelled)
    is_named = any(_is_own_name(node) or has_caption(attributes.keys() - {"label"}) for node, attributes in labelled)
    return not is_named and distinct > max(0.7 * len(labelled), 1)


def _is_own_name(node: object) -> bool:
    """Whether a node's id is a name, such as Oslo, and not one that a program made up, such as n0."""
    return isinstance(node, str) and not _GENERATED_ID.fullmatch(node)


def _take_labels(attributes: dict[Any, Any], names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        value = attributes.get(name)
        if _is_name(value):
            return (storable(attributes.pop(name)),)
        if isinstance(value, list | tuple | Set) or hasattr(value, "tolist"):
            labels = storable(value)
            if isinstance(labels, list) and all(map(_is_name, labels)):
                del attributes[name]
                return tuple(dict.fromkeys(labels))
    return (DEFAULT_LABEL,)


def _is_name(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())
