"""The graph as `near` sees it: undirected, with no parallel edges, in CSR form, with fixed-point weights.

Each edge is stored as two arcs. Of parallel relationships, the lightest is kept.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Ints, Longs, concatenate, offsets_of, sorted_unique
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.spilling import Spool, chunks, spilled, spooled
from ...graph.arcs import arc_blocks
from ...graph.snapshot import Snapshot
from ...settings.near import NearSettings
from .weights import scale_for, to_fixed_point, weights_of

_MOST_WEIGHT_CLASSES = 16

# A `NearGraph` as a plain tuple. Numba takes a microsecond to recognise a named one, which a small query would feel.
GraphFields = tuple[Longs, Array, Longs, Longs, float, int]


class NearGraph(NamedTuple):
    """A CSR adjacency with one row for each node and weight class. A node's lightest arcs come first.

    The arcs of node v that weigh class_weights[c] lead to neighbours[offsets[row]:offsets[row + 1]], where
    row = v * len(class_weights) + c. A graph with more than 16 different weights has a single class, whose weight is
    the least of all, and `arc_weights` then has each arc's own weight. Otherwise `arc_weights` is empty.
    """

    offsets: Longs
    neighbours: Array  # uint32, which spares the kernels a test for negative indexes
    class_weights: Longs  # ascending
    arc_weights: Longs
    scale: float  # a distance of 1, in fixed point
    longest_path: int  # no shortest path is longer

    @property
    def size(self) -> int:
        return (len(self.offsets) - 1) // len(self.class_weights)

    @property
    def least_weight(self) -> int:
        return self.class_weights.item(0)

    @property
    def has_one_weight(self) -> bool:
        return len(self.class_weights) == 1 and not len(self.arc_weights)

    def by_importance(self) -> Ints:
        """The nodes by falling degree. Ties are shuffled: taken in order, a chain has quadratic two-hop labels."""
        shuffled = np.arange(self.size, dtype=np.uint32) * np.uint32(2654435761)
        degrees = np.diff(self.offsets[:: len(self.class_weights)])
        return np.lexsort((shuffled, -degrees)).astype(np.int32)

    def bound_for(self, max_distance: float) -> int:
        """`max_distance` in fixed point."""
        bound = max_distance * self.scale * (1 + 1e-11)  # three weights of 2/3, each rounded up, are still 2
        return self.longest_path if bound >= self.longest_path else int(bound)


def graph_of(snapshot: Snapshot, settings: NearSettings) -> NearGraph:
    bundle = snapshot.derived("links", [settings.weights, settings.weight_property], lambda: _build(snapshot, settings))
    arrays = bundle["offsets"], bundle["neighbours"], bundle["steps"], bundle["weights"]
    return NearGraph(*arrays, bundle.metadata["scale"], bundle.metadata["longest"])


def _build(snapshot: Snapshot, settings: NearSettings) -> Bundle:
    size, count = snapshot.size, len(snapshot.ends)
    scale, class_weights, longest, weights = 1.0, np.ones(1, np.int64), min(size, count), np.empty(0, np.int64)
    if count and (settings.weights or settings.weight_property is not None):
        real_weights = spilled(weights_of(snapshot, settings))
        scale = scale_for(real_weights)
        weights = spooled((to_fixed_point(real_weights[at], scale) for at in chunks(count)), np.int64)
        lightest = (sorted_unique(weights[at])[: _MOST_WEIGHT_CLASSES + 1] for at in chunks(count))
        class_weights = sorted_unique(concatenate(lightest, np.int64))
        longest = int(np.partition(weights, -longest)[-longest:].sum())
    return Bundle(_adjacency(snapshot, weights, class_weights), {"scale": scale, "longest": longest})


def _adjacency(snapshot: Snapshot, weights: Longs, class_weights: Longs) -> dict[str, Array]:
    """The stored arrays of a `NearGraph`. `weights` has each relationship's weight, or is empty if all weigh 1."""
    by_class = len(class_weights) <= _MOST_WEIGHT_CLASSES
    class_weights = class_weights if by_class else class_weights[:1].copy()
    row_lengths, neighbours, arc_weights = Spool(np.int64), Spool(np.uint32), Spool(np.int64)
    seen_from, first_node = np.full(snapshot.size, -1, np.int32), 0
    for degrees, ends, relationships in arc_blocks(snapshot):
        own = weights[np.maximum(relationships, ~relationships)] if len(weights) else np.ones(len(ends), np.int64)
        if len(class_weights) > 1 or not by_class:
            order = np.lexsort((own, np.arange(len(degrees)).repeat(degrees)))
            ends, own = ends[order], own[order]
        lengths, kept = _drop_parallel_arcs(first_node, degrees, ends, own, class_weights, seen_from)
        row_lengths.add(lengths)
        neighbours.add(ends[:kept])
        arc_weights.add(own[: 0 if by_class else kept].copy())
        first_node += len(degrees)
    offsets = offsets_of(row_lengths.array())
    return {
        "offsets": offsets,
        "neighbours": neighbours.array(),
        "steps": class_weights,
        "weights": arc_weights.array(),
    }


@kernel
def _drop_parallel_arcs(
    first_node: int, degrees: Longs, neighbours: Ints, weights: Longs, class_weights: Longs, seen_from: Ints
) -> tuple[Longs, int]:
    """Keep, in place, the first of parallel arcs. Returns the length of each CSR row, and the number of arcs kept."""
    classes = len(class_weights)
    lengths, arc, kept = np.zeros(len(degrees) * classes, np.int64), 0, 0
    for place in range(len(degrees)):
        end = arc + degrees[place]
        for weight_class in range(classes):
            while arc < end and (weight_class == classes - 1 or weights[arc] == class_weights[weight_class]):
                if seen_from[neighbours[arc]] != first_node + place:
                    seen_from[neighbours[arc]] = first_node + place
                    neighbours[kept], weights[kept] = neighbours[arc], weights[arc]
                    lengths[place * classes + weight_class] += 1
                    kept += 1
                arc += 1
    return lengths, kept
