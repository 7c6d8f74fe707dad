"""A sorted dictionary of the graph's short values, searched as a trie with edit distance.

A value's key is its folded words with nothing between them, so `AC/DC`, `ac dc` and `ACDC` agree. Keys that share a
prefix are neighbours in sorted order, which makes the array an implicit trie. From each word of a question, the search
walks that trie with one row of the edit distance table for each letter, and skips every key under a prefix that is too
far off (Oflazer, "Error-tolerant Finite-state Recognition"). Its cost follows the prefixes that are close to the
question, times a logarithm, and not the number of keys. Building takes one pass over the postings, and a sort.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...core.arrays import Array, Bytes, Ints, Longs, isin_sorted, sorted_unique
from ...core.bundle import Bundle
from ...core.kernel import kernel, kernel_step
from ...core.spilling import gather, nonzero, spilled
from ...core.strings import pack
from ...text.postings import Postings
from ...text.words import is_lone_character, words

MAX_WORDS = 24  # a longer value is prose, and no name
_MAX_BYTES = 160
_LETTERS_FOR_EDITS = (3, 9)  # the shortest keys that may have one typo, and two
_SECOND_EDIT_FROM = 5  # letters; two typos any earlier would visit much of the trie
_MAX_MATCHES = 4096


class KeyMatch(NamedTuple):
    start: int  # the question's tokens from `start` up to `end` spell the key
    end: int
    key: int
    edits: int


class NameIndex:
    """Key number k is the name of the values numbered values[value_offsets[k]:value_offsets[k + 1]] in `postings`."""

    def __init__(self, postings: Postings, bundle: Bundle) -> None:
        self.postings = postings
        self._offsets, self._data = bundle["offsets"], bundle["data"]
        self._value_offsets, self._values = bundle["value_offsets"], bundle["values"]

    def key(self, number: int) -> str:
        return self._key_bytes(number).decode()

    def values(self, key: int) -> Ints:
        values: Ints = self._values[self._value_offsets.item(key) : self._value_offsets.item(key + 1)]
        return values

    def holders(self, key: int, hidden: Ints) -> Iterator[tuple[str, Ints]]:
        """Each property that has the key as a value, with the nodes that hold it so, less the `hidden` ones."""
        postings, values = self.postings, self.values(key)
        values = values[~isin_sorted(postings.value_nodes[values], hidden)] if len(hidden) else values
        codes = postings.value_properties[values]
        for code in sorted_unique(codes).tolist():
            yield postings.properties[code], sorted_unique(postings.value_nodes[values[codes == code]])

    def find(self, key: str) -> int:
        """The key's number, or -1."""
        number = self._first_from(sought := key.encode())
        return number if number < len(self._offsets) - 1 and self._key_bytes(number) == sought else -1

    def search(self, letters: Sequence[str], max_edits: Ints, max_steps: int) -> tuple[list[KeyMatch], int]:
        """The keys that runs of these tokens spell, and the steps taken. `max_edits` is for a run from each token."""
        starts, text = pack(letters)
        found, steps = _search(self._offsets, self._data, starts, text, max_edits, max_steps)
        return [KeyMatch(*row) for row in found.tolist()], steps

    def starting_with(self, prefix: str) -> range:
        sought = prefix.encode()
        return range(self._first_from(sought), self._first_from(sought + b"\xff"))

    def _first_from(self, bound: bytes) -> int:
        return bisect_left(range(len(self._offsets) - 1), bound, key=self._key_bytes)

    def _key_bytes(self, number: int) -> bytes:
        return bytes(self._data[self._offsets.item(number) : self._offsets.item(number + 1)])


def key_of(value: object) -> str:
    return "".join(word[0] if is_lone_character(word[0]) else word for word in words(str(value)))


def build_name_index(postings: Postings) -> Bundle:
    import pyarrow.compute as pc

    word_offsets, letters = postings.words.packed()
    starts = postings.value_starts
    values = nonzero((np.diff(starts) > 1) & (np.diff(starts) <= MAX_WORDS + 1))
    offsets, data = _spell(values, starts, postings.word_at_positions(), word_offsets, _key_lengths(postings), letters)
    keys = pa.Array.from_buffers(pa.large_binary(), len(values), [None, pa.py_buffer(offsets), pa.py_buffer(data)])
    order = pc.sort_indices(keys).to_numpy()
    keys = keys.take(order)
    is_first = np.ones(len(keys), np.bool_)
    is_first[1:] = pc.not_equal(keys[1:], keys[:-1]).to_numpy(zero_copy_only=False)
    firsts = np.flatnonzero(is_first)
    offsets, data = pack(keys.take(firsts))
    arrays: dict[str, Array] = {"offsets": offsets, "data": data, "value_offsets": np.append(firsts, len(keys))}
    return Bundle({name: spilled(array) for name, array in arrays.items()} | {"values": gather(values, order)})


