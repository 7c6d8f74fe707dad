"""The working arrays of one thread's searches, which are kept from one query to the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs

BfsFields = tuple[Longs, Longs, Longs, Array, Ints, Array]  # a `BfsState` as a plain tuple; see `GraphFields`


class BfsState(NamedTuple):
    """The working arrays of multi-source BFS. The first three hold a mask of searches for each node."""

    seen: Longs  # the searches that have reached the node
    next: Longs  # the searches that first reach the node in the level that is being built
    frontier: Longs  # the searches that have the node in their frontier; filled only for a bottom-up step
    next_nodes: Array  # a list of the nodes whose `next` is not 0
    in_ball: Ints  # 1 for each node that `ball_nodes` lists
    ball_nodes: Array  # a list of the nodes around the targets, nearest first


class Accumulator(NamedTuple):
    """The totals of the nodes that have a bond so far."""

    totals: Floats  # by node
    scored: Ints  # a list of the nodes whose total is not 0
    places: Ints  # while a batch is added: 1 + each target's place among the targets


class NearWorkspace:
    """Arrays with an entry for each node. Algorithms that never run at the same time share the same memory.

    Each kernel finds the arrays zeroed, and zeroes the entries that it touched, so a search costs only what it visits.
    The exceptions are the lists of nodes, `parents` and `rows`, which may hold anything between uses.
    """

    def __init__(self, size: int) -> None:
        longs, lists = np.zeros((3, size), np.int64), np.empty((2, size + 1), np.uint32)
        self.slack, self.slacks, self.parents = longs[0], longs[:2], lists
        self.marks = np.zeros(size, np.int32)
        self.bfs: BfsFields = BfsState(longs[0], longs[1], longs[2], lists[0], self.marks, lists[1])[:]
        self.accumulator = Accumulator(np.zeros(size), np.empty(size + 1, np.int32), self.marks)
        self.rows = np.empty((1024, 3), np.int64)  # distance rows; a kernel that needs more returns a longer array
