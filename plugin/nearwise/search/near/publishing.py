"""What near.cypher and distance.cypher read.

A list's entry is one integer, key * radix + ticks, where the key is Neo4j's id of a node and the radix is one more than
the index's bound. Where that would overflow, no lists are published, and the scripts traverse.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...core.arrays import Longs, counting_sort
from ...core.bundle import Bundle
from ...graph.publication import Publication, lists
from ..common.view import View
from .hubs import Hubs
from .links import in_ticks, links_of, weights_of
from .lists import Lists
from .scan import Scan


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    settings, radix = view.settings.near, index.metadata["bound"] + 1
    links = links_of(view.snapshot, settings)
    kinds = index.metadata["kinds"] if (int(keys.max(initial=0)) + 1) * radix < 2**63 else []
    nodes: dict[str, pa.Array] = {}
    length = 0.0
    if "hubs" in kinds:
        hubs = Hubs(index)
        nodes, length = _hubs(hubs, keys * radix, radix), hubs.borders.mean_length + 1
    if "labels" in kinds:
        labels = Lists.read(index, "labels")
        nodes["_nw_two_hop"], length = _labels(labels, keys * radix), labels.mean_length
    ticks = in_ticks(weights_of(view.snapshot, settings), links.scale)
    usual = ticks == links.scale
    facts = {
        "_nw_near_methods": [*kinds, "scan"],
        "_nw_near_max_distance": float(settings.max_distance),
        "_nw_near_scale": links.scale,
        "_nw_near_radix": radix,
        "_nw_near_step": int(links.steps[0]),
        "_nw_near_longest": links.longest,
        "_nw_near_weighted": not (usual.all() and links.scale == 1),
        "_nw_near_length": length,
        "_nw_near_reached": Scan(links).reached(radix - 1),
    }
    return Publication(nodes, {} if usual.all() else {"_nw_weight": pa.array(ticks, mask=usual)}, facts=facts)


def _labels(labels: Lists, bases: Longs) -> pa.Array:
    """As text. Once a query has read a long list, Neo4j unpacks each list of integers as slowly as that one."""
    import pyarrow.compute as pc

    numbers = labels.numbers
    by_hub = np.empty_like(bases)
    by_hub[numbers[labels.offsets[1:] - 1]] = bases
    entries = _column(labels.offsets, by_hub[numbers] + labels.distances)
    return pc.binary_join(entries.cast(pa.large_list(pa.large_string())), pa.scalar(" ", pa.large_string()))


def _hubs(hubs: Hubs, bases: Longs, radix: int) -> dict[str, pa.Array]:
    borders, interiors = hubs.borders, hubs.interiors
    is_hub = np.zeros(len(bases), np.bool_)
    is_hub[hubs.nodes] = True
    rows, columns = np.nonzero(hubs.matrix < radix)
    offsets, order = counting_sort(hubs.nodes[rows], len(bases))
    between = bases[hubs.nodes[columns]] + hubs.matrix[rows, columns]
    return {
        "_nw_hub": pa.array(is_hub, mask=~is_hub),
        "_nw_hub_distances": _column(offsets, between[order]),
        "_nw_border": _column(borders.offsets, bases[hubs.nodes[borders.numbers]] + borders.distances),
        "_nw_interior": _column(interiors.offsets, bases[interiors.numbers] + interiors.distances),
    }


def _column(offsets: Longs, entries: Longs) -> pa.Array:
    """Each list is sorted, so that one whose entries have not changed is not written again."""
    owners = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
    by_value = np.argsort(entries)
    return lists(offsets, entries[by_value[counting_sort(owners[by_value], len(offsets) - 1)[1]]])
