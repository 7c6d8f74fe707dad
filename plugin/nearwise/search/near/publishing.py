"""Lays the distance indexes out as properties in Neo4j, for near.cypher and distance.cypher.

A list's entry is one integer, key * radix + distance. The key is Neo4j's id of a node, the distance is in fixed point,
and the radix is one more than the index's bound. Where that would overflow, no lists are published, and the scripts
traverse.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...core.arrays import Longs, counting_sort
from ...core.bundle import Bundle
from ...graph.publication import Publication, lists
from ..common.view import View
from .distance_lists import DistanceLists
from .graph import graph_of
from .hubs import HubIndex
from .scan import ScanMethod
from .weights import to_fixed_point, weights_of


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    settings, radix = view.settings.near, index.metadata["bound"] + 1
    graph = graph_of(view.snapshot, settings)
    kinds = index.metadata["kinds"] if (int(keys.max(initial=0)) + 1) * radix < 2**63 else []
    nodes: dict[str, pa.Array] = {}
    length = 0.0
    if "hubs" in kinds:
        hub_index = HubIndex.from_bundle(index)
        nodes, length = _hub_columns(hub_index, keys * radix, radix), hub_index.borders.mean_length + 1
    if "labels" in kinds:
        two_hop = DistanceLists.from_bundle(index, "labels")
        nodes["_nw_two_hop"], length = _two_hop_column(two_hop, keys * radix), two_hop.mean_length
    weights = to_fixed_point(weights_of(view.snapshot, settings), graph.scale)
    weighs_one = weights == graph.scale
    facts = {
        "_nw_near_methods": [*kinds, "scan"],
        "_nw_near_max_distance": float(settings.max_distance),
        "_nw_near_scale": graph.scale,
        "_nw_near_radix": radix,
        "_nw_near_step": graph.least_weight,
        "_nw_near_longest": graph.longest_path,
        "_nw_near_weighted": not (weighs_one.all() and graph.scale == 1),
        "_nw_near_length": length,
        "_nw_near_reached": ScanMethod(graph).mean_reached(radix - 1),
    }
    relationships = {} if weighs_one.all() else {"_nw_weight": pa.array(weights, mask=weighs_one)}
    return Publication(nodes, relationships, facts=facts)


def _two_hop_column(two_hop: DistanceLists, bases: Longs) -> pa.Array:
    """The two-hop labels, as text: after one long list of integers, Neo4j unpacks every list as slowly as that one."""
    import pyarrow.compute as pc

    hubs = two_hop.keys
    by_hub = np.empty_like(bases)
    by_hub[hubs[two_hop.offsets[1:] - 1]] = bases  # the last hub of each list is its own node
    entries = _column(two_hop.offsets, by_hub[hubs] + two_hop.distances)
    return pc.binary_join(entries.cast(pa.large_list(pa.large_string())), pa.scalar(" ", pa.large_string()))


def _hub_columns(index: HubIndex, bases: Longs, radix: int) -> dict[str, pa.Array]:
    borders, interiors = index.borders, index.interiors
    is_hub = np.zeros(len(bases), np.bool_)
    is_hub[index.hubs] = True
    rows, columns = np.nonzero(index.matrix < radix)
    offsets, order = counting_sort(index.hubs[rows], len(bases))
    between = bases[index.hubs[columns]] + index.matrix[rows, columns]
    return {
        "_nw_hub": pa.array(is_hub, mask=~is_hub),
        "_nw_hub_distances": _column(offsets, between[order]),
        "_nw_border": _column(borders.offsets, bases[index.hubs[borders.keys]] + borders.distances),
        "_nw_interior": _column(interiors.offsets, bases[interiors.keys] + interiors.distances),
    }


def _column(offsets: Longs, entries: Longs) -> pa.Array:
    """Each list is sorted, so that one whose entries have not changed is not written again."""
    owners = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
    if (bits := int(entries.max(initial=0)).bit_length()) + len(offsets).bit_length() < 64:
        return lists(offsets, np.sort(owners.astype(np.int64) << bits | entries) & ((1 << bits) - 1))  # much quicker
    by_value = np.argsort(entries)
    return lists(offsets, entries[by_value[counting_sort(owners[by_value], len(offsets) - 1)[1]]])
