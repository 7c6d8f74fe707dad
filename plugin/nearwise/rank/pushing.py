"""Estimates of several keywords' ranks at once, by pushing authority until little is left to push."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Longs
from ..core.kernel import kernel
from .flow import Places
from .lanes import Lanes, any_above, load, plus, store, times, zeros
from .reduction import Reduction
from .solving import NEGLIGIBLE, Base

SLACK = 0.02  # about the most by which a rank above its floor falls short, as a part of it


class Estimates(NamedTuple):
    lanes: Lanes
    table: Array  # the same: a row for each place, and a column for each base set
    steps: int  # the work that it took


class Pusher(NamedTuple):
    reduction: Reduction
    damping: float
    prominence: Array  # of each place of the core: its rank when all nodes are the base set, over the highest such

    def push(self, bases: Sequence[Base], floors: Sequence[float], width: int) -> Estimates:
        """The ranks for up to `width` base sets. Those below a base set's floor are rough, and cost little.

        A node keeps what is small beside its rank so far, or beside the floor scaled by its prominence. The scaling
        stops many small remainders from adding up to a large error at a node that they would all have flowed to.
        """
        _, place, offsets, targets, weights, gains, *back = self.reduction
        size, fringe = len(place), self.reduction.fringe
        (residuals, table), (ranks, core), (bars, bar_table) = (zeros(n, width) for n in (size, size - fringe, 2))
        tolerance = SLACK * (1 - self.damping)
        for lane, (base, floor) in enumerate(zip(bases, floors, strict=True)):
            table[place[base.nodes], lane] = base.amounts
            bar_table[0, lane] = tolerance * floor
        bar_table[1] = NEGLIGIBLE
        steps = 2 * size + len(back[1]) + _descend(offsets, targets, weights, gains, fringe, bars, residuals)
        while crossed := _sweep(offsets, targets, weights, gains, self.prominence, tolerance, bars, residuals, ranks):
            steps += crossed + len(core)
        _ascend(*back, gains, residuals, ranks)
        return Estimates(residuals, table, steps)


@kernel
def _descend(
    offsets: Longs, targets: Places, weights: Array, gains: Array, fringe: int, bars: Lanes, residuals: Lanes
) -> int:
    """Carry the fringe's authority to the core."""
    negligible, crossed = load(bars, 1), 0
    for place in range(np.uint64(fringe)):
        if any_above(load(residuals, place), negligible):
            crossed += _pass_on(
                offsets, targets, weights, place, times(gains[place], load(residuals, place)), residuals
            )
    return crossed


@kernel
def _sweep(
    offsets: Longs,
    targets: Places,
    weights: Array,
    gains: Array,
    prominence: Array,
    tolerance: float,
    bars: Lanes,
    residuals: Lanes,
    ranks: Lanes,
) -> int:
    """One pass over the core. Gives the number of entries that it crossed."""
    floors, negligible, crossed = load(bars, 0), load(bars, 1), 0
    fringe = np.uint64(len(residuals) - len(ranks))
    for at in range(np.uint64(len(ranks))):
        place = fringe + at
        amount, rank = times(gains[place], load(residuals, place)), load(ranks, at)
        if any_above(amount, plus(plus(times(tolerance, rank), times(prominence[at], floors)), negligible)):
            store(ranks, at, plus(rank, amount))
            store(residuals, place, times(0, amount))
            crossed += _pass_on(offsets, targets, weights, place, amount, residuals)
    return crossed


@kernel
def _pass_on(offsets: Longs, targets: Places, weights: Array, place: np.uint64, amount: Lanes, residuals: Lanes) -> int:
    first, end = offsets[place], offsets[place + np.uint64(1)]
    for i in range(np.uint64(first), np.uint64(end)):
        store(residuals, targets[i], plus(load(residuals, targets[i]), times(weights[i], amount)))
    return int(end - first)


@kernel
def _ascend(offsets: Longs, sources: Places, weights: Array, gains: Array, residuals: Lanes, ranks: Lanes) -> None:
    """Turn the residuals into ranks: the core's first, and from them the fringe's."""
    fringe, one = np.uint64(len(offsets) - 1), np.uint64(1)
    for at in range(np.uint64(len(ranks))):
        store(residuals, fringe + at, plus(load(ranks, at), times(gains[fringe + at], load(residuals, fringe + at))))
    for done in range(fringe):
        place = fringe - one - done
        inflow = load(residuals, place)
        for i in range(np.uint64(offsets[place]), np.uint64(offsets[place + one])):
            inflow = plus(inflow, times(weights[i], load(residuals, sources[i])))
        store(residuals, place, times(gains[place], inflow))
