"""Arrays as large as the graph, kept out of the process's own memory.

Such an array is made a piece at a time, written to a nameless temporary file, and mapped. The system then holds its
pages while it has room, and drops them when it has not. Small arrays, and any for which there is no disk, stay in
memory.
"""

from __future__ import annotations

import io
import math
import mmap
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, Bools, Ints, Longs, concatenate, isin_sorted, sorted_unique
from .files import mapping_of

LARGE = 2**23  # bytes
CHUNK = 2**20  # entries

_ON_DISK = "/var/tmp"  # /tmp is often memory itself


class Spool:
    """An array that is written from start to end."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._held: list[Array] = []
        self._file: io.FileIO | None = None
        self._size = self._written = 0  # bytes
        self._room: float = LARGE

    def add(self, part: Array) -> None:
        self._held.append(part.astype(self._dtype, copy=False))
        self._size += self._held[-1].nbytes
        if self._size >= self._room:
            self._write()

    def array(self) -> Array:
        """All that was added. This ends the spool."""
        parts, self._held = self._held, []
        if self._file is not None:
            with self._file:
                if self._written:
                    parts.insert(0, np.frombuffer(_content(self._file, self._written), self._dtype))
        return parts[0] if len(parts) == 1 else concatenate(parts, self._dtype)

    def _write(self) -> None:
        try:
            if self._file is None:
                self._file = _temporary_file()
                weakref.finalize(self, self._file.close)
            while self._held:
                left = np.ascontiguousarray(self._held[0]).view(np.uint8).data
                while left:
                    left = left[self._file.write(left) :]
                self._written += self._held.pop(0).nbytes
        except OSError:
            self._room = math.inf


def spooled(parts: Iterable[Array], dtype: DTypeLike) -> Array:
    """The parts, one after another."""
    spool = Spool(dtype)
    for part in parts:
        spool.add(part)
    return spool.array()


def spilled(array: Array) -> Array:
    """The same values, mapped if they are many."""
    if array.nbytes < LARGE or mapping_of(array) is not None:
        return array
    return spooled([array.reshape(-1)], array.dtype).reshape(array.shape)


def chunks(size: int) -> Iterator[slice]:
    return (slice(start, min(start + CHUNK, size)) for start in range(0, size, CHUNK))


def row_blocks(offsets: Longs) -> Iterator[tuple[int, int]]:
    """Ranges of rows, as first and end, that have about a piece of entries each."""
    cuts = offsets.searchsorted(np.arange(CHUNK, offsets[-1], CHUNK))
    return pairwise(sorted_unique(np.append(cuts, [0, len(offsets) - 1])).tolist())


def gather(values: Array, places: Array) -> Array:
    """values[places]"""
    return spooled((values.take(places[at]) for at in chunks(len(places))), values.dtype)


def compress(values: Array, mask: Bools) -> Array:
    """values[mask]"""
    return spooled((values[at][mask[at]] for at in chunks(len(mask))), values.dtype)


def nonzero(mask: Bools) -> Ints:
    """The places that are true."""
    return spooled((np.flatnonzero(mask[at]) + at.start for at in chunks(len(mask))), np.int32)


def sorted_copy(values: Array) -> Array:
    return spilled(np.sort(values))


def isin_any(values: Array, sorted_arrays: Iterable[Array]) -> Bools:
    """Which values occur in at least one of the sorted arrays."""
    found = np.zeros(len(values), np.bool_)
    if sorted_arrays := [array for array in sorted_arrays if len(array)]:
        for at in chunks(len(values)):
            order = np.argsort(values[at])  # look-ups in order stay in the processor's cache
            ordered = values[at][order]
            found[at][order] = np.logical_or.reduce([isin_sorted(ordered, array) for array in sorted_arrays])
    return found


def bincount(keys: Array, size: int) -> Longs:
    """How often each key below `size` occurs. NumPy's `bincount` would first copy all keys as int64."""
    counts = np.zeros(size, np.int64)
    for at in chunks(len(keys)):
        np.add.at(counts, keys[at], 1)
    return counts


def _content(file: io.FileIO, size: int) -> mmap.mmap | bytearray:
    try:
        return mmap.mmap(file.fileno(), size, access=mmap.ACCESS_COPY)
    except OSError:  # each map keeps a descriptor, of which a process has only so many
        file.seek(0)
        return bytearray(file.readall()[:size])


def _temporary_file() -> io.FileIO:
    chosen = "TMPDIR" in os.environ or not os.access(_ON_DISK, os.W_OK)
    return tempfile.TemporaryFile(buffering=0, prefix="nearwise-", dir=None if chosen else _ON_DISK)
