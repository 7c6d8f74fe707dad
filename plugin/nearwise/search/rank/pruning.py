"""The best scores of a reduced system whose core is solved, by back substitution for only the rows that can matter.

A row's score is its rank, or the product of its two ranks. Take an eliminated row with no authority of its own, and the
sender that supplies most of its first rank, through a weight w. If the row passes the part v of its rank back, then its
second rank is at most the sender's over v. So its score is at most about w/v times the sender's. These factors limit
the scores of all the rows below a row, and branch and bound starts from the core and from the base sets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Floats, Ints, counting_sort
from ...core.heap import replace_top
from ...core.kernel import as_int64, kernel, kernel_step
from .elimination import ReducedSystem, WeightedCsr
from .exact import NEGLIGIBLE
from .scoring import APPROXIMATE_NOISE

_MARGIN = 2  # on the bounds, since several senders can add up to more than the greatest
_LISTED, _SOLVED = 1, 2  # the bits of a row's mark


class ScoreBounds(NamedTuple):
    """How many times a row's score the scores below it can be."""

    receivers: WeightedCsr  # each row's eliminated receivers, with the bound for that receiver and the rows below it
    highest: Array  # float32; the greatest of each row's bounds

    @classmethod
    def of(cls, system: ReducedSystem) -> ScoreBounds | None:
        """None if any authority flows one way only, so that a row's score says nothing of its receiver's."""
        (offsets, senders, _), size = system.in_edges, len(system.order)
        offsets = offsets[: system.core_start + 1]
        bounds, highest = np.empty(offsets[-1], np.float32), np.zeros(size, np.float32)
        if not _bound(system.in_edges, system.out_edges, system.inverse_pivots, system.core_start, bounds, highest):
            return None
        firsts, by_sender = counting_sort(senders[: len(bounds)].view(np.int32), size)
        rows = np.arange(system.core_start, dtype=np.uint32).repeat(np.diff(offsets))
        return cls(WeightedCsr(firsts, rows[by_sender], bounds[by_sender]), highest)


@kernel
def _bound(
    in_edges: WeightedCsr, out_edges: WeightedCsr, inverse_pivots: Array, core_start: int, bounds: Array, highest: Array
) -> bool:
    """Fill `bounds`, by entry of `in_edges`, and `highest`. False if a row passes nothing back to a sender."""
    returned = np.zeros(len(highest))
    for row in range(core_start):
        for i in range(out_edges.offsets[row], out_edges.offsets[row + 1]):
            returned[out_edges.columns[i]] = out_edges.weights[i]
        senders = in_edges.offsets[row + 1] - in_edges.offsets[row]
        for i in range(in_edges.offsets[row], in_edges.offsets[row + 1]):
            sender, weight = in_edges.columns[i], in_edges.weights[i] * inverse_pivots[row]
            if returned[sender] == 0:
                return False
            factor = max(weight, weight**2) if senders == 1 else weight / returned[sender]
            bounds[i] = min(factor * max(highest[row], 1), 1 / NEGLIGIBLE)
            highest[sender] = max(highest[sender], bounds[i])
        for i in range(out_edges.offsets[row], out_edges.offsets[row + 1]):
            returned[out_edges.columns[i]] = 0
    return True


@kernel
def best_rows(
    in_edges: WeightedCsr, inverse_pivots: Array, core_start: int, receivers: WeightedCsr, highest: Array,
    reached: Ints, table: Array, lanes: int, limit: int,
) -> tuple[Ints, Floats, int]:  # fmt: skip
    """Some rows and their scores, among them the `limit` highest and their ties; and the number of entries read.

    The core's rows of `table` hold ranks. The others are as forward substitution left them, after it `reached` these.
    """
    marks, path, best = np.zeros(core_start, np.uint8), np.empty(core_start, np.int32), np.zeros(limit)
    listed, count, entries = np.empty(len(table), np.int32), 0, 0
    for row in reached:
        marks[row], listed[count], count = _LISTED, row, count + 1
    for done in range(np.uint64(len(table) - core_start)):  # the last rows are the hubs, which raise the bound soonest
        core_row = np.uint64(len(table) - 1) - done
        score = _score(table, core_row, lanes)
        if score * max(highest[core_row], 1) * _MARGIN > best[0]:
            listed[count], count = core_row, count + 1
            if score > best[0]:
                replace_top(best, None, limit, score, as_int64(0))
    visited = kept = 0
    while visited < count:
        row, visited = listed[visited], visited + 1
        if row < core_start:
            entries += _solve(in_edges, inverse_pivots, table, as_int64(row), marks, path)
        score = _score(table, np.uint64(row), lanes)
        if score > best[0] * (1 - APPROXIMATE_NOISE):
            listed[kept], kept = row, kept + 1
            if row < core_start and score > best[0]:
                replace_top(best, None, limit, score, as_int64(0))
        if score * highest[row] * _MARGIN > best[0]:
            first, end, least = receivers.offsets[row], receivers.offsets[row + 1], best[0] / _MARGIN / score
            for i in range(np.uint64(first), np.uint64(end)):
                if receivers.weights[i] > least and not marks[receivers.columns[i]] & _LISTED:
                    marks[receivers.columns[i]] |= _LISTED
                    listed[count], count = receivers.columns[i], count + 1
            entries += end - first
    scores = np.empty(kept)
    for at in range(kept):
        scores[at] = _score(table, np.uint64(listed[at]), lanes)
    return listed[:kept], scores, entries


@kernel
def best_of_all(table: Array, lanes: int, order: Ints, allowed: Bools | None, limit: int) -> tuple[Ints, Floats]:
    """Some nodes and their scores, among them the `limit` highest and their ties, once every row has its ranks."""
    nodes, scores, count = np.empty(len(table), np.int32), np.empty(len(table)), 0
    best, bound = np.zeros(limit), 0.0
    for done in range(np.uint64(len(table))):  # the core first
        row = np.uint64(len(table) - 1) - done
        score = _score(table, row, lanes)
        if score > bound and (allowed is None or allowed[order[row]]):
            nodes[count], scores[count], count = order[row], score, count + 1
            if score > best[0]:
                replace_top(best, None, limit, score, as_int64(0))
                bound = best[0] * (1 - APPROXIMATE_NOISE)
    return nodes[:count], scores[:count]


@kernel_step
def _score(table: Array, row: np.uint64, lanes: int) -> float:
    return float(np.float64(table[row, 0]) * (table[row, 1] if lanes > 1 else 1.0))


@kernel_step
def _solve(in_edges: WeightedCsr, inverse_pivots: Array, table: Array, row: int, marks: Array, path: Ints) -> int:
    """Put an eliminated row's ranks in `table`, after those of its senders. Returns the number of entries read."""
    offsets, senders, weights = in_edges
    path[0], depth, entries = row, 0 if marks[row] & _SOLVED else 1, 0
    while depth:
        row = path[depth - 1]
        a, b = table[row, 0], table[row, 1]
        for i in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            sender, entries = senders[i], entries + 1
            if sender < len(marks) and not marks[sender] & _SOLVED:
                path[depth], depth = sender, depth + 1
                break
            a, b = a + weights[i] * table[sender, 0], b + weights[i] * table[sender, 1]
        else:
            table[row, 0], table[row, 1] = a * inverse_pivots[row], b * inverse_pivots[row]
            marks[row] |= _SOLVED
            depth -= 1
    return entries
