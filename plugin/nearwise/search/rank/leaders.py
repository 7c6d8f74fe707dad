"""Fewer sweeps for the top k of one base set, where authority fades slowly and so reaches the hubs of the whole graph.

The sweeps start from a guess: a short forward push, plus the rest of the authority spread like the global rank. They
end once the highest ranks stay put, which is long before the other rows do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats
from . import simd, sweeps
from .elimination import ReducedSystem
from .exact import NEGLIGIBLE
from .matrix import TransitionMatrix

_SMALL_CORE = 100_000  # entries; sweeps of a smaller core are too cheap to cut short
_PUSH_THRESHOLD, _PUSHES = 3e-5, 3  # for each entry, times the authority that enters the core; and the passes
_SETTLED = 0.06  # the relative change in a sweep; the error that is left is several times smaller


class WarmStart(NamedTuple):
    system: ReducedSystem
    degrees: Array  # float32, of each core row
    spread: Array  # float32; the global rank in the largest strongly connected component, scaled to leak 1

    @classmethod
    def of(cls, system: ReducedSystem, matrix: TransitionMatrix, uniform_ranks: Floats) -> WarmStart | None:
        """None if the core is small, or lies mostly outside one strongly connected component."""
        degrees, core = np.diff(system.out_edges.offsets[system.core_start :]), system.order[system.core_start :]
        if system.core_entries <= _SMALL_CORE:
            return None
        block, rows = (np.diff(matrix.blocks) * matrix.cyclic).argmax(), matrix.row_of[core]
        is_inside = matrix.cyclic[block] & (matrix.blocks[block] <= rows) & (rows < matrix.blocks[block + 1])
        spread = uniform_ranks[core] * is_inside
        if 2 * is_inside.sum() < len(core):
            return None
        return cls(system, degrees.astype(np.float32), (spread / (spread * system.leaks).sum()).astype(np.float32))


class Leaders:
    """Follows one estimate, whose base set is in the first lane."""

    def __init__(self, warm_start: WarmStart, limit: int) -> None:
        self._warm_start, self._count = warm_start, min(2 * limit, len(warm_start.spread))
        self._rows: Array | None = None

    def start(self, rhs_table: Array, ranks: simd.Vectors, rank_table: Array) -> int:
        """Put the guess in the core's ranks. Returns the entries read."""
        system, degrees, spread = self._warm_start
        residuals, residual_table = simd.scratch("residuals", *rhs_table.shape)
        state, state_table = simd.scratch("push state", sweeps.STATE_ROWS, rhs_table.shape[1])
        residual_table[:], entering = rhs_table, float(rhs_table[:, 0].sum())
        state_table[sweeps.ABSOLUTE_TOLERANCE], state_table[sweeps.EPSILON] = _PUSH_THRESHOLD * entering, NEGLIGIBLE
        edges, gains = system.out_edges, system.inverse_pivots
        steps = sum(sweeps.forward_push(edges, gains, degrees, 0.0, state, residuals, ranks) for _ in range(_PUSHES))
        self._ranks = core = rank_table[system.core_start :, 0]
        core += residual_table[:, 0] * gains[system.core_start :]
        if (core * spread).any():  # or the guess would give rank to nodes that the base set may not reach
            core += max(entering - float((core * system.leaks).sum()), 0) * spread
        return steps

    def stayed(self, scale: float) -> bool:
        """Whether the last sweep, whose right-hand side had this scale, left the highest ranks as they were."""
        if self._rows is None:
            self._rows = np.argpartition(self._ranks, -self._count)[-self._count :]
            self._last = np.zeros(self._count)
        before, self._last = self._last, self._ranks[self._rows] / scale
        return bool((abs(self._last - before) < _SETTLED * before).all())
