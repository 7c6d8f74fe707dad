"""Strongly connected components, without recursion, and with no memory for each link."""

from __future__ import annotations

import numpy as np

from .arrays import Ints, Longs
from .kernel import kernel


@kernel
def strong_components(offsets: Longs, heads: Ints) -> tuple[Ints, Ints]:
    """Each node's component, and its place in the postorder, by Tarjan's algorithm.

    Node v links to heads[offsets[v]:offsets[v + 1]]. No link leads to a later component.
    """
    size = len(offsets) - 1
    component, visit = np.empty(size, np.int32), np.empty(size, np.int32)
    number = np.zeros(size, np.int32)  # 0 until it is seen, and above every other once it has its component
    path, low, waiting = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    cursor = np.empty(size, np.int64)
    seen = finished = count = waits = 0
    for root in range(size):
        depth, entered = -1, root if number[root] == 0 else -1
        while entered >= 0 or depth >= 0:
            if entered >= 0:
                depth, seen, waits = depth + 1, seen + 1, waits + 1
                path[depth] = waiting[waits - 1] = entered
                number[entered] = low[depth] = seen
                cursor[depth], entered = offsets[entered], -1
            node = path[depth]
            if cursor[depth] < offsets[node + 1]:
                other = int(heads[cursor[depth]])
                cursor[depth] += 1
                if number[other] == 0:
                    entered = other
                else:
                    low[depth] = min(low[depth], number[other])
                continue
            visit[node] = finished
            finished += 1
            if low[depth] == number[node]:
                while number[node] <= size:
                    waits -= 1
                    component[waiting[waits]], number[waiting[waits]] = count, size + 1
                count += 1
            else:
                low[depth - 1] = min(low[depth - 1], low[depth])
            depth -= 1
    return component, visit
