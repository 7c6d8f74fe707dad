"""String interning: a table that numbers distinct strings, held in three arrays that can be memory-mapped.

Two arrays hold the strings end to end, as Arrow does. The third is an open-addressing hash table with linear probing,
whose size is a power of two and which is at most two thirds full. A look-up in either direction takes expected constant
time. A Python dict would have to be rebuilt, with an object for each string, whenever a store is opened.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from .arrays import LOW_HALF, Array, Bytes, Hashes, Ints, Longs, offsets_of
from .kernel import kernel
from .spilling import spilled

Packed = tuple[Longs, Bytes]  # string i is data[offsets[i]:offsets[i + 1]], in UTF-8


class StringTable:
    """Looks up a string by its number, and a number by its string.

    A slot of the hash table is -1 if it is empty. Otherwise its high half holds 31 bits of a string's hash, and its low
    half the string's number, so that probing seldom reads the strings, and growing never does.
    """

    def __init__(self, offsets: Longs, data: Bytes, slots: Longs) -> None:
        self._size = len(offsets) - 1
        self._set_arrays(offsets, data, slots)

    @classmethod
    def of(cls, strings: pa.Array | Sequence[str] = ()) -> StringTable:
        table = cls(np.zeros(1, np.int64), np.empty(0, np.uint8), np.full(2, -1, np.int64))
        table.add(strings)
        return table

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], name: str) -> StringTable:
        return cls(arrays[f"{name}.offsets"], arrays[f"{name}.data"], arrays[f"{name}.slots"])

    def to_arrays(self, name: str) -> dict[str, Array]:
        offsets, data = self.packed()
        return {f"{name}.offsets": offsets, f"{name}.data": data, f"{name}.slots": self._slots}

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, number: int) -> str:
        return str(self._text[self._starts[number] : self._starts[number + 1]], "utf-8")

    def pick(self, numbers: Sequence[int]) -> list[str]:
        """The strings with these numbers."""
        text, starts = self._text, self._starts
        return [str(text[starts[number] : starts[number + 1]], "utf-8") for number in numbers]

    def __iter__(self) -> Iterator[str]:
        yield from self.to_arrow().to_pylist()

    def __reduce__(self) -> tuple[type[StringTable], tuple[Array, ...]]:
        return StringTable, (*self.packed(), self._slots)

    def find(self, string: str) -> int:
        """The string's number, or -1."""
        sought = np.frombuffer(bytearray(string, "utf-8", "surrogatepass"), np.uint8)
        return _find_one(self._slots, self._offsets, self._data, sought)

    def find_all(self, strings: pa.Array | Sequence[str]) -> Ints:
        """Each string's number, or -1."""
        return _look_up(self._slots, self._offsets, self._data, -1, *pack(strings))[0]

    def add(self, strings: pa.Array | Sequence[str]) -> Ints:
        """Each string's number; new strings take the next ones. Only for a table that is being built."""
        offsets, data = pack(strings)
        count, slots = self._size + len(offsets) - 1, self._slots
        if 3 * count >= 2 * len(slots):
            slots = _rehash(slots, _slot_count(count))
        data_size = self._starts[self._size] + len(data)
        self._set_arrays(_grown(self._offsets, count + 1), _grown(self._data, data_size), slots)
        numbers, self._size = _look_up(slots, self._offsets, self._data, self._size, offsets, data)
        return numbers

    def take(self, numbers: Array) -> StringTable:
        """A table of the strings with these distinct numbers, renumbered in this order."""
        renumbered = np.full(self._size, -1, np.int64)
        renumbered[numbers] = np.arange(len(numbers))
        filled = self._slots[self._slots >= 0]
        entries = filled & ~LOW_HALF | renumbered[filled & LOW_HALF]  # all ones for a string that is left out
        slots = _rehash(entries, _slot_count(len(numbers)))
        return StringTable(*pack(self.to_arrow().take(pa.array(numbers))), slots)

    def spilled(self) -> StringTable:
        (offsets, data), slots = self.packed(), self._slots
        return StringTable(spilled(offsets), spilled(data), spilled(slots))

    def packed(self) -> Packed:
        return self._offsets[: self._size + 1], self._data[: self._offsets[self._size]]

    def to_arrow(self) -> pa.LargeStringArray:
        return pa.Array.from_buffers(pa.large_string(), self._size, [None, *map(pa.py_buffer, self.packed())])

    def _set_arrays(self, offsets: Longs, data: Bytes, slots: Longs) -> None:
        self._offsets, self._data, self._slots = offsets, data, slots
        self._starts, self._text = offsets.data, data.data  # memory views, which Python reads faster than arrays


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


def _slot_count(count: int) -> int:
    return 1 << (3 * count // 2 + 1).bit_length()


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
        value = np.uint64(0xCBF29CE484222325)
        for at in range(np.uint64(offsets[i]), np.uint64(offsets[i + 1])):
            value = (value ^ np.uint64(data[at])) * np.uint64(0x9E3779B97F4A7C15)
            value ^= value >> np.uint64(29)
        hashes[i] = value
    return hashes


@kernel
def _rehash(entries: Longs, size: int) -> Longs:
    """A hash table of `size` slots that holds the entries which are not negative."""
    slots = np.empty(size, np.int64)
    for slot in range(size):
        slots[slot] = -1
    for entry in entries:
        if entry >= 0:
            slot = (entry >> 32) & (size - 1)
            while slots[slot] >= 0:
                slot = (slot + 1) & (size - 1)
            slots[slot] = entry
    return slots


@kernel
def _look_up(slots: Longs, offsets: Longs, data: Bytes, size: int, starts: Longs, sought: Bytes) -> tuple[Ints, int]:
    """Each sought string's number, and the table's size. Missing ones are added, unless `size` is negative."""
    hashes, mask = hash_all(starts, sought), len(slots) - 1
    numbers = np.empty(len(hashes), np.int32)
    for block in range(0, len(hashes), 64):
        end = min(block + 64, len(hashes))
        for i in range(block, end):  # prefetch: these reads are independent, so their cache misses overlap
            numbers[i] = slots[np.int64(hashes[i] >> np.uint64(33)) & mask]
        for i in range(block, end):
            tag, start, length = np.int64(hashes[i] >> np.uint64(33)), starts[i], starts[i + 1] - starts[i]
            slot = tag & mask
            while slots[slot] >= 0:
                if slots[slot] >> 32 == tag:
                    first, same = offsets[slots[slot] & LOW_HALF], 0
                    if offsets[(slots[slot] & LOW_HALF) + 1] - first == length:
                        while same < length and data[first + same] == sought[start + same]:
                            same += 1
                        if same == length:
                            break
                slot = (slot + 1) & mask
            if slots[slot] < 0 and size >= 0:
                slots[slot] = tag << 32 | size
                for at in range(length):
                    data[offsets[size] + at] = sought[start + at]
                offsets[size + 1] = offsets[size] + length
                size += 1
            numbers[i] = slots[slot]  # its low half, which is -1 for an empty slot
    return numbers, size


@kernel
def _find_one(slots: Longs, offsets: Longs, data: Bytes, sought: Bytes) -> int:
    starts = np.empty(2, np.int64)
    starts[0], starts[1] = 0, len(sought)
    return int(_look_up(slots, offsets, data, starts[0] - 1, starts, sought)[0][0])
