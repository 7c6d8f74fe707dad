"""An entry point's distance histogram: the weight of the Near nodes at each distance from it.

Dijkstra's algorithm goes up through the trie, and then down from every vertex that it reached. The way down stops at
any subtree that has its own histogram and was not entered from below. So on a forest, the search visits one path to the
root and the histograms beside that path. With common nodes, it may visit the whole trie.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from ..common.scoring import UNREACHABLE
from .entry_points import EntryPoints
from .histograms import SubtreeHistograms
from .trie import TrieEdges

_SLOTS = 64  # of the table that merges equal distances


class UpDownWorkspace(NamedTuple):
    up: Ints  # the least distance at which each vertex has been reached going up, or UNREACHABLE
    down: Ints  # the same for going down from it
    touched: Ints  # a list of the vertices whose `up` or `down` is set
    keys: Longs  # a heap at the front of `keys` and `items`, and a stack at the back
    items: Longs
    distances: Ints  # the histogram that `search_down` writes; a distance may occur more than once
    weights: Floats


@kernel
def workspace_for(edges: TrieEdges, head_edges: int) -> UpDownWorkspace:
    size = len(edges.first)
    up, keys = (
        np.full(size + head_edges, UNREACHABLE, np.int32),
        np.empty(2 * (len(edges.above) + head_edges), np.int64),
    )
    return UpDownWorkspace(
        up,
        up.copy(),
        np.empty(size + head_edges, np.int32),
        keys,
        np.empty_like(keys),
        np.empty(size, np.int32),
        np.empty(size),
    )


@kernel_step
def search_up(
    edges: TrieEdges,
    histograms: SubtreeHistograms,
    entries: EntryPoints,
    workspace: UpDownWorkspace,
    entry: int,
    bound: int,
    best_only: bool,
) -> tuple[int, int]:
    """Search upwards from an entry point. Returns the number of vertices touched, and a bound for the way down.

    With `best_only`, that bound shrinks to reach one Near node of the greatest weight, since none beyond can beat it.
    """
    up, down, touched, keys, items = workspace.up, workspace.down, workspace.touched, workspace.keys, workspace.items
    size, count, queued = len(edges.first), 0, as_int64(0)
    first, stop, outside, start = entry, entry + 1, True, -1 - entries.rise[entry]
    while True:
        for edge in range(first, stop):
            if outside:
                vertex, distance, drop = entries.vertex[edge], start + 1 + entries.rise[edge], entries.drop[edge]
            else:
                vertex, distance, drop = edges.above[edge], start + edges.rise[edge], 0
            # A vertex with a histogram is marked even beyond the bound, since the search came out of its subtree.
            if vertex < 0 or (distance > bound and (vertex >= size or histograms.first[vertex] < 0)):
                continue
            if up[vertex] == UNREACHABLE:
                touched[count] = vertex
                count += 1
            if vertex < size:
                down[vertex] = min(down[vertex], distance + drop)
                if best_only:
                    bound = min(bound, distance + drop + histograms.to_heaviest[vertex])
            if distance - drop < up[vertex]:
                # The heads outside the trie leave the heap first, because a drop gives their edges a negative length.
                up[vertex] = distance - drop
                queued = push(
                    keys, items, queued, as_int64(distance - drop + 2 * UNREACHABLE * (vertex < size)), as_int64(vertex)
                )
        if not queued:
            return count, bound
        key, vertex = keys[0], items[0]
        queued = pop(keys, items, queued)
        start, outside = up[vertex], vertex >= size
        if key != start + 2 * UNREACHABLE * (vertex < size):
            first = stop = 0  # an outdated entry of the heap
        elif outside:
            first = stop = vertex - size
            while stop < len(entries.heads) and entries.heads[stop] == entries.heads[first]:
                stop += 1
        else:
            first, stop = edges.first[vertex], edges.stop[vertex]


@kernel_step
def search_down(
    edges: TrieEdges,
    histograms: SubtreeHistograms,
    workspace: UpDownWorkspace,
    climbed: int,
    bound: int,
    best_only: bool,
    merge: bool,
) -> tuple[int, int]:
    """Search downwards from the vertices that `search_up` touched, write the histogram, and reset the rest.

    With `merge`, weights at one distance are joined. Returns the histogram's length and the number of vertices visited.
    """
    up, down, touched, keys, items, distances, weights = workspace
    below, fall = edges.below, edges.fall
    count, queued, stacked, length, visits = climbed, as_int64(0), len(keys), 0, climbed
    for i in range(climbed):
        if down[touched[i]] <= bound:
            queued = push(keys, items, queued, as_int64(down[touched[i]]), as_int64(touched[i]))
    if merge:  # a slot for each distance, as long as they do not collide
        length = min(_SLOTS, len(distances) // 2)
        for i in range(length):
            distances[i] = UNREACHABLE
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
        if histograms.first[vertex] >= 0 and (up[vertex] == UNREACHABLE or below[2 * vertex] < 0):
            for i in range(histograms.first[vertex], histograms.stop[vertex]):
                distance, weight = start + histograms.distances[i], histograms.weights[i]
                at = distance % _SLOTS
                if at < slots and distances[at] == distance:
                    weights[at] = max(weights[at], weight) if best_only else weights[at] + weight
                elif at < slots and distances[at] == UNREACHABLE:
                    distances[at], weights[at] = distance, weight
                else:
                    distances[length], weights[length] = distance, weight
                    length += 1
            continue
        for side in range(2 * vertex, 2 * vertex + 2):
            child, distance = below[side], start + fall[side]
            if child < 0 or distance > bound or distance >= down[child]:
                continue
            if up[child] == UNREACHABLE and edges.stop[child] - edges.first[child] == 1:
                stacked -= 1  # the child has no other parent, so its distance is final and it can skip the heap
                keys[stacked], items[stacked] = distance, child
                continue
            if up[child] == UNREACHABLE and down[child] == UNREACHABLE:
                touched[count] = child
                count += 1
            down[child] = distance
            queued = push(keys, items, queued, as_int64(distance), as_int64(child))
    for i in range(count):
        up[touched[i]] = down[touched[i]] = UNREACHABLE
    kept = 0
    for i in range(length):
        distances[kept], weights[kept] = distances[i], weights[i]
        kept += distances[i] != UNREACHABLE
    return kept, visits
