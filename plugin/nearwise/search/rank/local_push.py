"""The top k for one base set, by pushing authority only as far as they need, whatever the size of the graph.

Forward push (Andersen, Chung and Lang, "Local Graph Partitioning using PageRank Vectors") finds the candidates, and
backward push from each candidate sharpens its rank. Both get finer in rounds, until the errors cannot change the top k,
as in Wei et al., "TopPPR: Top-k Personalized PageRank Queries with Precision Guarantees on Large Graphs". TopPPR
follows the authority that is still unsent by random walks. Here it is taken to spread as all authority does on
average, which is the `background`. So answers are repeatable, but their errors are estimated and not bounded.
"""

from __future__ import annotations

from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Array, Bools, Floats, Ints, Longs, top_k
from ...core.bundle import Bundle, BundleCache
from ...core.heap import replace_top
from ...core.kernel import as_int64, kernel
from .base_set import BaseSet
from .elimination import ReducedSystem, WeightedCsr
from .exact import NEGLIGIBLE
from .scoring import APPROXIMATE_NOISE, ScoredNodes, top_scores

# The columns of the table, which has a row for each row of the system.
_RECEIVED = 0  # the authority that has reached the row, its own included
_UNSENT = 1  # the part of that which it has not passed on
_OWN = 2  # the authority that starts at it
_WANTED = 3  # the residual of the backward push

_FIRST_FORWARD = 1 / 32  # the first threshold for each entry, times the most that starts at one node
_FORWARD, _BACKWARD = 2e-3, 3e-4  # the next ones, times the k-th rank
_HEAVY = 8  # the thresholds that one entry may have waiting to cross it
_FINER = 4  # the factor between one round's threshold and the next
_ERROR, _TIE = 5e-3, 7e-4  # the relative error that a hit may have, and the gap below which two ranks may swap
_DOUBT = 0.5  # the likely error of a guess at what a row will still receive, as a part of that guess
_CHEAP = 20_000  # steps; a search that is this small can afford to be finer than it needs
_ROW_COST, _CALL_COST = 4, 5_000  # in entries

# Edges, inverse pivots and one more number for each row. Numba takes long to recognise nested named tuples.
_Graph = tuple[Longs, Array, Array, Array, Array]


class Care(NamedTuple):
    """Unsent authority could change the hits if it gathered at a few nodes. So while steps are spare, it is sent on."""

    unsent: float  # the amount that may stay, as a part of the k-th rank
    spare_steps: int
    sharpness: int  # by how much backward push is finer than it needs to be, in a search that is cheap anyway


QUICK, THOROUGH = Care(0.5, 50_000, 1), Care(0.02, 1_000_000, 16)


class LocalPush(NamedTuple):
    system: ReducedSystem  # with no node eliminated
    background: Array  # float32; what each row receives in the end of a unit of authority that is sent at random
    holds: Array  # float32; what each row may hold unsent, in thresholds
    idle: list[tuple[Array, Ints]]  # scratch arrays that no search is using: a table of zeros, and three lists of rows

    @classmethod
    def of(cls, system: ReducedSystem, uniform: BaseSet, uniform_ranks: Floats, cache: BundleCache) -> LocalPush:
        """`uniform` has all nodes evenly, and `uniform_ranks` is each node's rank for it."""
        own = np.zeros(len(system.order))
        own[system.row_of[uniform.nodes]] = uniform.amounts
        received = np.maximum(uniform_ranks[system.order] / system.inverse_pivots - own, 0)
        background = (received / (own @ (1 - system.leaks) or 1)).astype(np.float32)
        return cls(system, background, cache(f"rank holds {_HEAVY}", lambda: _holds(system.out_edges))["holds"], [])


def _holds(edges: WeightedCsr) -> Bundle:
    """A row holds one threshold for each entry. But a hub's few heavy entries must not wait for its many light ones."""
    holds = np.diff(edges.offsets).astype(np.float32)
    if len(rows := np.flatnonzero(holds)):
        heaviest = np.maximum.reduceat(edges.weights, edges.offsets[rows])
        holds[rows] = np.minimum(holds[rows], _HEAVY / np.maximum(heaviest, 1e-30))
    return Bundle({"holds": holds})


