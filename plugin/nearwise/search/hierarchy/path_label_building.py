"""Gives every node its path label, and turns path labels back into edge identifiers. `path_labels` has the format.

Once the heads are chosen, every other node has exactly one parent, so the graph falls into a tree under each head. The
cost is one sort of the relationships, and two passes over the nodes.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import kernel
from .path_labels import PathLabels

# With 20 digits, no tree of a million nodes takes 8 MB: longer paths would cost more than the heads they save.
MOST_DIGITS = 20


def encode(size: int, parents: Ints, children: Ints, identifiers: Ints, digits: int = MOST_DIGITS) -> PathLabels:
    """The path labels of `size` nodes, from the relationships between them. No path has more than `digits` digits."""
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
    paths = np.zeros(size, np.int64)
    paths[heads] = np.arange(len(heads)) << bits
    width = max(1, bits + (len(heads) - 1).bit_length())
    is_first = np.diff(children, prepend=-1) != 0
    more = (paths[children[~is_first]] >> bits) << 32 | parents[~is_first]
    first = parents[is_first & (parent[children] < 0)]
    packed = _write_paths(paths, parent, identifier, order, bits, width)
    return PathLabels(packed, first, more, np.empty(0, np.int64), size, width, bits, len(heads), 0)


@kernel
def decode(paths: Longs, bits: int) -> tuple[Longs, Longs]:
    """A list for each path label, in CSR form: its head's number, then its edge identifiers."""
    offsets = np.zeros(len(paths) + 1, np.int64)
    values = np.empty(len(paths) * (1 + bits // 2), np.int64)
    for i in range(len(paths)):
        count, number = offsets[i] + 1, 1
        values[count - 1] = paths[i] >> bits
        for shift in range(bits - 2, -1, -2):
            number = number << 1 | paths[i] >> (shift + 1) & 1
            if paths[i] >> shift & 1:
                values[count] = number - 1
                count, number = count + 1, 1
        offsets[i + 1] = count
    return offsets, values[: offsets[-1]]


@kernel
def _choose_heads(parent: Ints, identifier: Ints, digits: int) -> tuple[Ints, int]:
    """Make a head, by setting `parent` to -1, of one node in each cycle and wherever a path grows too long.

    Working from the leaves up makes the fewest heads. Returns the nodes, children first, and the longest path's bits.
    """
    size = len(parent)
    children_left, height, order = np.zeros(size, np.int32), np.zeros(size, np.int32), np.empty(size, np.int32)
    for node in range(size):
        if parent[node] >= 0:
            children_left[parent[node]] += 1
    count = longest = 0
    for turn in range(2 * size):
        node = turn % size
        if turn >= size and children_left[node] > 0:  # the nodes that the first pass has left lie on cycles
            above = parent[node]
            parent[node] = -1
            children_left[above] -= 1
            node = above
        while node >= 0 and children_left[node] == 0:
            children_left[node] = -1
            order[count] = node
            count += 1
            above = parent[node]
            if above >= 0:
                children_left[above] -= 1
                length = height[node] + _digits(identifier[node])
                if length > digits:
                    parent[node] = -1
                else:
                    height[above], longest = max(height[above], length), max(longest, length)
            node = above
    return order, 2 * longest


@kernel
def _write_paths(paths: Longs, parent: Ints, identifier: Ints, order: Ints, bits: int, width: int) -> Longs:
    """Extend the heads' path labels down their trees, and pack them all."""
    packed = np.zeros((len(paths) * width + 63) // 64, np.int64)
    used = np.zeros(len(paths), np.uint8)
    for turn in range(len(order) - 1, -1, -1):
        node = order[turn]
        if parent[node] >= 0:
            path, shift = paths[parent[node]], bits - used[parent[node]]
            for digit in range(_digits(identifier[node]) - 1, -1, -1):
                shift -= 2
                path |= ((identifier[node] + 1) >> digit & 1) << (shift + 1)
            paths[node], used[node] = path | 1 << shift, bits - shift
        at, shift = node * width >> 6, node * width & 63
        packed[at] |= paths[node] << shift
        if shift + width > 64:
            packed[at + 1] |= paths[node] >> (64 - shift)
    return packed


@kernel
def _digits(identifier: int) -> int:
    digits = 1
    while (identifier + 1) >> (digits + 1):
        digits += 1
    return digits
