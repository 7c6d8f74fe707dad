"""Reads Cytoscape's JSON: the desktop's `.cyjs` export, and the elements of Cytoscape.js, grouped or in one list.

`networkx.cytoscape_graph` needs a `value` on each node, which only NetworkX itself writes.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import files
from ..batches import SourceError
from ..documents.json_reader import open_json
from .attributes import AttributeGraph

_OF_THE_EDITOR = ("SUID", "selected", "id_original")


def read(path: Path, encoding: str | None, warnings: list[str]) -> AttributeGraph:
    with open_json(path, files.detect_encoding(path, encoding, warnings)) as reader:
        documents = [reader.whole(document) for document in reader.documents()]
    graph = AttributeGraph()
    for number, (group, element) in enumerate((each for document in documents for each in _elements(document)), 1):
        if not isinstance(element, dict) or not isinstance(data := element.get("data"), dict):
            raise SourceError(f'{path}: element {number} has no "data"; repair it')
        data = {name: value for name, value in data.items() if not _is_redundant(name, data)}
        if classes := element.get("classes"):
            data.setdefault("classes", classes.split() if isinstance(classes, str) else classes)
        is_edge = element.get("group", group or ("edges" if data.keys() >= {"source", "target"} else "")) == "edges"
        for name in ("source", "target") if is_edge else ("id",):
            if not isinstance(data.get(name), str | int):
                raise SourceError(f'{path}: element {number} has no "{name}"; repair it')
        id = data.pop("id", None)
        if is_edge:
            graph.edges.append((data.pop("source"), data.pop("target"), data))
        else:
            graph.nesting += [(parent, id) for parent in [data.pop("parent", None)] if parent is not None]
            graph.nodes[id] = data
    if not graph.nodes and not graph.edges:
        warnings.append(f"{path}: the file has no elements")
    return graph


def _elements(document: Any) -> Iterator[tuple[str, Any]]:
    """Each element, with its group if the file says it by where the element stands."""
    elements = document.get("elements", document) if isinstance(document, dict) else document
    groups = {name: elements.get(name) for name in ("nodes", "edges")} if isinstance(elements, dict) else {"": elements}
    return ((group, each) for group, listed in groups.items() if isinstance(listed, list) for each in listed)


def _is_redundant(name: str, data: dict[str, Any]) -> bool:
    """The desktop writes `shared_name` beside `name`, and NetworkX writes `value` beside `id`."""
    twin = "id" if name == "value" else name.removeprefix("shared_")
    return name in _OF_THE_EDITOR or (twin != name and twin in data and data[twin] == data[name])
