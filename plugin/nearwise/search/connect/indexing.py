"""The index of EMBANKS: each cluster as one contiguous record, and the graph of clusters.

A record is int32s: its number of nodes; the nodes, ascending; their numbers of arcs; the arcs' neighbours; their links.
"""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import (
    LOW_HALF,
    Floats,
    Ints,
    Longs,
    concatenate,
    counting_sort,
    expand_ranges,
    offsets_of,
    sorted_unique,
)
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...core.spilling import Spool
from ...settings import Settings
from ..common.view import View
from .clustering import cluster
from .names import Names
from .network import Weights, arcs_of, backward_weights, grained, prestige_of, standing_of

if TYPE_CHECKING:
    from ...graph.publication import Publication

_SUPEREDGES = 12  # kept of each cluster's, the lightest: all of them would be nearly as many as the relationships
_TASK = 500_000  # arcs


def depends_on(settings: Settings) -> Any:
    own = settings.connect
    return [own.clustering, own.cluster_size, own.cluster_weight, own.cluster_prestige]


def build(view: View, job: Job) -> Bundle:
    snapshot, own = view.snapshot, view.settings.connect
    summary = {"clustering": own.clustering, "cluster_size": own.cluster_size}
    relationships = len(snapshot.starts)
    superedges = min(2 * snapshot.size // own.cluster_size * _SUPEREDGES, relationships)
    if (estimate := 16 * relationships + 12 * snapshot.size + 24 * superedges) > job.budget:
        note = (
            f"The clusters for connect would take about {estimate / 1e6:,.1f} MB, which is over [index] memory,"
            " so none were made; its other methods need none."
        )
        return Bundle({}, {"summary": {**summary, "clusters": 0}, "notes": [note]})
    arcs, in_degrees = arcs_of(snapshot), standing_of(snapshot).in_degrees
    Names(snapshot)  # so that no search has to read the properties for them
    backward = backward_weights(in_degrees)
    clusters, count = cluster(arcs, backward, own.clustering, own.cluster_size, job.progress)
    firsts, members = counting_sort(clusters, count)
    arcs_before = offsets_of(np.diff(arcs["offsets"])[members])[firsts]
    starts = np.arange(count + 1) + 2 * firsts + 2 * arcs_before
    cuts = sorted_unique(np.append(starts.searchsorted(np.arange(0, starts[-1], 2 * _TASK)), count)).tolist()
    shared = (
        arcs["offsets"],
        arcs["neighbours"],
        arcs["links"],
        backward,
        clusters,
        firsts,
        members,
        own.cluster_weight,
    )
    records, pairs, weights = Spool(np.int32), [], []
    for packed, some_pairs, some_weights in job.map("Storing clusters", _pack, shared, list(pairwise(cuts))):
        records.add(packed)
        pairs.append(some_pairs)
        weights.append(some_weights)
    prestige = prestige_of(in_degrees)
    arrays = {"clusters": clusters, "starts": starts, "records": records.array()}
    arrays |= _cluster_graph(concatenate(pairs, np.int64), concatenate(weights, np.float64), count)
    arrays["prestige"] = _cluster_prestige(prestige[members], firsts, own.cluster_prestige)
    summary |= {"clusters": count, "weight": own.cluster_weight, "prestige": own.cluster_prestige}
    return Bundle(arrays, {"summary": summary, "top_prestige": float(prestige.max(initial=1))})


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    """A cluster's id is the least key of its nodes, so that it stays the same when other clusters come and go."""
    import pyarrow as pa

    from ...graph.publication import Publication

    if "clusters" not in index:
        return Publication()
    ids = np.full(len(index["starts"]) - 1, np.iinfo(np.int64).max)
    np.minimum.at(ids, index["clusters"], keys)
    return Publication(nodes={"_nw_cluster": pa.array(ids[index["clusters"]])})


def _pack(
    offsets: Longs, neighbours: Ints, links: Ints, backward: Weights, clusters: Ints, firsts: Longs, members: Ints,
    rule: str, task: tuple[int, int],
) -> tuple[Ints, Longs, Floats]:  # fmt: skip
    """The records of a range of clusters, and their lightest superedges."""
    bounds = firsts[task[0] : task[1] + 1] - firsts[task[0]]
    nodes = members[firsts[task[0]] : firsts[task[1]]]
    counts = offsets[nodes + 1] - offsets[nodes]
    arcs = expand_ranges(offsets[nodes], counts)
    others, ways, owners = neighbours[arcs], links[arcs], np.repeat(nodes, counts)
    ranges = zip(pairwise(bounds.tolist()), pairwise(offsets_of(counts)[bounds].tolist()), strict=True)
    parts = (
        p for (a, b), (c, d) in ranges for p in (np.array([b - a]), nodes[a:b], counts[a:b], others[c:d], ways[c:d])
    )
    weights = (1.0 + backward[np.where(ways < 0, owners, others)]) / 2
    return concatenate(parts, np.int32), *_superedges(clusters[owners], clusters[others], weights, rule)


def _superedges(sources: Ints, targets: Ints, weights: Weights, rule: str) -> tuple[Longs, Floats]:
    """Pairs of clusters, as lower << 32 | higher, weighed by Equation 3.3."""
    across = sources != targets
    pairs = sources[across].astype(np.int64) << 32 | targets[across]
    if not len(pairs):
        return pairs, np.empty(0)
    order = np.argsort(pairs, kind="stable")
    firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    pairs, inverses = pairs[order[firsts]], 1 / weights[across][order].astype(np.float64)
    combined = 1 / (np.maximum if rule == "minimum" else np.add).reduceat(inverses, firsts)
    if rule == "harmonic-mean":
        combined *= np.diff(firsts, append=len(order))
    order = np.lexsort((combined, pairs >> 32))
    source, target = pairs[order] >> 32, pairs[order] & LOW_HALF
    kept = np.arange(len(order)) - source.searchsorted(source) < _SUPEREDGES
    return (np.minimum(source, target) << 32 | np.maximum(source, target))[kept], combined[order][kept]


def _cluster_graph(pairs: Longs, weights: Floats, count: int) -> dict[str, Any]:
    """Arcs as in a `Network`. Crossing a cluster takes a relationship or so, which is its toll of 1."""
    pairs, places = np.unique(pairs, return_index=True)
    lower, higher = (pairs >> 32).astype(np.int32), (pairs & LOW_HALF).astype(np.int32)
    offsets, order = counting_sort(np.concatenate((lower, higher)), count)
    links = np.tile(np.arange(len(pairs), dtype=np.int32), 2)[order]
    down = grained(1 + weights[places]).astype(np.float32)[links]
    return {"offsets": offsets, "neighbours": np.concatenate((higher, lower))[order], "links": links, "weights": down}


def _cluster_prestige(prestige: Weights, firsts: Longs, rule: str) -> Weights:
    """Equation 3.4."""
    if not len(prestige):
        return prestige
    combined: Weights = (np.maximum if rule == "maximum" else np.add).reduceat(prestige, firsts[:-1])
    return (combined / np.diff(firsts)).astype(np.float32) if rule == "mean" else combined
