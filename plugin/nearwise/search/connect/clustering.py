"""Partitions the nodes into clusters of about one size, by growing each cluster from a seed until it is full.

The rules are from section 3.3.2 of Gupta, "EMBANKS: Towards Disk Based Algorithms For Keyword-Search In Structured
Databases". `connection` adds any neighbour. `close-to-1` adds the neighbour whose forward and backward weights are most
alike (Algorithm 1). `greedy-minimum` adds all the neighbours of the member that is closest to a random seed. Each
node's arcs are scanned at most once, so m arcs take O(m log m).

A cluster that runs out of free neighbours before it is half full is a fragment. A fragment joins a neighbouring
cluster or, if that has no room, shares a cluster with other fragments.

Invariants: no cluster has more than twice the size that was asked for, and a graph always gives the same clusters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Longs, Struct
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from ...core.parallel import Progress
from ...settings.connect import CLUSTERINGS
from .weighted_graph import Weights

_CONNECTION, _CLOSE_TO_1, _GREEDY_MINIMUM = range(3)  # in the order of CLUSTERINGS
_STEPS_PER_CALL = 5_000_000
_STATUS = np.dtype(
    [
        ("next_seed", np.int64),
        ("cluster_count", np.int64),
        ("fragment_cluster", np.int64),  # the cluster that collects fragments, or -1
        ("steps", np.int64),  # taken by the latest call of `_grow_clusters`
    ]
)


class ClusteringGraph(NamedTuple):
    """The arcs of a `WeightedGraph`, and each node's weight for an arc that leaves it against the relationship."""

    offsets: Longs
    neighbours: Ints
    links: Ints
    backward_weights: Weights


class _Partition(NamedTuple):
    clusters: Ints  # by node; -1 until the node has one
    sizes: Ints  # by cluster
    members: Ints  # of the cluster that is growing; the array is as long as a full cluster


def cluster_nodes(graph: ClusteringGraph, clustering: str, size: int, progress: Progress) -> tuple[Ints, int]:
    """Each node's cluster, and the number of clusters."""
    count, rule = len(graph.backward_weights), CLUSTERINGS.index(clustering)
    seeds = np.arange(count, dtype=np.int32)
    if rule == _GREEDY_MINIMUM:
        seeds = np.argsort(seeds.astype(np.uint32) * np.uint32(0x9E3779B1)).astype(np.int32)  # a fixed shuffle
    partition = _Partition(np.full(count, -1, np.int32), np.zeros(count + 1, np.int32), np.empty(size, np.int32))
    status = np.zeros(1, _STATUS)[0]
    status["fragment_cluster"] = -1
    while status["next_seed"] < count:
        progress("Clustering", int(status["next_seed"]), count)
        _grow_clusters(graph, rule, seeds, partition, status)
    progress("Clustering", count, count)
    return partition.clusters, int(status["cluster_count"])


def place_new_nodes(graph: ClusteringGraph, clusters: Ints, size: int) -> tuple[Ints, int]:
    """Like `cluster_nodes`, where only the nodes at -1 lack a cluster. Each is treated as a fragment."""
    new = np.flatnonzero(clusters < 0).tolist()
    fragments = int(clusters.max(initial=-1)) + 1
    clusters, sizes = clusters.copy(), np.bincount(clusters[clusters >= 0], minlength=fragments + len(new))
    for node in new:
        adjacent = clusters[graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]]
        adjacent = adjacent[(adjacent >= 0) & (sizes[adjacent] < 2 * size)]
        clusters[node] = adjacent[sizes[adjacent].argmin()] if len(adjacent) else fragments
        sizes[clusters[node]] += 1
        fragments += bool(not len(adjacent) and sizes[fragments] >= size)
    numbers = np.cumsum(sizes > 0, dtype=np.int32) - 1  # a cluster that lost all its nodes is left out
    return numbers[clusters], int(np.count_nonzero(sizes))


@kernel
def _grow_clusters(graph: ClusteringGraph, rule: int, seeds: Ints, partition: _Partition, status: Struct) -> None:
    keys, items = np.empty(len(graph.neighbours) + 2), np.empty(len(graph.neighbours) + 2, np.int64)
    clusters, sizes, members = partition
    status.steps = 0
    while status.next_seed < len(seeds) and status.steps < _STEPS_PER_CALL:
        seed, new = as_int64(seeds[status.next_seed]), status.cluster_count
        status.next_seed += 1
        if clusters[seed] >= 0:
            continue
        count, adjacent = _grow_from(graph, rule, seed, partition, keys, items, status)
        target = new
        if 2 * count < len(members):
            if adjacent >= 0 and sizes[adjacent] + count <= 2 * len(members):
                target = adjacent
            elif status.fragment_cluster >= 0 and sizes[status.fragment_cluster] + count <= len(members):
                target = status.fragment_cluster
            else:
                status.fragment_cluster = new
        for at in range(count):
            clusters[members[at]] = target
        sizes[target] += count
        status.cluster_count += target == new


@kernel_step
def _grow_from(
    graph: ClusteringGraph, rule: int, seed: int, partition: _Partition, keys: Floats, items: Longs, status: Struct
) -> tuple[int, int]:
    """Grow one cluster, best first. Return its number of members, and its smallest adjacent cluster or -1."""
    clusters, sizes, members = partition
    new, count, adjacent, first = status.cluster_count, 0, -1, as_int64(0)
    keys[0], items[0], frontier_size = 0.0, seed, as_int64(1)
    while frontier_size and count < len(members):
        distance, node = keys[0], items[0]
        frontier_size = pop(keys, items, frontier_size, first)
        if clusters[node] < 0:
            clusters[node], members[count] = new, node
            count += 1
        elif rule != _GREEDY_MINIMUM:  # under that rule, a node becomes a member as it enters the frontier
            continue
        status.steps += graph.offsets[node + 1] - graph.offsets[node]
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            other = as_int64(graph.neighbours[arc])
            if clusters[other] >= 0:
                if clusters[other] != new and (adjacent < 0 or sizes[clusters[other]] < sizes[adjacent]):
                    adjacent = clusters[other]
            elif count < len(members):
                # The forward weight is 1, so the backward weight is also the ratio that `close-to-1` goes by.
                key = np.float64(graph.backward_weights[node if graph.links[arc] < 0 else other])
                if rule == _GREEDY_MINIMUM:
                    clusters[other], members[count] = new, other
                    count += 1
                    key = distance + (1 + key) / 2
                elif rule == _CONNECTION:
                    key = np.float64(other * 40503 % 65521)  # a hash, for an arbitrary order
                frontier_size = push(keys, items, frontier_size, key, other, first)
    return count, adjacent
