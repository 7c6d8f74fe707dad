"""One profile over one snapshot: what ranking needs, each part made when it is first used."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...errors import SettingsError, did_you_mean
from ..common.view import View
from .flow import Flow, flow_of
from .pushing import Pusher
from .rates import Profile, profile_named
from .reduction import reduction_of
from .solving import Base, solve

_SMALL = 30_000  # nodes and matrix entries, up to which solving takes about a millisecond
_SLACK, _SMALL_SLACK = 0.5, 1e-6


def model_of(view: View, profile: str | None) -> Model:
    key = profile if profile is None else str(profile)
    return view.memo(("rank model", key), lambda: Model(view, profile_named(view, profile)))


class Model:
    def __init__(self, view: View, profile: Profile) -> None:
        self.snapshot, self.profile, self.damping = view.snapshot, profile, profile.damping
        self.flow: Flow = flow_of(view.snapshot, profile)
        self.is_small = len(self.flow.order) + len(self.flow.sources) <= _SMALL
        self._key, self._room = [profile.damping, profile.rates], Job(view.settings.index.budget).scratch_bytes

    @cached_property
    def global_base(self) -> Base:
        return self._base_from(self.profile.global_base)

    @cached_property
    def global_rank(self) -> Floats:
        """Of each node."""
        return self._rank_from(self.profile.global_base)

    @cached_property
    def highest_global_rank(self) -> float:
        return float(self.global_rank.max(initial=0))

    @cached_property
    def pusher(self) -> Pusher:
        reduction = reduction_of(self.flow, self._room, lambda name, make: self.snapshot.derived(name, self._key, make))
        slack = _SMALL_SLACK if self.is_small else _SLACK
        return Pusher.of(reduction, self.damping, slack, self._rank_from(None))

    def _rank_from(self, source: str | None) -> Floats:
        def make() -> Bundle:
            return Bundle({"rank": solve(self.flow, self._base_from(source), self.damping)[0][self.flow.place]})

        return self.snapshot.derived("rank global", [*self._key, source], make)["rank"]

    def _base_from(self, source: str | None) -> Base:
        """All nodes alike, or those with a property, in proportion to it."""
        snapshot = self.snapshot
        if source is None:
            return Base.of(np.flatnonzero(snapshot.alive).astype(np.int32), None, self.damping)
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
        return Base.of(nodes[values > 0], values[values > 0], self.damping)

    def _properties(self) -> dict[str, tuple[str | None, str]]:
        """Each way to name a property: alone, or after a label and a dot."""
        pairs = {(run.names, name) for run in self.snapshot.node_table.row_groups for name, _ in run.columns}
        qualified = {f"{label}.{name}": (label, name) for labels, name in sorted(pairs) for label in labels}
        return {**qualified, **{name: (None, name) for _, name in pairs}}
