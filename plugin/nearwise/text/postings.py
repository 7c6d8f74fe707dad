"""A positional inverted index: for each word, the nodes that hold it and its positions in their text.

The posting lists are uncompressed arrays in compressed sparse row (CSR) form, so a word's list is a slice of a mapped
file. The vocabulary is sorted, so a prefix is a range of word numbers. A phrase is matched by looking up the positions
of its rarest word in the lists of the others, at one binary search each.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection

import numpy as np

from ..core.arrays import NO_INTS, Array, Ints, Longs, isin_sorted, sorted_unique
from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..core.spilling import row_blocks
from ..core.strings import StringTable
from .grammar import Keyword


class Postings:
    """Word number w occurs in nodes[offsets[w]:offsets[w + 1]], which ascend; `counts` has the term frequencies.

    A value is one string, number or list item. Its words have consecutive positions, with a gap before the next value.
    """

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self.words = StringTable.from_arrays(bundle.arrays, "words")
        self.offsets: Longs = bundle["offsets"]
        self.nodes: Ints = bundle["nodes"]
        self.counts = bundle["counts"]  # uint8, capped at 255
        self.properties: list[str] = bundle.metadata["properties"]

    @cached_property
    def lengths(self) -> Ints:
        """Each node's number of words."""
        return self._bundle["lengths"]

    @cached_property
    def value_nodes(self) -> Ints:
        """Each value's node, ascending."""
        return self._bundle["value_nodes"]

    @cached_property
    def value_properties(self) -> Ints:
        """Each value's place in `properties`."""
        return self._bundle["value_properties"]

    @cached_property
    def value_starts(self) -> Array:
        """The position of each value's first word, and then the end of the last value's gap."""
        return self._bundle["value_starts"]

    def word_at_positions(self) -> Ints:
        """The forward index: the number of the word at each position."""
        words, offsets = np.empty(self.value_starts[-1], np.int32), self._bundle["position_offsets"]
        for first, end in row_blocks(offsets):
            numbers = np.arange(first, end, dtype=np.int32).repeat(np.diff(offsets[first : end + 1]))
            words[self._bundle["positions"][offsets[first] : offsets[end]]] = numbers
        return words

    def value_lengths(self, values: Ints) -> Longs:
        """The number of words in each of these values."""
        starts = self.value_starts
        lengths: Longs = starts[values + 1].astype(np.int64) - starts[values] - 1
        return lengths

    def span(self, word: str, prefix: bool = False) -> tuple[int, int]:
        """The range of word numbers that covers the word or, with `prefix`, all words that start with it."""
        if prefix:
            numbers, spelled = range(len(self.words)), self.words.__getitem__
            return bisect_left(numbers, word, key=spelled), bisect_left(numbers, word + "\U0010ffff", key=spelled)
        number = self.words.find(word)
        return (number, number + 1) if number >= 0 else (0, 0)

    def values(self, keyword: Keyword, properties: Collection[str] | None) -> Ints:
        """The value that holds each occurrence of the keyword, ascending."""
        last = len(keyword.words) - 1
        if last < 0:
            return NO_INTS
        lists = [(self._positions(word, keyword.prefix and at == last), at) for at, word in enumerate(keyword.words)]
        (found, rarest_at), *others = sorted(lists, key=lambda pair: len(pair[0]))
        for positions, at in others:
            # A position before the first wraps around, and so matches none.
            found = found[isin_sorted((found.astype(np.int64) + (at - rarest_at)).astype(np.uint32), positions)]
        values: Ints = (self.value_starts.searchsorted(found, "right") - 1).astype(np.int32)
        if properties is not None:
            wanted = np.array([name in properties for name in self.properties], np.bool_)
            values = values[wanted[self.value_properties[values]]]
        return values

    def _positions(self, word: str, prefix: bool) -> np.typing.NDArray[np.uint32]:
        first, end = self.span(word, prefix)
        offsets = self._bundle["position_offsets"]
        positions = self._bundle["positions"][offsets[first] : offsets[end]]
        return positions if end - first == 1 else sorted_unique(positions)
