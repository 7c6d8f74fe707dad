"""The best matches among the reachable nodes, by BM25.

The rarest keyword's posting list is intersected with the reachable set first, and the result with the other lists.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...core.arrays import Bytes, Floats, Ints, top_k
from ...core.kernel import kernel
from ...core.sets import intersect_sorted
from ...text.matching import TextIndex, bm25
from ...text.selection import Selection
from ..common.filtering import NodeFilter

_MAX_INSERTION = 64  # up to this limit, the top k are kept by insertion sort


class ReachableSet(Protocol):
    """The nodes that the starts reach. Both methods give their results in no particular order."""

    def nodes(self) -> Ints: ...

    def intersect(self, postings: Ints, word: int) -> Ints:
        """The indices of its members in ascending `postings`, which is the posting list of `word` unless that is -1."""


def best_hits(
    text: TextIndex, selection: Selection, reachable: ReachableSet, limit: int | None, where: NodeFilter | None
) -> tuple[Ints, Floats]:
    """The reachable nodes that match every keyword, with the scores and in the order that `match` gives them."""
    groups = selection.groups
    if not groups:
        nodes = where.kept(reachable.nodes()) if where else reachable.nodes()
        return top_k(nodes, np.zeros(len(nodes)), limit)
    rarest = groups[0] if len(groups) == 1 else min(groups, key=lambda group: len(group.nodes))
    matches = rarest.matches
    postings = matches.nodes if matches else rarest.nodes
    indices = reachable.intersect(postings, matches.word if matches and not text.snapshot.delta else -1)
    if where:
        indices = indices[where.passes(postings.take(indices))]
    if matches and len(groups) == 1 and postings is rarest.nodes and limit and limit <= _MAX_INSERTION:
        return _top_k_bm25(indices, postings, matches.counts, text.idf(matches), text.lengths, text.mean_length, limit)
    indices.sort()
    nodes = postings.take(indices)
    for group in groups:
        if group.nodes is not postings:
            nodes = intersect_sorted(nodes, group.nodes)
    return top_k(nodes, text.relevance(selection.matches, nodes), limit)


@kernel
def _top_k_bm25(
    indices: Ints, postings: Ints, counts: Bytes, idf: float, lengths: Ints, mean_length: float, limit: int
) -> tuple[Ints, Floats]:
    """BM25 and the top k in one pass, for a single keyword. `indices` picks the reachable entries of its postings."""
    nodes, scores, kept = np.empty(limit + 1, np.int32), np.empty(limit + 1), 0
    for index in indices:
        node = postings[index]
        score = bm25(idf, counts[index], lengths[node], mean_length)
        at = kept
        while at and (score > scores[at - 1] or (score == scores[at - 1] and node < nodes[at - 1])):
            nodes[at], scores[at] = nodes[at - 1], scores[at - 1]
            at -= 1
        nodes[at], scores[at] = node, score
        kept = min(kept + 1, limit)
    return nodes[:kept], scores[:kept]
