"""Builds two-hop labels up to a bound on distance.

After Akiba, Iwata and Yoshida, "Fast Exact Shortest-Path Distance Queries on Large Networks by Pruned Landmark
Labeling". Each node in turn, the most important first, is the root of a Dijkstra search, and becomes a hub of the nodes
that the search settles. The search is pruned at each node whose distance the earlier hubs already give. So after each
search, the lists are exact for every pair with a shortest path through one of the hubs so far.

Each entry costs a pass over one list and over one node's arcs. The number of entries depends on the graph and is at
worst quadratic, so it is estimated from a sample first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.heap import grown, pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from ...core.parallel import Job
from .distance_lists import DistanceLists, entry_bytes, shift_for
from .graph import NearGraph
from .sampling import BuildAttempt, estimate_entries, two_hop_length
from .two_hop_pool import TwoHopPool, append, clear_list, is_covered, places_needed, scatter_list

_WORK_PER_CALL = 50_000_000  # entries and arcs read, so that Ctrl-C is seen


class _BuildCounts(NamedTuple):
    hubs: int  # the searches that are done
    used: int  # the places of the pool that are taken
    entries: int


class _PrunedSearch(NamedTuple):
    """The search from one root. A distance is kept as its slack, bound + 1 - distance, so that 0 means not reached."""

    hub: int  # the root's number as a hub
    bound: int
    room: int  # the places in the heap that one node may need
    slack: Longs  # from the root to each node
    root_slack: Longs  # from the root to each earlier hub in its own list
    keys: Longs  # of the heap
    items: Longs
    touched: Ints  # a list of the nodes whose slack is not 0


def build_two_hop_labels(graph: NearGraph, bound: int, allowance: int, job: Job) -> BuildAttempt:
    """The index, if it fits in `allowance` bytes."""
    order = graph.by_importance()
    hub_of = np.empty(graph.size, np.int32)
    hub_of[order] = np.arange(graph.size)
    fixed, each = 8 * (graph.size + 1), entry_bytes(graph.size, bound)
    most = (allowance - fixed) // each
    if graph.size * (graph.size + 1) // 2 > most:
        entries = estimate_entries("Estimating labels", two_hop_length, (graph, hub_of, bound), graph.size, most, job)
        if entries > most:
            return BuildAttempt(None, fixed + each * entries)
    lists = _build_lists(graph, order, hub_of, bound, most, job)
    return BuildAttempt.of(lists.to_bundle("labels")) if lists else BuildAttempt(None, allowance + 1)


def _build_lists(graph: NearGraph, order: Ints, hub_of: Ints, bound: int, most: int, job: Job) -> DistanceLists | None:
    """None if there turn out to be more than `most` entries."""
    size, done = graph.size, _BuildCounts(0, 0, 0)
    pool, slacks = TwoHopPool.empty(size, shift_for(size, bound)), np.zeros((2, size), np.int64)
    while done.hubs < size:
        job.progress("Labelling nodes", done.hubs, size)
        pool = pool.with_room_for_a_search(done.used, done.entries)
        done = _pruned_searches(graph, order, hub_of, bound, pool, slacks, done)
        if done.entries > most:
            return None
    job.progress("Labelling nodes", size, size)
    return pool.to_lists()


@kernel
def _pruned_searches(
    graph: NearGraph, order: Ints, hub_of: Ints, bound: int, pool: TwoHopPool, slacks: Longs, done: _BuildCounts
) -> _BuildCounts:
    """Search from the next hubs, until the call's work is spent or the pool might overflow."""
    hub, used, entries = done
    slack, root_slack, work = slacks[0], slacks[1], 0
    # Before a node is settled, the heap must have room for the greatest degree, which is that of the first hub.
    classes = len(graph.class_weights)
    room = graph.offsets[(order[0] + 1) * classes] - graph.offsets[order[0] * classes]
    keys, items = np.empty(room + 256, np.int64), np.empty(room + 256, np.int64)
    touched = np.empty(len(order), np.int32)
    while hub < len(order) and work < _WORK_PER_CALL and places_needed(len(order), used, entries) <= len(pool.entries):
        root = as_int64(order[hub])
        scatter_list(pool, root, bound, root_slack)
        slack[root], touched[0] = bound + 1, root
        queued, count = push(keys, items, as_int64(0), as_int64(0), root), as_int64(1)
        while queued:
            if queued + room > len(keys):
                keys, items = grown(keys, items, queued, room)
            search = _PrunedSearch(hub, bound, room, slack, root_slack, keys, items, touched)
            queued, count, used, added, spent = _settle(graph, hub_of, pool, search, queued, count, used)
            entries, work = entries + added, work + spent
        for at in range(count):
            slack[touched[at]] = 0
        clear_list(pool, root, root_slack)
        hub += 1
    return _BuildCounts(hub, used, entries)


@kernel_step
def _settle(
    graph: NearGraph, hub_of: Ints, pool: TwoHopPool, search: _PrunedSearch, queued: int, count: int, used: int
) -> tuple[int, int, int, int, int]:
    """Settle nodes until the heap is empty or lacks room.

    Returns the new lengths of the heap, of `touched` and of the pool; the entries added; and the work done.
    """
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    hub, bound, room, slack, root_slack, keys, items, touched = search
    classes, added, work = len(class_weights), 0, 0
    while queued and queued + room <= len(keys):
        distance, node = keys[0], items[0]
        queued = pop(keys, items, queued)
        if slack[node] != bound + 1 - distance:
            continue
        covered, entries_read = is_covered(pool, node, root_slack, slack[node])
        work += 30 + entries_read
        if covered:
            continue
        used, added = append(pool, used, node, hub, distance), added + 1
        if distance + class_weights[0] > bound:
            continue
        work += offsets[(node + 1) * classes] - offsets[node * classes]
        for weight_class in range(classes):
            for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                further = distance + (arc_weights[arc] if len(arc_weights) else class_weights[weight_class])
                other = neighbours[arc]
                if slack[other] <= bound - further and hub_of[other] > hub:
                    if not slack[other]:
                        touched[count] = other
                        count += 1
                    slack[other] = bound + 1 - further
                    queued = push(keys, items, queued, further, as_int64(other))
    return queued, count, used, added, work
