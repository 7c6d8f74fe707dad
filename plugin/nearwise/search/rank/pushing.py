"""Estimates of several keywords' ranks at once: down through the fringe, round the core, and up again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Longs
from ...core.kernel import kernel
from .flow import Places
from .lanes import Lanes, any_above, load, plus, product, store, times, zeros
from .reduction import Reduction
from .solving import NEGLIGIBLE, Base

_LARGE_CORE = 1_000_000  # entries, from which it pays to follow a few nodes' authority and sweep nothing else
_FEW_NODES, _FEW_SWEEPS = 16, 9
_BALANCED_SWEEPS = 12  # balancing speeds up nearly every graph, but only plain sweeps are sure to converge
_STRAGGLERS = 0.03  # the part of the core that may still be moving
_FINEST, _COARSEST = 3e-7, 0.7  # of the relative change that counts as none; rounding alone could cause less
_DRIFT, _LOCAL_TOLERANCE = 0.15, 0.04  # both times 1 − d
_RUN, _ROUNDED_SUM = 1024, 1e-3  # a long float32 sum is taken in runs, which keeps it at least this close
_FLOORS, _NEGLIGIBLE, _SCALE, _LEAKED = range(4)  # the rows of the kernels' `terms`


class Estimates(NamedTuple):
    """Valid until this thread pushes again."""

    lanes: Lanes
    table: Array  # the same: a row for each place, and a column for each base set
    steps: int  # the work that it took


class Pusher(NamedTuple):
    reduction: Reduction
    damping: float
    slack: float  # sweeps end once the ranks seem this close; those of hits, which settle first, are far closer
    retention: float  # the part of its authority that a node of the core leaves in the core, as a rule at most
    prominence: Array  # of each place of the core: its rank when all nodes are the base set, over the highest such

    @classmethod
    def of(cls, reduction: Reduction, damping: float, slack: float, even_ranks: Floats) -> Pusher:
        """`even_ranks` are each node's when all are the base set."""
        core, leaks = reduction.order[reduction.fringe :], reduction.leaks
        prominence = (even_ranks[core] / even_ranks.max(initial=0)).astype(np.float32)
        kept = 1 - leaks * reduction.gains[reduction.fringe :]
        retention = min(max(float(np.quantile(kept, 0.9)), 0.2), damping) if len(core) else damping
        return cls(reduction, damping, slack, retention, prominence)

    def push(self, bases: Sequence[Base], floors: Sequence[float], width: int) -> Estimates:
        """The ranks for up to `width` base sets. Those below a base set's floor are rough, and cost little.

        A change is ignored if it is small beside the node's rank, or beside the floor scaled by the node's prominence.
        The scaling stops many small remainders from adding up to a large error where they would all have flowed.
        """
        _, place, gains, leaks, passes, draws = self.reduction
        fringe = self.reduction.fringe
        entries = len(draws.places) - draws.offsets.item(fringe)
        is_local = entries > _LARGE_CORE and min(floors) > 0 and max(len(base.nodes) for base in bases) <= _FEW_NODES
        # What is left unpushed is all error, while most of a sweep's change is error removed.
        tolerance = _LOCAL_TOLERANCE * (1 - self.damping) if is_local else self._tolerance
        inflows, table = zeros("inflows", len(place), width)
        starts, start_table = zeros("starts", len(leaks), width)
        terms, term_table = zeros("terms", 4, width)
        for lane, (base, floor) in enumerate(zip(bases, floors, strict=True)):
            table[place[base.nodes], lane] = base.amounts
            term_table[_FLOORS, lane] = tolerance * floor
        term_table[_NEGLIGIBLE], term_table[_SCALE] = NEGLIGIBLE, 1
        steps = 2 * len(place) + draws.offsets.item(fringe)
        steps += _descend(*passes, gains, terms, inflows, starts)
        if is_local:
            while crossed := _scatter(*passes, gains, self.prominence, tolerance, terms, starts, inflows):
                steps += crossed + len(leaks)
            start_table *= gains[fringe:, None]
            table[fringe:] += start_table
        else:
            stragglers = 0 if any(floors) or self.slack < _STRAGGLERS else _STRAGGLERS * len(leaks)
            steps += self._circulate(stragglers, term_table, terms, starts, inflows) * (entries + len(leaks))
        _ascend(*draws, gains, fringe, terms, inflows)
        return Estimates(inflows, table, steps)

    @property
    def _tolerance(self) -> float:
        return min(max(self.slack * (1 - self.retention) / self.retention, _FINEST), _COARSEST)

    def _circulate(self, stragglers: float, term_table: Array, terms: Lanes, starts: Lanes, ranks: Lanes) -> int:
        """Sweep the core until it rests, and give the number of sweeps."""
        _, _, gains, leaks, _, draws = self.reduction
        totals, sweeps = term_table[_LEAKED].tolist(), 0
        scales = [1.0] * len(totals)
        while sweeps < math.log(NEGLIGIBLE) / math.log(self.damping):
            sweeps += 1
            # Where many sweeps are needed, as on a road map, small changes go on for long and add up.
            tolerance = max(self._tolerance * min(_FEW_SWEEPS / sweeps, 1) ** 2, _FINEST)
            moving, spreading = _gather(*draws, gains, leaks, self.prominence, tolerance, terms, starts, ranks)
            # In the solution, as much leaks out as starts. Scaling what starts to match removes the slowest error.
            pairs = zip(term_table[_LEAKED].tolist(), totals, strict=True)
            balanced = [leaked / total if min(leaked, total) > NEGLIGIBLE else 1.0 for leaked, total in pairs]
            if not moving or (moving <= stragglers and not spreading and sweeps <= _FEW_SWEEPS):
                drift = max(abs(new / old - 1) for new, old in zip(balanced, scales, strict=True))
                if drift <= max(_DRIFT * (1 - self.damping), _ROUNDED_SUM):
                    break
            if 1 < sweeps <= _BALANCED_SWEEPS:
                term_table[_SCALE] = scales = balanced
        term_table[_SCALE] = [1 / scale for scale in scales]
        return sweeps


