"""Where the rounds of a search get their network from."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np

from ...core.arrays import NO_INTS, Array, Ints, expand_ranges
from ..common.view import View
from .expansion import Expansion, Scratch
from .goal import Goal, Leaders, Term
from .meter import Meter
from .network import Network, Standing, assemble, network_of, weigh
from .region import core
from .rounds import Rounds


class Engine(Protocol):
    method: str
    complete: bool
    notes: Sequence[str]
    counters: dict[str, float]

    def neighbours(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Each arc of these ascending nodes, as its node and its neighbour."""

    def gather(self, values: Array, nodes: Ints) -> Array:
        """The entries of these ascending nodes in a mapped array."""

    def search(self, rounds: Rounds) -> None:
        """Run the rounds."""


class InMemory:
    """The whole graph."""

    def __init__(self, view: View, ranking: str, method: str) -> None:
        self.method, self.complete = method, True
        self.notes: Sequence[str] = ()
        self.counters: dict[str, float] = {}
        self._network, self._top = view.memo(("connect", ranking), lambda: _prepared(view, ranking))
        self._scratch = view.memo("connect scratch", Scratch)

    def neighbours(self, nodes: Ints) -> tuple[Ints, Ints]:
        starts = self._network.offsets[nodes]
        counts = self._network.offsets[nodes + 1] - starts
        return nodes.repeat(counts), self._network.neighbours[expand_ranges(starts, counts)]

    def gather(self, values: Array, nodes: Ints) -> Array:
        return values.take(nodes)

    def search(self, rounds: Rounds) -> None:
        rounds.search(self._network, self._scratch, self._top)


@cache
def warm_up() -> None:
    """Compile the kernels on a pair of nodes, so that compiling does not use up the first search's time."""
    nodes, ones = np.arange(2, dtype=np.int32), np.ones(2, np.int32)
    shape = np.arange(3, dtype=np.int64), 1 - nodes, -nodes
    network = assemble("size", *shape, weigh("size", *shape, Standing(ones, ones, np.zeros(2, np.float32))), ones)
    goal = Goal([Term("", nodes[at : at + 1], np.zeros(1)) for at in range(2)], NO_INTS, 1.0)
    Rounds(goal, Leaders(1), Meter()).search(network, Scratch(), 1.0)
    core(Expansion(network, goal, Scratch(), True), NO_INTS, 0)


def _prepared(view: View, ranking: str) -> tuple[Network, float]:
    network = network_of(view.snapshot, ranking)
    return network, float(network.prestige.max(initial=1)) if network.directed else 1.0
