"""The nodes that are nearest to a set of sources, as far as a given amount of work finds them.

This is Dijkstra's algorithm over sorted arcs, after Spira, "A New Algorithm for Finding All Shortest Paths in a Graph
of Positive Arcs in Average Time O(n^2 log^2 n)". The heap holds only the lightest unread arc of each settled node, so
a hub costs no more than the arcs that lie within the radius. Reading w arcs takes O(w log w).

Every node that is nearer than the radius has been settled, and every other node is at least that far.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Ints, Longs
from ....core.heap import pop, push
from ....core.kernel import as_int64, kernel
from ..graph import GraphFields
from ..method import DISTANCE, NODE

_NEXT_ARC = 2  # the column that follows NODE and DISTANCE


@kernel
def partial_search(graph: GraphFields, sources: Ints, bound: int, work: int, settled: Longs) -> tuple[Longs, int]:
    """A row with each settled node and its distance, nearest first; and the radius, once about `work` arcs are read.

    A radius above the bound means that the search is complete. The graph must have a weight for each arc.
    """
    offsets, neighbours, _, weights, _, _ = graph
    room = len(sources) + min(work, len(settled))
    rows, keys, items = np.empty((room, 3), np.int64), np.empty(room + 1, np.int64), np.empty(room + 1, np.int64)
    count = queued = as_int64(0)
    for node in sources:
        rows[count, NODE], rows[count, DISTANCE], rows[count, _NEXT_ARC] = node, 0, offsets[node]
        settled[node] = 1
        if offsets[node] < offsets[node + 1]:
            queued = push(keys, items, queued, weights[offsets[node]], count)
        count += 1
    while queued and keys[0] <= bound and work > 0:
        distance, row = keys[0], items[0]
        queued = pop(keys, items, queued)
        reached = neighbours[rows[row, _NEXT_ARC]]
        is_new = not settled[reached]
        if is_new:
            rows[count, NODE], rows[count, DISTANCE], rows[count, _NEXT_ARC] = reached, distance, offsets[reached] - 1
            settled[reached] = 1
            count += 1
        for turn in range(1 + is_new):  # queue the next arc of the old node, and the first of the new one
            row = count - 1 if turn else row
            arc, end = rows[row, _NEXT_ARC] + 1, offsets[rows[row, NODE] + 1]
            while arc < end and settled[neighbours[arc]]:
                arc += 1
            work -= arc - rows[row, _NEXT_ARC]
            rows[row, _NEXT_ARC] = arc
            if arc < end:
                queued = push(keys, items, queued, rows[row, DISTANCE] + weights[arc], row)
    for row in range(count):
        settled[rows[row, NODE]] = 0
    return rows[:count], keys[0] if queued else bound + 1
