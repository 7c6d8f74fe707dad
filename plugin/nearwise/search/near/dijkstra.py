"""Dijkstra's algorithm for any weights: from a batch of sources, and between two nodes.

Tentative distances are kept as their slack, bound + 1 - distance, so that 0 means not reached.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Bools, Ints, Longs
from ...core.heap import grown, pop, push
from ...core.kernel import as_int64, kernel
from .contacts import DISTANCE, MASK, NODE, with_room


@kernel
def explore(
    offsets: Longs,
    neighbours: Array,
    steps: Longs,
    weights: Longs,
    sources: Ints,
    lanes: Ints,
    borders: Bools,
    bound: int,
    slack: Longs,
    contacts: Longs,
) -> tuple[Longs, int]:
    """The contacts of one lane after another, nearest first. Paths end at `borders`, if any, and do not cross them."""
    keys, items = np.empty(len(sources) + 256, np.int64), np.empty(len(sources) + 256, np.int64)
    kinds = len(steps)
    count = source = queued = as_int64(0)
    while source < len(sources):
        lane, first = as_int64(lanes[source]), count
        while source < len(sources) and lanes[source] == lane:
            slack[sources[source]] = bound + 1
            queued = push(keys, items, queued, as_int64(0), as_int64(sources[source]))
            source += 1
        while queued:
            distance, node = keys[0], items[0]
            queued = pop(keys, items, queued)
            if slack[node] != bound + 1 - distance:
                continue
            if count == len(contacts):
                contacts = with_room(contacts, count, count)
            contacts[count, NODE], contacts[count, DISTANCE], contacts[count, MASK] = node, distance, 1 << (lane & 63)
            count += 1
            if distance + steps[0] > bound or (distance and len(borders) and borders[node]):
                continue
            degree = offsets[(node + 1) * kinds] - offsets[node * kinds]
            if queued + degree > len(keys):
                keys, items = grown(keys, items, queued, degree)
            for kind in range(kinds):
                for link in range(offsets[node * kinds + kind], offsets[node * kinds + kind + 1]):
                    further = distance + (weights[link] if len(weights) else steps[kind])
                    if further > bound:
                        break
                    if slack[neighbours[link]] <= bound - further:
                        slack[neighbours[link]] = bound + 1 - further
                        queued = push(keys, items, queued, further, as_int64(neighbours[link]))
        for row in range(first, count):
            slack[contacts[row, NODE]] = 0
    return contacts, count


@kernel
def meet(
    offsets: Longs,
    neighbours: Array,
    steps: Longs,
    weights: Longs,
    a: int,
    b: int,
    bound: int,
    slack: Longs,
    parents: Array,
) -> tuple[int, int]:
    """Search from both of two different nodes. Gives their distance, or bound + 1, and a node on a shortest path.

    From that node, parents[0] leads to a and parents[1] to b.
    """
    kinds, best, middle = len(steps), bound + 1, a
    keys, other_keys = np.zeros(256, np.int64), np.zeros(256, np.int64)
    items, other_items = np.empty(256, np.int64), np.empty(256, np.int64)
    items[0], other_items[0] = a, b
    touched = np.empty((256, 1), np.int64)
    touched[0, 0], touched[1, 0] = a, b
    slack[0, a] = slack[1, b] = bound + 1
    queued, other_queued, count = as_int64(1), as_int64(1), as_int64(2)
    side = read = other_read = 0
    # Every link between the two settled regions has been read, so a shorter path must be at least this long.
    while queued and other_queued and keys[0] + other_keys[0] < best:
        node, other = items[0], other_items[0]
        degree = offsets[(node + 1) * kinds] - offsets[node * kinds]
        if read + degree > other_read + offsets[(other + 1) * kinds] - offsets[other * kinds]:
            keys, items, queued, other_keys, other_items, other_queued = (
                other_keys,
                other_items,
                other_queued,
                keys,
                items,
                queued,
            )
            side, read, other_read = 1 - side, other_read, read
            continue
        distance = keys[0]
        queued = pop(keys, items, queued)
        if slack[side, node] != bound + 1 - distance:
            continue
        read += degree
        if queued + degree > len(keys):
            keys, items = grown(keys, items, queued, degree)
        touched = with_room(touched, count, degree)
        for kind in range(kinds):
            for link in range(offsets[node * kinds + kind], offsets[node * kinds + kind + 1]):
                further = distance + (weights[link] if len(weights) else steps[kind])
                if further >= best:
                    break
                reached = as_int64(neighbours[link])
                if slack[side, reached] <= bound - further:
                    slack[side, reached], parents[side, reached] = bound + 1 - further, node
                    queued = push(keys, items, queued, further, reached)
                    touched[count, 0] = reached
                    count += 1
                    if further + bound + 1 - slack[1 - side, reached] < best:
                        best, middle = further + bound + 1 - slack[1 - side, reached], reached
    for row in range(count):
        slack[0, touched[row, 0]] = slack[1, touched[row, 0]] = 0
    return best, middle
