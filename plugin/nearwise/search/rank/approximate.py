"""The approximate solver: the ranks for up to 16 base sets at once, in float32, with one SIMD lane for each.

It takes three steps over the reduced system. Forward substitution carries the base sets' authority from the eliminated
nodes to the core. The core is solved by iteration. Back substitution then gives the eliminated nodes' ranks. Each
substitution costs at most one pass over the eliminated nodes' entries.

The core usually takes a few Gauss-Seidel sweeps. For a few source nodes in a large core, forward push reads fewer
entries (Andersen, Chung and Lang, "Local Graph Partitioning using PageRank Vectors"). Both stop by heuristic tests, so
the error has no guaranteed bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats
from . import simd, sweeps
from .base_set import BaseSet
from .elimination import ReducedSystem
from .exact import NEGLIGIBLE
from .leaders import Leaders
from .sweeps import ABSOLUTE_TOLERANCE, LEAKED, SCALE
from .workspace import Workspace

# Forward push is used on a core with more entries than this, for base sets with no more nodes than this.
_LARGE_CORE, _FEW_SOURCES = 1_000_000, 16
_PUSH_TOLERANCE = 0.04  # times 1 − d
_MIN_TOLERANCE, _MAX_TOLERANCE = 3e-7, 0.7  # for a sweep's relative change; rounding alone can cause the minimum
_FEW_SWEEPS = 9  # after so many sweeps, the test of convergence gets stricter
_RESCALED_SWEEPS = 12  # rescaling speeds up nearly every graph, but only plain sweeps are sure to converge
_UNCONVERGED = 0.03  # the fraction of the core that may still be changing when the sweeps end
_SCALE_DRIFT = 0.15  # times 1 − d: by how much the scale may still be changing when the sweeps end
_SUM_ERROR = 1e-3  # the relative error of the kernels' float32 sums


class RankEstimates(NamedTuple):
    """The arrays are this thread's scratch, so they are valid only until the thread estimates again."""

    vectors: simd.Vectors
    table: Array  # the same memory, with a row for each row of the system and a column for each base set
    steps: int  # the work done, in entries and rows read


class ApproximateSolver(NamedTuple):
    system: ReducedSystem
    damping: float
    target_error: float  # sweeps end once the relative error seems this small; hits converge first, and have far less
    contraction: float  # an estimate of the factor by which one sweep shrinks the error
    centrality: Array  # of each core row: its rank when all nodes are the base set, over the highest such rank

    @classmethod
    def of(cls, system: ReducedSystem, damping: float, target_error: float, uniform_ranks: Floats) -> ApproximateSolver:
        """`uniform_ranks` holds each node's rank when all nodes are the base set."""
        core = system.order[system.core_start :]
        centrality = np.maximum(uniform_ranks[core] / uniform_ranks.max(initial=0), NEGLIGIBLE).astype(np.float32)
        retained = 1 - system.leaks * system.inverse_pivots[system.core_start :]
        contraction = min(max(float(np.quantile(retained, 0.9)), 0.2), damping) if len(core) else damping
        return cls(system, damping, target_error, contraction, centrality)

    def estimate(
        self,
        base_sets: Sequence[BaseSet],
        thresholds: Sequence[float],
        width: int,
        *,
        leaders: Leaders | None = None,
    ) -> RankEstimates:
        """The ranks for up to `width` base sets. Ranks below a base set's threshold are rough, which saves work.

        A change is ignored if it is small beside the node's rank, or beside the threshold times the node's centrality.
        Without that factor, many small residuals could add up to a large error at a node that all would have reached.
        With `leaders`, there is one base set, and only its highest ranks are sharp.
        """
        _, row_of, inverse_pivots, leaks, out_edges, in_edges = self.system
        core_start, core_entries = self.system.core_start, self.system.core_entries
        use_push = (
            core_entries > _LARGE_CORE
            and min(thresholds) > 0
            and max(len(base_set.nodes) for base_set in base_sets) <= _FEW_SOURCES
        )
        # Push needs the finer tolerance: a residual left behind is all error, but a sweep's change is error removed.
        tolerance = _PUSH_TOLERANCE * (1 - self.damping) if use_push else self._sweep_tolerance
        work = Workspace(self.system, base_sets, width)
        ranks, rank_table, rhs, rhs_table, state = work.ranks, work.rank_table, work.rhs, work.rhs_table, work.state
        work.state_table[ABSOLUTE_TOLERANCE, : len(thresholds)] = [tolerance * threshold for threshold in thresholds]
        steps = work.steps + 2 * len(row_of) + in_edges.offsets.item(core_start)
        if use_push:  # the right-hand side is the first residual, and the last residual joins the ranks
            while read := sweeps.forward_push(out_edges, inverse_pivots, self.centrality, tolerance, state, rhs, ranks):
                steps += read + len(leaks)
            rhs_table *= inverse_pivots[core_start:, None]
            rank_table[core_start:] += rhs_table
        else:
            may_change = 0 if any(thresholds) or self.target_error < _UNCONVERGED else _UNCONVERGED * len(leaks)
            steps += leaders.start(rhs_table, ranks, rank_table) if leaders else 0
            steps += self._sweep_core(may_change, leaders, work) * (core_entries + len(leaks))
        sweeps.back_substitute(in_edges, inverse_pivots, core_start, state, ranks)
        return RankEstimates(ranks, rank_table, steps)

    @property
    def _sweep_tolerance(self) -> float:
        """The relative change in a sweep that leaves about the target error, if errors shrink geometrically."""
        return min(max(self.target_error * (1 - self.contraction) / self.contraction, _MIN_TOLERANCE), _MAX_TOLERANCE)

    def _sweep_core(self, may_change: float, leaders: Leaders | None, work: Workspace) -> int:
        """Sweep until at most `may_change` ranks are still changing, and return the number of sweeps.

        In the solution, as much authority leaks out of the core as enters it. Rescaling the right-hand side to match
        what leaks now removes the slowest part of the error. Back substitution undoes the scale.
        """
        _, _, inverse_pivots, leaks, _, in_edges = self.system
        state_table = work.state_table
        entering, count = state_table[LEAKED].tolist(), 0
        scales = [1.0] * len(entering)
        while count < math.log(NEGLIGIBLE) / math.log(self.damping):
            count += 1
            # Where many sweeps are needed, as on a road map, small changes go on for long and add up.
            tolerance = max(self._sweep_tolerance * min(_FEW_SWEEPS / count, 1) ** 2, _MIN_TOLERANCE)
            changed, spreading = sweeps.gauss_seidel_sweep(
                in_edges, inverse_pivots, leaks, self.centrality, tolerance, work.state, work.rhs, work.ranks
            )
            sums = zip(state_table[LEAKED].tolist(), entering, strict=True)
            new_scales = [leaked / total if min(leaked, total) > NEGLIGIBLE else 1.0 for leaked, total in sums]
            if not changed or (changed <= may_change and not spreading and count <= _FEW_SWEEPS):
                drift = max(abs(new / old - 1) for new, old in zip(new_scales, scales, strict=True))
                if drift <= max(_SCALE_DRIFT * (1 - self.damping), _SUM_ERROR):
                    break
            if leaders and count <= _FEW_SWEEPS and leaders.stayed(scales[0]):
                break
            if (leaders or count > 1) and count <= _RESCALED_SWEEPS:
                state_table[SCALE] = scales = new_scales
        state_table[SCALE] = [1 / scale for scale in scales]
        return count
