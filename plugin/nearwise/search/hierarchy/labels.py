"""What a path label is, and how it is read.

A label is one integer: the number of a head, then the path down from that head in the low `bits` bits, padded with
zeros. A head is a root, or one of the paper's common nodes: a node with several parents, one node of each cycle, or a
node where the path would outgrow its bits. The parents of heads are in a table.

Edge identifier k is written as k + 1 in binary, less its leading 1. Each digit is followed by a bit that is set on the
identifier's last digit, so counting those bits counts steps: the path 1.2.3 is 01 11 0001.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import LOW_HALF, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.sets import lower_bound, popcount

_LAST_DIGITS = 0x5555555555555555


class Labels(NamedTuple):
    packed: Longs  # `width` bits for each of the first `size` nodes
    first_parents: Ints  # by head; the heads with parents are numbered first
    more_parents: Longs  # head << 32 | parent, ascending
    moved: Longs  # the packed labels of the nodes whose parents were edited, ascending
    size: int
    width: int
    bits: int
    heads: int  # in `packed`. Each moved node is a further head, and then each new node
    added_heads: int

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Labels:
        return cls._make(bundle[name] if name in bundle else bundle.metadata[name] for name in cls._fields)

    def to_bundle(self) -> Bundle:
        arrays = {name: value for name, value in self._asdict().items() if isinstance(value, np.ndarray)}
        return Bundle(arrays, {name: value for name, value in self._asdict().items() if name not in arrays})


@kernel
def read(labels: Labels, nodes: Ints) -> Longs:
    """The label of each node."""
    words, packed = np.empty(len(nodes), np.int64), labels.packed
    for i in range(len(nodes)):
        words[i] = _label(labels, nodes[i]) if labels.added_heads else _unpack(packed, labels.width, nodes[i])
    return words


@kernel
def links_above(labels: Labels, words: Longs, known: Longs) -> tuple[Longs, Longs]:
    """Every link from a head to a parent above these labels: the heads, equal ones together, and the parents' labels.

    The climb ends at a head that has a label in `known`, which is ascending.
    """
    first, more, bits = labels.first_parents, labels.more_parents, labels.bits
    heads, parents = np.empty(len(first) + len(more), np.int64), np.empty(len(first) + len(more), np.int64)
    seen = np.zeros(len(first) + labels.added_heads, np.bool_)
    done = count = 0
    while done < len(words) + count:
        head = (words[done] if done < len(words) else parents[done - len(words)]) >> bits
        done += 1
        slot = head if head < labels.heads else head - labels.heads + len(first)
        if len(first) <= head < labels.heads or seen[slot]:
            continue
        seen[slot] = True
        at = lower_bound(known, head << bits)
        if at < len(known) and known[at] >> bits == head:
            continue
        if head < len(first):
            heads[count], parents[count] = head, _label(labels, first[head])
            count += 1
        at = lower_bound(more, head << 32)
        while at < len(more) and more[at] >> 32 == head:
            heads[count], parents[count] = head, _label(labels, more[at] & LOW_HALF)
            count += 1
            at += 1
    return heads[:count], parents[:count]


@kernel
def steps_between(a: int, b: int, bits: int) -> int:
    """The distance within one head's tree: the steps that each label has after the two part."""
    parted = from_first_bit(a ^ b)
    return depth(a & parted, bits) + depth(b & parted, bits)


@kernel
def depth(word: int, bits: int) -> int:
    """The number of steps in a label."""
    return popcount(word & _LAST_DIGITS & ((1 << bits) - 1))


@kernel
def from_first_bit(word: int) -> int:
    """A mask of the highest set bit and all below it."""
    for power in range(6):
        word |= word >> (1 << power)
    return word


@kernel
def _unpack(packed: Longs, width: int, node: int) -> int:
    at, shift = node * width >> 6, node * width & 63
    word: int = packed[at] >> shift
    if shift + width > 64:
        word = word & ((1 << (64 - shift)) - 1) | packed[at + 1] << (64 - shift)
    return word & ((1 << width) - 1)


@kernel
def _label(labels: Labels, node: int) -> int:
    """After edits, a path starts at the lowest moved node on it, so that no descendant's label has to be rewritten."""
    bits, moved = labels.bits, labels.moved
    if node >= labels.size:
        return (labels.heads + len(moved) + node - labels.size) << bits
    word = _unpack(labels.packed, labels.width, node)
    if lower_bound(moved, word >> bits << bits) < lower_bound(moved, word + 1):
        for rest in range(0, bits + 1, 2):
            if rest == bits or word >> rest & 1:
                at = lower_bound(moved, word >> rest << rest)
                if at < len(moved) and moved[at] == word >> rest << rest:
                    return (labels.heads + at) << bits | (word & ((1 << rest) - 1)) << (bits - rest)
    return word
