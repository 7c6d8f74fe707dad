"""Builds the index of the `clusters` method: each cluster as one contiguous record, and the graph of clusters.

The index is that of Gupta, "EMBANKS: Towards Disk Based Algorithms For Keyword-Search In Structured Databases". It
takes O(m log m) time for m relationships, and about 16 bytes for each. These are its arrays:

- `clusters` has each node's cluster.
- `records` has cluster c's record from starts[c] up to starts[c + 1]. A record is a series of int32: the number of
  nodes; the nodes, ascending; each node's number of arcs; the arcs' neighbours; and the arcs' links.
- `offsets`, `neighbours`, `links`, `weights` and `prestige` are the graph of clusters, in CSR form. Its edges are the
  superedges, each of which stands for all the relationships between two clusters.
"""

from __future__ import annotations

from collections.abc import Callable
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
from ...graph.difference import Difference
from ...settings import Settings
from ..common.view import View
from .clustering import ClusteringGraph, cluster_nodes, place_new_nodes
from .schema_names import SchemaNames
from .weighted_graph import Weights, backward_weights, build_arcs, node_statistics_of, prestige_of, quantize

if TYPE_CHECKING:
    from ...graph.publication import Publication

_MAX_SUPEREDGES = 12  # a cluster keeps its lightest ones; all would be nearly as many as the relationships
_ARCS_PER_TASK = 500_000


def depends_on(settings: Settings) -> Any:
    own = settings.connect
    return [own.clustering, own.cluster_size, own.cluster_weight, own.cluster_prestige]


def build(view: View, job: Job) -> Bundle:
    own = view.settings.connect
    return _built(view, job, lambda graph: cluster_nodes(graph, own.clustering, own.cluster_size, job.progress))


def update(view: View, old: View, difference: Difference, index: Bundle, job: Job) -> Bundle | None:
    """Nodes stay in their clusters. Clustering afresh takes no longer, but one edit would move nodes everywhere."""
    if "clusters" not in index:
        return None
    clusters = np.append(index["clusters"], np.int32(-1))[difference.old_nodes]
    return _built(view, job, lambda graph: place_new_nodes(graph, clusters, view.settings.connect.cluster_size))


