"""The best matches in a scope, however the scope was found."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...core.arrays import Bytes, Floats, Ints, top_k
from ...core.kernel import kernel
from ...core.sets import intersect_sorted
from ...text.matching import TextIndex, bm25
from ...text.selection import Selection

_FEW = 64  # up to this many hits are kept in order by insertion


class Region(Protocol):
    """A set of nodes. Both methods give their results in no particular order."""

    def nodes(self) -> Ints: ...

    def places(self, holders: Ints, word: int) -> Ints:
        """The places of its members among ascending `holders`, which are the postings of `word` unless that is -1."""


def best_hits(text: TextIndex, selection: Selection, region: Region, limit: int | None) -> tuple[Ints, Floats]:
    """The region's nodes that match every keyword, with the scores and in the order that `match` gives them."""
    groups = selection.groups
    if not groups:
        nodes = region.nodes()
        return top_k(nodes, np.zeros(len(nodes)), limit)
    rarest = groups[0] if len(groups) == 1 else min(groups, key=lambda group: len(group.nodes))
    found = rarest.matches
    holders = found.nodes if found else rarest.nodes
    places = region.places(holders, found.word if found and not text.snapshot.delta else -1)
    if found and len(groups) == 1 and holders is rarest.nodes and limit and limit <= _FEW:
        return _best_few(places, holders, found.counts, text.idf(found), text.lengths, text.mean_length, limit)
    places.sort()
    nodes = holders.take(places)
    for group in groups:
        if group.nodes is not holders:
            nodes = intersect_sorted(nodes, group.nodes)
    return top_k(nodes, text.relevance(selection.matches, nodes), limit)


@kernel
def _best_few(
    places: Ints, holders: Ints, counts: Bytes, idf: float, lengths: Ints, mean: float, limit: int
) -> tuple[Ints, Floats]:
    """`relevance` and `best` in one pass, for one keyword: the places are known, so nothing is sorted or sought."""
    nodes, scores, kept = np.empty(limit + 1, np.int32), np.empty(limit + 1), 0
    for place in places:
        node = holders[place]
        score = bm25(idf, counts[place], lengths[node], mean)
        at = kept
        while at and (score > scores[at - 1] or (score == scores[at - 1] and node < nodes[at - 1])):
            nodes[at], scores[at] = nodes[at - 1], scores[at - 1]
            at -= 1
        nodes[at], scores[at] = node, score
        kept = min(kept + 1, limit)
    return nodes[:kept], scores[:kept]
