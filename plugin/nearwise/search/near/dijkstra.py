"""Bounded shortest paths for any weights: from a batch of sources, and between two nodes.

After Dijkstra, "A Note on Two Problems in Connexion with Graphs". A search that reads m arcs takes O(m log m). The heap
has no decrease-key: a node is pushed again, and its outdated entries are skipped.

A tentative distance is kept as its slack, bound + 1 - distance, so that a zeroed array means that nothing is reached.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Ints, Longs
from ...core.heap import grown, pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from .graph import GraphFields, NearGraph
from .method import DISTANCE, MASK, NODE, with_room

NO_HUBS: Bools = np.empty(0, np.bool_)
NO_WORK_LIMIT = 2**62


class _DijkstraQueue(NamedTuple):
    """The tentative distances of one search: by node, and in a heap."""

    slack: Longs
    keys: Longs
    items: Longs


@kernel
def dijkstra(
    graph: NearGraph, sources: Ints, bits: Ints, is_hub: Bools, bound: int, slack: Longs, rows: Longs
) -> tuple[Longs, int]:
    """Write the distance rows of one search after another, nearest first. Returns their array, and their number.

    A path may end at a hub, but does not pass through one. With more than 64 searches, the masks mean nothing.
    """
    queue = _DijkstraQueue(slack, np.empty(len(sources) + 256, np.int64), np.empty(len(sources) + 256, np.int64))
    count = source = queued = as_int64(0)
    while source < len(sources):
        bit, first_row = as_int64(bits[source]), count
        while source < len(sources) and bits[source] == bit:
            slack[sources[source]] = bound + 1
            queued = push(queue.keys, queue.items, queued, as_int64(0), as_int64(sources[source]))
            source += 1
        while queued:
            queued, count, degree = _settle(graph, is_hub, bound, queue, queued, 1 << (bit & 63), rows, count)
            if count == len(rows):
                rows = with_room(rows, count, count)
            if queued + degree > len(queue.keys):
                queue = _DijkstraQueue(slack, *grown(queue.keys, queue.items, queued, degree))
        for row in range(first_row, count):
            slack[rows[row, NODE]] = 0
    return rows, count


@kernel_step
def _settle(
    graph: NearGraph, is_hub: Bools, bound: int, queue: _DijkstraQueue, queued: int, mask: int, rows: Longs, count: int
) -> tuple[int, int, int]:
    """Settle nodes until the heap is empty, or until the rows or the heap lack room for the next node.

    Returns the new `queued` and `count`, and the room that the heap needs.
    """
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    slack, keys, items = queue
    classes = len(class_weights)
    while queued:
        distance, node = keys[0], items[0]
        if slack[node] != bound + 1 - distance:
            queued = pop(keys, items, queued)
            continue
        is_end = distance + class_weights[0] > bound or (distance > 0 and len(is_hub) > 0 and is_hub[node])
        degree = 0 if is_end else offsets[(node + 1) * classes] - offsets[node * classes]
        if count == len(rows) or queued + degree > len(keys):
            return queued, count, degree
        queued = pop(keys, items, queued)
        rows[count, NODE], rows[count, DISTANCE], rows[count, MASK] = node, distance, mask
        count += 1
        for weight_class in range(0 if is_end else classes):
            for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                further = distance + (arc_weights[arc] if len(arc_weights) else class_weights[weight_class])
                if further > bound:
                    break
                if slack[neighbours[arc]] <= bound - further:
                    slack[neighbours[arc]] = bound + 1 - further
                    queued = push(keys, items, queued, further, as_int64(neighbours[arc]))
    return queued, count, 0


@kernel
def bidirectional_dijkstra(
    graph: GraphFields, sources: Ints, target: int, bound: int, work: int, slacks: Longs, parents: Array
) -> tuple[int, int, int]:
    """The distance from the nearest source to the target, or bound + 1; the node where the searches meet; and the work.

    From that node, parents[0] leads to a source and parents[1] to the target, and those are their own parents. The
    side that will have read fewer arcs goes next. Sooner than read more than `work` arcs, the search gives bound + 1.
    """
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    classes, room = len(class_weights), len(sources) + 256
    keys, other_keys = np.empty(room, np.int64), np.empty(room, np.int64)
    items, other_items = np.empty(room, np.int64), np.empty(room, np.int64)
    touched = np.empty((room, 1), np.int64)
    queued, other_queued, count = as_int64(len(sources)), as_int64(1), as_int64(len(sources) + 1)
    for place, source in enumerate(sources):
        keys[place], items[place], touched[place, 0] = 0, source, source
        slacks[0, source], parents[0, source] = bound + 1, source
    other_keys[0], other_items[0], touched[count - 1, 0] = 0, target, target
    slacks[1, target], parents[1, target] = bound + 1, target
    best, middle = 0 if slacks[0, target] else bound + 1, target
    side = arcs_read = other_arcs_read = 0
    # Every arc between the two settled regions has been read, so any other path is at least as long as this sum.
    while queued and other_queued and keys[0] + other_keys[0] < best:
        node, other = items[0], other_items[0]
        degree = offsets[(node + 1) * classes] - offsets[node * classes]
        if arcs_read + degree > other_arcs_read + offsets[(other + 1) * classes] - offsets[other * classes]:
            keys, other_keys, items, other_items = other_keys, keys, other_items, items
            side, queued, other_queued = 1 - side, other_queued, queued
            arcs_read, other_arcs_read = other_arcs_read, arcs_read
            continue
        distance = keys[0]
        queued = pop(keys, items, queued)
        if slacks[side, node] != bound + 1 - distance:
            continue
        arcs_read += degree
        if arcs_read + other_arcs_read > work:
            best = bound + 1
            break
        if queued + degree > len(keys):
            keys, items = grown(keys, items, queued, degree)
        if count + degree > len(touched):
            touched = with_room(touched, count, degree)
        for weight_class in range(classes):
            for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                further = distance + (arc_weights[arc] if len(arc_weights) else class_weights[weight_class])
                if further >= best:
                    break
                reached = as_int64(neighbours[arc])
                if slacks[side, reached] <= bound - further:
                    slacks[side, reached], parents[side, reached] = bound + 1 - further, node
                    queued = push(keys, items, queued, further, reached)
                    touched[count, 0] = reached
                    count += 1
                    through = further + bound + 1 - slacks[1 - side, reached]
                    if through < best:
                        best, middle = through, reached
    for row in range(count):
        slacks[0, touched[row, 0]] = slacks[1, touched[row, 0]] = 0
    return best, middle, arcs_read + other_arcs_read
