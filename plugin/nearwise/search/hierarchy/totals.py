"""Phase two of the search: each Find node's total, from its entry point into the trie of the Near set.

Find nodes with the same entry point share one distance histogram, and those that also climb equally far to it share one
total. The cost is an up-down search for each distinct entry point, and a pass over its histogram for each distinct
total.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel
from ..common.scoring import BELIEF, Scoring, ScoringFields, combine, decay, is_additive, term_of
from .entry_points import EntryPoints
from .histograms import SubtreeHistograms
from .trie import TrieEdges
from .up_down_search import search_down, search_up, workspace_for

_WORK_PER_CALL = 30_000_000  # so that Ctrl-C is seen
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D  # odd, to spread the bits


class _FindQueue(NamedTuple):
    order: Ints  # the Find nodes to score; those with the same entry point are together
    ranks: Floats  # of every Find node
    totals: Floats  # of every Find node, to be filled


def totals_of(
    edges: TrieEdges,
    histograms: SubtreeHistograms,
    entries: EntryPoints,
    ranks: Floats,
    scoring: Scoring,
    shared_rank: float,
) -> Floats:
    """Each Find node's total. If `shared_rank` is not 0, all Near nodes have that rank, and the weights count them."""
    # Scores other than a belief are proportional to the Find node's rank, so it is applied last.
    inner_ranks = ranks if scoring.score == BELIEF else np.ones(len(ranks))
    table = np.zeros(2 << len(ranks).bit_length(), np.int32)
    representatives, distinct, keys = _deduplicate(entries, inner_ranks, table)
    order, totals, done = distinct[keys.argsort()], np.zeros(len(ranks)), 0
    queue = _FindQueue(order, inner_ranks, totals)
    while done < len(order):
        done = _fill_totals(edges, histograms, entries, queue, done, scoring[:], shared_rank)
    return totals.take(representatives) if scoring.score == BELIEF else totals.take(representatives) * ranks


@kernel
def _deduplicate(entries: EntryPoints, ranks: Floats, table: Ints) -> tuple[Ints, Ints, Longs]:
    """Group the Find nodes by entry point, rise and rank, in a hash table with linear probing.

    Returns the first node of each Find node's group; those first nodes; and keys that sort them by entry point.
    """
    head_edges = len(entries.heads)
    vertex, drop, rise = entries.vertex[head_edges:], entries.drop[head_edges:], entries.rise[head_edges:]
    representatives, distinct = np.empty(len(ranks), np.int32), np.empty(len(ranks), np.int32)
    keys = np.empty(len(ranks), np.int64)
    rank_bits, count = ranks.view(np.int64), 0
    for find in range(len(ranks)):
        key = np.int64(vertex[find]) << 32 | drop[find]
        mixed = ((key * _HASH_MULTIPLIER + rise[find]) * _HASH_MULTIPLIER + rank_bits[find]) * _HASH_MULTIPLIER
        slot = (mixed ^ mixed >> 32) * _HASH_MULTIPLIER >> 32 & (len(table) - 1)
        while True:
            other = table[slot] - 1
            if other < 0:
                other, table[slot], distinct[count], keys[count] = find, find + 1, find, key
                count += 1
                break
            same_entry = vertex[other] == vertex[find] and drop[other] == drop[find]
            if same_entry and rise[other] == rise[find] and rank_bits[other] == rank_bits[find]:
                break
            slot = (slot + 1) & (len(table) - 1)
        representatives[find] = other
    return representatives, distinct[:count], keys[:count]


@kernel
def _fill_totals(
    edges: TrieEdges,
    histograms: SubtreeHistograms,
    entries: EntryPoints,
    queue: _FindQueue,
    done: int,
    scoring: ScoringFields,
    shared_rank: float,
) -> int:
    """Fill the totals of queue.order[done:], until the call's work is spent. Returns the new `done`."""
    order, ranks, totals = queue
    score, exponent, scale, bound, decays, _ = scoring
    heads, vertex, drop, rise = entries
    workspace = workspace_for(edges, len(heads))
    distances, weights = workspace.distances, workspace.weights
    best_only, merge = not is_additive(score), score != BELIEF or shared_rank > 0
    searched, length, work = -1, 0, 0
    while done < len(order) and work < _WORK_PER_CALL:
        find = order[done]
        entry = len(heads) + find
        if searched < 0 or vertex[entry] != vertex[searched] or drop[entry] != drop[searched]:
            searched = entry
            climbed, within = search_up(edges, histograms, entries, workspace, entry, bound, best_only)
            length, visits = search_down(edges, histograms, workspace, climbed, within, best_only, merge)
            work += 4 * visits
        for i in range(length):
            distance = distances[i] + rise[entry]
            if distance <= bound:
                strength = decays[distance] if distance < len(decays) else decay(distance, exponent, scale)
                strength *= ranks[find]
                if score == BELIEF and shared_rank > 0:
                    totals[find] += weights[i] * term_of(score, strength * shared_rank, distance)
                else:
                    totals[find] = combine(score, totals[find], term_of(score, strength * weights[i], distance))
        done, work = done + 1, work + length
    return done
