"""Each relationship as two arcs, one from either end: the graph as searches that ignore direction walk it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints, Longs
from ..core.kernel import kernel
from ..core.spilling import row_blocks
from .snapshot import Snapshot


class Arcs(NamedTuple):
    """Those of a range of nodes, node by node, the outgoing ones first. Loops are left out."""

    counts: Longs  # of each node
    neighbours: Ints
    links: Ints  # the arc's relationship r, or ~r where the arc runs against it


def arc_blocks(snapshot: Snapshot) -> Iterator[Arcs]:
    """The arcs of all nodes in order, a bounded number at a time."""
    leaving, (arriving, sources, relationships) = snapshot.out_offsets, snapshot.incoming
    for first, end in row_blocks(leaving + arriving):
        yield Arcs(*_arcs(first, end, leaving, snapshot.ends, arriving, sources, relationships))


@kernel
def _arcs(
    first: int, end: int, leaving: Longs, targets: Ints, arriving: Longs, sources: Ints, relationships: Ints
) -> tuple[Longs, Ints, Ints]:
    most = leaving[end] - leaving[first] + arriving[end] - arriving[first]
    counts, neighbours, links = np.empty(end - first, np.int64), np.empty(most, np.int32), np.empty(most, np.int32)
    size = 0
    for node in range(first, end):
        before = size
        for at in range(leaving[node], leaving[node + 1]):
            neighbours[size], links[size] = targets[at], at
            size += targets[at] != node
        for at in range(arriving[node], arriving[node + 1]):
            neighbours[size], links[size] = sources[at], ~relationships[at]
            size += sources[at] != node
        counts[node - first] = size - before
    return counts, neighbours[:size], links[:size]
