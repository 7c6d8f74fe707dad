"""Secondary indexes: each common word's posting list sorted by position, so that an interval's matches are a slice.

They are the secondary indexes of Clifton and Garcia-Molina, "Indexing in a Hypertext Database", section 4. An entry is
an index into the word's own posting list, and isolated nodes are left out. The postings are grouped by node once. A
scope's indexes then take two passes over the words of its own nodes, in order of position, and no sort.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Ints, Longs, counting_sort, offsets_of
from ...core.kernel import kernel
from ...core.spilling import gather, row_blocks, spilled, spooled
from ...text.postings import Postings

_MIN_POSTINGS = 64  # a shorter posting list is as quick to test entry by entry


class CommonWords(NamedTuple):
    """The postings by node. Node v has the postings places[offsets[v]:offsets[v + 1]]."""

    words: Ints  # the common ones, the commonest first
    starts: Longs  # the place at which each one's posting list starts
    offsets: Longs
    places: Ints
    ordinals: Ints  # for each of `places`, its word's place in `words`, or len(words) if that is not common

    @classmethod
    def of(cls, postings: Postings, size: int) -> CommonWords:
        lengths = np.diff(postings.offsets)
        words = np.flatnonzero(lengths >= _MIN_POSTINGS).astype(np.int32)
        words = words[np.argsort(-lengths[words], kind="stable")]
        by_word = np.full(len(lengths), len(words), np.int32)
        by_word[words] = np.arange(len(words))
        blocks = row_blocks(postings.offsets)
        ordinals = spooled((by_word[first:end].repeat(lengths[first:end]) for first, end in blocks), np.int32)
        offsets, places = counting_sort(postings.nodes, size)
        places = spilled(places)
        return cls(words, postings.offsets[words], offsets, places, gather(ordinals, places))


def secondary_indexes(common: CommonWords, nodes: Ints, max_bytes: int) -> dict[str, Array]:
    """The arrays for the commonest words that fit in `max_bytes`. `nodes` are the scope's, in order of position."""
    lengths = _count_postings(common, nodes)
    offsets = offsets_of(lengths[: np.cumsum(4 * lengths + 12).searchsorted(max_bytes, "right")])
    postings = spilled(_fill_postings(common, nodes, offsets))
    return {"words": common.words[: len(offsets) - 1], "word_offsets": offsets, "postings": postings}


@kernel
def _count_postings(common: CommonWords, nodes: Ints) -> Longs:
    words, _, offsets, _, ordinals = common
    lengths = np.zeros(len(words) + 1, np.int64)
    for node in nodes:
        for at in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            lengths[np.uint64(ordinals[at])] += 1
    return lengths[:-1]


@kernel
def _fill_postings(common: CommonWords, nodes: Ints, word_offsets: Longs) -> Ints:
    _, starts, offsets, places, ordinals = common
    left_out = len(word_offsets) - 1  # such words all write to one spare slot, since a branch would be mispredicted
    postings, next_slot = np.empty(word_offsets[-1] + 1, np.int32), word_offsets.astype(np.uint64)
    firsts = np.zeros(len(starts) + 1, np.int64)
    for ordinal, start in enumerate(starts):
        firsts[ordinal] = start
    for node in nodes:
        for at in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            word = np.uint64(min(ordinals[at], left_out))
            postings[next_slot[word]] = places[at] - firsts[word]
            next_slot[word] += np.uint64(ordinals[at] < left_out)
    return postings[:-1]
