"""The clusterings of EMBANKS, section 3.3.2. Each grows a connected cluster from a seed until it is full.

`connection` adds any neighbour, `close-to-1` the one whose forward and backward weights are most alike (Algorithm 1),
and `greedy-minimum` all neighbours of the member that is closest to a random seed. A cluster that is hemmed in before
it is half full joins a neighbouring one, or, where none has room, shares a page with other such fragments.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...core.parallel import Progress
from ...settings.connect import CLUSTERINGS
from .heap import pop, push
from .network import Weights

_CONNECTION, _CLOSE_TO_1, _GREEDY_MINIMUM = range(3)
_SEED, _CLUSTERS, _FRAGMENTS = range(3)
_STEPS = 5_000_000  # for one call of the kernel


def cluster(arcs: Bundle, backward: Weights, clustering: str, size: int, progress: Progress) -> tuple[Ints, int]:
    """Each node's cluster, and how many there are. None has more than twice `size` nodes."""
    count, rule = len(backward), CLUSTERINGS.index(clustering)
    seeds = np.arange(count, dtype=np.int32)
    if rule == _GREEDY_MINIMUM:
        seeds = np.argsort(seeds.astype(np.uint32) * np.uint32(0x9E3779B1)).astype(np.int32)  # a fixed shuffle
    clusters, sizes = np.full(count, -1, np.int32), np.zeros(count + 1, np.int32)
    state = np.array([0, 0, -1], np.int64)
    while state[_SEED] < count:
        progress("Clustering", state.item(_SEED), count)
        _grow(arcs["offsets"], arcs["neighbours"], arcs["links"], backward, rule, size, seeds, clusters, sizes, state)
    progress("Clustering", count, count)
    return clusters, state.item(_CLUSTERS)


@kernel
def _grow(
    offsets: Longs, neighbours: Ints, links: Ints, backward: Weights, rule: int, size: int, seeds: Ints, clusters: Ints,
    sizes: Ints, state: Longs,
) -> None:  # fmt: skip
    keys, items = np.empty(len(neighbours) + 2), np.empty(len(neighbours) + 2, np.int64)
    members, steps, first = np.empty(size, np.int32), 0, np.int64(0)
    while state[_SEED] < len(seeds) and steps < _STEPS:
        seed, new = seeds[state[_SEED]], state[_CLUSTERS]
        state[_SEED] += 1
        if clusters[seed] >= 0:
            continue
        keys[0], items[0], waiting, count, beside = 0.0, seed, np.int64(1), 0, -1
        while waiting and count < size:
            key, node = keys[0], items[0]
            pop(keys, items, first, waiting)
            waiting -= 1
            if clusters[node] < 0:
                clusters[node], members[count] = new, node
                count += 1
            elif rule != _GREEDY_MINIMUM:
                continue
            for arc in range(offsets[node], offsets[node + 1]):
                other = np.int64(neighbours[arc])
                steps += 1
                if clusters[other] >= 0:
                    if clusters[other] != new and (beside < 0 or sizes[clusters[other]] < sizes[beside]):
                        beside = clusters[other]
                elif count < size:
                    ratio = np.float64(backward[node if links[arc] < 0 else other])
                    if rule == _GREEDY_MINIMUM:
                        clusters[other], members[count] = new, other
                        count += 1
                        ratio = key + (1 + ratio) / 2
                    elif rule == _CONNECTION:
                        ratio = np.float64(other * 40503 % 65521)  # in no order
                    push(keys, items, first, waiting, ratio, other)
                    waiting += 1
        home = new
        if 2 * count < size:
            if beside >= 0 and sizes[beside] + count <= 2 * size:
                home = beside
            elif state[_FRAGMENTS] >= 0 and sizes[state[_FRAGMENTS]] + count <= size:
                home = state[_FRAGMENTS]
            else:
                state[_FRAGMENTS] = new
        for member in members[:count]:
            clusters[member] = home
        sizes[home] += count
        state[_CLUSTERS] += home == new
