"""The weights of relationships, and their fixed-point form.

Inside `near`, every weight and distance is a whole number: the real value times a scale, which is a power of ten. Sums
are then exact, so 0.1 + 0.2 is within 0.3, and all methods agree to the last digit. The scale keeps every distance
below 2**61, so that three distances can be added in an int64.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.spilling import chunks, gather
from ...errors import SettingsError, did_you_mean
from ...graph.snapshot import Snapshot
from ...settings.near import NearSettings


def check_names(snapshot: Snapshot, settings: NearSettings) -> None:
    """Refuse settings that name a relationship type or a property that the graph does not have."""
    if not len(snapshot.ends):
        return
    for name in settings.weights:
        if name not in snapshot.types:
            known = did_you_mean(name, snapshot.types)
            raise SettingsError(f"[near] weights names the type {name!r}, which no relationship has{known}")
    if (sought := settings.weight_property) is not None and np.isnan(snapshot.relationship_values(sought)).all():
        known = did_you_mean(
            sought, {name for group in snapshot.relationship_table.row_groups for name, _ in group.columns}
        )
        raise SettingsError(f"[near] weight_property is {sought!r}, which no relationship has{known}")


def weights_of(snapshot: Snapshot, settings: NearSettings, among: Ints | None = None) -> Floats:
    """The weight of each relationship, or of those in `among`."""
    chosen = slice(None) if among is None else among
    by_type = np.array([settings.weights.get(name, 1) for name in snapshot.types], np.float64)
    if (name := settings.weight_property) is None:
        return gather(by_type, snapshot.type_of[chosen])
    own = snapshot.relationship_values(name, among)
    if len(wrong := np.flatnonzero((own <= 0) | (own == math.inf))):
        at = int(np.arange(len(snapshot.ends))[chosen][wrong[0]])
        value = snapshot.relationship_table[int(snapshot.relationship_rows[at])].properties[name]
        raise SettingsError(
            f"the {snapshot.types[snapshot.type_of[at]]} relationship from {snapshot.id(snapshot.starts[at])!r} to "
            f"{snapshot.id(snapshot.ends[at])!r} has {name} = {value!r}, but a weight is a finite number above 0; "
            "correct it, or change [near] weight_property"
        )
    weights: Floats = by_type[snapshot.type_of[chosen]]
    np.copyto(weights, own, where=~np.isnan(own))
    return weights


def to_fixed_point(weights: Floats, scale: float) -> Longs:
    scaled: Longs = np.maximum(np.rint(weights * scale), 1).astype(np.int64)
    return scaled


def scale_for(weights: Floats) -> float:
    """The least power of ten that makes every weight whole. At most, it keeps 12 digits of the least weight."""
    lightest, heaviest = weights.min(), weights.max()
    finest = min(11 - math.floor(math.log10(lightest)), 300)
    room = math.floor(18 - math.log10(heaviest) - math.log10(len(weights)))  # all weights must sum to under 2**61
    for digits in range(min(finest, room)):
        scaled = (weights[at] * 10.0**digits for at in chunks(len(weights)))
        if all((np.abs(some - np.rint(some)) <= 1e-14 * some).all() for some in scaled):
            return 10.0**digits
    least = lightest * 10.0**room
    if room < finest and abs(least - max(round(least), 1)) > 1e-6 * least:
        raise SettingsError(
            f"the weights run from {lightest:g} to {heaviest:g}, too far apart to add exactly; any weight above "
            "[near] max_distance already keeps a relationship out of reach, so lower the greatest"
        )
    return 10.0 ** min(finest, room)
