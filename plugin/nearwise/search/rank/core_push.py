"""The top k for one keyword, or for two that are both required, by pushing authority within the core alone."""

from __future__ import annotations

from collections.abc import Sequence

from . import sweeps
from .base_set import BaseSet
from .model import RankModel
from .pairs import push_towards_each_other
from .pruning import best_of_all, best_rows
from .scoring import ScoredNodes
from .workspace import Workspace

_SCATTERED_COST = 50  # a row that the base sets reach costs as much as so many rows of a plain back substitution


def push_in_core(model: RankModel, base_sets: Sequence[BaseSet], limit: int) -> tuple[ScoredNodes | None, int]:
    """Some nodes and their scores, unsorted, among them the best; or None if pushing does not suit. And the steps."""
    solver, hubs, lanes = model.approximate_solver, model.hub_vectors, len(base_sets)
    if not (hubs or (lanes == 2 and model.fades_quickly)):
        return None, 0
    order, _, gains, leaks, out_edges, in_edges = system = solver.system
    work, core_start = Workspace(system, base_sets, 2), system.core_start
    in_core = max(min(limit, len(leaks)), 1)
    if lanes == 2 and not work.state_table[sweeps.LEAKED].all() and model.score_bounds:
        steps, sufficed = 0, True  # one keyword is cut off from the core, in both directions
    elif hubs:
        steps, sufficed = hubs.push(system, work, lanes, in_core)
    else:
        steps, sufficed = push_towards_each_other(out_edges, gains, solver.centrality, in_core, work.rhs, work.ranks)
    steps += work.steps
    if not sufficed:
        return None, steps
    if _SCATTERED_COST * (len(work.reached) + limit) < core_start and (bounds := model.score_bounds):
        rows, scores, read = best_rows(
            in_edges, gains, core_start, *bounds, work.reached, work.rank_table, lanes, limit
        )
        return (order[rows], scores), steps + read
    sweeps.back_substitute(in_edges, gains, core_start, work.state, work.ranks)
    steps += len(order) + in_edges.offsets.item(core_start)
    return best_of_all(work.rank_table, lanes, order, None, limit), steps
