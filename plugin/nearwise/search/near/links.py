"""The graph as `near` sees it: undirected, simple, and weighted in whole ticks.

A tick is a power of ten. Sums of ticks are exact, so 0.1 + 0.2 is within 0.3, and all methods agree to the last digit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs, concatenate, offsets_of, sorted_unique
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.spilling import Spool, chunks, gather, spilled, spooled
from ...errors import SettingsError, did_you_mean
from ...graph.arcs import arc_blocks
from ...graph.snapshot import Snapshot
from ...settings.near import NearSettings

FAR = 2**61  # beyond any distance, and small enough for three of them to be added
MOST_STEPS = 16


class Links(NamedTuple):
    """Node v's links of weight steps[s] lead to neighbours[offsets[i]:offsets[i + 1]], where i = v * len(steps) + s.

    With more than `MOST_STEPS` different weights, `steps` has the least alone, and `weights` has each link's.
    Either way a node's lightest links come first.
    """

    offsets: Longs
    neighbours: Array  # uint32, which spares the kernels a test for negative indexes
    steps: Longs
    weights: Longs
    scale: float  # ticks in a distance of 1
    longest: int  # no shortest path has more ticks

    @property
    def size(self) -> int:
        return (len(self.offsets) - 1) // len(self.steps)

    @property
    def degrees(self) -> Longs:
        return np.diff(self.offsets[:: len(self.steps)])

    @property
    def arrays(self) -> tuple[Longs, Array, Longs, Longs]:
        return self[:4]

    def by_importance(self) -> Ints:
        """The nodes by falling degree. Ties are scattered, or a chain would be labelled from one end to the other."""
        scattered = np.arange(self.size, dtype=np.uint32) * np.uint32(2654435761)
        return np.lexsort((scattered, -self.degrees)).astype(np.int32)

    def ticks(self, max_distance: float) -> int:
        ticks = max_distance * self.scale * (1 + 1e-11)  # three weights of 2/3, each rounded up, are still 2
        return self.longest if ticks >= self.longest else int(ticks)


def links_of(snapshot: Snapshot, settings: NearSettings) -> Links:
    bundle = snapshot.derived("links", [settings.weights, settings.weight_property], lambda: _link(snapshot, settings))
    arrays = bundle["offsets"], bundle["neighbours"], bundle["steps"], bundle["weights"]
    return Links(*arrays, bundle.metadata["scale"], bundle.metadata["longest"])


def check_names(snapshot: Snapshot, settings: NearSettings) -> None:
    if not len(snapshot.ends):
        return
    for name in settings.weights:
        if name not in snapshot.types:
            known = did_you_mean(name, snapshot.types)
            raise SettingsError(f"[near] weights names the type {name!r}, which no relationship has{known}")
    if (sought := settings.weight_property) is not None and np.isnan(snapshot.relationship_values(sought)).all():
        known = did_you_mean(
            sought, {name for run in snapshot.relationship_table.row_groups for name, _ in run.columns}
        )
        raise SettingsError(f"[near] weight_property is {sought!r}, which no relationship has{known}")


def weights_of(snapshot: Snapshot, settings: NearSettings, among: Ints | None = None) -> Floats:
    """The weight of each relationship, or of some."""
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


def in_ticks(weights: Floats, scale: float) -> Longs:
    ticks: Longs = np.maximum(np.rint(weights * scale), 1).astype(np.int64)
    return ticks


def _link(snapshot: Snapshot, settings: NearSettings) -> Bundle:
    size, count = snapshot.size, len(snapshot.ends)
    scale, steps, longest, ticks = 1.0, np.ones(1, np.int64), min(size, count), np.empty(0, np.int64)
    if count and (settings.weights or settings.weight_property is not None):
        weights = spilled(weights_of(snapshot, settings))
        scale = _scale(weights)
        ticks = spooled((in_ticks(weights[at], scale) for at in chunks(count)), np.int64)
        steps = sorted_unique(
            concatenate((sorted_unique(ticks[at])[: MOST_STEPS + 1] for at in chunks(count)), np.int64)
        )
        longest = int(np.partition(ticks, -longest)[-longest:].sum())
    few = len(steps) <= MOST_STEPS
    steps = steps if few else steps[:1].copy()
    lengths, neighbours, kept = Spool(np.int64), Spool(np.uint32), Spool(np.int64)
    seen_from, first = np.full(size, -1, np.int32), 0
    for counts, others, links in arc_blocks(snapshot):
        own = ticks[np.maximum(links, ~links)] if len(ticks) else np.ones(len(links), np.int64)
        if len(steps) > 1 or not few:
            order = np.lexsort((own, np.arange(len(counts)).repeat(counts)))
            others, own = others[order], own[order]
        by_step, total = _simplify(first, counts, others, own, steps, seen_from)
        lengths.add(by_step)
        neighbours.add(others[:total])
        kept.add(own[: 0 if few else total].copy())
        first += len(counts)
    offsets = offsets_of(lengths.array())
    arrays = {"offsets": offsets, "neighbours": neighbours.array(), "steps": steps, "weights": kept.array()}
    return Bundle(arrays, {"scale": scale, "longest": longest})


def _scale(weights: Floats) -> float:
    """The coarsest tick that all weights are multiples of. At its finest, it keeps 12 digits of the least weight."""
    lightest, heaviest = weights.min(), weights.max()
    finest = min(11 - math.floor(math.log10(lightest)), 300)
    room = math.floor(18 - math.log10(heaviest) - math.log10(len(weights)))  # the sum of all must stay below FAR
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


@kernel
def _simplify(
    first: int, counts: Longs, neighbours: Ints, ticks: Longs, steps: Longs, seen_from: Ints
) -> tuple[Longs, int]:
    """Keep, in place, the first of parallel arcs. Gives how many are left of each node and step, and in all."""
    lengths, at, total = np.zeros(len(counts) * len(steps), np.int64), 0, 0
    for row in range(len(counts)):
        end = at + counts[row]
        for step in range(len(steps)):
            while at < end and (step == len(steps) - 1 or ticks[at] == steps[step]):
                if seen_from[neighbours[at]] != first + row:
                    seen_from[neighbours[at]] = first + row
                    neighbours[total], ticks[total] = neighbours[at], ticks[at]
                    lengths[row * len(steps) + step] += 1
                    total += 1
                at += 1
    return lengths, total
