"""An LRU cache of the clusters' records, which is the disk manager of EMBANKS. `indexing` describes a record."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Array, Ints, concatenate, expand_ranges, isin_sorted, offsets_of
from ...core.bundle import Bundle
from ...core.files import release

_WINDOW = 1 << 19  # how many entries of a mapped array may be resident at once
_RECORD_OVERHEAD = 256  # the bytes that Python takes to hold a record


class AdjacencyLists(NamedTuple):
    """Some nodes, and their arcs node by node: nodes[i] has counts[i] arcs. `links` is as in `WeightedGraph`."""

    nodes: Ints = NO_INTS
    counts: Ints = NO_INTS
    neighbours: Ints = NO_INTS
    links: Ints = NO_INTS

    @staticmethod
    def joined(parts: Sequence[AdjacencyLists]) -> AdjacencyLists:
        return AdjacencyLists(*(concatenate((part[field] for part in parts), np.int32) for field in range(4)))

    def take(self, places: Array) -> AdjacencyLists:
        arcs = expand_ranges(offsets_of(self.counts)[places], self.counts[places])
        return AdjacencyLists(self.nodes[places], self.counts[places], self.neighbours[arcs], self.links[arcs])

    def induced(self) -> AdjacencyLists:
        """The lists without the arcs that lead to other nodes than their own, which must ascend."""
        inside = isin_sorted(self.neighbours, self.nodes)
        counts = np.diff(offsets_of(inside)[offsets_of(self.counts)]).astype(np.int32)
        return AdjacencyLists(self.nodes, counts, self.neighbours[inside], self.links[inside])


class ClusterCache:
    """Reads clusters on demand, and keeps up to `capacity` bytes of them. Threads may share the cache."""

    def __init__(self, index: Bundle, capacity: int) -> None:
        self._clusters, self._starts, self._records = index["clusters"], index["starts"], index["records"]
        self._capacity, self._lock = capacity, threading.Lock()
        self._cached: OrderedDict[int, Ints] = OrderedDict()
        self._window = 0
        self.size = self.reads = 0

    def clusters_of(self, nodes: Ints) -> Ints:
        """The cluster of each of these ascending nodes."""
        return gather(self._clusters, nodes)

    def sizes_of(self, clusters: Ints) -> Array:
        """Each cluster's number of arcs plus its number of nodes. No record is read."""
        sizes: Array = (self._starts[clusters + 1] - self._starts[clusters]) // 2
        return sizes

    def read_clusters(self, clusters: Ints) -> AdjacencyLists:
        lists = AdjacencyLists.joined([self._read(cluster) for cluster in np.sort(clusters).tolist()])
        release(self._records)
        return lists

    def read_nodes(self, nodes: Ints) -> AdjacencyLists:
        """The lists of these ascending nodes alone, in the order of their clusters."""
        clusters = self.clusters_of(nodes)
        order = np.argsort(clusters, kind="stable")
        nodes, clusters, parts = nodes[order], clusters[order], []
        for first, end in pairwise([*np.flatnonzero(np.diff(clusters, prepend=-1)).tolist(), len(nodes)]):
            lists = self._read(clusters.item(first))
            parts.append(lists.take(lists.nodes.searchsorted(nodes[first:end])))
        release(self._records)
        return AdjacencyLists.joined(parts)

    def _read(self, cluster: int) -> AdjacencyLists:
        with self._lock:
            if (record := self._cached.pop(cluster, None)) is None:
                start = self._starts.item(cluster)
                # The system maps more pages than are asked for, so release them all when the reads move on.
                if start // _WINDOW != self._window:
                    release(self._records)
                    self._window = start // _WINDOW
                record = self._records[start : self._starts.item(cluster + 1)].copy()
                self.size += record.nbytes + _RECORD_OVERHEAD
                self.reads += 1
            self._cached[cluster] = record
            while self.size > self._capacity:
                self.size -= self._cached.popitem(last=False)[1].nbytes + _RECORD_OVERHEAD
        count = record.item(0)
        arcs = record[1 + 2 * count :]
        return AdjacencyLists(record[1 : 1 + count], record[1 + count : 1 + 2 * count], *arcs.reshape(2, -1))


def gather(values: Array, places: Ints) -> Array:
    """The values at ascending places of a mapped array. The pages are released after each window."""
    parts = []
    for first, end in pairwise(places.searchsorted(np.arange(0, len(values) + _WINDOW, _WINDOW)).tolist()):
        if first < end:
            parts.append(values[places[first:end]])
            release(values)
    return concatenate(parts, values.dtype)
