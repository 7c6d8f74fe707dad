"""A binary heap of (distance, node) rows, for Dijkstra's algorithm. The caller keeps the count, and makes room."""

from __future__ import annotations

from .arrays import Longs
from .kernel import kernel


@kernel
def push(heap: Longs, count: int, distance: int, node: int) -> int:
    at = count
    while at and heap[(at - 1) >> 1, 0] > distance:
        parent = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = distance, node
    return count + 1


@kernel
def pop(heap: Longs, count: int) -> int:
    """Drop the first row."""
    count -= 1
    distance, at = heap[count, 0], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += heap[child + 1, 0] < heap[child, 0]  # the row past the end is the one being placed
        if heap[child, 0] >= distance:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at = child
    heap[at, 0], heap[at, 1] = distance, heap[count, 1]
    return count
