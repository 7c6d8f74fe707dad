"""The positions and intervals as node properties, for plain Cypher."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...core.arrays import LOW_HALF, Ints, Longs, offsets_of
from ...core.bundle import Bundle
from ...graph.publication import Publication, lists
from ..common.view import View
from .reachability import AnchorIntervals
from .scope_index import prefix, stored_anchors


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    """For each scope and direction, the positions and intervals of its nodes; and for the manifest, the scopes."""
    scopes, columns = index.metadata["scopes"], {}
    for number in range(len(scopes)):
        for direction in ("out", "in"):
            own = prefix(number, direction)
            anchors = stored_anchors(index, own)
            positions, column = index[own + "positions"], _by_position(anchors, index[own + "preorder"], keys)
            # The position is a property of its own, because Neo4j reads a list many times more slowly.
            is_isolated = positions >= len(anchors.anchor_at)
            columns[f"_nw_position_{number}_{direction}"] = pa.array(positions, mask=is_isolated)
            columns[f"_nw_scope_{number}_{direction}"] = column.take(positions)
    choices = list(view.snapshot.types)
    facts = {
        "_nw_scope_choices": choices,
        "_nw_scope_follows": ["".join("1" if name in types else "0" for name in choices) for types in scopes],
    }
    return Publication(nodes=columns, facts=facts)


def _by_position(anchors: AnchorIntervals, preorder: Ints, keys: Longs) -> pa.Array:
    """The list for each position: an anchor's intervals, flattened to [first, end, first, end, ...].

    In a strongly connected component only the first node has the intervals, and the others have that node's key. A
    linked anchor has no list.
    """
    at = np.where(anchors.anchor_at < len(anchors.offsets) - len(anchors.link_offsets), anchors.anchor_at, -1)
    positions = np.arange(len(at))
    is_first = np.diff(at, prepend=-1) != 0
    owners, sharers = positions[(at >= 0) & is_first], positions[(at >= 0) & ~is_first]
    counts = np.diff(anchors.offsets)[at[owners]]

    lengths = np.zeros(len(preorder), np.int64)
    lengths[sharers], lengths[owners] = 1, 2 * counts
    offsets = offsets_of(lengths)
    values = np.empty(offsets[-1], np.int64)
    values[offsets[sharers]] = keys[preorder[np.maximum.accumulate(positions * is_first)[sharers]]]
    ordinals = np.arange(counts.sum()) - np.repeat(offsets_of(counts)[:-1], counts)
    intervals = anchors.intervals[np.repeat(anchors.offsets[at[owners]], counts) + ordinals]
    slots = np.repeat(offsets[owners], counts) + 2 * ordinals
    values[slots], values[slots + 1] = intervals >> 32, intervals & LOW_HALF
    return lists(offsets, values)
