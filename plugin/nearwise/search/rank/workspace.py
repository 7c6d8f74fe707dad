"""The arrays in which the approximate solvers work."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from . import simd, sweeps
from .base_set import BaseSet
from .elimination import ReducedSystem
from .exact import NEGLIGIBLE


class Workspace:
    """Up to `width` base sets, each in a lane, after forward substitution has carried their authority to the core.

    `sweeps` describes `ranks`, `rhs` and `state`. Each `_table` is the same memory, with a column for each lane. The
    arrays are this thread's scratch, so they are valid only until the thread makes another workspace.
    """

    def __init__(self, system: ReducedSystem, base_sets: Sequence[BaseSet], width: int) -> None:
        self.ranks, self.rank_table = simd.scratch("ranks", len(system.order), width)
        self.rhs, self.rhs_table = simd.scratch("rhs", len(system.leaks), width)
        self.state, self.state_table = simd.scratch("state", sweeps.STATE_ROWS, width)
        self.state_table[sweeps.EPSILON], self.state_table[sweeps.SCALE] = NEGLIGIBLE, 1
        starts = [system.row_of[base_set.nodes] for base_set in base_sets]
        for lane, base_set in enumerate(base_sets):
            self.rank_table[starts[lane], lane] = base_set.amounts
        self.reached, self.steps = sweeps.forward_substitute(
            system.out_edges, system.inverse_pivots, np.concatenate(starts), self.state, self.rhs, self.ranks
        )
