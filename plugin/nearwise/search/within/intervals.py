"""Sets of preorder positions, as ascending intervals that do not touch.

An interval is one int64: its first position in the high half, and the position after its last in the low half. So
intervals sort as plain numbers, and a test of membership is a binary search.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import LOW_HALF, Ints, Longs
from ...core.kernel import kernel
from ...core.sets import index_of, lower_bound


@kernel
def translate(table: Ints, number: int) -> int:
    """Look up a node's position, or a position's node. For a node added since the build, the two are equal."""
    return int(table[number] if number < len(table) else number)


@kernel
def contains(intervals: Longs, position: int) -> bool:
    if not len(intervals):
        return False
    at, length = 0, len(intervals)
    while length > 1:
        half = length >> 1
        at += half if intervals[at + half] >> 32 <= position else 0
        length -= half
    return bool(intervals[at] >> 32 <= position < intervals[at] & LOW_HALF)


@kernel
def contains_any(intervals: Longs, positions: Ints) -> bool:
    """Whether any of the ascending positions lies in the intervals."""
    if len(positions) <= len(intervals):
        at = 0
        while at < len(positions) and not contains(intervals, positions[at]):
            at += 1
        return at < len(positions)
    for interval in intervals:
        at = lower_bound(positions, interval >> 32)
        if at < len(positions) and positions[at] < interval & LOW_HALF:
            return True
    return False


@kernel
def set_bits(bits: Longs, intervals: Longs) -> None:
    """Set the bit of every position in the intervals."""
    for interval in intervals:
        first, last = interval >> 32, (interval & LOW_HALF) - 1
        mask = -1 << (first & 63)
        for word in range(first >> 6, last >> 6):
            bits[word] |= mask
            mask = -1
        bits[last >> 6] |= mask & ~(-2 << (last & 63))


@kernel
def intervals_of(bits: Longs) -> Longs:
    """The intervals of the set bits. The very last bit must be clear."""
    intervals, length, first = np.empty(32 * len(bits), np.int64), 0, -1
    for word in range(len(bits)):
        if bits[word] == (0 if first < 0 else -1):
            continue
        for bit in range(64):
            if bits[word] >> bit & 1:
                if first < 0:
                    first = 64 * word + bit
            elif first >= 0:
                intervals[length] = first << 32 | 64 * word + bit
                length, first = length + 1, -1
    return intervals[:length]


@kernel
def nodes_in(intervals: Longs, preorder: Ints) -> Ints:
    length = 0
    for interval in intervals:
        length += (interval & LOW_HALF) - (interval >> 32)
    nodes, length = np.empty(length, np.int32), 0
    for interval in intervals:
        for position in range(interval >> 32, interval & LOW_HALF):
            nodes[length] = translate(preorder, position)
            length += 1
    return nodes


@kernel
def postings_in(intervals: Longs, postings: Ints, by_position: Ints, positions: Ints, preorder: Ints) -> Ints:
    """The indices of the postings whose nodes lie in the intervals, by the cheapest of three ways.

    `by_position` is the word's secondary index, or empty. With that index, each interval's postings are one slice.
    Without it, a small set's nodes are looked up in the postings, and otherwise each posting in the intervals.
    """
    found, length = np.empty(len(postings), np.int32), 0
    if len(by_position) and 2 * len(intervals) < len(postings):
        at = 0
        for interval in intervals:
            first = _gallop(interval >> 32, at, postings, by_position, positions)
            at = _gallop(interval & LOW_HALF, first, postings, by_position, positions)
            for entry in range(first, at):
                found[length] = by_position[entry]
                length += 1
        return found[:length]
    size = 0
    for interval in intervals[: len(postings)]:
        size += (interval & LOW_HALF) - (interval >> 32)
    if 4 * size < len(postings):
        for node in nodes_in(intervals, preorder):
            index = index_of(postings, node)
            if index >= 0:
                found[length] = index
                length += 1
    else:
        for index in range(len(postings)):
            found[length] = index
            length += contains(intervals, translate(positions, postings[index]))
    return found[:length]


@kernel
def _gallop(position: int, at: int, postings: Ints, by_position: Ints, positions: Ints) -> int:
    """Galloping search for the first entry of the secondary index, from `at` on, at this position or a later one."""
    step = 1
    while at + step <= len(by_position) and positions[postings[by_position[at + step - 1]]] < position:
        at += step
        step *= 2
    while step > 1:
        step >>= 1
        if at + step <= len(by_position) and positions[postings[by_position[at + step - 1]]] < position:
            at += step
    return at
