"""Sets of preorder positions, as ascending ranges that do not touch.

A range is one int64: its first position in the high half, and the position after its last in the low half. So ranges
sort as plain numbers.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import LOW_HALF, Ints, Longs
from ...core.kernel import kernel
from ...core.sets import index_of, lower_bound


@kernel
def translate(table: Ints, number: int) -> int:
    """A node's position, or a position's node. A node that was added since the build stands at its own number."""
    return int(table[number] if number < len(table) else number)


@kernel
def contains(ranges: Longs, position: int) -> bool:
    if not len(ranges):
        return False
    at, length = 0, len(ranges)
    while length > 1:
        half = length >> 1
        at += half if ranges[at + half] >> 32 <= position else 0
        length -= half
    return bool(ranges[at] >> 32 <= position < ranges[at] & LOW_HALF)


@kernel
def holds_any(ranges: Longs, positions: Ints) -> bool:
    """Whether any of the ascending positions lies in the ranges."""
    if len(positions) <= len(ranges):
        at = 0
        while at < len(positions) and not contains(ranges, positions[at]):
            at += 1
        return at < len(positions)
    for span in ranges:
        at = lower_bound(positions, span >> 32)
        if at < len(positions) and positions[at] < span & LOW_HALF:
            return True
    return False


@kernel
def paint(bits: Longs, ranges: Longs) -> None:
    """Set the bits of these positions."""
    for span in ranges:
        first, last = span >> 32, (span & LOW_HALF) - 1
        mask = -1 << (first & 63)
        for word in range(first >> 6, last >> 6):
            bits[word] |= mask
            mask = -1
        bits[last >> 6] |= mask & ~(-2 << (last & 63))


@kernel
def ranges_of(bits: Longs) -> Longs:
    """The runs of set bits. The very last bit must be clear."""
    ranges, length, first = np.empty(32 * len(bits), np.int64), 0, -1
    for word in range(len(bits)):
        if bits[word] == (0 if first < 0 else -1):
            continue
        for bit in range(64):
            if bits[word] >> bit & 1:
                if first < 0:
                    first = 64 * word + bit
            elif first >= 0:
                ranges[length] = first << 32 | 64 * word + bit
                length, first = length + 1, -1
    return ranges[:length]


@kernel
def nodes_in(ranges: Longs, preorder: Ints) -> Ints:
    length = 0
    for span in ranges:
        length += (span & LOW_HALF) - (span >> 32)
    nodes, length = np.empty(length, np.int32), 0
    for span in ranges:
        for position in range(span >> 32, span & LOW_HALF):
            nodes[length] = translate(preorder, position)
            length += 1
    return nodes


@kernel
def places_in(ranges: Longs, holders: Ints, ordered: Ints, positions: Ints, preorder: Ints) -> Ints:
    """The places of the `holders` that lie in the ranges, by the cheapest of three ways.

    `ordered`, unless it is empty, has the places of all that can, by position: the paper's secondary index.
    """
    places, length = np.empty(len(holders), np.int32), 0
    if len(ordered) and 2 * len(ranges) < len(holders):
        at = 0
        for span in ranges:
            first = _first_from(span >> 32, at, holders, ordered, positions)
            at = _first_from(span & LOW_HALF, first, holders, ordered, positions)
            for entry in range(first, at):
                places[length] = ordered[entry]
                length += 1
        return places[:length]
    size = 0
    for span in ranges[: len(holders)]:
        size += (span & LOW_HALF) - (span >> 32)
    if 4 * size < len(holders):
        for node in nodes_in(ranges, preorder):
            place = index_of(holders, node)
            if place >= 0:
                places[length] = place
                length += 1
    else:
        for place in range(len(holders)):
            places[length] = place
            length += contains(ranges, translate(positions, holders[place]))
    return places[:length]


@kernel
def _first_from(position: int, at: int, holders: Ints, ordered: Ints, positions: Ints) -> int:
    """The first entry from `at` on that stands at this position or later: gallop, then halve."""
    step = 1
    while at + step <= len(ordered) and positions[holders[ordered[at + step - 1]]] < position:
        at += step
        step *= 2
    while step > 1:
        step >>= 1
        if at + step <= len(ordered) and positions[holders[ordered[at + step - 1]]] < position:
            at += step
    return at
