"""Turns distance rows into bonds, and adds them to each Find node's total. `common.scoring` has the formulas.

A row costs one step for all its searches together, unless they have ranks or are themselves the Find nodes. The
functions that add take and return `count`, the length of the accumulator's list of scored nodes.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel, kernel_step
from ...core.sets import index_of, popcount
from ..common.scoring import BELIEF, MAX, SUM, Scoring, ScoringFields, combine, decay, term_of
from .batches import RankedNodes, SourceBatch
from .method import DISTANCE, MASK, NODE
from .workspace import Accumulator

# How a row's node is found among the targets. The nodes of a Neo4j label are usually one range of numbers.
_BY_RANGE, _BY_TABLE, _BY_BINARY_SEARCH = range(3)


@kernel
def add_bonds(
    rows: Longs,
    batch_fields: tuple[Ints, Ints, Floats],
    target_fields: tuple[Ints, Floats],
    to_sources: bool,
    scoring_fields: ScoringFields,
    accumulator_fields: tuple[Floats, Ints, Ints],
    count: int,
) -> int:
    """Add a batch's bonds to the totals of the targets, or to those of the sources if they are the Find nodes.

    The named tuples arrive as plain ones: Numba takes a microsecond to recognise each, which a small query would feel.
    """
    batch, targets = SourceBatch(*batch_fields), RankedNodes(*target_fields)
    scoring, accumulator = Scoring(*scoring_fields), Accumulator(*accumulator_fields)
    nodes, places = targets.nodes, accumulator.places
    has_gaps = nodes[-1] - nodes[0] >= len(nodes)
    lookup = _BY_RANGE if not has_gaps else _BY_TABLE if len(nodes) < 16 * len(rows) else _BY_BINARY_SEARCH
    for place in range(len(nodes) if lookup == _BY_TABLE else 0):
        places[nodes[place]] = place + 1
    is_plain_sum = scoring.score == SUM and not (to_sources or len(batch.ranks) or len(targets.ranks))
    if is_plain_sum and lookup != _BY_BINARY_SEARCH and scoring.bound < len(scoring.decays):
        count = _add_plain_sums(rows, nodes, lookup, scoring, accumulator, count)
    else:
        count = _add_any_bonds(rows, batch, targets, lookup, to_sources, scoring, accumulator, count)
    for place in range(len(nodes) if lookup == _BY_TABLE else 0):
        places[nodes[place]] = 0
    return count


@kernel
def merge_totals(other: Accumulator, other_count: int, score: int, accumulator: Accumulator, count: int) -> int:
    """Move another thread's totals into the accumulator."""
    totals, scored, other_totals = accumulator.totals, accumulator.scored, other.totals
    for node in other.scored[:other_count]:
        scored[count] = node
        count += totals[node] == 0
        totals[node] = combine(score, totals[node], other_totals[node])
        other_totals[node] = 0
    return count


@kernel
def take_scores(totals: Floats, scored: Ints, count: int, score: int) -> tuple[Ints, Floats]:
    """The nodes that have a total, and their scores. The totals are left at 0."""
    nodes, scores = np.empty(count, np.int32), np.empty(count)
    for at in range(count):
        nodes[at] = node = scored[at]
        scores[at] = -math.expm1(-totals[node]) if score == BELIEF else totals[node]
        totals[node] = 0
    return nodes, scores


@kernel_step
def _add_plain_sums(
    rows: Longs, targets: Ints, lookup: int, scoring: Scoring, accumulator: Accumulator, count: int
) -> int:
    """The usual case, a sum with no ranks, in a loop with no branch to mispredict."""
    totals, scored, places = accumulator
    low, high, decays, baseline = targets[0], targets[-1], scoring.decays, scoring.baseline
    for row in range(len(rows)):
        node = rows[row, NODE]
        at = np.uint64(node)
        is_target = places[at] != 0 if lookup == _BY_TABLE else (low <= node) & (node <= high)
        term = (decays[np.uint64(rows[row, DISTANCE])] - baseline) * (popcount(rows[row, MASK]) * is_target)
        scored[np.uint64(count)] = node
        count += (totals[at] == 0) & (term > 0)
        totals[at] += term
    return count


@kernel_step
def _add_any_bonds(
    rows: Longs,
    batch: SourceBatch,
    targets: RankedNodes,
    lookup: int,
    to_sources: bool,
    scoring: Scoring,
    accumulator: Accumulator,
    count: int,
) -> int:
    sources, _, source_ranks = batch
    nodes, ranks = targets
    score, exponent, scale, _bound, decays, baseline = scoring
    totals, scored, places = accumulator
    low, high = nodes[0], nodes[-1]
    for row in range(len(rows)):
        node, distance, mask = rows[row, NODE], rows[row, DISTANCE], rows[row, MASK]
        if node < low or node > high:
            continue
        place = (
            node - low if lookup == _BY_RANGE else places[node] - 1 if lookup == _BY_TABLE else index_of(nodes, node)
        )
        if place < 0:
            continue
        strength = (decays[distance] if distance < len(decays) else decay(distance, exponent, scale)) - baseline
        if len(ranks):
            strength *= ranks[place]
        while mask:
            if to_sources or len(source_ranks):  # one search at a time, from the lowest bit
                bit, times = popcount((mask & -mask) - 1), 1
                mask &= mask - 1
                bond = strength * source_ranks[bit] if len(source_ranks) else strength
                node = sources[bit] if to_sources else node
            else:
                bond, times, mask = strength, popcount(mask), 0
            scored[count] = node
            count += (totals[node] == 0) & (bond > 0)
            # The branches of `combine` are written out, so that each score gets its own straight path.
            if score == SUM:
                totals[node] += times * bond
            elif score == MAX:
                totals[node] = max(totals[node], bond)
            else:
                totals[node] += times * term_of(BELIEF, bond, distance)
    return count