def _key_lengths(postings: Postings) -> Longs:
    """The bytes that each word adds to a key. The pairs of a script without spaces overlap, so each adds one letter."""
    offsets, letters = postings.words.packed()
    lengths: Longs = np.diff(offsets)
    for word in _wide_words(offsets, letters):
        if is_lone_character(first := postings.words[word][0]):
            lengths[word] = len(first.encode())
    return lengths


def _wide_words(offsets: Longs, letters: Bytes) -> Iterator[int]:
    yield from np.flatnonzero(letters[offsets[:-1]] >= 0xE0).tolist()  # those that start with three bytes or more


@kernel
def _spell(
    values: Ints, starts: Array, word_at: Ints, word_offsets: Longs, lengths: Longs, letters: Bytes
) -> tuple[Longs, Bytes]:
    """The packed keys of these values."""
    offsets = np.zeros(len(values) + 1, np.int64)
    for at, value in enumerate(values):
        offsets[at + 1] = offsets[at]
        for position in range(starts[value], starts[value + 1] - 1):
            offsets[at + 1] += lengths[word_at[position]]
    data, size = np.empty(offsets[-1], np.uint8), 0
    for value in values:
        for position in range(starts[value], starts[value + 1] - 1):
            for letter in range(lengths[word_at[position]]):
                data[size] = letters[word_offsets[word_at[position]] + letter]
                size += 1
    return offsets, data


@kernel
def _search(
    offsets: Longs, data: Bytes, starts: Longs, text: Bytes, max_edits: Ints, max_steps: int
) -> tuple[Longs, int]:
    """Rows of (start, end, key, edits). table[d, j] is the distance of a key's first d bytes from j of the text's."""
    found, count, steps = np.empty((_MAX_MATCHES, 4), np.int64), 0, 0
    table = np.empty((_MAX_BYTES + 1, _MAX_BYTES + 5), np.int64)
    for start in range(len(starts) - 1):
        rest, band, key, depth = text[starts[start] : starts[start] + _MAX_BYTES], max_edits[start], 0, 0
        for j in range(band + 2):
            table[0, j] = j
        while key < len(offsets) - 1 and steps < max_steps:
            name = data[offsets[key] : offsets[key + 1]]
            is_close = True
            while is_close and depth < len(name):
                depth += 1
                allowed = min(band, 1 if depth < _SECOND_EDIT_FROM else 2)
                is_close = depth <= _MAX_BYTES and _fill_row(table, depth, name, rest, band) <= allowed
                steps += 1
            for end in range(start + 1, len(starts) if is_close else 0):
                j = starts[end] - starts[start]
                if j > min(depth + band, len(rest)):
                    break
                allowed = min(band, (depth >= _LETTERS_FOR_EDITS[0]) + (depth >= _LETTERS_FOR_EDITS[1]))
                if j >= depth - band and table[depth, j] <= allowed and count < len(found):
                    found[count, 0], found[count, 1], found[count, 2], found[count, 3] = (
                        start,
                        end,
                        key,
                        table[depth, j],
                    )
                    count += 1
            key = key + 1 if is_close else _after_prefix(offsets, data, key, name, depth)
            if key < len(offsets) - 1:  # the rows of the prefix that the next key shares still hold
                depth = _shared_length(offsets, data, key, name, depth)
    return found[:count], steps


@kernel_step
def _fill_row(table: Longs, depth: int, name: Bytes, text: Bytes, band: int) -> int:
    """Fill the cells within `band` of the diagonal, a swap of neighbours being one edit. Returns the lowest."""
    first, last, lowest = max(depth - band, 0), min(depth + band, len(text)), band + 1
    table[depth, max(first - 1, 0)] = table[depth, last + 1] = band + 1
    for j in range(first, last + 1):
        edits = depth
        if j:
            edits = table[depth - 1, j - 1] + (name[depth - 1] != text[j - 1])
            edits = min(edits, table[depth - 1, j] + 1, table[depth, j - 1] + 1)
            if depth > 1 and j > 1 and name[depth - 1] == text[j - 2] and name[depth - 2] == text[j - 1]:
                edits = min(edits, table[depth - 2, j - 2] + 1)
        table[depth, j], lowest = edits, min(lowest, edits)
    return lowest


@kernel_step
def _after_prefix(offsets: Longs, data: Bytes, key: int, name: Bytes, length: int) -> int:
    """The first key after `key` that does not start with this much of `name`, by galloping."""
    step, size = 1, len(offsets) - 1
    while key + step < size and _shared_length(offsets, data, key + step, name, length) == length:
        key += step
        step *= 2
    while step > 1:
        step //= 2
        if key + step < size and _shared_length(offsets, data, key + step, name, length) == length:
            key += step
    return key + 1


@kernel_step
def _shared_length(offsets: Longs, data: Bytes, key: int, name: Bytes, most: int) -> int:
    length, most = 0, min(most, offsets[key + 1] - offsets[key])
    while length < most and data[offsets[key] + length] == name[length]:
        length += 1
    return length
