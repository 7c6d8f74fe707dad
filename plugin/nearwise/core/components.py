"""Strongly connected components of a graph in compressed sparse row (CSR) form.

This is the algorithm of Tarjan, "Depth-First Search and Linear Graph Algorithms" (1972), with an explicit stack in
place of recursion. It takes O(nodes + arcs) time and O(nodes) memory. Components are numbered in reverse topological
order, so no arc leads to a component with a higher number.

SciPy's `connected_components` gives neither the postorder, nor a promise about the order of the components.
"""

from __future__ import annotations

import numpy as np

from .arrays import Ints, Longs
from .kernel import kernel


@kernel
def strong_components(offsets: Longs, heads: Ints) -> tuple[Ints, Ints]:
    """Each node's component, and its place in the depth-first postorder.

    Node v has arcs to heads[offsets[v]:offsets[v + 1]].
    """
    size = len(offsets) - 1
    component, postorder = np.empty(size, np.int32), np.empty(size, np.int32)
    preorder = np.zeros(size, np.int32)  # from 1; 0 for an unseen node, and size + 1 once it has a component
    path, lowlink, stack = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    next_arc = np.empty(size, np.int64)
    seen = finished = count = stack_size = 0
    for root in range(size):
        depth, entered = -1, root if preorder[root] == 0 else -1
        while entered >= 0 or depth >= 0:
            if entered >= 0:
                depth, seen, stack_size = depth + 1, seen + 1, stack_size + 1
                path[depth] = stack[stack_size - 1] = entered
                preorder[entered] = lowlink[depth] = seen
                next_arc[depth], entered = offsets[entered], -1
            node = path[depth]
            if next_arc[depth] < offsets[node + 1]:
                other = int(heads[next_arc[depth]])
                next_arc[depth] += 1
                if preorder[other] == 0:
                    entered = other
                else:
                    lowlink[depth] = min(lowlink[depth], preorder[other])
                continue
            postorder[node] = finished
            finished += 1
            if lowlink[depth] == preorder[node]:
                while preorder[node] <= size:
                    stack_size -= 1
                    component[stack[stack_size]], preorder[stack[stack_size]] = count, size + 1
                count += 1
            else:
                lowlink[depth - 1] = min(lowlink[depth - 1], lowlink[depth])
            depth -= 1
    return component, postorder
