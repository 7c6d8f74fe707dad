"""The undirected view of a snapshot: adjacency lists in which each relationship is two arcs, one from each end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints, Longs
from ..core.kernel import kernel
from ..core.spilling import row_blocks
from .snapshot import Snapshot


class Arcs(NamedTuple):
    """The arcs of a range of nodes, node by node, each node's outgoing ones first. Self-loops are left out."""

    counts: Longs  # the number of arcs of each node
    neighbours: Ints
    links: Ints  # the arc's relationship r, or ~r where the arc runs against it


def arc_blocks(snapshot: Snapshot) -> Iterator[Arcs]:
    """The arcs of all nodes in order, one row block at a time."""
    out_offsets, (in_offsets, sources, relationships) = snapshot.out_offsets, snapshot.incoming
    for first, end in row_blocks(out_offsets + in_offsets):
        yield Arcs(*_arcs(first, end, out_offsets, snapshot.ends, in_offsets, sources, relationships))


@kernel
def _arcs(
    first: int, end: int, out_offsets: Longs, targets: Ints, in_offsets: Longs, sources: Ints, relationships: Ints
) -> tuple[Longs, Ints, Ints]:
    capacity = out_offsets[end] - out_offsets[first] + in_offsets[end] - in_offsets[first]
    counts = np.empty(end - first, np.int64)
    neighbours, links = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    size = 0
    for node in range(first, end):
        before = size
        for at in range(out_offsets[node], out_offsets[node + 1]):
            neighbours[size], links[size] = targets[at], at
            size += targets[at] != node
        for at in range(in_offsets[node], in_offsets[node + 1]):
            neighbours[size], links[size] = sources[at], ~relationships[at]
            size += sources[at] != node
        counts[node - first] = size - before
    return counts, neighbours[:size], links[:size]