class LocalSearch:
    """Each round makes one side finer: the one that has been the cheaper. Use it in a `with` block."""

    def __init__(
        self, push: LocalPush, base_set: BaseSet, allowed: Bools | None, limit: int, max_steps: int, care: Care
    ) -> None:
        self._push, self._allowed, self._limit, self._max_steps = push, allowed, limit, max_steps
        try:
            self._table, self._lists = push.idle.pop()
        except IndexError:
            size = len(push.background)
            self._table, self._lists = np.zeros((size, 4), np.float32), np.empty((3, size + 1), np.int32)
        self._reached, self._visited, self._queue = self._lists
        self._count = len(base_set.nodes)
        most, total = _start(push.system.row_of, *base_set, self._table, self._reached)
        self._forward = min(_FIRST_FORWARD * most, total / _CHEAP)
        self._candidates = 2 * limit + 10
        self.pushed = self.pulled = 0
        self._unsent, self._care = 0.0, care
        self._forward_graph = *push.system.out_edges, push.system.inverse_pivots, push.system.leaks
        self._backward_graph = *push.system.in_edges, push.system.inverse_pivots, push.background

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:  # or else the table may hold more than the list of reached rows says
            _clear(self._table, self._reached[: self._count])
            self._push.idle.append((self._table, self._lists))

    @property
    def steps(self) -> int:
        return self.pushed + self.pulled

    def run(self) -> ScoredNodes | None:
        """The hits, or None if `max_steps` do not settle them."""
        system, limit = self._push.system, self._limit
        while self._forward > NEGLIGIBLE and (left := self._max_steps - self.steps) > 0:
            self._count, steps, self._unsent = _push_forward(
                self._forward_graph,
                self._push.holds,
                self._forward,
                left,
                self._table,
                self._reached,
                self._count,
                self._queue,
            )
            self.pushed += steps + self._count
            if steps >= left:
                return None
            rows = self._reached[: self._count]
            rows = rows if self._allowed is None else rows[self._allowed[system.order[rows]]]
            rough = _rough_ranks(
                self._push.system.inverse_pivots, self._push.background, self._unsent, self._table, rows
            )
            if not self._unsent:
                return top_scores(system.order[rows], rough, limit, APPROXIMATE_NOISE)
            best = top_k(rows, rough, self._candidates + 1)
            wanted = _FORWARD * best[1].item(limit - 1) if len(rows) >= limit else 0.0
            if self._forward > _FINER * wanted:
                self._forward = max(self._forward / _FINER**2, wanted)
            elif self._unsent > self._care.unsent * best[1].item(limit - 1) and self.pushed < self._care.spare_steps:
                self._forward /= _FINER
            elif hits := self._sharpened(rows, rough, best):
                return hits
            else:
                self._forward /= _FINER
        return None

    def rough_ranks(self) -> Floats:
        """Each row's rank as far as forward push has got, or 0 where it has not."""
        ranks, rows = np.zeros(len(self._table)), self._reached[: self._count]
        ranks[rows] = _rough_ranks(
            self._push.system.inverse_pivots, self._push.background, self._unsent, self._table, rows
        )
        return ranks

    def _sharpened(self, all_rows: Ints, all_rough: Floats, best: ScoredNodes) -> ScoredNodes | None:
        """The hits, or None once backward push costs more than forward push has."""
        rows, rough = best
        threshold = _BACKWARD * rough.item(self._limit - 1) / (self._care.sharpness if self.pushed < _CHEAP else 1)
        ranks, errors = rough[: self._candidates].copy(), np.full(min(len(rows), self._candidates), np.inf)
        while True:
            scratch = self._table, self._visited, self._queue
            steps = _push_backward(
                self._backward_graph, rows, self._unsent, self._forward, threshold, *scratch, ranks, errors
            )
            self.pulled += steps + _CALL_COST
            are_sharp, are_all = _verdict(rough, self._limit, ranks, errors)
            if are_sharp and are_all:
                return top_scores(self._push.system.order[rows[: len(ranks)]], ranks, self._limit, APPROXIMATE_NOISE)
            if self.pulled > self.pushed:
                return None
            if are_all:
                threshold /= _FINER
            else:
                self._candidates *= 2
                rows, rough = top_k(all_rows, all_rough, self._candidates + 1)
                more = rough[len(ranks) : self._candidates]
                ranks, errors = np.append(ranks, more), np.append(errors, np.full(len(more), np.inf))


@kernel
def _verdict(rough: Floats, limit: int, ranks: Floats, errors: Floats) -> tuple[bool, bool]:
    """Whether the candidates' ranks are sharp enough to pick the hits, and whether no other row could be a hit.

    `rough` descends, and has one more entry than `ranks` if any row was left out. The error of each candidate that is
    in doubt becomes infinite, which asks for another backward push.
    """
    best = np.zeros(limit)
    for rank in ranks:
        if rank > best[0]:
            replace_top(best, None, limit, rank, as_int64(0))
    lowest_hit, highest_other, gain, are_sharp = np.inf, 0.0, 0.0, True
    for at, rank in enumerate(ranks):
        if rank >= best[0]:
            lowest_hit = min(lowest_hit, rank - errors[at])
        else:
            highest_other = max(highest_other, rank + errors[at])
        if at >= limit - 1:  # the rows that were left out may gain as much as the lower candidates did
            gain = max(gain, rank - rough[at])
    for at, rank in enumerate(ranks):
        overlap = highest_other - (rank - errors[at]) if rank >= best[0] else rank + errors[at] - lowest_hit
        if min(overlap, 2 * errors[at]) > _TIE * best[0] or (rank >= best[0] and errors[at] > _ERROR * rank):
            errors[at], are_sharp = np.inf, False
    return are_sharp, len(rough) == len(ranks) or rough[-1] + gain <= best[0] * (1 + _TIE)


