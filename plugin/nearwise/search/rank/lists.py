"""The rank lists: for each word, a posting list of its highest-ranked nodes, best first.

This is the ObjectRank Index of Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based Keyword Search in
Databases", section 4. Each list is truncated, and keeps an upper bound for the ranks that it leaves out.
"""

from __future__ import annotations

from typing import NamedTuple

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle

_STORED_NAMES = ("of_word", "offsets", "nodes", "ranks", "cuts")  # of RankLists, field by field


class RankList(NamedTuple):
    nodes: list[int]  # best first
    ranks: list[float]
    cutoff: float  # no node outside the list ranks higher; 0 if the list holds every node that the word reaches


class RankLists(NamedTuple):
    """One profile's lists, in CSR form. Words with the same base set share a list."""

    list_of_word: Ints  # -1 for a word that has no list
    offsets: Longs
    nodes: Ints
    ranks: Array  # float32
    cutoffs: Array  # float32

    @classmethod
    def from_bundle(cls, bundle: Bundle, profile: str | None) -> RankLists | None:
        names = _stored_names(profile)
        return cls(*(bundle[name] for name in names)) if names[0] in bundle else None

    def to_arrays(self, profile: str | None) -> dict[str, Array]:
        return dict(zip(_stored_names(profile), self, strict=True))

    def get(self, word: int) -> RankList | None:
        if word < 0 or (number := self.list_of_word.item(word)) < 0:
            return None
        entries = slice(self.offsets.item(number), self.offsets.item(number + 1))
        return RankList(self.nodes[entries].tolist(), self.ranks[entries].tolist(), self.cutoffs.item(number))


def array_name(name: str, profile: str | None) -> str:
    """The name in the index of one of a profile's arrays."""
    return name if profile is None else f"profile.{profile}.{name}"


def _stored_names(profile: str | None) -> list[str]:
    return [array_name(name, profile) for name in _STORED_NAMES]
