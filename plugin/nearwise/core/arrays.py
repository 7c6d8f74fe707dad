"""The array conventions: node and relationship numbers are int32, offsets int64, scores float64.

Arrays are C-contiguous and flagged writable, mapped ones too, so that each kernel is compiled once. Nobody writes to an
array that they did not make.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .heap import heapify, replace_top
from .kernel import as_int64, kernel

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Hashes = NDArray[np.uint64]
Struct = Any  # one element of a structured array: named scalars that a kernel can change in place, as `status.steps`

LOW_HALF = 2**32 - 1  # of an int64 that holds two numbers

NO_INTS: Ints = np.empty(0, np.int32)
NO_FLOATS: Floats = np.empty(0, np.float64)


def concatenate(parts: Iterable[Array], dtype: DTypeLike) -> Array:
    """Concatenate any number of arrays, even none."""
    return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype, casting="unsafe")


def offsets_of(lengths: Array | Sequence[int]) -> Longs:
    """Where each run of these lengths starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def expand_ranges(starts: Array, lengths: Array) -> Longs:
    """The places in all these ranges, one range after another."""
    before = offsets_of(lengths)
    places: Longs = np.repeat(starts - before[:-1], lengths) + np.arange(before[-1])
    return places


def sorted_unique(values: Array) -> Array:
    """The values in order, each once."""
    if len(values) <= 8:
        return np.array(sorted(set(values.tolist())), values.dtype)
    ordered = np.sort(values)
    return ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))] if len(ordered) else ordered


def isin_sorted(values: Array, ordered: Array) -> Bools:
    """Which values occur in a sorted array, at a cost that follows the number of values."""
    if not len(ordered):
        return np.zeros(len(values), np.bool_)
    found: Bools = ordered.take(ordered.searchsorted(values), mode="clip") == values
    return found


@kernel
def counting_sort(keys: Ints, size: int) -> tuple[Longs, Ints]:
    """A stable counting sort of keys below `size`: the places of key k are order[offsets[k]:offsets[k + 1]]."""
    offsets = np.zeros(size + 2, np.int64)
    for key in keys:
        offsets[key + 2] += 1
    for key in range(size):
        offsets[key + 2] += offsets[key + 1]
    order = np.empty(len(keys), np.int32)
    for place in range(len(keys)):
        order[offsets[keys[place] + 1]] = place
        offsets[keys[place] + 1] += 1
    return offsets[: size + 1], order


def top_k(nodes: Ints, scores: Floats, limit: int | None) -> tuple[Ints, Floats]:
    """The `limit` highest scores, best first; of equal scores, the lower node number comes first."""
    if limit is not None and len(nodes) > max(2 * limit, 64):
        places = _top_k_places(nodes, scores, limit) if limit else NO_INTS
        nodes, scores = nodes[places], scores[places]
    order = np.lexsort((nodes, -scores))[:limit]
    return nodes[order], scores[order]


@kernel
def _top_k_places(nodes: Ints, scores: Floats, limit: int) -> Longs:
    """The places of the best `limit`, in no order, by a heap with the worst of them on top."""
    keys, items = np.empty(limit), np.empty(limit, np.int64)
    for place in range(limit):
        keys[place], items[place] = scores[place], _tie_breaker(nodes[place], place)
    heapify(keys, items)
    for place in range(limit, len(nodes)):
        if scores[place] >= keys[0]:
            item = _tie_breaker(nodes[place], place)
            if scores[place] > keys[0] or item > items[0]:
                replace_top(keys, items, limit, scores[place], item)
    for at in range(limit):
        items[at] &= LOW_HALF
    return items


@kernel
def _tie_breaker(node: int, place: int) -> int:
    """A number that is greater for a lower node, and holds the place in its low half."""
    return ~as_int64(node) << 32 | place
