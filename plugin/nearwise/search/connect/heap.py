"""A binary heap in two arrays, least key first. The caller keeps its size, and makes room."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Longs
from ...core.kernel import kernel

Whole = int | np.int64  # kernels pass the latter, so that Numba makes no copy for each literal


@kernel
def push(keys: Floats, items: Longs, first: Whole, size: Whole, key: float, item: Whole) -> None:
    """Add to the heap of `size` entries that starts at `first`."""
    at = int(size)
    while at > 0 and keys[first + (at - 1) // 2] > key:
        above = (at - 1) // 2
        keys[first + at], items[first + at] = keys[first + above], items[first + above]
        at = above
    keys[first + at], items[first + at] = key, item


@kernel
def pop(keys: Floats, items: Longs, first: Whole, size: Whole) -> None:
    """Remove the entry at `first`, the least of `size`."""
    size -= 1
    key, item, at = keys[first + size], items[first + size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += keys[first + child + 1] < keys[first + child]
        if keys[first + child] >= key:
            break
        keys[first + at], items[first + at] = keys[first + child], items[first + child]
        at = child
    keys[first + at], items[first + at] = key, item