@kernel
def _start(row_of: Ints, nodes: Ints, amounts: Floats, table: Array, reached: Ints) -> tuple[float, float]:
    """Put the base set in the table and the list. Returns the most authority that starts at one node, and the total."""
    most = total = 0.0
    for at, node in enumerate(nodes):
        reached[at] = row = row_of[node]
        table[row, _RECEIVED] = table[row, _UNSENT] = table[row, _OWN] = max(amounts[at], NEGLIGIBLE)
        most, total = max(most, amounts[at]), total + amounts[at]
    return most, total


@kernel
def _push_forward(
    graph: _Graph, holds: Array, threshold: float, max_steps: int, table: Array, reached: Ints, count: int, queue: Ints
) -> tuple[int, int, float]:
    """Push until no row has more unsent than `threshold` times its `holds`. `reached` lists `count` rows so far.

    Returns the new count, the steps taken, and the authority that the rows have still to send.
    """
    offsets, targets, weights, inverse_pivots, leaks = graph
    head = tail = steps = 0
    for row in reached[:count]:
        queue[tail] = row
        tail += table[row, _UNSENT] > threshold * holds[row]
    while head != tail and steps < max_steps:
        row, head = queue[head], head + 1 if head + 1 < len(queue) else 0
        amount, table[row, _UNSENT] = table[row, _UNSENT] * inverse_pivots[row], 0
        steps += _ROW_COST + offsets[row + 1] - offsets[row]
        for i in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            target, sent = targets[i], max(amount * weights[i], np.float32(NEGLIGIBLE))
            received, before = table[target, _RECEIVED], table[target, _UNSENT]
            table[target, _RECEIVED], table[target, _UNSENT] = received + sent, before + sent
            if received == 0:
                reached[count], count = target, count + 1
            if before <= threshold * holds[target] < before + sent:
                queue[tail], tail = target, tail + 1 if tail + 1 < len(queue) else 0
    unsent = 0.0
    for row in reached[:count]:
        unsent += table[row, _UNSENT] * (1 - leaks[row] * inverse_pivots[row])
    return count, steps, max(unsent, 0.0)


@kernel
def _rough_ranks(inverse_pivots: Array, background: Array, unsent: float, table: Array, rows: Ints) -> Floats:
    ranks = np.empty(len(rows))
    for at, row in enumerate(rows):
        ranks[at] = (table[row, _RECEIVED] + unsent * background[row]) * inverse_pivots[row]
    return ranks


@kernel
def _push_backward(
    graph: _Graph, candidates: Ints, unsent: float, forward: float, threshold: float, table: Array, visited: Ints,
    queue: Ints, ranks: Floats, errors: Floats,
) -> int:  # fmt: skip
    """Work out the rank and its likely error for each candidate whose error is infinite. Returns the steps taken.

    A rank is written as a weighted sum of what other rows receive. Each term may be off by the row's share of the
    background, plus the `forward` threshold. A term whose error is large for its cost gives way to its row's senders.
    The candidate's own always does, since what its senders hold unsent can add up to far more than its background.
    """
    offsets, sources, weights, inverse_pivots, background = graph
    steps = 0
    for at in range(len(ranks)):
        if errors[at] < np.inf:
            continue
        visited[0] = queue[0] = candidates[at]
        table[candidates[at], _WANTED], count, head, tail, rank, variance = 1, 1, 0, 1, 0.0, 0.0
        while head != tail:
            row, head = queue[head], head + 1 if head + 1 < len(queue) else 0
            wanted, cost = table[row, _WANTED] * inverse_pivots[row], _ROW_COST + offsets[row + 1] - offsets[row]
            if count > 1 and (wanted * (unsent * background[row] + forward)) ** 2 <= threshold**2 * cost:
                continue
            rank, steps = rank + wanted * table[row, _OWN], steps + cost
            table[row, _WANTED] = -NEGLIGIBLE  # not 0, which marks a row that is not in `visited`
            for i in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                source = sources[i]
                before = table[source, _WANTED]
                table[source, _WANTED] = max(before + wanted * weights[i], NEGLIGIBLE)
                if before == 0:
                    visited[count], count = source, count + 1
                if before <= 0:
                    queue[tail], tail = source, tail + 1 if tail + 1 < len(queue) else 0
        for row in visited[:count]:
            wanted, table[row, _WANTED] = table[row, _WANTED] * inverse_pivots[row], 0
            rank += wanted * (table[row, _RECEIVED] + unsent * background[row])
            variance += (wanted * (unsent * background[row] + forward)) ** 2
        ranks[at], errors[at] = rank, _DOUBT * np.sqrt(variance)
    return steps


@kernel
def _clear(table: Array, rows: Ints) -> None:
    for row in rows:
        table[row, _RECEIVED] = table[row, _UNSENT] = table[row, _OWN] = 0
