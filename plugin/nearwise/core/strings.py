"""Distinct strings, numbered, in three arrays that can be mapped from a file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from .arrays import Array, Bytes, Hashes, Ints, Longs, offsets_of
from .kernel import kernel

Packed = tuple[Longs, Bytes]  # string i is data[offsets[i]:offsets[i + 1]], in UTF-8


class Strings:
    """Looks up a string by its number, and a number by its string, in constant time."""

    def __init__(self, offsets: Longs, data: Bytes, slots: Ints) -> None:
        self._offsets, self._data, self._slots = offsets, data, slots
        self._size = len(offsets) - 1

    @classmethod
    def of(cls, strings: pa.Array | Sequence[str] = ()) -> Strings:
        table = cls(np.zeros(1, np.int64), np.empty(0, np.uint8), np.full(2, -1, np.int32))
        table.add(strings)
        return table

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], name: str) -> Strings:
        return cls(arrays[f"{name}.offsets"], arrays[f"{name}.data"], arrays[f"{name}.slots"])

    def to_arrays(self, name: str) -> dict[str, Array]:
        offsets, data = self.packed()
        return {f"{name}.offsets": offsets, f"{name}.data": data, f"{name}.slots": self._slots}

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, number: int) -> str:
        return str(self._data.data[self._offsets.item(number) : self._offsets.item(number + 1)], "utf-8")

    def __iter__(self) -> Iterator[str]:
        yield from self.to_arrow().to_pylist()

    def find(self, string: str) -> int:
        """The string's number, or -1."""
        data = np.frombuffer(bytearray(string, "utf-8", "surrogatepass"), np.uint8)
        return int(self._slots[_slot(self._slots, self._offsets, self._data, data, 0, len(data))])

    def find_all(self, strings: pa.Array | Sequence[str]) -> Ints:
        """Each string's number, or -1."""
        return _find_all(self._slots, self._offsets, self._data, *pack(strings))

    def add(self, strings: pa.Array | Sequence[str]) -> Ints:
        """Each string's number; new strings take the next ones. Only for a table that is being built."""
        offsets, data = pack(strings)
        self._reserve(len(offsets) - 1, int(offsets[-1] - offsets[0]))
        numbers, self._size = _add(self._slots, self._offsets, self._data, self._size, offsets, data)
        return numbers

    def packed(self) -> Packed:
        return self._offsets[: self._size + 1], self._data[: self._offsets[self._size]]

    def to_arrow(self) -> pa.LargeStringArray:
        return pa.Array.from_buffers(pa.large_string(), self._size, [None, *map(pa.py_buffer, self.packed())])

    def _reserve(self, count: int, size: int) -> None:
        self._offsets = _grown(self._offsets, self._size + count + 1)
        self._data = _grown(self._data, int(self._offsets[self._size]) + size)
        if 3 * (self._size + count) >= 2 * len(self._slots):
            self._slots = np.full(1 << (2 * (self._size + count)).bit_length(), -1, np.int32)
            _add(self._slots, self._offsets, self._data, 0, *self.packed())


def pack(strings: pa.Array | Sequence[str]) -> Packed:
    """Strings, or Arrow's strings or binaries, as plain arrays."""
    if not isinstance(strings, pa.Array):
        text = "".join(strings)
        data = np.frombuffer(bytearray(text, "utf-8", "surrogatepass"), np.uint8)
        sized = strings if len(data) == len(text) else [each.encode("utf-8", "surrogatepass") for each in strings]
        return offsets_of(np.fromiter(map(len, sized), np.int64, len(strings))), data
    if not len(strings):
        return pack(())
    _, starts, content = strings.buffers()
    large = strings.type in (pa.large_string(), pa.large_binary())
    offsets = np.frombuffer(starts, np.int64 if large else np.int32, strings.offset + len(strings) + 1)
    offsets = offsets[strings.offset :].astype(np.int64)
    data = np.frombuffer(content or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0], np.require(data, requirements="W")


def _grown(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    grown = np.empty(max(size, 2 * len(array)), array.dtype)
    grown[: len(array)] = array
    return grown


@kernel
def hash_all(offsets: Longs, data: Bytes) -> Hashes:
    """A 64-bit hash of each packed string. Stored files depend on it."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(hashes)):
        hashes[i] = _hash(data, offsets[i], offsets[i + 1])
    return hashes


@kernel
def _hash(data: Bytes, start: int, end: int) -> np.uint64:
    value = np.uint64(0xCBF29CE484222325)
    for at in range(start, end):
        value = (value ^ np.uint64(data[at])) * np.uint64(0x9E3779B97F4A7C15)
        value ^= value >> np.uint64(29)
    return value


@kernel
def _slot(slots: Ints, offsets: Longs, data: Bytes, sought: Bytes, start: int, end: int) -> int:
    """The slot that holds sought[start:end], or the free one where it belongs."""
    mask = len(slots) - 1
    slot = np.int64(_hash(sought, start, end) >> np.uint64(1)) & mask
    while slots[slot] >= 0:
        first = offsets[slots[slot]]
        if offsets[slots[slot] + 1] - first == end - start:
            same = 0
            while same < end - start and data[first + same] == sought[start + same]:
                same += 1
            if same == end - start:
                break
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def _find_all(slots: Ints, offsets: Longs, data: Bytes, starts: Longs, sought: Bytes) -> Ints:
    numbers = np.empty(len(starts) - 1, np.int32)
    for i in range(len(numbers)):
        numbers[i] = slots[_slot(slots, offsets, data, sought, starts[i], starts[i + 1])]
    return numbers


@kernel
def _add(slots: Ints, offsets: Longs, data: Bytes, size: int, starts: Longs, new: Bytes) -> tuple[Ints, int]:
    numbers = np.empty(len(starts) - 1, np.int32)
    for i in range(len(numbers)):
        start, end = starts[i], starts[i + 1]
        slot = _slot(slots, offsets, data, new, start, end)
        if slots[slot] < 0:
            slots[slot] = size
            for at in range(end - start):
                data[offsets[size] + at] = new[start + at]
            offsets[size + 1] = offsets[size] + end - start
            size += 1
        numbers[i] = slots[slot]
    return numbers, size
