"""Nodes, paths and values as an agent reads them: short, with their ids, and without embeddings."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.results.elements import Node, Path, Relationship
from ..engine.results.formats import as_json
from ..graph.captions import caption
from ..graph.omissions import Omissions, is_embedding
from ..graph.table import Names

_CAPTION = 120  # characters
_CHARACTERS_PER_ITEM, _CHARACTERS_PER_PROPERTY = 20, 4


class Describer:
    """Describes the elements of one reply. A value is shortened to about `length` characters."""

    def __init__(self, omissions: Omissions, length: int) -> None:
        self._omissions, self._length = omissions, length
        self.names: dict[str, str] = {}  # the captions of the nodes that were mentioned by id alone
        self.has_shortened = False

    def node(self, node: Node, properties: Iterable[str] | None = None) -> dict[str, Any]:
        """The node, with all its properties or with those of the given names."""
        chosen = node.properties if properties is None else {it: node.properties.get(it) for it in properties}
        described = {**self.brief(node), "labels": node.labels, "properties": self.properties(node.labels, chosen)}
        return {name: value for name, value in described.items() if value}

    def brief(self, node: Node) -> dict[str, Any]:
        text = caption(node.labels, self._visible(node.labels, node.properties))
        return {"id": node.id, "caption": shortened(text, _CAPTION)} if text else {"id": node.id}

    def mention(self, node: Node) -> str:
        """The node's id. Its caption goes to `names`, unless the id ends with it."""
        if not node.id.endswith(text := self.brief(node).get("caption", "")):
            self.names[node.id] = text
        return node.id

    def path(self, path: Path) -> list[str]:
        steps = [self.mention(path.nodes[0])]
        for link, node in zip(path.relationships, path.nodes[1:], strict=True):
            steps += [self.arrow(link, link.start == steps[-1]), self.mention(node)]
        return steps

    def arrow(self, link: Relationship, is_forward: bool = True) -> str:
        properties = self.properties((link.type,), link.properties)
        text = f"{link.type} {compact_json(properties)}" if properties else link.type
        return f"-{text}->" if is_forward else f"<-{text}-"

    def properties(self, names: Names, properties: Mapping[str, Any]) -> dict[str, Any]:
        visible = list(self._visible(names, properties).items())
        kept = visible[: self._length // _CHARACTERS_PER_PROPERTY]
        self.has_shortened |= len(kept) < len(visible)
        return {name: self._value(as_json(value)) for name, value in kept}

    def _visible(self, names: Names, properties: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: value
            for name, value in properties.items()
            if value is not None and not is_embedding(value) and not self._omissions.excludes(names, name)
        }

    def _value(self, value: Any) -> Any:
        if isinstance(value, list):
            most = self._length // _CHARACTERS_PER_ITEM
            self.has_shortened |= len(value) > most
            return [*map(self._value, value[:most]), *["…"] * (len(value) > most)]
        if isinstance(value, str) and len(value) > self._length:
            self.has_shortened = True
            return shortened(value, self._length)
        return value


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def rounded(number: float) -> Any:
    """Six digits tell scores apart, and more only cost tokens."""
    short = float(f"{number:.6g}")
    return int(short) if short.is_integer() and abs(short) < 1e6 else as_json(short)


def compact_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
