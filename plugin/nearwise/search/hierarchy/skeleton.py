"""Phase one: the Near set's encoding, which is the subgraph of all its root paths with the plain stretches left out.

Sorted labels that share a head form a binary trie, whose forks the XOR of neighbours gives. Its leaves are the Near
nodes and the parents of other heads. A vertex stands for a node of the graph, several may stand for the same one, and
an edge has a length in steps, which may be 0. So no vertex has more than two children, whatever the fan-out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel
from ...core.sets import lower_bound, popcount
from .labels import Labels, depth, from_first_bit, links_above, read
from .scoring import FAR

FORK = 64  # forks between different labels are numbered above this, and those between copies of a label below
_LONGEST_SUMMARY = 48


class Trie(NamedTuple):
    """Vertex i is the leaf of keys[i], and vertex len(keys) + i is the fork between it and the next."""

    keys: Longs
    parent: Ints
    fork: Ints  # FORK + the number of low bits that the labels below do not share
    level: Ints  # steps below the head
    kept: Ints  # the vertex itself, or if it was left out, the next one below
    gap: Ints  # the steps down to that one


class Edges(NamedTuple):
    """Vertex v's parents are above[first[v]:stop[v]], and its children below[2 * v] and below[2 * v + 1], or -1."""

    first: Ints
    stop: Ints
    above: Ints
    rise: Ints
    below: Ints
    fall: Ints


class Summaries(NamedTuple):
    """For a vertex with a plain tree below it, the weight of the Near nodes at each distance there."""

    first: Longs  # -1 without a summary
    stop: Longs
    distances: Ints
    weights: Floats
    heaviest: Ints  # for any vertex, a distance down within which a Near node has the greatest weight


class Skeleton(NamedTuple):
    trie: Trie
    edges: Edges
    summaries: Summaries

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for part in self for array in part)


def skeleton_of(labels: Labels, near: Ints, weights: Floats, *, add: bool, summarise: bool = True) -> Skeleton:
    """Encode a Near set, which is not empty. Weights at one distance are added, or else the greatest is kept."""
    words = read(labels, near)
    heads, parents = links_above(labels, words, words[:0])
    words = np.concatenate((words, parents))
    order = words.argsort(kind="stable")
    trie = _trie(words[order], labels.bits)
    edges = _edges(trie, order, heads, labels.bits)
    _leave_out_stretches(trie, edges)
    return Skeleton(trie, edges, _summaries(edges, order, weights, add, _LONGEST_SUMMARY if summarise else 0))


@kernel
def _trie(keys: Longs, bits: int) -> Trie:
    leaves = len(keys)
    parent, fork, level, kept, gap = (
        _blank(2 * leaves),
        _blank(2 * leaves),
        _blank(2 * leaves),
        _blank(2 * leaves),
        _blank(2 * leaves),
    )
    open_forks, height = _blank(leaves), 0
    for leaf in range(leaves):
        vertex, last = leaves + leaf, leaf
        parted = from_first_bit(keys[leaf] ^ keys[leaf + 1]) if leaf + 1 < leaves else (1 << 62) - 1
        fork[vertex] = FORK + popcount(parted) if parted else popcount(leaf ^ (leaf + 1))
        level[leaf], level[vertex] = depth(keys[leaf], bits), depth(keys[leaf] & ~parted, bits)
        kept[leaf], kept[vertex], gap[leaf], gap[vertex] = leaf, vertex, 0, 0
        while height and fork[open_forks[height - 1]] < fork[vertex]:
            height -= 1
            parent[last] = open_forks[height]
            last = open_forks[height]
        if parted >> bits == 0:
            parent[last] = open_forks[height] = vertex
            height += 1
    return Trie(keys, parent, fork, level, kept, gap)


@kernel
def _edges(trie: Trie, order: Longs, heads: Longs, bits: int) -> Edges:
    """The tries' own edges, then one for each link, from the top of the head's trie to the parent's leaf."""
    size, near = len(trie.parent), len(order) - len(heads)
    first, stop, below, fall = _blank(size), _blank(size), _blank(2 * size), _blank(2 * size)
    above, rise = _blank(size + len(heads)), _blank(size + len(heads))
    for vertex in range(size):
        parent = trie.parent[vertex]
        if parent >= 0:
            side = 2 * parent + (below[2 * parent] >= 0)
            first[vertex], stop[vertex], above[vertex], below[side] = vertex, vertex + 1, parent, vertex
            rise[vertex] = fall[side] = trie.level[vertex] - trie.level[parent]
    for leaf in range(len(order)):
        link = order[leaf] - near
        if link >= 0:
            top = lower_bound(trie.keys, heads[link] << bits)
            while trie.parent[top] >= 0:
                top = trie.parent[top]
            first[top] = size + link if first[top] < 0 else min(first[top], size + link)
            stop[top] = max(stop[top], size + link + 1)
            above[size + link], below[2 * leaf] = leaf, top
            rise[size + link] = fall[2 * leaf] = trie.level[top] + 1
    return Edges(first, stop, above, rise, below, fall)


