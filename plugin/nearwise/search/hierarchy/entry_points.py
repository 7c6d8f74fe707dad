"""Entry points: where each Find node's path upwards first meets the trie of the Near set.

A binary search finds the key with the longest common prefix, and a climb of the trie finds the edge on which that
prefix ends. A Find node whose head has no trie goes on by the head edges, and each of those is followed once for all
Find nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel
from ...core.sets import lower_bound, popcount
from ..common.scoring import UNREACHABLE
from .path_labels import PathLabels, depth, head_edges_above, mask_from_top_bit, paths_of
from .trie import FORK_BASE, Trie


class EntryPoints(NamedTuple):
    """Entry i climbs rise[i] steps, and is then drop[i] steps above vertex[i], which is -1 if the climb meets nothing.

    The first entries are the parents of `heads`, the common nodes that lie above the Find set and outside the trie. The
    Find nodes follow. Such a head counts as a vertex too, numbered by the trie's size plus its first place in `heads`.
    """

    heads: Longs
    vertex: Ints
    drop: Ints
    rise: Ints


def entry_points_of(path_labels: PathLabels, trie: Trie, find: Ints) -> EntryPoints:
    paths = paths_of(path_labels, find)
    heads, parents = head_edges_above(path_labels, paths, trie.keys)
    if not len(heads):
        return _locate(trie, heads, paths, path_labels.bits)
    order = heads.argsort(kind="stable")
    entries = _locate(trie, heads[order], np.concatenate((parents[order], paths)), path_labels.bits)
    _compress_chains(entries, len(trie.parent))
    return entries


@kernel
def _locate(trie: Trie, heads: Longs, paths: Longs, bits: int) -> EntryPoints:
    keys, parent, fork_rank, depths, stand_in, to_stand_in = trie
    vertex, drop, rise = np.empty(len(paths), np.int32), np.empty(len(paths), np.int32), np.empty(len(paths), np.int32)
    for i in range(len(paths)):
        path = paths[i]
        at = lower_bound(keys, path)  # of all keys, one of the two neighbours shares the longest prefix
        if at == len(keys) or (at > 0 and keys[at - 1] ^ path < keys[at] ^ path):
            at -= 1
        differing = mask_from_top_bit(keys[at] ^ path)
        rise[i] = depth(path & differing, bits)
        if differing >> bits:  # no key has this head
            at = lower_bound(heads, path >> bits)
            vertex[i], drop[i] = len(parent) + at if at < len(heads) and heads[at] == path >> bits else -1, 0
            continue
        limit = FORK_BASE + popcount(differing)
        while parent[at] >= 0 and fork_rank[parent[at]] <= limit:
            at = parent[at]
        vertex[i], drop[i] = stand_in[at], to_stand_in[at] + depths[at] - depth(path & ~differing, bits)
    return EntryPoints(heads, vertex, drop, rise)


@kernel
def _compress_chains(entries: EntryPoints, size: int) -> None:
    """Lead each entry on through the heads that have one parent, with path compression as in union-find."""
    heads, vertex, drop, rise = entries
    chain, on_chain = np.empty(len(heads) + 1, np.int32), np.zeros(len(vertex), np.bool_)
    for entry in range(len(vertex)):
        at, length = entry, 0
        while vertex[at] >= size:
            head_edge = vertex[at] - size
            if head_edge + 1 < len(heads) and heads[head_edge + 1] == heads[head_edge]:
                break
            if on_chain[at]:  # a cycle with no way out
                vertex[at] = -1
                break
            chain[length], on_chain[at] = at, True
            at, length = head_edge, length + 1
        for back in range(length - 1, -1, -1):
            lower = chain[back]
            vertex[lower], drop[lower], rise[lower] = vertex[at], drop[at], min(rise[lower] + 1 + rise[at], UNREACHABLE)
            at = lower
