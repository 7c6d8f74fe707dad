"""Gives every node its path label, and turns labels back into edge identifiers."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel
from .labels import Labels

# With 20 digits, no tree of a million nodes takes 8 MB: longer paths would cost more than the heads they save.
MOST_DIGITS = 20


def encode(size: int, parents: Ints, children: Ints, identifiers: Ints, digits: int = MOST_DIGITS) -> Labels:
    """Label `size` nodes, given the links between them. A path takes at most `digits` digits from its head."""
    digits = min(digits, (62 - (size + 2**16).bit_length()) // 2)  # leaves head numbers for edits
    proper = np.flatnonzero(parents != children)
    pairs, once = np.unique(children[proper].astype(np.int64) << 32 | parents[proper], return_index=True)
    children, parents = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
    parent_count = np.bincount(children, minlength=size)

    parent, identifier = np.full(size, -1, np.int32), np.zeros(size, np.int32)
    parent[children], identifier[children] = parents, identifiers[proper[once]]
    parent[parent_count > 1] = -1
    order, bits = _choose_heads(parent, identifier, digits)

    heads = np.concatenate([np.flatnonzero((parent < 0) & (parent_count > 0)), np.flatnonzero(parent_count == 0)])
    words = np.zeros(size, np.int64)
    words[heads] = np.arange(len(heads)) << bits
    width = max(1, bits + (len(heads) - 1).bit_length())
    is_first = np.diff(children, prepend=-1) != 0
    more = (words[children[~is_first]] >> bits) << 32 | parents[~is_first]
    first = parents[is_first & (parent[children] < 0)]
    packed = _write(words, parent, identifier, order, bits, width)
    return Labels(packed, first, more, np.empty(0, np.int64), size, width, bits, len(heads), 0)


@kernel
def decode(words: Longs, bits: int) -> tuple[Longs, Longs]:
    """Ragged lists, one for each label: its head's number, then its edge identifiers."""
    offsets = np.zeros(len(words) + 1, np.int64)
    values = np.empty(len(words) * (1 + bits // 2), np.int64)
    for i in range(len(words)):
        count, number = offsets[i] + 1, 1
        values[count - 1] = words[i] >> bits
        for shift in range(bits - 2, -1, -2):
            number = number << 1 | words[i] >> (shift + 1) & 1
            if words[i] >> shift & 1:
                values[count] = number - 1
                count, number = count + 1, 1
        offsets[i + 1] = count
    return offsets, values[: offsets[-1]]


@kernel
def _choose_heads(parent: Ints, identifier: Ints, digits: int) -> tuple[Ints, int]:
    """Clear `parent` once in each cycle, and wherever a path grows too long.

    Working from the leaves up makes the fewest heads. Returns the nodes, children first, and the longest path's bits.
    """
    size = len(parent)
    waiting, height, order = np.zeros(size, np.int32), np.zeros(size, np.int32), np.empty(size, np.int32)
    for node in range(size):
        if parent[node] >= 0:
            waiting[parent[node]] += 1
    count = longest = 0
    for turn in range(2 * size):
        node = turn % size
        if turn >= size and waiting[node] > 0:  # what the first round has left lies on cycles
            above = parent[node]
            parent[node] = -1
            waiting[above] -= 1
            node = above
        while node >= 0 and waiting[node] == 0:
            waiting[node] = -1
            order[count] = node
            count += 1
            above = parent[node]
            if above >= 0:
                waiting[above] -= 1
                length = height[node] + _digits(identifier[node])
                if length > digits:
                    parent[node] = -1
                else:
                    height[above], longest = max(height[above], length), max(longest, length)
            node = above
    return order, 2 * longest


@kernel
def _write(words: Longs, parent: Ints, identifier: Ints, order: Ints, bits: int, width: int) -> Longs:
    """Extend the heads' labels down their trees, and pack them all."""
    packed = np.zeros((len(words) * width + 63) // 64, np.int64)
    used = np.zeros(len(words), np.uint8)
    for turn in range(len(order) - 1, -1, -1):
        node = order[turn]
        if parent[node] >= 0:
            word, shift = words[parent[node]], bits - used[parent[node]]
            for digit in range(_digits(identifier[node]) - 1, -1, -1):
                shift -= 2
                word |= ((identifier[node] + 1) >> digit & 1) << (shift + 1)
            words[node], used[node] = word | 1 << shift, bits - shift
        at, shift = node * width >> 6, node * width & 63
        packed[at] |= words[node] << shift
        if shift + width > 64:
            packed[at + 1] |= words[node] >> (64 - shift)
    return packed


@kernel
def _digits(identifier: int) -> int:
    digits = 1
    while (identifier + 1) >> (digits + 1):
        digits += 1
    return digits
