"""The subgraph of some nodes and their ancestors, by one BFS upwards. The cost follows the size of that subgraph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints, Longs
from ...core.kernel import kernel
from ...graph.snapshot import Adjacency, Snapshot


class Ancestors(NamedTuple):
    """`nodes` is in BFS order. `children`, `parents` and `starts` hold places in `nodes`."""

    nodes: Ints
    steps: Ints  # up from the nearest start
    reached_by: Ints  # the edge by which each node was first reached
    offsets: Longs  # the edges up from the node at place i are offsets[i] to offsets[i + 1]
    children: Ints  # of each edge
    parents: Ints
    relationships: Ints
    starts: Ints  # the nodes that were asked for


def ancestors_of(snapshot: Snapshot, followed: Bools, starts: Ints, bound: int) -> Ancestors:
    """The starts and all nodes up to `bound` steps above them, by the relationship types that are `followed`."""
    numbers = np.zeros(snapshot.size, np.int32)  # NumPy's zeros, unlike Numba's, cost only the pages that are touched
    return _climb(snapshot.incoming, snapshot.type_of, followed, starts, bound, numbers)


@kernel
def _climb(incoming: Adjacency, type_of: Ints, followed: Bools, starts: Ints, bound: int, numbers: Ints) -> Ancestors:
    """numbers[node] becomes 1 + the node's place."""
    size, most = len(numbers), len(type_of)
    nodes, steps, reached_by = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    children, parents, relationships = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    offsets, places = np.empty(size + 1, np.int64), np.empty(len(starts), np.int32)
    count = edges = at = 0
    for i in range(len(starts)):
        if not numbers[starts[i]]:
            nodes[count], steps[count], numbers[starts[i]] = starts[i], 0, count + 1
            count += 1
        places[i] = numbers[starts[i]] - 1
    while at < count:
        offsets[at] = edges
        for arc in range(incoming.offsets[nodes[at]], incoming.offsets[nodes[at] + 1]):
            parent, relationship = incoming.neighbours[arc], incoming.relationships[arc]
            if steps[at] < bound and followed[type_of[relationship]]:
                if not numbers[parent]:
                    nodes[count], steps[count], reached_by[count] = parent, steps[at] + 1, edges
                    count += 1
                    numbers[parent] = count
                children[edges], parents[edges], relationships[edges] = at, numbers[parent] - 1, relationship
                edges += 1
        at += 1
    offsets[count] = edges
    return Ancestors(
        nodes[:count], steps, reached_by, offsets[: count + 1], children[:edges], parents[:edges], relationships, places
    )
