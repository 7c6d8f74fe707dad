"""The ObjectRank Index of section 4, and the Threshold Algorithm (Fagin, Lotem and Naor) over its lists."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from heapq import heappush, heappushpop
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs
from ...core.bundle import Bundle
from .scoring import Formula

_TINY = 1e-300  # lower scores underflow, and cannot be compared
_DOUBT = 0.002  # a score counts as known when its bounds differ by no more than this part of it


class RankList(NamedTuple):
    nodes: list[int]  # best first
    ranks: list[float]
    cut: float  # no other node ranks higher; 0 if the list holds all that the word reaches


class Lists(NamedTuple):
    """One profile's lists. Words with the same base set share one."""

    of_word: Ints  # each word's list, or -1
    offsets: Longs
    nodes: Ints
    ranks: Array  # float32
    cuts: Array  # float32

    @classmethod
    def from_bundle(cls, bundle: Bundle, profile: str | None) -> Lists | None:
        names = [_array_name(profile, field) for field in cls._fields]
        return cls(*(bundle[name] for name in names)) if names[0] in bundle else None

    def to_arrays(self, profile: str | None) -> dict[str, Array]:
        return {_array_name(profile, field): array for field, array in self._asdict().items()}

    def get(self, word: int) -> RankList | None:
        if word < 0 or (number := self.of_word.item(word)) < 0:
            return None
        entries = slice(self.offsets.item(number), self.offsets.item(number + 1))
        return RankList(self.nodes[entries].tolist(), self.ranks[entries].tolist(), self.cuts.item(number))


def threshold_top(
    lists: Sequence[RankList], formula: Formula, allowed: Callable[[int], bool], limit: int, most_weight: float
) -> tuple[Ints, Floats] | None:
    """The best `limit` nodes, or None if the lists cannot settle which they are and what they score.

    The lists are read in step until no unread node can beat the last hit. A node that a list lacks has a rank from 0
    up to the cut there, so it has a score between two bounds. `most_weight` bounds the global rank's factor.
    """
    rank_in = [dict(zip(each.nodes, each.ranks, strict=True)) for each in lists]
    if formula.require_all and all(each.cut for each in lists) and len(set(rank_in[0]).intersection(*rank_in)) < limit:
        return None
    leaders: list[tuple[float, int]] = []  # a heap, the worst on top
    seen, doubtful = set(), 0.0
    for depth in range(max(len(each.nodes) for each in lists) + 1):
        unread = most_weight * formula.combined(
            each.ranks[depth] if depth < len(each.ranks) else each.cut for each in lists
        )
        if len(leaders) == limit and leaders[0][0] > unread:
            break
        for node in (each.nodes[depth] for each in lists if depth < len(each.nodes)):
            if node in seen or not allowed(node):
                continue
            seen.add(node)
            least = formula.of_node(node, (ranks.get(node, 0.0) for ranks in rank_in))
            most = formula.of_node(
                node, (ranks.get(node, each.cut) for ranks, each in zip(rank_in, lists, strict=True))
            )
            if least < _TINY and formula.combined(float(node in ranks) for ranks in rank_in):
                return None
            if most > least * (1 + _DOUBT):
                doubtful = max(doubtful, most)
            elif least:
                (heappush if len(leaders) < limit else heappushpop)(leaders, (least, -node))
    if max(unread, doubtful) > leaders[0][0] if len(leaders) == limit else any(each.cut for each in lists):
        return None
    leaders.sort(reverse=True)
    return np.array([-node for _, node in leaders], np.int32), np.array([score for score, _ in leaders], np.float64)


def _array_name(profile: str | None, field: str) -> str:
    return field if profile is None else f"profile.{profile}.{field}"
