"""The graph of the metric "specific": each weight times the mean of log2(1 + degree) at the two ends.

A node's degree is its number of different neighbours, so loops and parallel relationships add nothing. Each end's half
of a weight is rounded by itself. Paths through nodes of the same degrees then tie exactly, in whatever order the nodes
come. The build sorts each node's arcs, in O(m log degree) for m arcs.
"""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Array, Floats, Longs
from ....core.bundle import Bundle
from ....core.heap import pop, push
from ....core.kernel import as_int64, kernel
from ....core.spilling import Spool, row_blocks
from ....errors import SettingsError
from ....graph.snapshot import Snapshot
from ....settings.near import NearSettings
from ..graph import NearGraph

_MOST_DIGITS, _LEAST_DIGITS = 13, 6  # that are kept of the least weight


def specific_graph(snapshot: Snapshot, settings: NearSettings, plain: NearGraph) -> NearGraph:
    """The edges of `plain`, the graph of the metric "shortest", in one weight class with a weight for each arc."""
    bundle = snapshot.derived("specific links", [settings.weights, settings.weight_property], lambda: _build(plain))
    arrays = bundle["offsets"], bundle["neighbours"], bundle["least"], bundle["weights"]
    return NearGraph(*arrays, bundle.metadata["scale"], bundle.metadata["longest"])


def _build(plain: NearGraph) -> Bundle:
    offsets = plain.offsets[:: len(plain.class_weights)].copy()
    halves = np.log2(1 + np.diff(offsets)) / 2
    greatest_factor = 2 * float(halves.max(initial=0.5))
    scale = _scale_for(plain, greatest_factor)
    halves *= scale / plain.scale
    neighbours, weights = Spool(np.uint32), Spool(np.int64)
    for first, end in row_blocks(offsets):
        block_neighbours, block_weights = _weighed_arcs(plain, halves, first, end)
        neighbours.add(block_neighbours)
        weights.add(block_weights)
    arrays = {"offsets": offsets, "neighbours": neighbours.array(), "weights": weights.array()}
    arrays["least"] = np.array([arrays["weights"].min() if offsets[-1] else 1], np.int64)
    longest = math.ceil(plain.longest_path / plain.scale * greatest_factor * scale * (1 + 1e-9)) + plain.size
    return Bundle(arrays, {"scale": scale, "longest": longest})


def _scale_for(plain: NearGraph, greatest_factor: float) -> float:
    """The power of ten that keeps most digits, while the longest path stays under 2**61."""
    lightest, longest = plain.least_weight / plain.scale, max(plain.longest_path, plain.least_weight) / plain.scale
    first_digit = math.floor(math.log10(lightest))
    room = math.floor(18 - math.log10(longest) - math.log10(greatest_factor))
    if room + first_digit + 1 < _LEAST_DIGITS:
        raise SettingsError(
            f"the weights are too far apart for metric 'specific': the least is {lightest:g}, and a path may weigh "
            f"{longest:g}; lower the greatest in [near] weights or weight_property, or use metric 'shortest'"
        )
    return 10.0 ** min(_MOST_DIGITS - 1 - first_digit, room, 300)


@kernel
def _weighed_arcs(plain: NearGraph, halves: Floats, first: int, end: int) -> tuple[Array, Longs]:
    """The neighbours and weights of a range of nodes, each node's lightest arcs first."""
    offsets, neighbours, class_weights, arc_weights, _, _ = plain
    classes, count = len(class_weights), 0
    size = offsets[end * classes] - offsets[first * classes]
    new_neighbours, new_weights = np.empty(size, np.uint32), np.empty(size, np.int64)
    keys, items = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    for node in range(first, end):
        queued = as_int64(0)
        for weight_class in range(classes):
            for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                weight = arc_weights[arc] if len(arc_weights) else class_weights[weight_class]
                other = as_int64(neighbours[arc])
                key = as_int64(np.rint(weight * halves[node])) + as_int64(np.rint(weight * halves[other]))
                queued = push(keys, items, queued, max(key, 1), other)
        while queued:
            new_neighbours[count], new_weights[count] = items[0], keys[0]
            queued = pop(keys, items, queued)
            count += 1
    return new_neighbours, new_weights
