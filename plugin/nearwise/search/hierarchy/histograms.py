"""Distance histograms of the trie's subtrees: the weight of the Near nodes at each distance below a vertex.

A search that enters a subtree from above reads its histogram, and need not visit it. Only a vertex with a plain tree
below it has one, because a node with several parents might be reached sooner by another parent. A histogram is the
merge of its two children's, and is dropped if it grows too long, so the cost is linear in the trie.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel, kernel_step
from ..common.scoring import UNREACHABLE
from .trie import TrieEdges, unset

LONGEST_HISTOGRAM = 48


class SubtreeHistograms(NamedTuple):
    """Vertex v's histogram is distances[first[v]:stop[v]], ascending, with the weights at the same places."""

    first: Longs  # -1 without a histogram
    stop: Longs
    distances: Ints
    weights: Floats
    to_heaviest: Ints  # for any vertex, a distance down within which lies a Near node of the greatest weight


@kernel
def histograms_of(edges: TrieEdges, order: Longs, near_weights: Floats, add: bool, longest: int) -> SubtreeHistograms:
    """From the Near nodes up, each vertex after its children. Vertices on a cycle, or above one, are never reached.

    Leaf i is the Near node order[i], if there is one. Of the weights at one distance, the sum or the greatest is kept.
    """
    size, below, fall = len(edges.first), edges.below, edges.fall
    first, stop = np.empty(size, np.int64), np.empty(size, np.int64)
    to_heaviest, children_done, ready = unset(size), unset(size), unset(size)
    distances, weights = np.empty(4 * size + 2 * longest, np.int32), np.empty(4 * size + 2 * longest)
    greatest, count = 0.0, 0
    for weight in near_weights:
        greatest = max(greatest, weight)
    for vertex in range(size):
        first[vertex], to_heaviest[vertex], children_done[vertex] = -1, UNREACHABLE, 0
        if vertex < len(order) and order[vertex] < len(near_weights):
            first[vertex], stop[vertex], ready[count] = count, count + 1, vertex
            distances[count], weights[count] = 0, near_weights[order[vertex]]
            to_heaviest[vertex] = 0 if weights[count] == greatest else UNREACHABLE
            count += 1
    used = count
    while count:
        count -= 1
        for edge in range(edges.first[ready[count]], edges.stop[ready[count]]):
            vertex = edges.above[edge]
            children_done[vertex] += 1
            left, to_left = below[2 * vertex], fall[2 * vertex]
            right, to_right = below[2 * vertex + 1], fall[2 * vertex + 1]
            if right >= 0 and children_done[vertex] < 2:
                continue
            ready[count] = vertex
            count += 1
            by_right = to_heaviest[right] + to_right if right >= 0 else UNREACHABLE
            to_heaviest[vertex] = min(UNREACHABLE, to_heaviest[left] + to_left, by_right)
            # A vertex with one child leads to a common node, which a search may reach sooner by another parent.
            if right < 0 or not longest or first[left] < 0 or first[right] < 0:
                continue
            if edges.stop[left] - edges.first[left] > 1 or edges.stop[right] - edges.first[right] > 1:
                continue
            if used + 2 * longest > len(distances):
                distances, weights = np.concatenate((distances, distances)), np.concatenate((weights, weights))
            one, other = (first[left], stop[left], to_left), (first[right], stop[right], to_right)
            end = _merge(distances, weights, one, other, add, used)
            if end - used <= longest:
                first[vertex], stop[vertex], used = used, end, end
    return SubtreeHistograms(first, stop, distances, weights, to_heaviest)


@kernel_step
def _merge(
    distances: Ints, weights: Floats, left: tuple[int, int, int], right: tuple[int, int, int], add: bool, end: int
) -> int:
    """Write the merge of two histograms from `end` on, and return its end. Each is (first, stop, steps down to it)."""
    (i, left_stop, to_left), (j, right_stop, to_right) = left, right
    while i < left_stop or j < right_stop:
        a = distances[i] + to_left if i < left_stop else UNREACHABLE
        b = distances[j] + to_right if j < right_stop else UNREACHABLE
        x, y = weights[i] if a <= b else 0.0, weights[j] if b <= a else 0.0
        distances[end], weights[end] = min(a, b), x + y if add else max(x, y)
        i, j, end = i + (a <= b), j + (b <= a), end + 1
    return end
