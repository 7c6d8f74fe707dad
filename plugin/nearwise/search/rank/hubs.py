"""The core's ranks for one or two base sets, where authority fades slowly and most of it passes through a few hubs.

The ranks for a unit of authority at each hub are worked out once. A search then pushes authority only until it reaches
a hub, and adds that hub's vector (Jeh and Widom, "Scaling Personalized Web Search"). It guesses at the little that is
still unsent in the end, so its errors are estimated and not bounded.
"""

from __future__ import annotations

import zlib
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Ints
from ...core.bundle import Bundle, BundleCache
from ...core.heap import replace_top
from ...core.kernel import as_int64, kernel
from ...core.parallel import in_parallel
from . import sweeps
from .approximate import ApproximateSolver
from .base_set import BaseSet
from .elimination import ReducedSystem, WeightedCsr
from .exact import NEGLIGIBLE
from .simd import Vectors, add, any_greater, load, scale, store
from .workspace import Workspace

_HUBS, _BATCH = 64, 16
_SMALL_CORE = 100_000  # entries; sweeps of a smaller core are as quick, and sharper
_MAX_ROWS = 2**17  # of the core, which keeps the vectors within 32 MB
_LEAST_SHARE = 0.3  # of the core's global rank, which the hubs must hold
_VECTOR_ERROR = 0.02  # the solver's target; the error that is left is several times smaller
_FIRST, _FINER = 4e-6, 3  # the first threshold for each entry, of the authority that enters; and the next one's divisor
_UNSENT = 0.02, 0.012  # the part of the authority that may stay unsent, for one keyword and for two
# The most that an even spread of it may add to a score, as a part of that score or the k-th. One keyword's score
# includes that guess, so it must be small. A product's does not, and really lacks far less.
_RANK_DOUBT, _PRODUCT_DOUBT = 0.1, 0.5
_MAX_GUESS = 0.1  # the most that is guessed at, as a part of the authority that reached the hubs
_ROW_COST, _VECTOR_WIDTH = 4, 8  # a row's cost in entries; and the ranks of a hub's vector that take one step
_MAX_SWEEPS = 4  # the work after which it gives up


class HubVectors(NamedTuple):
    """All but `rows` are float32, with an entry for each row of the core."""

    rows: Ints  # the hubs', counted from the start of the core
    vectors: Array  # for each hub, the ranks for a unit of authority there
    holds: Array  # what a row may hold unsent, in thresholds; a hub holds any amount
    passes_on: Array  # the part of what it holds that would go on to other rows; 0 for a hub
    background: Array  # its rank for a unit of authority that is spread evenly

    @classmethod
    def of(cls, solver: ApproximateSolver, cache: BundleCache) -> HubVectors | None:
        """None unless the core has hubs that are worth it."""
        system, centrality = solver.system, solver.centrality
        if system.core_entries <= _SMALL_CORE or len(centrality) > _MAX_ROWS:
            return None
        rows = np.argsort(-centrality, kind="stable")[:_HUBS].astype(np.int32)
        if centrality[rows].sum() < _LEAST_SHARE * centrality.sum():
            return None
        holds = (np.diff(system.out_edges.offsets[system.core_start :]) + _ROW_COST).astype(np.float32)
        passes_on = np.maximum(1 - system.leaks * system.inverse_pivots[system.core_start :], 0)
        holds[rows], passes_on[rows] = np.inf, 0
        # The memory budget decides which core there is, so the name says which one these are for.
        name = f"rank hubs {zlib.crc32(np.append(system.order[system.core_start :], rows).data)}"
        vectors = cache(name, lambda: _solved(solver, rows))["vectors"].reshape(_HUBS, -1)
        return cls(rows, vectors, holds, passes_on, centrality / (centrality * system.leaks).sum())

    def push(self, system: ReducedSystem, work: Workspace, lanes: int, limit: int) -> tuple[int, bool]:
        """Turn the workspace's right-hand side into the core's ranks, sharp enough for the top `limit`.

        Returns the steps taken, and whether they sufficed.
        """
        edges, gains, core_start = system.out_edges, system.inverse_pivots, system.core_start
        max_steps = _MAX_SWEEPS * (system.core_entries + _ROW_COST * len(self.holds))
        core, estimates = work.rank_table[core_start:], np.empty((lanes, len(self.holds)), np.float32)
        thresholds = work.state_table[sweeps.ABSOLUTE_TOLERANCE]
        thresholds[:] = _FIRST * work.state_table[sweeps.LEAKED]
        steps, may_stay = 0, _UNSENT[lanes - 1]
        while True:
            pushed, unsent = _push(
                edges, gains, self.holds, self.passes_on, may_stay, max_steps - steps, work.state, work.rhs, work.ranks
            )
            if (steps := steps + pushed) >= max_steps:
                return steps, False
            steps, may_stay = steps + lanes * self.vectors.size // _VECTOR_WIDTH, may_stay / _FINER
            is_guessed = _add_up(
                self.rows, self.vectors, self.background, gains[core_start:], core, work.rhs_table, unsent, estimates
            )
            if is_guessed and _are_settled(estimates, unsent, self.background, thresholds, self.holds, limit):
                for lane, ranks in enumerate(estimates):
                    core[:, lane] = ranks
                return steps, True


