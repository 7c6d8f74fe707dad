"""Carries the inverted index over a small change, by merging in the index of the changed nodes.

Unchanged nodes keep their order when they are numbered afresh, so each old list is still ascending once its entries are
renumbered. No unchanged text is split into words again, and the time is a few passes over the lists. This is the
merge-based maintenance of Zobel and Moffat, "Inverted Files for Text Search Engines" (2006).
"""

from __future__ import annotations

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..core.arrays import Array, Bools, Ints, Longs, offsets_of, sorted_unique
from ..core.bundle import Bundle
from ..core.spilling import gather, nonzero, spilled
from ..core.strings import StringTable
from .building import position_starts

_NO_POSITION = 2**32 - 1


class _Vocabulary(NamedTuple):
    """Where each of the recent words falls among the old ones."""

    places: Longs  # the number of the old word that is equal, or else next
    is_new: Bools


class _Splice(NamedTuple):
    """How the old lists and the recent ones merge."""

    gone: Ints  # the old entries that go
    places: Longs  # for each recent entry, the entry that it precedes among those that stay
    lengths: Longs  # of the merged lists, the empty ones included

    def applied(self, old: Array, recent: Array) -> Array:
        return spilled(np.insert(spilled(np.delete(old, self.gone)), self.places, recent))


def merged_postings(old: Bundle, numbers: Ints, recent: Bundle) -> Bundle:
    """What `build_postings` gives for the new graph, but for the order of the properties and of the hash table.

    `numbers` has each old node's new number, or -1 if it was changed or removed. `recent` indexes the changed nodes
    under their new numbers, and has a length for every node.
    """
    words, recent_words = (StringTable.from_arrays(each.arrays, "words") for each in (old, recent))
    places = [bisect_left(range(len(words)), word, key=words.__getitem__) for word in recent_words]
    vocabulary = _Vocabulary(np.array(places, np.int64), words.find_all(recent_words.to_arrow()) < 0)
    arrays, properties, old_positions, recent_positions = _merged_values(old, numbers, recent)

    nodes = gather(numbers, old["nodes"])
    splice = _splice(vocabulary, old["offsets"], nodes, -1, recent["offsets"], recent["nodes"])
    is_used = splice.lengths > 0
    arrays["offsets"] = offsets_of(splice.lengths[is_used])
    arrays["nodes"] = splice.applied(nodes, recent["nodes"])
    arrays["counts"] = splice.applied(old["counts"], recent["counts"])
    arrays["lengths"] = recent["lengths"].copy()
    arrays["lengths"][numbers[numbers >= 0]] = old["lengths"][numbers >= 0]

    positions, added = gather(old_positions, old["positions"]), recent_positions[recent["positions"]]
    splice = _splice(vocabulary, old["position_offsets"], positions, _NO_POSITION, recent["position_offsets"], added)
    arrays["position_offsets"] = offsets_of(splice.lengths[is_used])
    arrays["positions"] = splice.applied(positions, added)

    new = np.flatnonzero(vocabulary.is_new)
    order = np.insert(np.arange(len(words)), vocabulary.places[new], len(words) + new)[is_used]
    spellings = pa.concat_arrays([words.to_arrow(), recent_words.to_arrow()]).take(order)
    return Bundle(arrays | StringTable.of(spellings).to_arrays("words"), {"properties": properties})


def _merged_values(old: Bundle, numbers: Ints, recent: Bundle) -> tuple[dict[str, Array], list[str], Array, Array]:
    """The arrays that describe the values; their properties; and the new position of each old and each recent one."""
    nodes = numbers[old["value_nodes"]]
    stays = nodes >= 0
    places = nodes[stays].searchsorted(recent["value_nodes"])
    names = list(dict.fromkeys([*old.metadata["properties"], *recent.metadata["properties"]]))
    codes = np.array([names.index(name) for name in recent.metadata["properties"]], np.int32)
    properties = np.insert(old["value_properties"][stays], places, codes[recent["value_properties"]])
    used = sorted_unique(properties)

    spans, recent_spans = np.diff(old["value_starts"]), np.diff(recent["value_starts"])
    starts = position_starts(np.insert(spans[stays], places, recent_spans))
    inserted = places + np.arange(len(places))
    old_starts = np.zeros(len(nodes), np.uint32)
    old_starts[stays] = np.delete(starts[:-1], inserted)
    old_positions = _moved(old["value_starts"], old_starts)
    old_positions[(~stays).repeat(spans)] = _NO_POSITION
    arrays = {
        "value_starts": starts,
        "value_nodes": np.insert(nodes[stays], places, recent["value_nodes"]),
        "value_properties": used.searchsorted(properties).astype(np.int32),
    }
    recent_positions = _moved(recent["value_starts"], starts[inserted])
    return arrays, [names[code] for code in used], spilled(old_positions), recent_positions


def _moved(starts: Array, new_starts: Array) -> Array:
    """Each position's new number, once each value has its new start. Unsigned sums wrap, so a move may be backwards."""
    positions: Array = (new_starts - starts[:-1]).repeat(np.diff(starts))
    positions += np.arange(len(positions), dtype=np.uint32)
    return positions


def _splice(
    vocabulary: _Vocabulary, offsets: Longs, entries: Array, dropped: int, recent_offsets: Longs, recent: Array
) -> _Splice:
    """`entries` are renumbered already, and those that go equal `dropped`."""
    gone = nonzero(entries == dropped)
    kept_offsets, places = offsets - gone.searchsorted(offsets), np.empty(len(recent), np.int64)
    for word, is_new, (first, end) in zip(*vocabulary, pairwise(recent_offsets.tolist()), strict=True):
        own = entries[offsets[word] : offsets[word + (not is_new)]]
        places[first:end] = kept_offsets[word] + own[own != dropped].searchsorted(recent[first:end])
    lengths, added, is_new = np.diff(kept_offsets), np.diff(recent_offsets), vocabulary.is_new
    lengths[vocabulary.places[~is_new]] += added[~is_new]
    return _Splice(gone, places, np.insert(lengths, vocabulary.places[is_new], added[is_new]))
