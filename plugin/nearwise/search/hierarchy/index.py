"""The two-phase search over one set of labels, which keeps the latest Near encodings."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock

import numpy as np

from ...core.arrays import Floats, Ints
from .gates import gates_of
from .labels import Labels, read, steps_between
from .scoring import BELIEF, MAX, Scoring
from .skeleton import Skeleton, skeleton_of
from .totals import totals_of

_KEPT_ENCODINGS = 32
_KEPT_BYTES = 128 * 2**20


class Index:
    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self._encodings: OrderedDict[Hashable, Skeleton] = OrderedDict()
        self._kept_bytes = 0
        self._lock = Lock()

    def totals(self, find: Ints, near: Ints, find_ranks: Floats, near_ranks: Floats, scoring: Scoring) -> Floats:
        """Each Find node's combined bonds. Neither set is empty."""
        weights, shared_rank = near_ranks, 0.0
        if scoring.score == BELIEF and near_ranks.min() == near_ranks.max():
            # Beliefs of unequal ranks do not add up, but those of equal ranks can be counted.
            weights, shared_rank = np.ones(len(near)), float(near_ranks[0])
        skeleton = self._encoding(near, weights, scoring.score < MAX, scoring.score != BELIEF or shared_rank > 0)
        return totals_of(skeleton, gates_of(self.labels, skeleton.trie, find), find_ranks, scoring, shared_rank)

    def steps_in_one_tree(self, a: int, b: int) -> int | None:
        """The distance by XOR alone, if both labels start at the same root."""
        labels = self.labels
        one, other = read(labels, np.array([a, b], np.int32)).tolist()
        head = one >> labels.bits
        if head == other >> labels.bits and len(labels.first_parents) <= head < labels.heads:
            return steps_between(one, other, labels.bits)
        return None

    def _encoding(self, near: Ints, weights: Floats, add: bool, summarise: bool) -> Skeleton:
        key = near.tobytes(), weights.tobytes(), add, summarise
        with self._lock:
            if (skeleton := self._encodings.get(key)) is not None:
                self._encodings.move_to_end(key)
                return skeleton
        skeleton = skeleton_of(self.labels, near, weights, add=add, summarise=summarise)
        with self._lock:
            if self._encodings.setdefault(key, skeleton) is skeleton:
                self._kept_bytes += skeleton.nbytes
            while len(self._encodings) > _KEPT_ENCODINGS or self._kept_bytes > _KEPT_BYTES:
                self._kept_bytes -= self._encodings.popitem(last=False)[1].nbytes
        return skeleton
