"""What a tree must hold, and the best trees found so far."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...core.arrays import NO_INTS, Floats, Ints


class Term(NamedTuple):
    """A keyword, or neighbouring ones that stay together, with what matches it."""

    text: str
    nodes: Ints  # ascending
    costs: Floats  # what each node's match adds to a tree's weight
    relationships: Ints = NO_INTS  # ascending; these match at no cost
    ends: Ints = NO_INTS  # the nodes at either end of those, ascending


class Goal(NamedTuple):
    """The search for trees of two nodes or more. No term has a node that is `closed`."""

    terms: Sequence[Term]  # the rarest first; the cheapest match of each costs 0
    closed: Ints  # the nodes that no such tree may use
    base: float  # 1, and the costs that were taken off the terms


class Found(NamedTuple):
    """A tree: relationships[i] joins parents[i] and children[i]."""

    cost: float  # the inverse of its score
    root: int
    parents: Sequence[int] = ()
    children: Sequence[int] = ()
    relationships: Sequence[int] = ()


class Leaders:
    """The `limit` cheapest trees, each under its best root. Of equal ones, the first to be offered leads."""

    def __init__(self, limit: int | None, accepts: Callable[[Found], bool] | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.cutoff = math.inf  # what a tree must cost less than, to get in
        self._accepts = accepts
        self._trees: dict[object, Found] = {}

    def offer(self, trees: Sequence[Found]) -> None:
        for tree in trees:
            name = identity(tree)
            known = self._trees.get(name)
            if (known is None or tree.cost < known.cost) and (self._accepts is None or self._accepts(tree)):
                self._trees.pop(name, None)
                self._trees[name] = tree
        if len(self._trees) >= self.limit:
            kept = sorted(self._trees.items(), key=lambda entry: entry[1].cost)[: int(self.limit)]
            self._trees, self.cutoff = dict(kept), kept[-1][1].cost

    def ranked(self) -> list[Found]:
        return sorted(self._trees.values(), key=lambda tree: tree.cost)


def identity(tree: Found) -> object:
    """Equal for the same tree under any root."""
    return frozenset(tree.relationships) or tree.root
