"""The method "hubs": distances from the hub index.

After Goldman, Shivakumar, Venkatasubramanian and Garcia-Molina, "Proximity Search in Databases", sections 5.3.2 and
5.3.3. A node's neighbourhood is all that it reaches within the bound without passing through a hub. A shortest path
either stays in that neighbourhood, or leaves by a hub on its border and arrives by a hub on the other node's border.

One search costs a row of the hubs' matrix for each hub on the source's border, and then a pass over each target's
border.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import as_int64, kernel
from .distance_lists import DistanceLists, clear_keys, distance_at, end_of_search, join_targets, scatter
from .method import DISTANCE, with_room
from .workspace import NearWorkspace

_FIRST_BIT = np.zeros(1, np.int32)

_Fields = tuple[Array, tuple[Longs, Array, Longs, int], tuple[Longs, Array, Longs, int]]


class HubIndex(NamedTuple):
    hubs: Ints  # the node of each hub
    matrix: Array  # the distances between hubs; the index's bound + 1 where they are further apart
    borders: DistanceLists  # the hubs in each node's neighbourhood. A hub lists itself alone: the matrix has the rest
    interiors: DistanceLists  # the other nodes in each node's neighbourhood

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> HubIndex:
        hubs = bundle["hubs"]
        borders, interiors = (DistanceLists.from_bundle(bundle, name) for name in ("borders", "interiors"))
        return cls(hubs, bundle["matrix"].reshape(len(hubs), len(hubs)), borders, interiors)


class HubMethod:
    """A `DistanceMethod`."""

    name = "hubs"

    def __init__(self, index: Bundle) -> None:
        self._index = HubIndex.from_bundle(index)
        # Numba takes a microsecond to recognise each named tuple, which a search for one pair would feel.
        self._fields: _Fields = self._index.matrix, self._index.borders[:], self._index.interiors[:]

    def batch_size(self, bound: int) -> int:
        return 8

    def cost(self, searches: int, targets: int, bound: int) -> float:
        hubs, _, borders, interiors = self._index
        border = borders.mean_length
        return searches * ((4 + border) * targets + border * len(hubs) / 3 + 4 * interiors.mean_length)

    def distance_rows(self, workspace: NearWorkspace, sources: Ints, bits: Ints, targets: Ints, bound: int) -> Longs:
        workspace.rows, count = _search(self._fields, sources, bits, targets, bound, workspace.slack, workspace.rows)
        return workspace.rows[:count]

    def distance(self, workspace: NearWorkspace, a: int, b: int, bound: int) -> int:
        rows = self.distance_rows(workspace, np.array([a], np.int32), _FIRST_BIT, np.array([b], np.int32), bound)
        return rows.item(0, DISTANCE) if len(rows) else bound + 1


@kernel
def _search(
    index: _Fields, sources: Ints, bits: Ints, targets: Ints, bound: int, direct_slack: Longs, rows: Longs
) -> tuple[Longs, int]:
    """Goldman et al.'s Figure 7, for sets: a search's distances to all hubs are found once, and serve every target."""
    matrix, borders, interiors = index[0], DistanceLists(*index[1]), DistanceLists(*index[2])
    count = first = as_int64(0)
    while first < len(sources):
        end, mask = end_of_search(bits, first), 1 << as_int64(bits[first])
        hub_slack = _slack_to_all_hubs(matrix, borders, sources[first:end], bound)
        scatter(interiors, sources[first:end], bound, direct_slack)
        rows = with_room(rows, count, len(targets))
        count += join_targets(borders, hub_slack, direct_slack, targets, bound, mask, rows[count:])
        clear_keys(interiors, sources[first:end], direct_slack)
        first = end
    return rows, count


@kernel
def _slack_to_all_hubs(matrix: Array, borders: DistanceLists, sources: Ints, bound: int) -> Longs:
    """For each hub, bound + 1 less its distance from the nearest source, or 0 if it is out of reach."""
    offsets, entries, wide, shift = borders
    hub_slack = np.zeros(len(matrix), np.int64)
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            border_hub, slack = entries[at] >> shift, bound + 1 - distance_at(entries, wide, shift, at)
            if slack > hub_slack[border_hub]:
                distances = matrix[border_hub]
                for hub in range(len(distances)):
                    hub_slack[hub] = max(hub_slack[hub], slack - as_int64(distances[hub]))
    return hub_slack
