"""The ids, labels and types of a graph whose nodes and edges have only attributes, as in NetworkX and GraphML."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any

from ..batches import MAX_ID_LENGTH
from ..naming import bounded
from ..values import storable, storable_properties

DEFAULT_LABEL = "Node"
DEFAULT_TYPE = "RELATED"


def graph_id(node: object) -> str:
    """A node's own id as text."""
    id = str(node)
    return id if id.isascii() and len(id) <= MAX_ID_LENGTH else bounded(storable(id))


def node_parts(
    node: object, attributes: Mapping[Any, Any], label: str | None = None
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """A node's labels and properties. Unless `label` is given, the labels are its `labels` or `label` attribute."""
    rest = dict(attributes)
    labels = (label,) if label else _take_labels(rest)
    properties = storable_properties(rest)
    if isinstance(node, str) and not any(isinstance(value, str) for value in properties.values()):
        properties.setdefault("name", storable(node))  # Otherwise no keyword could find it.
    return labels, properties


def edge_parts(attributes: Mapping[Any, Any]) -> tuple[str, dict[str, Any]]:
    """An edge's type and properties."""
    properties = storable_properties(attributes)
    return properties.pop("type") if _is_name(properties.get("type")) else DEFAULT_TYPE, properties


def _take_labels(attributes: dict[Any, Any]) -> tuple[str, ...]:
    for name in ("labels", "label"):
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
