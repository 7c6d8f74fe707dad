"""Each profile's damping and rates by relationship type, as the settings give them or by default.

The rates are the authority transfer schema graph of Balmin, Hristidis and Papakonstantinou, "ObjectRank:
Authority-Based Keyword Search in Databases", section 3.1.
"""

from __future__ import annotations

import math
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Longs, sorted_unique
from ...core.bundle import Bundle
from ...core.spilling import bincount, chunks, row_blocks, spooled
from ...errors import QueryError, did_you_mean
from ...graph.snapshot import Adjacency, Snapshot
from ...settings.rank import RankSettings, Rates
from ..common.view import View

# Default weights, forward and backward, before scaling. A type that mostly joins nodes with the same labels is taken
# for a citation, which passes authority mainly to its end node.
_CITATION_WEIGHTS, _OTHER_WEIGHTS = (0.7, 0.1), (0.2, 0.2)


class RankProfile(NamedTuple):
    """The settings that define one ranking."""

    name: str | None  # None for `[rank]` itself
    damping: float
    rates: Rates
    global_base: str | None

    @property
    def section(self) -> str:
        return "[rank]" if self.name is None else f"[rank.profiles.{self.name}]"


def describe(view: View) -> dict[str, Any]:
    """The settings in force, in the shape of `[rank]`, so that they can be copied there and changed."""
    main, *others = (profile_named(view, name) for name in profile_names(view.settings.rank))
    profiles = {profile.name: _described(profile) for profile in others}
    return _described(main) | ({"profiles": profiles} if profiles else {})


def profile_names(settings: RankSettings) -> list[str | None]:
    return [None, *sorted(settings.profiles)]


def profile_named(view: View, name: str | None) -> RankProfile:
    """The profile with that name. Any setting that it omits comes from `[rank]`."""
    settings = view.settings.rank
    if name is not None and (not isinstance(name, str) or name not in settings.profiles):
        remedy = did_you_mean(str(name), settings.profiles) or "; add it under [rank.profiles] in the settings"
        raise QueryError(f"there is no profile {name!r}{remedy}")
    own = {} if name is None else settings.profiles[name]
    rates = own.get("rates", settings.rates)
    return RankProfile(
        name,
        own.get("damping", settings.damping),
        default_rates(view.snapshot) if rates is None else rates,
        own.get("global_base", settings.global_base),
    )


def default_rates(snapshot: Snapshot) -> Rates:
    """Rates for every type, scaled so that the rates that leave a node sum to at most 1."""
    return dict(snapshot.derived("rank rates", None, lambda: Bundle(metadata=_scaled_rates(snapshot))).metadata)


def _scaled_rates(snapshot: Snapshot) -> Rates:
    count = len(snapshot.types)
    same_labels = np.zeros(count, np.int64)
    for at in chunks(len(snapshot.ends)):
        is_same = snapshot.label_set[snapshot.starts[at]] == snapshot.label_set[snapshot.ends[at]]
        same_labels += bincount(snapshot.type_of[at][is_same], count)
    weights = np.where(
        (2 * same_labels > bincount(snapshot.type_of, count))[:, None], _CITATION_WEIGHTS, _OTHER_WEIGHTS
    )
    sides = [_types_at_nodes(snapshot, side) for side in (snapshot.outgoing, snapshot.incoming)]
    totals = np.zeros(snapshot.size)
    for side, (nodes, types) in enumerate(sides):
        # A type that few nodes have should take little of the rate from the types that many nodes have.
        weights[:, side] *= np.sqrt(np.bincount(types, minlength=count))
        totals += np.bincount(nodes, weights[types, side], snapshot.size)
    max_totals = np.zeros_like(weights)
    for side, (nodes, types) in enumerate(sides):
        np.maximum.at(max_totals[:, side], types, totals[nodes])
    rows = zip(snapshot.types, weights.tolist(), max_totals.tolist(), strict=True)
    return {
        name: [_round_down(w / total) for w, total in zip(*pair, strict=True)] for name, *pair in rows if pair[0][0]
    }


def _types_at_nodes(snapshot: Snapshot, side: Adjacency) -> tuple[Longs, Longs]:
    """The distinct pairs of a node and the type of one of its relationships, as two arrays."""
    count, (offsets, _, relationships) = max(len(snapshot.types), 1), side

    def pairs(first: int, end: int) -> Longs:
        nodes = np.arange(first, end).repeat(np.diff(offsets[first : end + 1]))
        return sorted_unique(nodes * count + snapshot.type_of[relationships[offsets[first] : offsets[end]]])

    return np.divmod(spooled(starmap(pairs, row_blocks(offsets)), np.int64), count)


def _round_down(rate: float) -> float:
    """Round down to two significant digits."""
    scale = 10 ** (1 - math.floor(math.log10(rate)))
    return float(math.floor(rate * scale + 1e-11) / scale)


def _described(profile: RankProfile) -> dict[str, Any]:
    base = {} if profile.global_base is None else {"global_base": profile.global_base}
    return {"damping": profile.damping, "rates": dict(profile.rates), **base}
