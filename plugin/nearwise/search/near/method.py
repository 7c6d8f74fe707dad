"""What every method computes: the distances from a batch of sources to a set of targets.

A batch runs up to 64 searches at once, one for each bit of a mask, and bits[i] is the bit of the search that starts at
sources[i]. Sources may share a bit, and that search then gives the distance from the nearest of them.

The result is a table of distance rows (node, distance, mask): the searches in the mask reach the node at exactly that
distance. A node can have several rows, but no search is in two of them.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel
from .workspace import NearWorkspace

NODE, DISTANCE, MASK = 0, 1, 2  # the columns of a distance row
BITS = np.arange(64, dtype=np.int32)


class DistanceMethod(Protocol):
    @property
    def name(self) -> str:
        """The value of `method=` that asks for this method."""

    def batch_size(self, bound: int) -> int:
        """How many searches a batch should have."""

    def cost(self, searches: int, targets: int, bound: int) -> float:
        """Roughly the nanoseconds that so many searches will take, over all their batches."""

    def distance_rows(self, workspace: NearWorkspace, sources: Ints, bits: Ints, targets: Ints, bound: int) -> Longs:
        """The targets' rows up to `bound`. They lie in the workspace, and last until its next use.

        The bits ascend from 0, and the targets ascend. Rows of other nodes may be mixed in, and must be ignored.
        """

    def distance(self, workspace: NearWorkspace, a: int, b: int, bound: int) -> int:
        """The distance between two different nodes. If it is above `bound`, any number above `bound` may be given."""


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
