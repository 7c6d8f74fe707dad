"""A binary min-heap for kernels (Williams, "Algorithm 232: Heapsort"). Each operation takes O(log size).

A heap is two parallel arrays: `keys`, of any numeric type, and the `items` that the keys rank. The heap takes up
`size` places from `first` on, so that many heaps can share one pair of arrays, and its least key is keys[first]. The
caller keeps the size, and makes room before a push.

`push` and `pop` make a priority queue, as for Dijkstra's algorithm. Equal keys leave it in no stated order, but the
same operations always give the same order. `replace_top` keeps the k greatest entries of a stream.

Pass sizes and items as int64 (`as_int64`), or Numba compiles another copy for each literal and narrower integer.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .kernel import as_int64, kernel

_Array = NDArray[Any]  # arrays.py imports this module


@kernel
def push(keys: _Array, items: _Array, size: int, key: float, item: int, first: int = 0) -> int:
    """Add an entry, and return the new size."""
    at = size
    while at > 0 and keys[first + ((at - 1) >> 1)] > key:
        parent = (at - 1) >> 1
        keys[first + at], items[first + at] = keys[first + parent], items[first + parent]
        at = parent
    keys[first + at], items[first + at] = key, item
    return size + 1


@kernel
def pop(keys: _Array, items: _Array, size: int, first: int = 0) -> int:
    """Remove the top entry, which the caller has read from keys[first] and items[first], and return the new size."""
    size -= 1
    key, item, at = keys[first + size], items[first + size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += keys[first + child + 1] < keys[first + child]  # just past the end is the entry that is being placed
        if keys[first + child] >= key:
            break
        keys[first + at], items[first + at] = keys[first + child], items[first + child]
        at = child
    keys[first + at], items[first + at] = key, item
    return size


@kernel
def replace_top(keys: _Array, items: _Array | None, size: int, key: float, item: int, first: int = 0) -> None:
    """Put an entry in the place of the least one. Start from `heapify`, or from entries that are all the same.

    Equal keys are ordered by their items, so the entries that are kept do not depend on the order of the stream.
    Where the keys say everything, `items` is None and `item` is ignored.
    """
    _sift_down(keys, items, size, key, item, first, as_int64(0))


@kernel
def heapify(keys: _Array, items: _Array) -> None:
    """Turn two whole arrays into a heap for `replace_top`, in linear time."""
    for at in range(len(keys) // 2 - 1, -1, -1):
        _sift_down(keys, items, len(keys), keys[at], items[at], as_int64(0), at)


@kernel
def grown(keys: _Array, items: _Array, size: int, more: int) -> tuple[_Array, _Array]:
    """A copy of a heap that starts at 0, with room for at least `more` further entries."""
    new_keys, new_items = np.empty(2 * (size + more), keys.dtype), np.empty(2 * (size + more), items.dtype)
    for at in range(size):
        new_keys[at], new_items[at] = keys[at], items[at]
    return new_keys, new_items


@kernel
def _sift_down(keys: _Array, items: _Array | None, size: int, key: float, item: int, first: int, at: int) -> None:
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            right = first + child + 1
            child += _is_less(keys, items, right, keys[right - 1], 0 if items is None else items[right - 1])
        if not _is_less(keys, items, first + child, key, item):
            break
        keys[first + at] = keys[first + child]
        if items is not None:
            items[first + at] = items[first + child]
        at = child
    keys[first + at] = key
    if items is not None:
        items[first + at] = item


@kernel
def _is_less(keys: _Array, items: _Array | None, at: int, key: float, item: int) -> bool:
    if items is None:
        return bool(keys[at] < key)
    return bool((keys[at] < key) | ((keys[at] == key) & (items[at] < item)))
