"""Estimates the size of an index from a sample of nodes, so that one that cannot fit is never started."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.parallel import Job
from .dijkstra import NO_HUBS, dijkstra
from .graph import NearGraph
from .method import DISTANCE, NODE

_SAMPLE_SIZE = 64


class BuildAttempt(NamedTuple):
    """An index and its bytes; or None, and the estimate of its bytes that ruled it out."""

    bundle: Bundle | None
    bytes: int

    @classmethod
    def of(cls, *parts: Bundle) -> BuildAttempt:
        arrays = {name: array for part in parts for name, array in part.arrays.items()}
        metadata = {name: value for part in parts for name, value in part.metadata.items()}
        return cls(Bundle(arrays, metadata), sum(array.nbytes for array in arrays.values()))


def estimate_entries(
    title: str, length: Callable[..., int], shared: Sequence[Any], size: int, most: int, job: Job
) -> int:
    """About the sum of `length(*shared, node)` over all nodes. Sampling ends early once that is plainly over `most`."""
    nodes, total, count = _sample(size, _SAMPLE_SIZE).tolist(), 0, 1
    for count, found in enumerate(job.map(title, length, shared, nodes), 1):
        total += found
        if count >= 6 and total * size > most * len(nodes):
            break
    return total * size // count


def two_hop_length(graph: NearGraph, hub_of: Ints, bound: int, node: int) -> int:
    """The length that a node's two-hop label will have, found by one search."""
    return _count_hubs(graph, hub_of, rows_around(graph, np.array([node], np.int32), bound))


def rows_around(graph: NearGraph, nodes: Ints, bound: int, is_hub: Bools = NO_HUBS) -> Longs:
    """The distance rows of a search from each node in turn. Each search starts with its own node, at distance 0."""
    bits, slack, rows = np.arange(len(nodes), dtype=np.int32), np.zeros(graph.size, np.int64), np.empty((64, 3), int)
    rows, count = dijkstra(graph, nodes, bits, is_hub, bound, slack, rows)
    return rows[:count]


def _sample(size: int, count: int) -> Ints:
    """Nodes at the multiples of the golden ratio, which are spread evenly however early the sampling ends."""
    if size <= count:
        return np.arange(size, dtype=np.int32)
    nodes = (np.arange(1, count + 1) * 0.6180339887 % 1 * size).astype(np.int32)
    return np.array(list(dict.fromkeys(nodes.tolist())), np.int32)


@kernel
def _count_hubs(graph: NearGraph, hub_of: Ints, rows: Longs) -> int:
    """Count the nodes that are the most important of all nodes on the shortest paths from the source to them."""
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    classes, count = len(class_weights), 0
    distances, best_on_path = np.full(len(hub_of), -1, np.int64), hub_of.copy()
    for row in range(len(rows)):
        distances[rows[row, NODE]] = rows[row, DISTANCE]
    for row in range(len(rows)):
        node, distance = rows[row, NODE], rows[row, DISTANCE]
        count += best_on_path[node] == hub_of[node]
        for weight_class in range(classes if distance < rows[-1, DISTANCE] else 0):
            for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                other, weight = neighbours[arc], arc_weights[arc] if len(arc_weights) else class_weights[weight_class]
                if distances[other] == distance + weight:
                    best_on_path[other] = min(best_on_path[other], best_on_path[node])
    return count
