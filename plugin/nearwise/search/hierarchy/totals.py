"""Phase two: score the Find set against the Near set's encoding, with one profile for all that share a gate."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel
from .gates import Gates
from .profiles import climb, descend, scratch_for
from .scoring import BELIEF, MAX, Scoring, bond, combine, decay
from .skeleton import Edges, Skeleton, Summaries

_WORK_PER_CALL = 30_000_000  # so that Ctrl-C is seen
_ODD = 0x2545F4914F6CDD1D  # spreads the bits of a hash


def totals_of(skeleton: Skeleton, gates: Gates, ranks: Floats, scoring: Scoring, near_rank: float) -> Floats:
    """Each Find node's combined bonds. For a belief, weights count nodes of `near_rank`, unless that is 0."""
    # Other scores are proportional to the Find node's rank, so nodes of any rank can share the work.
    inner_ranks = ranks if scoring.score == BELIEF else np.ones(len(ranks))
    twins, firsts, keys = _twins(gates, inner_ranks, np.zeros(2 << len(ranks).bit_length(), np.int32))
    order, found, done = firsts[keys.argsort()], np.zeros(len(ranks)), 0
    while done < len(order):
        done = _score(skeleton.edges, skeleton.summaries, gates, order, done, inner_ranks, scoring, near_rank, found)
    return found.take(twins) if scoring.score == BELIEF else found.take(twins) * ranks


@kernel
def _twins(gates: Gates, ranks: Floats, table: Ints) -> tuple[Ints, Ints, Longs]:
    """For each Find node, the first with the same gate, rise and rank; those first ones; and a key to their gates."""
    links = len(gates.heads)
    vertex, drop, rise = gates.vertex[links:], gates.drop[links:], gates.rise[links:]
    twins, firsts, keys = np.empty(len(ranks), np.int32), np.empty(len(ranks), np.int32), np.empty(len(ranks), np.int64)
    rank_bits, count = ranks.view(np.int64), 0
    for find in range(len(ranks)):
        key = np.int64(vertex[find]) << 32 | drop[find]
        mixed = ((key * _ODD + rise[find]) * _ODD + rank_bits[find]) * _ODD
        slot = (mixed ^ mixed >> 32) * _ODD >> 32 & (len(table) - 1)
        while True:
            twin = table[slot] - 1
            if twin < 0:
                twin, table[slot], firsts[count], keys[count] = find, find + 1, find, key
                count += 1
                break
            same_gate = vertex[twin] == vertex[find] and drop[twin] == drop[find]
            if same_gate and rise[twin] == rise[find] and rank_bits[twin] == rank_bits[find]:
                break
            slot = (slot + 1) & (len(table) - 1)
        twins[find] = twin
    return twins, firsts[:count], keys[:count]


@kernel
def _score(
    edges: Edges,
    summaries: Summaries,
    gates: Gates,
    order: Ints,
    done: int,
    ranks: Floats,
    scoring: Scoring,
    near_rank: float,
    found: Floats,
) -> int:
    """Fill `found` for order[done:], or for a part of it. Returns how far it came."""
    score, exponent, bound, decays = scoring
    heads, vertex, drop, rise = gates
    scratch = scratch_for(edges, len(heads))
    distances, weights = scratch.distances, scratch.weights
    gate, length, work = -1, 0, 0
    while done < len(order) and work < _WORK_PER_CALL:
        find = order[done]
        entry = len(heads) + find
        if gate < 0 or vertex[entry] != vertex[gate] or drop[entry] != drop[gate]:
            gate, merge = entry, score != BELIEF or near_rank > 0
            climbed, within = climb(edges, summaries, gates, scratch, entry, bound, score >= MAX)
            length, visits = descend(edges, summaries, scratch, climbed, within, score >= MAX, merge)
            work += 4 * visits
        for i in range(length):
            distance = distances[i] + rise[entry]
            if distance <= bound:
                share = ranks[find] * (decays[distance] if distance < len(decays) else decay(distance, exponent))
                if score == BELIEF and near_rank > 0:
                    found[find] += weights[i] * bond(score, share * near_rank, distance)
                else:
                    found[find] = combine(score, found[find], bond(score, share * weights[i], distance))
        done, work = done + 1, work + length
    return done
