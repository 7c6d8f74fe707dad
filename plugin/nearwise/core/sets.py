"""Set operations for kernels: on bitsets, with 64 bits to an int64, and on sorted arrays."""

from __future__ import annotations

import numpy as np

from .arrays import Array, Ints, Longs
from .kernel import kernel


@kernel
def get_bit(bits: Longs, number: int) -> bool:
    return bool(bits[number >> 6] >> (number & 63) & 1)


@kernel
def set_bit(bits: Longs, number: int) -> bool:
    """Set a bit, and tell whether it was clear."""
    before = bits[number >> 6]
    bits[number >> 6] = before | 1 << (number & 63)
    return bool(bits[number >> 6] != before)


@kernel
def popcount(mask: int) -> int:
    """The number of set bits. The compiler knows this loop, and emits one instruction."""
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@kernel
def lower_bound(ascending: Array, value: int) -> int:
    """The number of entries below `value`, by a branchless binary search."""
    low, span = 0, len(ascending)
    while span > 1:
        low += span // 2 if ascending[low + span // 2] < value else 0
        span -= span // 2
    return low + int(span > 0 and ascending[low] < value)


@kernel
def index_of(ascending: Ints, value: int) -> int:
    """The index of a value, or -1 if it is absent."""
    place = lower_bound(ascending, value)
    return place if place < len(ascending) and ascending[place] == value else -1


@kernel
def intersect_sorted(few: Ints, many: Ints) -> Ints:
    """The values that are in both sorted arrays: by a merge, or by binary searches if `few` is far shorter."""
    found, length, at, other = np.empty(len(few), np.int32), 0, 0, 0
    if 16 * len(few) < len(many):
        for value in few:
            found[length] = value
            length += index_of(many, value) >= 0
    else:
        while at < len(few) and other < len(many):
            a, b = few[at], many[other]
            found[length] = a
            length, at, other = length + (a == b), at + (a <= b), other + (b <= a)
    return found[:length]
