"""A gate's profile: the weight of the Near nodes at each distance from it.

The search goes up through the skeleton and then down. On a forest it meets only the summaries beside one path.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel
from .gates import Gates
from .scoring import FAR
from .skeleton import Edges, Summaries

_SLOTS = 64


class Scratch(NamedTuple):
    up: Ints  # the least distance at which each vertex has been reached going up, or FAR
    down: Ints  # the same for going down from it
    touched: Ints
    keys: Longs  # of the heap
    items: Longs
    distances: Ints  # the profile
    weights: Floats


@kernel
def scratch_for(edges: Edges, links: int) -> Scratch:
    size = len(edges.first)
    up, keys = np.full(size + links, FAR, np.int32), np.empty(2 * (len(edges.above) + links), np.int64)
    return Scratch(
        up,
        up.copy(),
        np.empty(size + links, np.int32),
        keys,
        np.empty_like(keys),
        np.empty(size, np.int32),
        np.empty(size),
    )


@kernel
def climb(
    edges: Edges, summaries: Summaries, gates: Gates, scratch: Scratch, gate: int, bound: int, best_only: bool
) -> tuple[int, int]:
    """Dijkstra's search upwards from a gate. Returns how many vertices it touched, and the distance that matters."""
    up, down, touched, keys, items = scratch.up, scratch.down, scratch.touched, scratch.keys, scratch.items
    size, count, queued = len(edges.first), 0, as_int64(0)
    first, stop, outside, start = gate, gate + 1, True, -1 - gates.rise[gate]
    while True:
        for edge in range(first, stop):
            if outside:
                vertex, distance, drop = gates.vertex[edge], start + 1 + gates.rise[edge], gates.drop[edge]
            else:
                vertex, distance, drop = edges.above[edge], start + edges.rise[edge], 0
            # A summary must not be used once part of its tree has been entered from below, however far up it is.
            if vertex < 0 or (distance > bound and (vertex >= size or summaries.first[vertex] < 0)):
                continue
            if up[vertex] == FAR:
                touched[count] = vertex
                count += 1
            if vertex < size:
                down[vertex] = min(down[vertex], distance + drop)
                if best_only:
                    bound = min(bound, distance + drop + summaries.heaviest[vertex])
            if distance - drop < up[vertex]:
                # The heads outside the skeleton come first, because a drop makes their edges negative.
                up[vertex] = distance - drop
                queued = push(
                    keys, items, queued, as_int64(distance - drop + 2 * FAR * (vertex < size)), as_int64(vertex)
                )
        if not queued:
            return count, bound
        key, vertex = keys[0], items[0]
        queued = pop(keys, items, queued)
        start, outside = up[vertex], vertex >= size
        if key != start + 2 * FAR * (vertex < size):
            first = stop = 0
        elif outside:
            first = stop = vertex - size
            while stop < len(gates.heads) and gates.heads[stop] == gates.heads[first]:
                stop += 1
        else:
            first, stop = edges.first[vertex], edges.stop[vertex]


@kernel
def descend(
    edges: Edges, summaries: Summaries, scratch: Scratch, climbed: int, bound: int, best_only: bool, merge: bool
) -> tuple[int, int]:
    """Search downwards from all that was climbed, write the profile, and clear the rest of the scratch.

    Returns the profile's length and the number of vertices visited.
    """
    up, down, touched, keys, items, distances, weights = scratch
    below, fall = edges.below, edges.fall
    count, queued, stacked, length, visits = climbed, as_int64(0), len(keys), 0, climbed
    for i in range(climbed):
        if down[touched[i]] <= bound:
            queued = push(keys, items, queued, as_int64(down[touched[i]]), as_int64(touched[i]))
    if merge:  # a slot for each distance, as long as they do not collide
        length = min(_SLOTS, len(distances) // 2)
        for i in range(length):
            distances[i] = FAR
    slots = length
    while queued or stacked < len(keys):
        if stacked < len(keys):
            start, vertex = keys[stacked], items[stacked]
            stacked += 1
        else:
            start, vertex = keys[0], items[0]
            queued = pop(keys, items, queued)
            if start != down[vertex]:
                continue
        visits += 1
        if summaries.first[vertex] >= 0 and (up[vertex] == FAR or below[2 * vertex] < 0):
            for i in range(summaries.first[vertex], summaries.stop[vertex]):
                distance, weight = start + summaries.distances[i], summaries.weights[i]
                at = distance % _SLOTS
                if at < slots and distances[at] == distance:
                    weights[at] = max(weights[at], weight) if best_only else weights[at] + weight
                elif at < slots and distances[at] == FAR:
                    distances[at], weights[at] = distance, weight
                else:
                    distances[length], weights[length] = distance, weight
                    length += 1
            continue
        for side in range(2 * vertex, 2 * vertex + 2):
            child, distance = below[side], start + fall[side]
            if child < 0 or distance > bound or distance >= down[child]:
                continue
            if up[child] == FAR and edges.stop[child] - edges.first[child] == 1:
                stacked -= 1  # its only way in, so it can skip the queue
                keys[stacked], items[stacked] = distance, child
                continue
            if up[child] == FAR and down[child] == FAR:
                touched[count] = child
                count += 1
            down[child] = distance
            queued = push(keys, items, queued, as_int64(distance), as_int64(child))
    for i in range(count):
        up[touched[i]] = down[touched[i]] = FAR
    kept = 0
    for i in range(length):
        distances[kept], weights[kept] = distances[i], weights[i]
        kept += distances[i] != FAR
    return kept, visits