def _built(view: View, job: Job, partition: Callable[[ClusteringGraph], tuple[Ints, int]]) -> Bundle:
    """The index over the clusters that `partition` gives, with their number."""
    snapshot, own = view.snapshot, view.settings.connect
    summary = {"clustering": own.clustering, "cluster_size": own.cluster_size}
    relationships = len(snapshot.starts)
    superedges = min(2 * snapshot.size // own.cluster_size * _MAX_SUPEREDGES, relationships)
    if (estimate := 16 * relationships + 12 * snapshot.size + 24 * superedges) > job.budget:
        note = (
            f"The clusters for connect would take about {estimate / 1e6:,.1f} MB, which is over [index] memory,"
            " so none were made; its other methods need none."
        )
        return Bundle({}, {"summary": {**summary, "clusters": 0}, "notes": [note]})
    arcs, in_degrees = build_arcs(snapshot), node_statistics_of(snapshot).in_degrees
    SchemaNames(snapshot)  # stores the names, so that no search has to read the properties for them
    graph = ClusteringGraph(arcs["offsets"], arcs["neighbours"], arcs["links"], backward_weights(in_degrees))
    clusters, count = partition(graph)
    member_offsets, members = counting_sort(clusters, count)
    arcs_before = offsets_of(np.diff(graph.offsets)[members])[member_offsets]
    starts = np.arange(count + 1) + 2 * member_offsets + 2 * arcs_before
    cuts = sorted_unique(np.append(starts.searchsorted(np.arange(0, starts[-1], 2 * _ARCS_PER_TASK)), count)).tolist()
    shared = graph, clusters, member_offsets, members, own.cluster_weight
    records, pairs, weights = Spool(np.int32), [], []
    for packed, some_pairs, some_weights in job.map("Storing clusters", _pack_clusters, shared, list(pairwise(cuts))):
        records.add(packed)
        pairs.append(some_pairs)
        weights.append(some_weights)
    prestige = prestige_of(in_degrees)
    arrays = {"clusters": clusters, "starts": starts, "records": records.array()}
    arrays |= _cluster_graph(concatenate(pairs, np.int64), concatenate(weights, np.float64), count)
    arrays["prestige"] = _cluster_prestige(prestige[members], member_offsets, own.cluster_prestige)
    summary |= {"clusters": count, "weight": own.cluster_weight, "prestige": own.cluster_prestige}
    return Bundle(arrays, {"summary": summary, "top_prestige": float(prestige.max(initial=1))})


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    """A cluster's id is the least key of its nodes, so that the id stays the same when other clusters come and go."""
    import pyarrow as pa

    from ...graph.publication import Publication

    if "clusters" not in index:
        return Publication()
    ids = np.full(len(index["starts"]) - 1, np.iinfo(np.int64).max)
    np.minimum.at(ids, index["clusters"], keys)
    return Publication(nodes={"_nw_cluster": pa.array(ids[index["clusters"]])})


def _pack_clusters(
    graph: ClusteringGraph, clusters: Ints, member_offsets: Longs, members: Ints, rule: str, task: tuple[int, int]
) -> tuple[Ints, Longs, Floats]:
    """The records of a range of clusters, and their lightest superedges."""
    first, end = task
    node_offsets = member_offsets[first : end + 1] - member_offsets[first]
    nodes = members[member_offsets[first] : member_offsets[end]]
    counts = graph.offsets[nodes + 1] - graph.offsets[nodes]
    arcs = expand_ranges(graph.offsets[nodes], counts)
    sources, targets, links = np.repeat(nodes, counts), graph.neighbours[arcs], graph.links[arcs]
    ranges = zip(pairwise(node_offsets.tolist()), pairwise(offsets_of(counts)[node_offsets].tolist()), strict=True)
    fields = (
        field
        for (a, b), (c, d) in ranges  # a cluster's range of the nodes, and of the arcs
        for field in (np.array([b - a]), nodes[a:b], counts[a:b], targets[c:d], links[c:d])
    )
    weights = (1.0 + graph.backward_weights[np.where(links < 0, sources, targets)]) / 2  # the mean of both directions
    return concatenate(fields, np.int32), *_superedges(clusters[sources], clusters[targets], weights, rule)


def _superedges(sources: Ints, targets: Ints, weights: Weights, rule: str) -> tuple[Longs, Floats]:
    """Each cluster's lightest superedges, as lower cluster << 32 | higher cluster, weighed by Gupta's equation 3.3."""
    order = np.flatnonzero(sources != targets)
    if not len(order):
        return order, np.empty(0)
    for keys in (targets, sources):  # a radix sort, the least significant key first
        order = order[counting_sort(keys[order], int(keys.max()) + 1)[1]]
    pairs = sources[order].astype(np.int64) << 32 | targets[order]
    firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
    pairs, inverses = pairs[firsts], 1 / weights[order].astype(np.float64)
    combined = 1 / (np.maximum if rule == "minimum" else np.add).reduceat(inverses, firsts)
    if rule == "harmonic-mean":
        combined *= np.diff(firsts, append=len(order))
    order = np.lexsort((combined, pairs >> 32))
    source, target = pairs[order] >> 32, pairs[order] & LOW_HALF
    kept = np.arange(len(order)) - source.searchsorted(source) < _MAX_SUPEREDGES
    return (np.minimum(source, target) << 32 | np.maximum(source, target))[kept], combined[order][kept]


def _cluster_graph(pairs: Longs, weights: Floats, count: int) -> dict[str, Any]:
    """The arcs, as in a `WeightedGraph`. Each weight includes a toll of 1, for the step across a cluster."""
    pairs, places = np.unique(pairs, return_index=True)
    lower, higher = (pairs >> 32).astype(np.int32), (pairs & LOW_HALF).astype(np.int32)
    offsets, order = counting_sort(np.concatenate((lower, higher)), count)
    links = np.tile(np.arange(len(pairs), dtype=np.int32), 2)[order]
    down = quantize(1 + weights[places]).astype(np.float32)[links]
    return {"offsets": offsets, "neighbours": np.concatenate((higher, lower))[order], "links": links, "weights": down}


def _cluster_prestige(prestige: Weights, member_offsets: Longs, rule: str) -> Weights:
    """Each cluster's prestige from that of its members, by Gupta's equation 3.4."""
    if not len(prestige):
        return prestige
    combined: Weights = (np.maximum if rule == "maximum" else np.add).reduceat(prestige, member_offsets[:-1])
    return (combined / np.diff(member_offsets)).astype(np.float32) if rule == "mean" else combined
