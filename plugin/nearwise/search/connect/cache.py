"""The disk manager of EMBANKS: clusters are read on demand, and kept while the budget lasts."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Array, Ints, concatenate, expand_ranges, offsets_of
from ...core.bundle import Bundle
from ...core.files import release

_WINDOW = 1 << 19  # entries of a mapped array that are let be resident at once
_ENTRY = 256  # bytes that Python takes to hold a record


class Rows(NamedTuple):
    """Some nodes, each with all its arcs."""

    nodes: Ints = NO_INTS
    counts: Ints = NO_INTS
    neighbours: Ints = NO_INTS
    links: Ints = NO_INTS

    @staticmethod
    def of(parts: Sequence[Rows]) -> Rows:
        return Rows(*(concatenate((part[field] for part in parts), np.int32) for field in range(4)))

    def take(self, places: Array) -> Rows:
        arcs = expand_ranges(offsets_of(self.counts)[places], self.counts[places])
        return Rows(self.nodes[places], self.counts[places], self.neighbours[arcs], self.links[arcs])


class ClusterCache:
    """Threads share it. The least recently used cluster goes first."""

    def __init__(self, index: Bundle, budget: int) -> None:
        self._clusters, self._starts, self._records = index["clusters"], index["starts"], index["records"]
        self._budget, self._lock = budget, threading.Lock()
        self._kept: OrderedDict[int, Ints] = OrderedDict()
        self._window = 0
        self.size = self.reads = 0

    def clusters_of(self, nodes: Ints) -> Ints:
        """The nodes must ascend."""
        return gather(self._clusters, nodes)

    def arcs_in(self, clusters: Ints) -> Array:
        """Their numbers of arcs and nodes, which takes no read."""
        sizes: Array = (self._starts[clusters + 1] - self._starts[clusters]) // 2
        return sizes

    def whole(self, clusters: Ints) -> Rows:
        rows = Rows.of([self._read(cluster) for cluster in np.sort(clusters).tolist()])
        release(self._records)
        return rows

    def rows(self, nodes: Ints) -> Rows:
        """Of the clusters of these ascending nodes, only the nodes' own arcs."""
        clusters = self.clusters_of(nodes)
        order = np.argsort(clusters, kind="stable")
        nodes, clusters, parts = nodes[order], clusters[order], []
        for first, end in pairwise([*np.flatnonzero(np.diff(clusters, prepend=-1)).tolist(), len(nodes)]):
            rows = self._read(clusters.item(first))
            parts.append(rows.take(rows.nodes.searchsorted(nodes[first:end])))
        release(self._records)
        return Rows.of(parts)

    def _read(self, cluster: int) -> Rows:
        with self._lock:
            if (record := self._kept.pop(cluster, None)) is None:
                start = self._starts.item(cluster)
                # The system maps more pages than are asked for, so all are let go as the reading moves on.
                if start // _WINDOW != self._window:
                    release(self._records)
                    self._window = start // _WINDOW
                record = self._records[start : self._starts.item(cluster + 1)].copy()
                self.size += record.nbytes + _ENTRY
                self.reads += 1
            self._kept[cluster] = record
            while self.size > self._budget:
                self.size -= self._kept.popitem(last=False)[1].nbytes + _ENTRY
        count = record.item(0)
        arcs = record[1 + 2 * count :]
        return Rows(record[1 : 1 + count], record[1 + count : 1 + 2 * count], *arcs.reshape(2, -1))


def gather(values: Array, places: Ints) -> Array:
    """The values at ascending places of a mapped array, a window at a time."""
    parts = []
    for first, end in pairwise(places.searchsorted(np.arange(0, len(values) + _WINDOW, _WINDOW)).tolist()):
        if first < end:
            parts.append(values[places[first:end]])
            release(values)
    return concatenate(parts, values.dtype)
