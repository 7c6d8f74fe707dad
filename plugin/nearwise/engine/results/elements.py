"""Nodes, relationships, hits and trees."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...graph.captions import caption


@dataclass(frozen=True)
class Node:
    """`element_id` is Neo4j's name for the node, and None in a folder."""

    id: str
    labels: tuple[str, ...]
    properties: Mapping[str, Any] = field(hash=False)
    element_id: str | None = field(default=None, compare=False, repr=False)

    @property
    def caption(self) -> str:
        """A short name to show: the property that looks most like one, or else the id."""
        return caption(self.labels, self.properties) or self.id


@dataclass(frozen=True)
class Relationship:
    """`start` and `end` are ids."""

    start: str
    end: str
    type: str
    properties: Mapping[str, Any] = field(hash=False)
    element_id: str | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Path:
    """relationships[i] joins nodes[i] and nodes[i + 1], in either direction."""

    nodes: tuple[Node, ...]
    relationships: tuple[Relationship, ...]


@dataclass(frozen=True)
class Reason:
    """A node that a hit owes its score to.

    In `near`, it is a Near node at a `distance`. In `rank`, it passes on a `share` of the hit's authority, from 0 to 1;
    the hit itself stands for its own match.
    """

    node: Node
    distance: float | None = None
    share: float | None = None


@dataclass(frozen=True)
class Hit(Node):
    """A node with its score. `reasons` and `path` are worked out when first read."""

    score: float = 0.0
    _explain: Callable[[int, str], Any] | None = field(default=None, compare=False, repr=False)
    _number: int = field(default=-1, compare=False, repr=False)

    @cached_property
    def reasons(self) -> tuple[Reason, ...]:
        """The nodes that count most towards the score, in `near` and `rank`."""
        return self._explain(self._number, "reasons") if self._explain else ()

    @cached_property
    def path(self) -> Path | None:
        """A shortest path between the hit and its nearest Near node in `near`, or its start in `within`."""
        return self._explain(self._number, "path") if self._explain else None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "reasons": self.reasons, "path": self.path, "_explain": None}


@dataclass(frozen=True)
class Tree:
    """An answer of `connect`. `root` is the first of `nodes`."""

    root: Node
    nodes: tuple[Node, ...]
    relationships: tuple[Relationship, ...]
    score: float
