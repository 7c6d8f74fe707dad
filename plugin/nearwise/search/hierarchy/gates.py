"""Where each Find node's way up first meets the Near set's encoding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel
from ...core.sets import lower_bound, popcount
from .labels import Labels, depth, from_first_bit, links_above, read
from .scoring import FAR
from .skeleton import FORK, Trie


class Gates(NamedTuple):
    """Entry i climbs rise[i] steps, and is then drop[i] steps above vertex[i]; -1 if it leads nowhere.

    The first entries are the parents of `heads`, the common nodes that lie above the Find set and outside the
    skeleton. Such a head is a vertex too: the skeleton's size plus its first place in `heads`. The Find nodes follow.
    """

    heads: Longs
    vertex: Ints
    drop: Ints
    rise: Ints


def gates_of(labels: Labels, trie: Trie, find: Ints) -> Gates:
    words = read(labels, find)
    heads, parents = links_above(labels, words, trie.keys)
    if not len(heads):
        return _locate(trie, heads, words, labels.bits)
    order = heads.argsort(kind="stable")
    gates = _locate(trie, heads[order], np.concatenate((parents[order], words)), labels.bits)
    _pass_through(gates, len(trie.parent))
    return gates


@kernel
def _locate(trie: Trie, heads: Longs, words: Longs, bits: int) -> Gates:
    keys, parent, fork, level, kept, gap = trie
    vertex, drop, rise = np.empty(len(words), np.int32), np.empty(len(words), np.int32), np.empty(len(words), np.int32)
    for i in range(len(words)):
        word = words[i]
        at = lower_bound(keys, word)  # of all keys, one of the two neighbours shares the longest prefix
        if at == len(keys) or (at > 0 and keys[at - 1] ^ word < keys[at] ^ word):
            at -= 1
        parted = from_first_bit(keys[at] ^ word)
        rise[i] = depth(word & parted, bits)
        if parted >> bits:
            at = lower_bound(heads, word >> bits)
            vertex[i], drop[i] = len(parent) + at if at < len(heads) and heads[at] == word >> bits else -1, 0
            continue
        limit = FORK + popcount(parted)
        while parent[at] >= 0 and fork[parent[at]] <= limit:
            at = parent[at]
        vertex[i], drop[i] = kept[at], gap[at] + level[at] - depth(word & ~parted, bits)
    return Gates(heads, vertex, drop, rise)


@kernel
def _pass_through(gates: Gates, size: int) -> None:
    """Lead each entry on through the heads that have one parent. Each such head is climbed once for all entries."""
    heads, vertex, drop, rise = gates
    trail, on_trail = np.empty(len(heads) + 1, np.int32), np.zeros(len(vertex), np.bool_)
    for entry in range(len(vertex)):
        at, length = entry, 0
        while vertex[at] >= size:
            link = vertex[at] - size
            if link + 1 < len(heads) and heads[link + 1] == heads[link]:
                break
            if on_trail[at]:  # a cycle with no way out
                vertex[at] = -1
                break
            trail[length], on_trail[at] = at, True
            at, length = link, length + 1
        for back in range(length - 1, -1, -1):
            lower = trail[back]
            vertex[lower], drop[lower], rise[lower] = vertex[at], drop[at], min(rise[lower] + 1 + rise[at], FAR)
            at = lower
