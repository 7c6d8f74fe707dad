"""What every method computes: the distances from a batch of sources to a set of targets.

A batch has up to 64 lanes, each a bit of a mask. A lane holds one source, or several, and then the nearest counts.
A contact is a row (node, distance, mask): the lanes of the mask are at exactly that distance from the node. A node
can have several rows, but no lane is in two of them.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel

NODE, DISTANCE, MASK = 0, 1, 2


class Scratch:
    """Working arrays with an entry for each node. Kernels leave them zeroed, by resetting only what they touched."""

    def __init__(self, size: int) -> None:
        self.longs = np.zeros((3, size), np.int64)
        self.marks = np.zeros(size, np.int32)
        self.totals = np.zeros(size)
        # These hold nothing between uses.
        self.lists = np.empty((2, size + 1), np.uint32)
        self.scored = np.empty(size + 1, np.int32)
        self.contacts = np.empty((1024, 3), np.int64)


class Method(Protocol):
    @property
    def name(self) -> str: ...

    def width(self, bound: int) -> int:
        """How many lanes a batch should have."""

    def cost(self, lanes: int, targets: int, bound: int) -> float:
        """Roughly the nanoseconds that all batches will take."""

    def contacts(self, scratch: Scratch, sources: Ints, lanes: Ints, targets: Ints, bound: int) -> int:
        """Write the targets' contacts up to `bound` to `scratch.contacts`, and count them.

        The lanes ascend from 0, and the targets ascend. Rows for other nodes may be mixed in, and mean nothing.
        """

    def distance(self, scratch: Scratch, a: int, b: int, bound: int) -> int:
        """The ticks between two nodes, or any number above `bound` if that is less."""


@kernel
def with_room(rows: Longs, count: int, more: int) -> Longs:
    """The same rows if `more` fit after the first `count`, or else a longer copy."""
    if count + more <= len(rows):
        return rows
    longer = np.empty((2 * (count + more), rows.shape[1]), np.int64)
    for row in range(count):
        for column in range(rows.shape[1]):
            longer[row, column] = rows[row, column]
    return longer