def _solved(solver: ApproximateSolver, rows: Ints) -> Bundle:
    solver, core_start = solver._replace(target_error=_VECTOR_ERROR), solver.system.core_start

    def ranks(hubs: Ints) -> Array:
        base_sets = [BaseSet(node, np.ones(1)) for node in solver.system.order[core_start + hubs, None]]
        return solver.estimate(base_sets, [0] * _BATCH, _BATCH).table[core_start:].T.ravel()

    return Bundle({"vectors": np.concatenate(list(in_parallel(ranks, list(rows.reshape(-1, _BATCH)))))})


@kernel
def _push(
    out_edges: WeightedCsr, inverse_pivots: Array, holds: Array, passes_on: Array, may_stay: float, max_steps: int,
    state: Vectors, residuals: Vectors, ranks: Vectors,
) -> tuple[int, Array]:  # fmt: skip
    """Push with ever finer thresholds, until at most the part `may_stay` of each lane's authority is unsent.

    Returns the steps taken, and the authority that is unsent in each lane.
    """
    steps, unsent = 0, state[:1].copy()
    while steps < max_steps:
        steps += len(holds) + sweeps.forward_push(out_edges, inverse_pivots, holds, 0.0, state, residuals, ranks)
        store(state, sweeps.ABSOLUTE_TOLERANCE, scale(1 / _FINER, load(state, sweeps.ABSOLUTE_TOLERANCE)))
        total = scale(0, load(state, sweeps.EPSILON))
        for at in range(len(holds)):
            total = add(total, scale(passes_on[at], load(residuals, at)))
        store(unsent, 0, total)
        if not any_greater(total, scale(may_stay, load(state, sweeps.LEAKED))):
            break
    return steps, unsent.view(np.float32)


@kernel
def _add_up(
    hub_rows: Ints, vectors: Array, background: Array, gains: Array, pushed: Array, residuals: Array, unsent: Array,
    estimates: Array,
) -> bool:  # fmt: skip
    """Fill a row of `estimates` for each keyword: what was pushed, the hubs' vectors, and a guess at the unsent rest.

    For one keyword, the best guess is that it spreads evenly. A product would magnify that guess at the hubs that only
    the other keyword is near, so there it is taken to reach the same hubs as the rest. False if too little reached
    the hubs for either guess.
    """
    is_product = len(estimates) > 1
    for lane in range(len(estimates)):
        ranks, arrived = estimates[lane], 0.0
        for at in range(len(ranks)):
            ranks[at] = pushed[at, lane] + residuals[at, lane] * gains[at]
        for row in hub_rows:
            ranks[row], arrived = 0, arrived + residuals[row, lane]
        if unsent[lane] > _MAX_GUESS * arrived:
            return False
        for hub, row in enumerate(hub_rows):
            if residuals[row, lane] > NEGLIGIBLE:
                amount, vector = (
                    np.float32(residuals[row, lane] * (1 + is_product * unsent[lane] / arrived)),
                    vectors[hub],
                )
                for at in range(len(ranks)):
                    ranks[at] += amount * vector[at]
        if not is_product:
            for at in range(len(ranks)):
                ranks[at] += unsent[lane] * background[at] if ranks[at] > 0 else np.float32(0)
    return True


@kernel
def _are_settled(
    estimates: Array, unsent: Array, background: Array, thresholds: Array, holds: Array, limit: int
) -> bool:
    """Whether the best scores would gain little if each row still got its even share, and as much as it may hold."""
    first, second, is_product = estimates[0], estimates[-1], len(estimates) > 1
    best, in_doubt, doubt = np.zeros(limit), 0, _PRODUCT_DOUBT if is_product else _RANK_DOUBT
    for done in range(np.uint64(len(first))):  # the last rows are the hubs, which raise the bound soonest
        last = np.uint64(len(first) - 1) - done
        score = np.float64(first[last]) * (second[last] if is_product else 1.0)
        if score > best[0]:
            replace_top(best, None, limit, score, as_int64(0))
    for at in range(len(first)):
        one, other = np.float64(first[at]), np.float64(second[at]) if is_product else 1.0
        held = holds[at] if holds[at] < np.inf else 0.0
        higher = one + unsent[0] * background[at] + thresholds[0] * held
        higher *= other + unsent[1] * background[at] + thresholds[1] * held
        in_doubt += higher - one * other > doubt * max(one * other, best[0])
    return in_doubt == 0
