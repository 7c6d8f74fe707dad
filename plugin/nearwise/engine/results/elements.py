"""Nodes, relationships, hits and trees."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...graph.captions import caption


@dataclass(frozen=True)
class Node:
    """A node of the graph.

    Attributes:
        id: The node's id, such as `"Artist:22"`.
        labels: Its labels, in sorted order.
        properties: Its properties, without those that nearwise adds.
        element_id: Neo4j's own name for the node; None in a folder.
    """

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
    """A relationship between two nodes.

    Attributes:
        start: The id of the node that it leaves.
        end: The id of the node that it enters.
        type: Its type, such as `"ACTED_IN"`.
        properties: Its properties, without those that nearwise adds.
        element_id: Neo4j's own name for the relationship; None in a folder.
    """

    start: str
    end: str
    type: str
    properties: Mapping[str, Any] = field(hash=False)
    element_id: str | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Path:
    """A path through the graph, which shows why a node is a hit.

    Attributes:
        nodes: The nodes along the path.
        relationships: `relationships[i]` joins `nodes[i]` and `nodes[i + 1]`, in either direction.
    """

    nodes: tuple[Node, ...]
    relationships: tuple[Relationship, ...]


@dataclass(frozen=True)
class Reason:
    """A node that a hit owes its score to.

    Attributes:
        node: A Near node in `near`. In `rank`, a node that passes authority on; the hit stands for its own match.
        distance: In `near` and `ask`, the node's distance from the hit.
        share: In `rank`, the part of the hit's authority that comes from the node, from 0 to 1.
    """

    node: Node
    distance: float | None = None
    share: float | None = None


@dataclass(frozen=True)
class Hit(Node):
    """A node that a search found. Its `reasons` and `path` are worked out when they are first read.

    Attributes:
        score: How well the node answers the search. Higher is better, and each search has a scale of its own.
    """

    score: float = 0.0
    _explain: Callable[[int, str], Any] | None = field(default=None, compare=False, repr=False)
    _number: int = field(default=-1, compare=False, repr=False)

    @cached_property
    def reasons(self) -> tuple[Reason, ...]:
        """The nodes that count most towards the score, in `near` and `rank`; in `ask`, the named nodes."""
        return self._explain(self._number, "reasons") if self._explain else ()

    @cached_property
    def path(self) -> Path | None:
        """The hit's evidence: a path from a name in `ask`, from the start in `within`, or to a Near node in `near`."""
        return self._explain(self._number, "path") if self._explain else None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "reasons": self.reasons, "path": self.path, "_explain": None}


@dataclass(frozen=True)
class Tree:
    """An answer of `connect`: a minimal tree that holds a match for every keyword.

    Attributes:
        root: The node from which the tree is best drawn.
        nodes: The tree's nodes, the root first.
        relationships: The relationships that join them.
        score: The tree's score under the chosen ranking. Higher is better.
    """

    root: Node
    nodes: tuple[Node, ...]
    relationships: tuple[Relationship, ...]
    score: float
