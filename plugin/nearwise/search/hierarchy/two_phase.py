"""The method "labels": the two-phase search over path labels.

After Wong and Barg, "Optimizing Proximity Determination for Semistructured Data". Phase one encodes the Near set as a
`trie` with `histograms`. Phase two finds each Find node's `entry_points` into that trie, and adds up its `totals`. On a
forest the cost is O((|Find| + |Near|) log |Near|), and it is at worst |Find| * |Near|. The latest encodings are cached.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.scoring import BELIEF, SUM, Scoring
from .entry_points import entry_points_of
from .histograms import LONGEST_HISTOGRAM, SubtreeHistograms, histograms_of
from .path_labels import PathLabels, paths_of, steps_between
from .totals import totals_of
from .trie import Trie, TrieEdges, trie_of

_CACHED_ENCODINGS = 32
_CACHED_BYTES = 128 * 2**20


class _NearEncoding(NamedTuple):
    trie: Trie
    edges: TrieEdges
    histograms: SubtreeHistograms

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for part in self for array in part)


class TwoPhaseSearch:
    """One graph's path labels, with an LRU cache of Near encodings. Threads share it."""

    def __init__(self, path_labels: PathLabels) -> None:
        self.path_labels = path_labels
        self._encodings: OrderedDict[Hashable, _NearEncoding] = OrderedDict()
        self._cached_bytes = 0
        self._lock = Lock()

    def totals(self, find: Ints, near: Ints, find_ranks: Floats, near_ranks: Floats, scoring: Scoring) -> Floats:
        """Each Find node's total. Neither set is empty."""
        weights, shared_rank = near_ranks, 0.0
        if scoring.score == BELIEF and near_ranks.min() == near_ranks.max():
            # For a belief, ranks at one distance cannot be added up; but if they are all equal, they can be counted.
            weights, shared_rank = np.ones(len(near)), float(near_ranks[0])
        add, merge = scoring.score in (SUM, BELIEF), scoring.score != BELIEF or shared_rank > 0
        trie, edges, histograms = self._encoding(near, weights, add, merge)
        entries = entry_points_of(self.path_labels, trie, find)
        return totals_of(edges, histograms, entries, find_ranks, scoring, shared_rank)

    def steps_in_one_tree(self, a: int, b: int) -> int | None:
        """The distance by XOR alone, if both path labels start at the same root."""
        path_labels = self.path_labels
        one, other = paths_of(path_labels, np.array([a, b], np.int32)).tolist()
        head = one >> path_labels.bits
        if head == other >> path_labels.bits and len(path_labels.first_parents) <= head < path_labels.heads:
            return steps_between(one, other, path_labels.bits)
        return None

    def _encoding(self, near: Ints, weights: Floats, add: bool, merge: bool) -> _NearEncoding:
        """Phase one. With `merge`, the weights at one distance become one: their sum if `add`, or else the greatest."""
        key = near.tobytes(), weights.tobytes(), add, merge
        with self._lock:
            if (encoding := self._encodings.get(key)) is not None:
                self._encodings.move_to_end(key)
                return encoding
        trie, edges, order = trie_of(self.path_labels, near)
        encoding = _NearEncoding(trie, edges, histograms_of(edges, order, weights, add, LONGEST_HISTOGRAM * merge))
        with self._lock:
            if self._encodings.setdefault(key, encoding) is encoding:
                self._cached_bytes += encoding.nbytes
            while len(self._encodings) > _CACHED_ENCODINGS or self._cached_bytes > _CACHED_BYTES:
                self._cached_bytes -= self._encodings.popitem(last=False)[1].nbytes
        return encoding
