"""The transfer rate of each relationship, in each direction.

This is the authority transfer data graph of Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based
Keyword Search in Databases", Equation 4. The rates that leave a node must sum to at most 1, which makes the solvers
converge. It takes two passes over the relationships, and one more for each key of the rates that names a label.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs, sorted_unique
from ...core.kernel import kernel
from ...core.spilling import nonzero, spilled
from ...errors import SettingsError, did_you_mean
from ...graph.snapshot import Snapshot
from ...settings.rank import SchemaEdge
from .rates import RankProfile

_ROUNDING = 1e-9  # 0.7 + 0.2 + 0.1 must pass for 1


class TransferRates(NamedTuple):
    """For each relationship, the fraction of a node's authority that it carries to its other node."""

    forward: Floats  # from the start node to the end node
    backward: Floats


def transfer_rates(snapshot: Snapshot, profile: RankProfile) -> TransferRates:
    """Each node splits a schema edge's rate evenly over its relationships of that schema edge and direction."""
    keys, kinds = _schema_edges(snapshot, profile)
    rates = np.array([*(profile.rates[key] for key in keys), (0, 0)], np.float64)
    totals = np.zeros(snapshot.size)
    forward, backward = (
        spilled(_split_rates(side.offsets, side.relationships, kinds, rates[:, at].copy(), totals))
        for at, side in enumerate((snapshot.outgoing, snapshot.incoming))
    )
    if totals.max(initial=0) > 1 + _ROUNDING:
        node = int(totals.argmax())
        terms = " + ".join(
            f"{keys[kind]} {direction} {rates[kind, at]:g}"
            for at, (direction, ends) in enumerate((("forward", snapshot.starts), ("backward", snapshot.ends)))
            for kind in sorted_unique(kinds[ends == node])
            if rates[kind, at]
        )
        raise SettingsError(
            f"{profile.section} rates that leave {snapshot.id(node)!r} sum to {totals[node]:.10g}, which is above 1 "
            f"({terms}); lower them"
        )
    return TransferRates(forward, backward)


def _schema_edges(snapshot: Snapshot, profile: RankProfile) -> tuple[list[str], Ints]:
    """The keys of the rates, and each relationship's kind: the index of its key, or len(keys) if it has no rate."""
    edges = {key: _parsed(snapshot, profile, key) for key in profile.rates}
    # Later keys win, so the order is: the bare type, the end's label alone, the start's label alone, both labels.
    keys = sorted(edges, key=lambda key: (edges[key].start is not None, edges[key].end is not None, key))
    kind_of = {edges[key]: kind for kind, key in enumerate(keys)}
    by_type = [kind_of.get(SchemaEdge(None, name, None), len(keys)) for name in snapshot.types]
    kinds: Ints = np.array(by_type, np.int32)[snapshot.type_of]
    for (start, name, end), kind in kind_of.items():
        if (start or end) and name in snapshot.types:
            chosen = nonzero(snapshot.type_of == snapshot.types.index(name))
            fit = _has_label(snapshot, start, snapshot.starts[chosen])
            fit &= _has_label(snapshot, end, snapshot.ends[chosen])
            kinds[chosen[fit]] = kind
    return keys, spilled(kinds)


def _parsed(snapshot: Snapshot, profile: RankProfile, key: str) -> SchemaEdge:
    # Types and labels that edits have removed still count as known, so that an edit cannot make the settings invalid.
    base = snapshot.delta.base if snapshot.delta else snapshot
    types, labels = {*snapshot.types, *base.types}, {*snapshot.labels, *base.labels}
    edge = SchemaEdge(None, key, None) if key in types else SchemaEdge.parse(key)
    if edge.type not in types and snapshot.size:
        remedy = "; a pattern reads (:Label)-[:TYPE]->(:Label)" if "[" in edge.type else did_you_mean(edge.type, types)
        raise SettingsError(f"{profile.section} rates names the unknown relationship type {edge.type!r}{remedy}")
    for label in (edge.start, edge.end):
        if label is not None and label not in labels and snapshot.size:
            raise SettingsError(
                f"{profile.section} rates names the unknown label {label!r} in {key!r}{did_you_mean(label, labels)}"
            )
    return edge


def _has_label(snapshot: Snapshot, label: str | None, nodes: Ints) -> Bools:
    by_set = np.array([label is None or label in names for names in snapshot.label_sets])
    return by_set[snapshot.label_set[nodes]]


@kernel
def _split_rates(offsets: Longs, relationships: Ints, kinds: Ints, rates: Floats, totals: Floats) -> Floats:
    """Each relationship's share of its kind's rate, at one of its ends. Adds the rates at each node to `totals`."""
    shares = np.empty(len(kinds))
    degrees = np.zeros(len(rates), np.int64)
    for node in range(len(totals)):
        own = relationships[offsets[node] : offsets[node + 1]]
        for relationship in own:
            if degrees[kinds[relationship]] == 0:
                totals[node] += rates[kinds[relationship]]
            degrees[kinds[relationship]] += 1
        for relationship in own:
            shares[relationship] = rates[kinds[relationship]] / degrees[kinds[relationship]]
        for relationship in own:
            degrees[kinds[relationship]] = 0
    return shares