@kernel
def _descend(
    offsets: Longs, targets: Places, weights: Array, gains: Array, terms: Lanes, inflows: Lanes, starts: Lanes
) -> int:
    """Carry the fringe's authority to the core, and move the core's to `starts`. As much must leak in the end."""
    fringe, negligible, crossed = np.uint64(len(inflows) - len(starts)), load(terms, _NEGLIGIBLE), 0
    for place in range(fringe):
        if any_above(load(inflows, place), negligible):
            amount = times(gains[place], load(inflows, place))
            first, end = offsets[place], offsets[place + np.uint64(1)]
            for i in range(np.uint64(first), np.uint64(end)):
                store(inflows, targets[i], plus(load(inflows, targets[i]), times(weights[i], amount)))
            crossed += end - first
    nothing = total = run = times(0, negligible)
    for at in range(np.uint64(len(starts))):
        store(starts, at, load(inflows, fringe + at))
        store(inflows, fringe + at, nothing)
        run = plus(run, load(starts, at))
        if at % np.uint64(_RUN) == 0:
            total, run = plus(total, run), nothing
    store(terms, _LEAKED, plus(total, run))
    return crossed


@kernel
def _gather(
    offsets: Longs,
    sources: Places,
    weights: Array,
    gains: Array,
    leaks: Array,
    prominence: Array,
    tolerance: float,
    terms: Lanes,
    starts: Lanes,
    ranks: Lanes,
) -> tuple[int, bool]:
    """One Gauss-Seidel sweep of the core. Gives how many ranks moved, and whether authority reached a new node."""
    floors, negligible, scale = load(terms, _FLOORS), load(terms, _NEGLIGIBLE), load(terms, _SCALE)
    fringe, one, two = np.uint64(len(ranks) - len(leaks)), np.uint64(1), np.uint64(2)
    nothing = leaked = run = times(0, scale)
    moving, spreading = 0, False
    for at in range(np.uint64(len(leaks))):
        place = fringe + at
        # Two sums, so that one addition need not wait for the last.
        even, odd = product(scale, load(starts, at)), nothing
        i, end = np.uint64(offsets[place]), np.uint64(offsets[place + one])
        while i + one < end:
            even = plus(even, times(weights[i], load(ranks, sources[i])))
            odd = plus(odd, times(weights[i + one], load(ranks, sources[i + one])))
            i += two
        if i < end:
            even = plus(even, times(weights[i], load(ranks, sources[i])))
        old, new = load(ranks, place), times(gains[place], plus(even, odd))
        store(ranks, place, new)
        run = plus(run, times(leaks[at], new))
        if at % np.uint64(_RUN) == 0:
            leaked, run = plus(leaked, run), nothing
        margin = plus(plus(times(tolerance, new), times(prominence[at], floors)), negligible)
        moving += any_above(new, plus(old, margin)) | any_above(old, plus(new, margin))
        spreading |= any_above(new, plus(times(1e6, old), negligible))
    store(terms, _LEAKED, plus(leaked, run))
    return moving, spreading


@kernel
def _scatter(
    offsets: Longs,
    targets: Places,
    weights: Array,
    gains: Array,
    prominence: Array,
    tolerance: float,
    terms: Lanes,
    residuals: Lanes,
    ranks: Lanes,
) -> int:
    """Each place of the core passes on its residual, if that is worth it. Gives the number of entries crossed."""
    floors, negligible, crossed = load(terms, _FLOORS), load(terms, _NEGLIGIBLE), 0
    fringe = np.uint64(len(ranks) - len(residuals))
    for at in range(np.uint64(len(residuals))):
        place = fringe + at
        amount, rank = times(gains[place], load(residuals, at)), load(ranks, place)
        if any_above(amount, plus(plus(times(tolerance, rank), times(prominence[at], floors)), negligible)):
            store(ranks, place, plus(rank, amount))
            store(residuals, at, times(0, amount))
            first, end = offsets[place], offsets[place + np.uint64(1)]
            for i in range(np.uint64(first), np.uint64(end)):
                store(
                    residuals,
                    targets[i] - fringe,
                    plus(load(residuals, targets[i] - fringe), times(weights[i], amount)),
                )
            crossed += end - first
    return crossed


@kernel
def _ascend(
    offsets: Longs, sources: Places, weights: Array, gains: Array, fringe: int, terms: Lanes, ranks: Lanes
) -> None:
    """Scale the core's ranks, and from them and the fringe's inflows work out the fringe's ranks."""
    scale, one = load(terms, _SCALE), np.uint64(1)
    for place in range(fringe, len(ranks)):
        store(ranks, place, product(scale, load(ranks, place)))
    for done in range(np.uint64(fringe)):
        at = np.uint64(fringe) - one - done
        inflow = load(ranks, at)
        for i in range(np.uint64(offsets[at]), np.uint64(offsets[at + one])):
            inflow = plus(inflow, times(weights[i], load(ranks, sources[i])))
        store(ranks, at, times(gains[at], inflow))
