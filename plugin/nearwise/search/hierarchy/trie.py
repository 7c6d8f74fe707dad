"""The Near set's encoding: the subgraph of all paths from a root down to a Near node, with its chains contracted.

The sorted path labels under one head form a compressed binary trie (Morrison, "PATRICIA"), whose forks follow from the
XOR of neighbouring keys. The leaves are the Near nodes, and the parents of the heads above them; the head edges join
the tries of different heads. A vertex stands for a node of the graph, several vertices may stand for the same node, and
an edge has a length in steps, which may be 0. So no vertex has more than two children, whatever the graph's fan-out.

The cost is a sort of the leaves, and a binary search for each head edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel
from ...core.sets import lower_bound, popcount
from .path_labels import PathLabels, depth, head_edges_above, mask_from_top_bit, paths_of

FORK_BASE = 64  # forks between different keys rank above this, and those between copies of one key below


class Trie(NamedTuple):
    """Vertex i is the leaf of keys[i], and vertex len(keys) + i is the fork between keys[i] and keys[i + 1]."""

    keys: Longs  # path labels, ascending
    parent: Ints
    fork_rank: Ints  # FORK_BASE + the number of low bits that the keys below do not share
    depths: Ints  # steps below the head
    stand_in: Ints  # the vertex itself, or if it was contracted away, the next vertex below that was not
    to_stand_in: Ints  # the steps down to the stand-in


class TrieEdges(NamedTuple):
    """Vertex v's parents are above[first[v]:stop[v]], and its children below[2 * v] and below[2 * v + 1], or -1."""

    first: Ints
    stop: Ints
    above: Ints
    rise: Ints  # the length of each edge in `above`
    below: Ints
    fall: Ints  # the length of each edge in `below`


def trie_of(path_labels: PathLabels, near: Ints) -> tuple[Trie, TrieEdges, Longs]:
    """The trie of a Near set, which is not empty; its edges; and each leaf's place in `near`.

    A place of len(near) + i stands for the parent of the i-th head edge.
    """
    paths = paths_of(path_labels, near)
    heads, parents = head_edges_above(path_labels, paths, paths[:0])
    paths = np.concatenate((paths, parents))
    order = paths.argsort(kind="stable")
    trie = _build_trie(paths[order], path_labels.bits)
    edges = _build_edges(trie, order, heads, path_labels.bits)
    _contract_chains(trie, edges)
    return trie, edges, order


@kernel
def _build_trie(keys: Longs, bits: int) -> Trie:
    """A Cartesian tree of the forks by rank, in one pass with a stack of the forks that still lack a parent."""
    leaves = len(keys)
    parent, fork_rank, depths = unset(2 * leaves), unset(2 * leaves), unset(2 * leaves)
    stand_in, to_stand_in = unset(2 * leaves), unset(2 * leaves)
    open_forks, height = unset(leaves), 0
    for leaf in range(leaves):
        vertex, last = leaves + leaf, leaf
        differing = mask_from_top_bit(keys[leaf] ^ keys[leaf + 1]) if leaf + 1 < leaves else (1 << 62) - 1
        fork_rank[vertex] = FORK_BASE + popcount(differing) if differing else popcount(leaf ^ (leaf + 1))
        depths[leaf], depths[vertex] = depth(keys[leaf], bits), depth(keys[leaf] & ~differing, bits)
        stand_in[leaf], stand_in[vertex], to_stand_in[leaf], to_stand_in[vertex] = leaf, vertex, 0, 0
        while height and fork_rank[open_forks[height - 1]] < fork_rank[vertex]:
            height -= 1
            parent[last] = open_forks[height]
            last = open_forks[height]
        if differing >> bits == 0:
            parent[last] = open_forks[height] = vertex
            height += 1
    return Trie(keys, parent, fork_rank, depths, stand_in, to_stand_in)


@kernel
def _build_edges(trie: Trie, order: Longs, heads: Longs, bits: int) -> TrieEdges:
    """The tries' own edges, then each head edge, from the top of the head's trie to the parent's leaf."""
    size, near = len(trie.parent), len(order) - len(heads)
    first, stop, below, fall = unset(size), unset(size), unset(2 * size), unset(2 * size)
    above, rise = unset(size + len(heads)), unset(size + len(heads))
    for vertex in range(size):
        parent = trie.parent[vertex]
        if parent >= 0:
            side = 2 * parent + (below[2 * parent] >= 0)
            first[vertex], stop[vertex], above[vertex], below[side] = vertex, vertex + 1, parent, vertex
            rise[vertex] = fall[side] = trie.depths[vertex] - trie.depths[parent]
    for leaf in range(len(order)):
        head_edge = order[leaf] - near
        if head_edge >= 0:
            top = lower_bound(trie.keys, heads[head_edge] << bits)
            while trie.parent[top] >= 0:
                top = trie.parent[top]
            first[top] = size + head_edge if first[top] < 0 else min(first[top], size + head_edge)
            stop[top] = max(stop[top], size + head_edge + 1)
            above[size + head_edge], below[2 * leaf] = leaf, top
            rise[size + head_edge] = fall[2 * leaf] = trie.depths[top] + 1
    return TrieEdges(first, stop, above, rise, below, fall)


@kernel
def _contract_chains(trie: Trie, edges: TrieEdges) -> None:
    """Bypass the leaves that only lead from one head to the next, so that a deep hierarchy costs a search nothing."""
    first, stop, above, rise, below, fall = edges
    bypassed = np.zeros(len(first), np.bool_)
    for leaf in range(len(trie.keys)):
        child = below[2 * leaf]
        bypassed[leaf] = child >= 0 and stop[child] - first[child] == 1 and stop[leaf] - first[leaf] <= 1
    for vertex in range(len(first)):
        edge, last = first[vertex], vertex
        while not bypassed[vertex] and stop[vertex] - edge == 1 and bypassed[above[edge]]:
            last = above[edge]
            trie.stand_in[last], trie.to_stand_in[last], below[2 * last] = vertex, rise[edge], -1
            if first[last] == stop[last]:
                stop[vertex] = edge
            else:
                above[edge], rise[edge] = above[first[last]], rise[edge] + rise[first[last]]
                side = 2 * above[edge] + (below[2 * above[edge]] != last)
                below[side], fall[side], stop[last] = vertex, rise[edge], first[last]


@kernel
def unset(size: int) -> Ints:
    return np.full(size, -1, np.int32)
