"""The method "labels": distances from two-hop labels.

After Cohen, Halperin, Kaplan and Zwick, "Reachability and Distance Queries via 2-Hop Labels". A node's two-hop label
lists some hubs with its distances to them. Any two nodes within the index's bound have a hub of a shortest path in both
lists, so their distance is the least sum over the hubs that they share. Hubs are numbered by importance and ascend
within a list, and the last hub of a list is the node itself.

One pair costs a merge of two lists. A batch reads each target's list once, or once for each search if the bound is
large.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.bundle import Bundle
from ...core.kernel import as_int64, kernel
from .distance_lists import DistanceLists, clear_keys, distance_at, end_of_search, join_targets, scatter
from .method import DISTANCE, MASK, NODE, with_room
from .workspace import NearWorkspace

_MOST_LEVELS = 64  # from this bound on, a mask for each distance is slower than one search at a time


class TwoHopMethod:
    """A `DistanceMethod`."""

    name = "labels"

    def __init__(self, index: Bundle) -> None:
        self.lists = DistanceLists.from_bundle(index, "labels")

    def batch_size(self, bound: int) -> int:
        return 64 if bound < _MOST_LEVELS else 8

    def cost(self, searches: int, targets: int, bound: int) -> float:
        passes = -(-searches // 64) * (1.5 + bound / 4) if bound < _MOST_LEVELS else searches
        return self.lists.mean_length * (passes * targets + 8 * searches)

    def distance_rows(self, workspace: NearWorkspace, sources: Ints, bits: Ints, targets: Ints, bound: int) -> Longs:
        lists, rows = self.lists, workspace.rows
        if bound < _MOST_LEVELS:
            workspace.rows, count = _bit_parallel(lists, sources, bits, targets, bound, workspace.marks, rows)
        else:
            workspace.rows, count = _search_by_search(lists, sources, bits, targets, bound, workspace.slacks, rows)
        return workspace.rows[:count]

    def distance(self, workspace: NearWorkspace, a: int, b: int, bound: int) -> int:
        return _merge_join(*self.lists, a, b, bound)  # unpacked: passing a named tuple would take longer than the join


@kernel
def _bit_parallel(
    lists: DistanceLists, sources: Ints, bits: Ints, targets: Ints, bound: int, slots: Ints, rows: Longs
) -> tuple[Longs, int]:
    """The distance rows of all searches, from one pass over each target's list."""
    offsets, entries, wide, shift = lists
    masks = _masks_by_hub(lists, sources, bits, bound, slots)
    by_distance, count = np.zeros(bound + 1, np.int64), as_int64(0)
    for node in targets:
        shares_a_hub = False
        for at in range(offsets[node], offsets[node + 1]):
            slot = slots[entries[at] >> shift]
            if slot:
                shares_a_hub, distance = True, distance_at(entries, wide, shift, at)
                for rest in range(bound + 1 - distance):
                    by_distance[distance + rest] |= masks[slot, rest]
        if not shares_a_hub:
            continue
        if count + bound >= len(rows):
            rows = with_room(rows, count, bound + 1)
        seen = 0
        for distance in range(bound + 1):
            new = by_distance[distance] & ~seen
            rows[count, NODE], rows[count, DISTANCE], rows[count, MASK] = node, distance, new
            count += new != 0
            seen |= new
            by_distance[distance] = 0
    clear_keys(lists, sources, slots)
    return rows, count


@kernel
def _masks_by_hub(lists: DistanceLists, sources: Ints, bits: Ints, bound: int, slots: Ints) -> Longs:
    """Number the sources' hubs in `slots`. masks[slots[hub], d] has the searches that reach the hub at distance d."""
    offsets, entries, wide, shift = lists
    used = 0
    for source in sources:
        for at in range(offsets[source], offsets[source + 1]):
            if not slots[entries[at] >> shift]:
                used += 1
                slots[entries[at] >> shift] = used
    masks = np.zeros((used + 1, bound + 1), np.int64)
    for place in range(len(sources)):
        for at in range(offsets[sources[place]], offsets[sources[place] + 1]):
            distance = distance_at(entries, wide, shift, at)
            if distance <= bound:
                masks[slots[entries[at] >> shift], distance] |= 1 << as_int64(bits[place])
    return masks


@kernel
def _search_by_search(
    lists: DistanceLists, sources: Ints, bits: Ints, targets: Ints, bound: int, slacks: Longs, rows: Longs
) -> tuple[Longs, int]:
    hub_slack, zeros = slacks[0], slacks[1]
    count = first = as_int64(0)
    while first < len(sources):
        end, mask = end_of_search(bits, first), 1 << as_int64(bits[first])
        scatter(lists, sources[first:end], bound, hub_slack)
        rows = with_room(rows, count, len(targets))
        count += join_targets(lists, hub_slack, zeros, targets, bound, mask, rows[count:])
        clear_keys(lists, sources[first:end], hub_slack)
        first = end
    return rows, count


@kernel
def _merge_join(offsets: Longs, entries: Array, wide: Longs, shift: int, a: int, b: int, bound: int) -> int:
    i, j, best = offsets[a], offsets[b], bound + 1
    while i < offsets[a + 1] and j < offsets[b + 1]:
        hub, other = entries[i] >> shift, entries[j] >> shift
        if hub == other:
            best = min(best, distance_at(entries, wide, shift, i) + distance_at(entries, wide, shift, j))
        i += hub <= other
        j += hub >= other
    return best
