"""Sets of numbers inside kernels: as bits, 64 to an int64, or as ascending arrays."""

from __future__ import annotations

from ..core.arrays import Ints, Longs
from ..core.kernel import kernel


@kernel
def has(bits: Longs, number: int) -> bool:
    return bool(bits[number >> 6] >> (number & 63) & 1)


@kernel
def add(bits: Longs, number: int) -> bool:
    """Set a bit, and tell whether it was clear."""
    before = bits[number >> 6]
    bits[number >> 6] = before | 1 << (number & 63)
    return bool(bits[number >> 6] != before)


@kernel
def place_of(ascending: Ints, value: int) -> int:
    """Where a value stands, or -1."""
    place = first_at_least(ascending, value)
    return place if place < len(ascending) and ascending[place] == value else -1


@kernel
def first_at_least(ascending: Ints, value: int) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
