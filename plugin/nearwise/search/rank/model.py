"""The matrix, the global rank and the approximate solver of one profile over one snapshot, each made once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...errors import SettingsError, did_you_mean
from ..common.view import View
from .approximate import ApproximateSolver
from .base_set import BaseSet
from .elimination import reduced_system
from .exact import solve
from .matrix import transition_matrix
from .rates import RankProfile, profile_named

_SMALL = 30_000  # nodes and matrix entries, up to which solving takes about a millisecond
_TARGET_ERROR, _SMALL_TARGET_ERROR = 0.5, 1e-6  # of the approximate solver; on a small graph, precision is cheap


def model_of(view: View, profile: str | None) -> RankModel:
    key = profile if profile is None else str(profile)
    return view.memo(("rank model", key), lambda: RankModel(view, profile_named(view, profile)))


class RankModel:
    def __init__(self, view: View, profile: RankProfile) -> None:
        self.snapshot, self.profile, self.damping = view.snapshot, profile, profile.damping
        self.matrix = transition_matrix(view.snapshot, profile)
        self.is_small = len(self.matrix.order) + len(self.matrix.columns) <= _SMALL
        self._key = [profile.damping, profile.rates]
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
        system = reduced_system(
            self.matrix, self._scratch_bytes, lambda name, make: self.snapshot.derived(name, self._key, make)
        )
        target_error = _SMALL_TARGET_ERROR if self.is_small else _TARGET_ERROR
        return ApproximateSolver.of(system, self.damping, target_error, self._rank_from(None))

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
