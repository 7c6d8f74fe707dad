"""Delta encoding: a bundle as its difference from an earlier one, which is small if the bundle is an updated index.

One new node moves the numbers of all later nodes by one, so hardly a byte of an index stays the same. As in Percival,
"Naive Differences of Executable Code" (bsdiff), each stretch of an array is matched with the old stretch that is nearly
equal, and the differences are compressed. A table of how each old value has moved takes out most of those too.

Matching is a heuristic, which decides only the size: any two bundles give a delta that restores the new one exactly.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from .arrays import Array, Bytes, Ints, Longs, concatenate
from .bundle import Bundle
from .kernel import as_int64, kernel, kernel_step
from .spilling import chunks, spooled

_STRETCH = 32  # 32-bit words that are matched as one
_NEARBY, _WIDE = 4, 512  # how far from the last match a search looks: always, and first when the match is lost
_MOST_MOVE = 1 << 12  # a greater difference is no renumbering


def delta_between(old: Bundle, new: Bundle) -> Bundle:
    arrays, layout = dict[str, Array](), dict[str, Any]()
    for name, array in new.arrays.items():
        before = old.arrays.get(name)
        if (
            before is None
            or before.dtype != array.dtype
            or array.itemsize % 4
            or min(len(array), len(before)) < _STRETCH
        ):
            arrays[name], layout[name] = array, None
            continue
        as_steps = _are_offsets(before) and _are_offsets(array)
        old_words, words = _words(before, as_steps), _words(array, as_steps)
        places = _match(old_words, words)
        moves = _moves(old_words, words, places, int(np.clip(old_words.max() + 1.0, 0, 4 * len(old_words))))
        parts = [np.diff(places, prepend=-_STRETCH), moves]
        parts = [*map(_compressed, parts)]
        parts += [
            _compressed(words[at] - _predicted(old_words, places, moves, at.start, at.stop))
            for at in chunks(len(words))
        ]
        arrays[name] = concatenate(parts, np.uint8)
        sizes = {"words": len(words), "moves": len(moves), "parts": [len(part) for part in parts]}
        layout[name] = {"shape": array.shape, "as_steps": as_steps, **sizes}
    return Bundle(arrays, {"layout": layout, "metadata": new.metadata})


def with_delta(old: Bundle, delta: Bundle) -> Bundle:
    """The bundle that the delta was made from."""
    layout = delta.metadata["layout"]
    arrays = {name: _restored(old[name], delta[name], own) if own else delta[name] for name, own in layout.items()}
    return Bundle(arrays, delta.metadata["metadata"])


def _restored(before: Array, encoded: Bytes, layout: dict[str, Any]) -> Array:
    old_words, count = _words(before, layout["as_steps"]), layout["words"]
    steps, table, *parts = np.split(encoded, np.cumsum(layout["parts"])[:-1])
    places = np.cumsum(_decompressed(steps, -(-count // _STRETCH), np.int64)) - _STRETCH
    moves = _decompressed(table, layout["moves"], np.int32)
    words = spooled(
        (
            _decompressed(part, at.stop - at.start, np.int32) + _predicted(old_words, places, moves, at.start, at.stop)
            for at, part in zip(chunks(count), parts, strict=True)
        ),
        np.int32,
    )
    return (np.cumsum(words, dtype=np.int64) if layout["as_steps"] else words.view(before.dtype)).reshape(
        layout["shape"]
    )


def _are_offsets(array: Array) -> bool:
    """Offsets all move when one row grows, but the steps between them do not."""
    if array.dtype != np.int64 or array.ndim != 1 or not 0 <= array[0] <= array[-1] < 2**31:
        return False
    return bool((array[1:] >= array[:-1]).all())


def _words(array: Array, as_steps: bool) -> Ints:
    return (
        np.diff(array, prepend=0).astype(np.int32) if as_steps else np.ascontiguousarray(array).ravel().view(np.int32)
    )


def _compressed(array: Array) -> Bytes:
    return np.frombuffer(pa.compress(array, "zstd"), np.uint8)


def _decompressed(data: Bytes, count: int, dtype: type[np.integer]) -> Array:
    return np.frombuffer(pa.decompress(data, count * np.dtype(dtype).itemsize, "zstd"), dtype)


@kernel
def _match(old: Ints, new: Ints) -> Longs:
    """For each stretch of `new`, the place in `old` of the stretch that it is compared with.

    A match is lost when it costs much more than the last ones did. The search then widens, but is tried ever less
    often, so that an array which matches nothing still takes linear time.
    """
    places, last = np.empty(-(-len(new) // _STRETCH), np.int64), len(old) - _STRETCH
    place, usual, lost = as_int64(0), 0.0, 0
    for stretch in range(len(places)):
        start = min(stretch * _STRETCH, len(new) - _STRETCH)
        place = min(place, last)
        cost = _cost(old, place, new, start, as_int64(1 << 30))
        if cost:
            place, cost = _best_near(old, place, as_int64(_NEARBY), new, start, cost)
        lost = lost + 1 if cost > 1.25 * usual + _STRETCH else 0
        if lost and not lost & (lost - 1):
            found, least = _best_near(old, place, _WIDE * lost, new, start, cost * 3 // 4)
            if found != place:
                place, cost = found, least
        if not lost or cost < 2 * _STRETCH:
            usual += (cost - usual) / 8
        places[stretch], place = place, place + _STRETCH
    return places


@kernel_step
def _best_near(old: Ints, place: int, reach: int, new: Ints, start: int, least: int) -> tuple[int, int]:
    """The place within reach whose stretch costs least, and that cost; or the given ones, if none costs less."""
    best = place
    for other in range(max(place - reach, 0), min(place + reach, len(old) - _STRETCH) + 1):
        cost = _cost(old, other, new, start, least)
        if cost < least:
            best, least = other, cost
    return best, least


@kernel_step
def _cost(old: Ints, place: int, new: Ints, start: int, enough: int) -> int:
    """Roughly the half-bytes that the differences take. Counting stops at `enough`."""
    cost = 0
    for at in range(_STRETCH):
        gap = abs(as_int64(new[start + at]) - old[place + at])
        cost += int(gap > 0) + int(gap > 15) + int(gap > 255) + 2 * int(gap > 4095)
        if cost >= enough:
            break
    return cost


@kernel
def _moves(old: Ints, new: Ints, places: Longs, size: int) -> Ints:
    """What was mostly added to each value below `size`, by Boyer and Moore's majority vote."""
    moves, votes = np.zeros(size, np.int32), np.zeros(size, np.int32)
    for at in range(len(new)):
        value = old[places[at // _STRETCH] + at % _STRETCH]
        move = as_int64(new[at]) - value
        if 0 <= value < size and abs(move) < _MOST_MOVE:
            if not votes[value]:
                moves[value] = move
            votes[value] += 1 if moves[value] == move else -1
    for value in range(1, size):
        if not votes[value]:
            moves[value] = moves[value - 1]  # long runs compress well
    return moves


@kernel
def _predicted(old: Ints, places: Longs, moves: Ints, first: int, end: int) -> Ints:
    words = np.empty(end - first, np.int32)
    for at in range(first, end):
        value = old[places[at // _STRETCH] + at % _STRETCH]
        words[at - first] = value + moves[value] if 0 <= value < len(moves) else value
    return words
