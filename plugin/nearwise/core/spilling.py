"""Spilling to disk: out-of-core versions of NumPy's operations, for arrays as large as the graph.

Such an array is made a chunk at a time, written to an anonymous temporary file, and memory-mapped. The operating system
then keeps its pages while it has room, and evicts them when it has not. An array stays in ordinary memory if it is
smaller than `LARGE`, or if the disk is full.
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

LARGE = 2**23  # the bytes from which an array is spilled
CHUNK = 2**20  # the entries that are processed at once

_DISK_FOLDER = "/var/tmp"  # /tmp is often a file system in memory


class Spool:
    """An append-only array, which moves to a temporary file once it is `LARGE`."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._unwritten: list[Array] = []
        self._file: io.FileIO | None = None
        self._size = self._written = 0  # bytes
        self._spill_at: float = LARGE

    def add(self, part: Array) -> None:
        self._unwritten.append(part.astype(self._dtype, copy=False))
        self._size += self._unwritten[-1].nbytes
        if self._size >= self._spill_at:
            self._write()

    def array(self) -> Array:
        """All that was added. This ends the spool."""
        parts, self._unwritten = self._unwritten, []
        if self._file is not None:
            with self._file:
                if self._written:
                    parts.insert(0, np.frombuffer(_map_or_read(self._file, self._written), self._dtype))
        return parts[0] if len(parts) == 1 else concatenate(parts, self._dtype)

    def _write(self) -> None:
        try:
            if self._file is None:
                self._file = _temporary_file()
                weakref.finalize(self, self._file.close)
            while self._unwritten:
                left = np.ascontiguousarray(self._unwritten[0]).view(np.uint8).data
                while left:
                    left = left[self._file.write(left) :]
                self._written += self._unwritten.pop(0).nbytes
        except OSError:
            self._spill_at = math.inf


def spooled(parts: Iterable[Array], dtype: DTypeLike) -> Array:
    """The concatenation of the parts, spilled if it is large."""
    spool = Spool(dtype)
    for part in parts:
        spool.add(part)
    return spool.array()


def spilled(array: Array) -> Array:
    """The same values, moved to a mapped file if the array is large."""
    if array.nbytes < LARGE or mapping_of(array) is not None:
        return array
    return spooled([array.reshape(-1)], array.dtype).reshape(array.shape)


def chunks(size: int) -> Iterator[slice]:
    """Slices of `CHUNK` entries that cover an array of this size."""
    return (slice(start, min(start + CHUNK, size)) for start in range(0, size, CHUNK))


def row_blocks(offsets: Longs) -> Iterator[tuple[int, int]]:
    """Ranges (first, end) of the rows of a CSR matrix, each with about `CHUNK` entries."""
    cuts = offsets.searchsorted(np.arange(CHUNK, offsets[-1], CHUNK))
    return pairwise(sorted_unique(np.append(cuts, [0, len(offsets) - 1])).tolist())


def gather(values: Array, places: Array) -> Array:
    """`values[places]`, spilled if it is large."""
    return spooled((values.take(places[at]) for at in chunks(len(places))), values.dtype)


def compress(values: Array, mask: Bools) -> Array:
    """`values[mask]`, spilled if it is large."""
    return spooled((values[at][mask[at]] for at in chunks(len(mask))), values.dtype)


def nonzero(mask: Bools) -> Ints:
    """The indices at which the mask is true, spilled if they are many."""
    return spooled((np.flatnonzero(mask[at]) + at.start for at in chunks(len(mask))), np.int32)


def sorted_copy(values: Array) -> Array:
    """The values in order. The copy is sorted in memory, and then spilled if it is large."""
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


def _map_or_read(file: io.FileIO, size: int) -> mmap.mmap | bytearray:
    try:
        return mmap.mmap(file.fileno(), size, access=mmap.ACCESS_WRITE)  # a private map would count as data
    except OSError:  # each map keeps a descriptor, of which a process has only so many
        file.seek(0)
        return bytearray(file.readall()[:size])


def _temporary_file() -> io.FileIO:
    chosen = "TMPDIR" in os.environ or not os.access(_DISK_FOLDER, os.W_OK)
    return tempfile.TemporaryFile(buffering=0, prefix="nearwise-", dir=None if chosen else _DISK_FOLDER)
