"""The positions and ranges as node properties, for plain Cypher."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...core.arrays import LOW_HALF, Ints, Longs, offsets_of
from ...core.bundle import Bundle
from ...graph.publication import Publication, lists
from ..common.view import View
from .scopes import Anchors, prefix


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    """Positions and ranges for the nodes with links in a scope, in each direction; and the manifest's scopes."""
    scopes, columns = index.metadata["scopes"], {}
    for number in range(len(scopes)):
        for direction in ("out", "in"):
            own = prefix(number, direction)
            anchors = Anchors(*(index[own + name] for name in Anchors._fields))
            positions, column = index[own + "positions"], _by_position(anchors, index[own + "preorder"], keys)
            # A number of its own, since Neo4j reads a list many times more slowly.
            columns[f"_nw_position_{number}_{direction}"] = pa.array(positions, mask=positions >= len(anchors.at))
            columns[f"_nw_scope_{number}_{direction}"] = column.take(positions)
    choices = list(view.snapshot.types)
    facts = {
        "_nw_scope_choices": choices,
        "_nw_scope_follows": ["".join("1" if name in types else "0" for name in choices) for types in scopes],
    }
    return Publication(nodes=columns, facts=facts)


def _by_position(anchors: Anchors, preorder: Ints, keys: Longs) -> pa.Array:
    """An anchor's ranges, each as its first position and its end.

    Only the first node of a cycle has the ranges, and the others have its key instead. A linked anchor has neither.
    """
    at = np.where(anchors.at < len(anchors.offsets) - len(anchors.below_offsets), anchors.at, -1)
    positions = np.arange(len(at))
    is_first = np.diff(at, prepend=-1) != 0
    owners, sharers = positions[(at >= 0) & is_first], positions[(at >= 0) & ~is_first]
    counts = np.diff(anchors.offsets)[at[owners]]

    lengths = np.zeros(len(preorder), np.int64)
    lengths[sharers], lengths[owners] = 1, 2 * counts
    offsets = offsets_of(lengths)
    values = np.empty(offsets[-1], np.int64)
    values[offsets[sharers]] = keys[preorder[np.maximum.accumulate(positions * is_first)[sharers]]]
    turns = np.arange(counts.sum()) - np.repeat(offsets_of(counts)[:-1], counts)
    ranges = anchors.ranges[np.repeat(anchors.offsets[at[owners]], counts) + turns]
    places = np.repeat(offsets[owners], counts) + 2 * turns
    values[places], values[places + 1] = ranges >> 32, ranges & LOW_HALF
    return lists(offsets, values)
