"""The matrix, the global rank and the approximate solvers of one profile over one snapshot, each made once."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats
from ...core.bundle import Bundle, no_cache
from ...core.caching import cached_property
from ...core.parallel import Job
from ...errors import SettingsError, did_you_mean
from ...graph.difference import Difference
from ..common.view import View
from .approximate import ApproximateSolver
from .base_set import BaseSet
from .elimination import ReducedSystem, reduced_system, stored_system, whole_system
from .exact import solve
from .hubs import HubVectors
from .leaders import WarmStart
from .local_push import LocalPush
from .matrix import transition_matrix
from .pruning import ScoreBounds
from .rates import RankProfile, profile_named
from .re_elimination import carried_over, eliminated_again, is_carried_over

_SMALL = 30_000  # nodes and matrix entries, up to which solving takes about a millisecond
_TARGET_ERROR, _SMALL_TARGET_ERROR = 0.5, 1e-6  # of the approximate solver; on a small graph, precision is cheap
_SMALL_EDIT = 0.001  # of the relationships
_QUICK_FADING = 0.5  # the part of its authority that a node passes on, on average, up to which pushing stays local


def model_of(view: View, profile: str | None) -> RankModel:
    key = profile if profile is None else str(profile)
    return view.memo(("rank model", key), lambda: RankModel(view, profile_named(view, profile)))


class RankModel:
    def __init__(self, view: View, profile: RankProfile) -> None:
        self.snapshot, self.profile, self.damping = view.snapshot, profile, profile.damping
        self.matrix = transition_matrix(view.snapshot, profile)
        self.is_small = len(self.matrix.order) + len(self.matrix.columns) <= _SMALL
        self._key = [profile.damping, profile.rates]
        self._settings = view.settings
        self._scratch_bytes = Job(view.settings.index.budget).scratch_bytes

    @cached_property
    def global_base_set(self) -> BaseSet:
        return self._base_set_from(self.profile.global_base)

    @cached_property
    def global_rank(self) -> Floats:
        """Each node's rank for the global base set."""
        return self._rank_from(self.profile.global_base)

    @cached_property
    def highest_global_rank(self) -> float:
        return float(self.global_rank.max(initial=0))

    @cached_property
    def approximate_solver(self) -> ApproximateSolver:
        return self._solver_for(self._reduced_system())

    @cached_property
    def warm_start(self) -> WarmStart | None:
        return WarmStart.of(self.approximate_solver.system, self.matrix, self._typical_rank)

    @cached_property
    def hub_vectors(self) -> HubVectors | None:
        return None if self.fades_quickly else HubVectors.of(self.approximate_solver, self._derived)

    @cached_property
    def score_bounds(self) -> ScoreBounds | None:
        return ScoreBounds.of(self.approximate_solver.system)

    @cached_property
    def local_push(self) -> LocalPush:
        system = whole_system(self.matrix, self._derived)
        return LocalPush.of(system, self._base_set_from(None), self._typical_rank, self._derived)

    @cached_property
    def fades_quickly(self) -> bool:
        """Whether authority mostly ends near where it starts, through a low damping or low rates."""
        if self.is_small or self.damping <= _QUICK_FADING:
            return not self.is_small
        return float(self._typical_rank.sum()) * (1 - _QUICK_FADING) <= 1 - self.damping

    def fresh_solver(self) -> ApproximateSolver:
        """One that depends on the graph alone, and not on an order of elimination that updates have kept."""
        stored = stored_system(self.matrix, self._scratch_bytes, self._derived)
        if stored is None or not is_carried_over(stored):
            return self.approximate_solver
        return self._solver_for(reduced_system(self.matrix, self._scratch_bytes, no_cache))

    def carry_over(self, old: RankModel, difference: Difference) -> None:
        """Make the reduced system from that of the graph before a small change, which is quicker than afresh."""

        def shortcut() -> Bundle | None:
            before = None if self.is_small else stored_system(old.matrix, old._scratch_bytes, old._derived)
            return before and carried_over(self.matrix, before, difference)

        stored_system(self.matrix, self._scratch_bytes, self._derived, shortcut)

    @cached_property
    def _typical_rank(self) -> Floats:
        """Each node's rank when all are the base set. It only guides the solvers, so a small edit keeps the old one."""
        snapshot, delta = self.snapshot, self.snapshot.delta
        if delta and self._before_edit and len(delta.added_relationships) <= _SMALL_EDIT * len(snapshot.starts):
            ranks = self._before_edit._typical_rank
            return np.append(ranks, np.full(snapshot.size - len(ranks), (1 - self.damping) / snapshot.size))
        return self._rank_from(None)

    @cached_property
    def _before_edit(self) -> RankModel | None:
        if (delta := self.snapshot.delta) and not self.is_small:
            with suppress(SettingsError):  # the settings may name a type that only the edit brought
                view = View(delta.base, self._settings)
                return RankModel(view, profile_named(view, self.profile.name)._replace(damping=self.damping))
        return None

    def _solver_for(self, system: ReducedSystem) -> ApproximateSolver:
        target_error = _SMALL_TARGET_ERROR if self.is_small else _TARGET_ERROR
        return ApproximateSolver.of(system, self.damping, target_error, self._typical_rank)

    def _reduced_system(self) -> ReducedSystem:
        snapshot = self.snapshot
        if (delta := snapshot.delta) and self._before_edit:
            before = self._before_edit._reduced_system()
            linked = np.append(snapshot.starts[delta.added_relationships], snapshot.ends[delta.added_relationships])
            if system := eliminated_again(self.matrix, before, before.order, linked):
                return system
        return reduced_system(self.matrix, self._scratch_bytes, self._derived)

    def _derived(self, name: str, make: Callable[[], Bundle]) -> Bundle:
        return self.snapshot.derived(name, self._key, make)

    def _rank_from(self, source: str | None) -> Floats:
        def make() -> Bundle:
            ranks, _ = solve(self.matrix, self._base_set_from(source), self.damping)
            return Bundle({"rank": ranks[self.matrix.row_of]})

        return self.snapshot.derived("rank global", [*self._key, source], make)["rank"]

    def _base_set_from(self, source: str | None) -> BaseSet:
        """All nodes evenly; or, if `source` names a property, the nodes that have it, weighted by its value."""
        snapshot = self.snapshot
        if source is None:
            return BaseSet.of(np.flatnonzero(snapshot.alive).astype(np.int32), None, self.damping)
        where, known = f"{self.profile.section} global_base", self._properties()
        if source not in known and snapshot.size:
            raise SettingsError(f"{where} names the unknown property {source!r}{did_you_mean(source, known)}")
        label, name = known.get(source, (None, source))
        nodes = np.flatnonzero(snapshot.alive).astype(np.int32) if label is None else snapshot.labelled(label)
        values = snapshot.node_values(name)[nodes]
        if len(wrong := nodes[(values < 0) | np.isinf(values)]):
            raise SettingsError(
                f"{where} needs numbers from 0 up, and the {name!r} of {snapshot.id(wrong[0])!r} is not one; "
                "correct it, or name another property"
            )
        return BaseSet.of(nodes[values > 0], values[values > 0], self.damping)

    def _properties(self) -> dict[str, tuple[str | None, str]]:
        """Each way to name a property: alone, or after a label and a dot."""
        pairs = {(group.names, name) for group in self.snapshot.node_table.row_groups for name, _ in group.columns}
        qualified = {f"{label}.{name}": (label, name) for labels, name in sorted(pairs) for label in labels}
        return {**qualified, **{name: (None, name) for _, name in pairs}}
