"""Path labels: what they hold, and how they are read.

After Wong and Barg, "Optimizing Proximity Determination for Semistructured Data". A node's path label, `path` in the
code, is one integer: the number of a head, and in the low `bits` bits the edge identifiers on the way down from that
head, padded with zeros. A head is a root or a common node: a node with several parents, one node of each cycle, or a
node where the path would outgrow its bits. A table holds the head edges, which lead from a head up to its parents.

Edge identifier k is written as k + 1 in binary, less its leading 1. Each digit is followed by a marker bit that is set
on the identifier's last digit: the path 1.2.3 is 01 11 0001. Counting markers counts steps, so the distance between two
nodes under one head takes an XOR and two population counts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import LOW_HALF, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.sets import lower_bound, popcount

_END_MARKERS = 0x5555555555555555


class PathLabels(NamedTuple):
    """The path labels of all nodes. The names of the fields are part of the stored format."""

    packed: Longs  # `width` bits for each of the first `size` nodes
    first_parents: Ints  # a parent of each head that has one; those heads are numbered first
    more_parents: Longs  # the other head edges, as head << 32 | parent, ascending
    moved: Longs  # the packed path labels of the nodes whose parents were edited, ascending
    size: int  # the nodes in `packed`
    width: int  # the bits of a whole path label
    bits: int  # the bits below the head's number
    heads: int  # the heads in `packed`
    added_heads: int  # the heads that edits made, numbered from `heads` on: the moved nodes, then the new ones

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> PathLabels:
        return cls._make(bundle[name] if name in bundle else bundle.metadata[name] for name in cls._fields)

    def to_bundle(self) -> Bundle:
        arrays = {name: value for name, value in self._asdict().items() if isinstance(value, np.ndarray)}
        return Bundle(arrays, {name: value for name, value in self._asdict().items() if name not in arrays})


@kernel
def paths_of(path_labels: PathLabels, nodes: Ints) -> Longs:
    """The path label of each node."""
    paths, packed = np.empty(len(nodes), np.int64), path_labels.packed
    for i in range(len(nodes)):
        paths[i] = (
            _path_after_edits(path_labels, nodes[i])
            if path_labels.added_heads
            else _unpack(packed, path_labels.width, nodes[i])
        )
    return paths


@kernel
def head_edges_above(path_labels: PathLabels, paths: Longs, known: Longs) -> tuple[Longs, Longs]:
    """Every head edge above these path labels, by BFS: the heads, equal ones together, and the parents' path labels.

    The search does not go above a head under which lies one of the path labels in `known`, which is ascending.
    """
    first, more, bits = path_labels.first_parents, path_labels.more_parents, path_labels.bits
    heads, parents = np.empty(len(first) + len(more), np.int64), np.empty(len(first) + len(more), np.int64)
    seen = np.zeros(len(first) + path_labels.added_heads, np.bool_)
    done = count = 0
    while done < len(paths) + count:
        head = (paths[done] if done < len(paths) else parents[done - len(paths)]) >> bits
        done += 1
        slot = head if head < path_labels.heads else head - path_labels.heads + len(first)
        if len(first) <= head < path_labels.heads or seen[slot]:  # a root, or done
            continue
        seen[slot] = True
        at = lower_bound(known, head << bits)
        if at < len(known) and known[at] >> bits == head:
            continue
        if head < len(first):
            heads[count], parents[count] = head, _path_after_edits(path_labels, first[head])
            count += 1
        at = lower_bound(more, head << 32)
        while at < len(more) and more[at] >> 32 == head:
            heads[count], parents[count] = head, _path_after_edits(path_labels, more[at] & LOW_HALF)
            count += 1
            at += 1
    return heads[:count], parents[:count]


@kernel
def steps_between(a: int, b: int, bits: int) -> int:
    """The distance between two path labels with one head: the steps that each has after their common prefix."""
    differing = mask_from_top_bit(a ^ b)
    return depth(a & differing, bits) + depth(b & differing, bits)


@kernel
def depth(path: int, bits: int) -> int:
    """The number of steps in a path label."""
    return popcount(path & _END_MARKERS & ((1 << bits) - 1))


@kernel
def mask_from_top_bit(path: int) -> int:
    """A mask of the highest set bit and all below it."""
    for power in range(6):
        path |= path >> (1 << power)
    return path


@kernel
def _unpack(packed: Longs, width: int, node: int) -> int:
    at, shift = node * width >> 6, node * width & 63
    path: int = packed[at] >> shift
    if shift + width > 64:
        path = path & ((1 << (64 - shift)) - 1) | packed[at + 1] << (64 - shift)
    return path & ((1 << width) - 1)


@kernel
def _path_after_edits(path_labels: PathLabels, node: int) -> int:
    """A node's path label. It starts at the lowest moved node on the stored path, so an edit rewrites no descendant."""
    bits, moved = path_labels.bits, path_labels.moved
    if node >= path_labels.size:
        return (path_labels.heads + len(moved) + node - path_labels.size) << bits
    path = _unpack(path_labels.packed, path_labels.width, node)
    if lower_bound(moved, path >> bits << bits) < lower_bound(moved, path + 1):
        for rest in range(0, bits + 1, 2):
            if rest == bits or path >> rest & 1:
                at = lower_bound(moved, path >> rest << rest)
                if at < len(moved) and moved[at] == path >> rest << rest:
                    return (path_labels.heads + at) << bits | (path & ((1 << rest) - 1)) << (bits - rest)
    return path
