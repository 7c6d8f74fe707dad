"""The ids, labels and types of a graph whose nodes and edges have only attributes, as in NetworkX and GraphML."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

from ..batches import MAX_ID_LENGTH, Batch, NodeBatch
from ..builder import BatchBuilder
from ..naming import bounded
from ..values import storable, storable_properties

DEFAULT_LABEL = "Node"
DEFAULT_TYPE = "RELATED"
_CAPTION = re.compile(r"(full|display|first|last|pref|short)?[ _]?(name|label)|title|caption", re.IGNORECASE)
_GENERATED_ID = re.compile(r".|[\W\d_]*|\w+:\S+|((?i:node|vertex|id)|[a-z_])[-_:#]?\d+(::.*)?|.*[0-9a-fA-F]{12}.*")
_SAMPLE_NODES = 1_000
_MANY_LABELS = 20


@dataclass
class AttributeGraph:
    """A graph as a file gives it. `nesting` has the id of each parent with that of its child."""

    nodes: dict[Any, dict[str, Any]] = field(default_factory=dict)
    edges: list[tuple[Any, Any, dict[str, Any]]] = field(default_factory=list)
    nesting: list[tuple[Any, Any]] = field(default_factory=list)


class GraphBuilder(BatchBuilder):
    """A builder for nodes that have only attributes.

    In some files the attribute `label` is a node's kind, and in others its caption. Unless `label_is_caption` says
    which, the first nodes are held until their values show it.
    """

    def __init__(self, label: str | None, *, label_is_caption: bool | None = None) -> None:
        super().__init__()
        self._label, self._label_is_caption = label, label_is_caption
        self._held: list[tuple[object, Mapping[Any, Any]]] = []

    def add_attributed_node(self, node: object, attributes: Mapping[Any, Any]) -> None:
        if self._label_is_caption is None:
            self._held.append((node, attributes))
            if len(self._held) >= _SAMPLE_NODES:
                self._release()
        else:
            labels, properties = node_parts(node, attributes, self._label, label_is_caption=self._label_is_caption)
            if _is_own_name(node) and not has_caption(properties):
                is_named = any(name.casefold().endswith(("name", "title")) for name in properties)
                properties.setdefault("id" if is_named else "name", storable(node))
            self.add_node(labels, graph_id(node), properties)

    def drain(self) -> Iterator[Batch]:
        self._release()
        return iter(sorted(super().drain(), key=lambda batch: not isinstance(batch, NodeBatch)))

    def _release(self) -> None:
        if self._held:
            held, self._held, self._label_is_caption = self._held, [], _labels_are_captions(self._held)
            for node, attributes in held:
                self.add_attributed_node(node, attributes)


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