@kernel
def _leave_out_stretches(trie: Trie, edges: Edges) -> None:
    """Bypass the leaves that only hand a path on from one head to the next, so that depth costs a search nothing."""
    first, stop, above, rise, below, fall = edges
    passing = np.zeros(len(first), np.bool_)
    for leaf in range(len(trie.keys)):
        child = below[2 * leaf]
        passing[leaf] = child >= 0 and stop[child] - first[child] == 1 and stop[leaf] - first[leaf] <= 1
    for vertex in range(len(first)):
        edge, last = first[vertex], vertex
        while not passing[vertex] and stop[vertex] - edge == 1 and passing[above[edge]]:
            last = above[edge]
            trie.kept[last], trie.gap[last], below[2 * last] = vertex, rise[edge], -1
            if first[last] == stop[last]:
                stop[vertex] = edge
            else:
                above[edge], rise[edge] = above[first[last]], rise[edge] + rise[first[last]]
                side = 2 * above[edge] + (below[2 * above[edge]] != last)
                below[side], fall[side], stop[last] = vertex, rise[edge], first[last]


@kernel
def _summaries(edges: Edges, order: Longs, near_weights: Floats, add: bool, longest: int) -> Summaries:
    """From the Near nodes up, each vertex after its children. Those on a cycle, or above one, are never reached."""
    size, below, fall = len(edges.first), edges.below, edges.fall
    first, stop = np.empty(size, np.int64), np.empty(size, np.int64)
    heaviest, arrived, ready = _blank(size), _blank(size), _blank(size)
    distances, weights = np.empty(4 * size + 2 * longest, np.int32), np.empty(4 * size + 2 * longest)
    greatest, count = 0.0, 0
    for weight in near_weights:
        greatest = max(greatest, weight)
    for vertex in range(size):
        first[vertex], heaviest[vertex], arrived[vertex] = -1, FAR, 0
        if vertex < len(order) and order[vertex] < len(near_weights):
            first[vertex], stop[vertex], ready[count] = count, count + 1, vertex
            distances[count], weights[count] = 0, near_weights[order[vertex]]
            heaviest[vertex] = 0 if weights[count] == greatest else FAR
            count += 1
    used = count
    while count:
        count -= 1
        for edge in range(edges.first[ready[count]], edges.stop[ready[count]]):
            vertex = edges.above[edge]
            arrived[vertex] += 1
            left, right, to_left, to_right = (
                below[2 * vertex],
                below[2 * vertex + 1],
                fall[2 * vertex],
                fall[2 * vertex + 1],
            )
            if right >= 0 and arrived[vertex] < 2:
                continue
            ready[count] = vertex
            count += 1
            heaviest[vertex] = min(FAR, heaviest[left] + to_left, heaviest[right] + to_right if right >= 0 else FAR)
            # A vertex with one child leads to a common node, which a search may reach sooner by another parent.
            if right < 0 or not longest or first[left] < 0 or first[right] < 0:
                continue
            if edges.stop[left] - edges.first[left] > 1 or edges.stop[right] - edges.first[right] > 1:
                continue
            if used + 2 * longest > len(distances):
                distances, weights = np.concatenate((distances, distances)), np.concatenate((weights, weights))
            i, j, end = first[left], first[right], used
            while i < stop[left] or j < stop[right]:
                a = distances[i] + to_left if i < stop[left] else FAR
                b = distances[j] + to_right if j < stop[right] else FAR
                x, y = weights[i] if a <= b else 0.0, weights[j] if b <= a else 0.0
                distances[end], weights[end] = min(a, b), x + y if add else max(x, y)
                i, j, end = i + (a <= b), j + (b <= a), end + 1
            if end - used <= longest:
                first[vertex], stop[vertex], used = used, end, end
    return Summaries(first, stop, distances, weights, heaviest)


@kernel
def _blank(size: int) -> Ints:
    return np.full(size, -1, np.int32)
