"""Keeps two-hop labels exact when edges come and go, at a cost that follows the entries that the change touches.

The labels are exact as long as two invariants hold:

- Each entry is supported: it is a hub's own, or a neighbour lists the same hub at a distance that leads to it. So no
  entry is shorter than a real path.
- Each entry has been passed on: if a node lists a hub, then each less important neighbour within the bound is joined to
  that hub at least as closely, by that hub or a more important one.

A removal can break the first, so entries without support are dropped, and their loss spreads. The second can then be
broken only at a node that lost an entry or gained an edge. Hub by hub, the most important first, the pruned search is
resumed at those nodes, as in Akiba, Iwata and Yoshida, "Dynamic and Historical Shortest-Path Distance Queries on Large
Evolving Networks by Pruned Landmark Labeling". As there, hubs keep their order and entries that have become needless
stay, so the labels slowly grow longer than a fresh build's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Ints, Longs, concatenate, offsets_of
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from ...core.parallel import Job
from ...graph.difference import Difference
from .distance_lists import NO_LONGS, DistanceLists, distance_at, shift_for
from .graph import NearGraph
from .two_hop_pool import LENGTH, START, TwoHopPool, clear_list, find, insert, is_covered, remove, scatter_list

_HUBS_PER_CALL = 64  # so that Ctrl-C is seen
_MOST_DAMAGED, _FEW_NODES = 0.1, 1_000  # the share of the nodes that may lose entries, and a number that always may
_LEAST_ROOM = 1 << 16  # the places that the pool has to spare, on a small graph


class _Hubs(NamedTuple):
    nodes: Ints  # the node of each hub
    of_node: Ints


def update_two_hop_labels(
    old: DistanceLists, difference: Difference, graph: NearGraph, bound: int, job: Job
) -> DistanceLists | None:
    """The labels of the new graph. None if the change is so far-reaching that a fresh build serves better."""
    hubs, new_hubs = _hubs_in_order(old, difference)
    pool, used, is_damaged = _pooled(old, difference.old_nodes, new_hubs, hubs, bound)
    _drop_unsupported(graph, hubs, pool, difference.relinked_nodes, is_damaged)
    damaged = np.flatnonzero(is_damaged).astype(np.int32)
    if len(damaged) > max(graph.size * _MOST_DAMAGED, _FEW_NODES):
        return None
    offers = _offers(graph, hubs, pool, np.union1d(damaged, difference.relinked_nodes), bound)
    # A hub that lost an entry of its own may have pruned its search by that entry, so it searches again from the start.
    restarts = np.column_stack((hubs.of_node[damaged], damaged, np.zeros(len(damaged), np.int64)))
    offers = np.concatenate((offers, restarts))
    offers = offers[np.argsort(offers[:, 0], kind="stable")]
    bounds = np.append(np.flatnonzero(np.diff(offers[:, 0], prepend=-1)), len(offers))
    slacks = np.zeros((2, graph.size), np.int64)
    heap = np.empty((2, len(graph.neighbours) + 2 * graph.size), np.int64)  # pages that stay unwritten take no memory
    for first in range(0, len(bounds) - 1, _HUBS_PER_CALL):
        job.progress("Updating labels", first, len(bounds) - 1)
        some = bounds[first : first + _HUBS_PER_CALL + 1]
        used = _resume_searches(graph, hubs, pool, used, offers, some, is_damaged, bound, slacks, heap)
        if used < 0:
            return None
    job.progress("Updating labels", len(bounds) - 1, len(bounds) - 1)
    return pool.to_lists()


def _hubs_in_order(old: DistanceLists, difference: Difference) -> tuple[_Hubs, Ints]:
    """The hubs that stay, in their order, and then the new nodes; and the new number of each old hub, or -1."""
    nodes = np.empty(difference.old.size, np.int32)
    nodes[old.entries[old.offsets[1:] - 1] >> old.shift] = difference.new_nodes  # a list's last hub is its own node
    new_hubs = np.where(nodes >= 0, np.cumsum(nodes >= 0) - 1, -1).astype(np.int32)
    nodes = concatenate((nodes[nodes >= 0], np.flatnonzero(difference.old_nodes < 0)), np.int32)
    of_node = np.empty_like(nodes)
    of_node[nodes] = np.arange(len(nodes))
    return _Hubs(nodes, of_node), new_hubs


def _pooled(
    old: DistanceLists, old_nodes: Ints, new_hubs: Ints, hubs: _Hubs, bound: int
) -> tuple[TwoHopPool, int, Bools]:
    """The old lists in the new numbers; the places that they take; and which nodes lost an entry on the way."""
    starts = offsets_of(np.append(np.diff(old.offsets), 1)[old_nodes])
    places, shift = 3 * int(starts[-1]) + _LEAST_ROOM, shift_for(len(old_nodes), bound)
    spans = np.column_stack((starts[:-1], np.zeros(len(old_nodes), np.int64), np.diff(starts)))
    pool = TwoHopPool(spans, np.empty(places, np.uint32), NO_LONGS if shift else np.empty(places, np.int64), shift)
    return pool, int(starts[-1]), _copy_lists(old, old_nodes, new_hubs, hubs, bound, pool)


@kernel
def _copy_lists(
    old: DistanceLists, old_nodes: Ints, new_hubs: Ints, hubs: _Hubs, bound: int, pool: TwoHopPool
) -> Bools:
    spans, entries, wide, shift = pool
    is_damaged = np.zeros(len(old_nodes), np.bool_)
    for node in range(len(old_nodes)):
        to = spans[node, START]
        if old_nodes[node] < 0:
            insert(pool, as_int64(0), node, as_int64(0), as_int64(hubs.of_node[node]), as_int64(0))
            continue
        for at in range(old.offsets[old_nodes[node]], old.offsets[old_nodes[node] + 1]):
            hub, distance = new_hubs[old.entries[at] >> old.shift], distance_at(old.entries, old.wide, old.shift, at)
            if hub < 0 or distance > bound:  # with no max_distance, the bound follows the graph's size
                is_damaged[node] = True
                continue
            entries[to] = as_int64(hub) << shift | distance if shift else hub
            if not shift:
                wide[to] = distance
            to += 1
        spans[node, LENGTH] = to - spans[node, START]
    return is_damaged


@kernel
def _drop_unsupported(graph: NearGraph, hubs: _Hubs, pool: TwoHopPool, relinked: Ints, is_damaged: Bools) -> None:
    """Drop the entries of these nodes that have no support, then those that rested on them, and mark their nodes."""
    spans, entries, wide, shift = pool
    classes = len(graph.class_weights)
    doubted = [(as_int64(0), as_int64(0))][:0]
    for end in relinked:
        for at in range(spans[end, START], spans[end, START] + spans[end, LENGTH] - 1):
            doubted.append((as_int64(end), as_int64(entries[at] >> shift)))
    while doubted:
        node, hub = doubted.pop()
        at, is_listed = find(pool, node, hub)
        if not is_listed or _has_support(graph, pool, node, hub, distance_at(entries, wide, shift, at)):
            continue
        remove(pool, node, at)
        is_damaged[node] = True
        for arc in range(graph.offsets[node * classes], graph.offsets[(node + 1) * classes]):
            if hubs.of_node[graph.neighbours[arc]] > hub:
                doubted.append((as_int64(graph.neighbours[arc]), hub))


@kernel_step
def _has_support(graph: NearGraph, pool: TwoHopPool, node: int, hub: int, distance: int) -> bool:
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    classes = len(class_weights)
    for weight_class in range(classes):
        for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
            weight = arc_weights[arc] if len(arc_weights) else class_weights[weight_class]
            at, is_listed = find(pool, as_int64(neighbours[arc]), hub)
            if is_listed and distance_at(pool.entries, pool.wide, pool.shift, at) + weight <= distance:
                return True
    return False


@kernel
def _offers(graph: NearGraph, hubs: _Hubs, pool: TwoHopPool, nodes: Ints, bound: int) -> Longs:
    """Rows of (hub, node, distance): the best that the nodes' neighbours offer, where a node lists nothing as good."""
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    spans, entries, wide, shift = pool
    classes, rows = len(class_weights), [as_int64(0)][:0]
    slack, offered = np.zeros(len(spans), np.int64), np.empty(len(spans), np.int32)
    for node in nodes:
        count = 0
        for weight_class in range(classes):
            for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                other, weight = neighbours[arc], arc_weights[arc] if len(arc_weights) else class_weights[weight_class]
                for at in range(spans[other, START], spans[other, START] + spans[other, LENGTH]):
                    hub, left = entries[at] >> shift, bound + 1 - weight - distance_at(entries, wide, shift, at)
                    if hub >= hubs.of_node[node]:
                        break
                    if left > slack[hub]:
                        offered[count] = hub
                        count += slack[hub] == 0
                        slack[hub] = left
        for i in range(count):
            distance, slack[offered[i]] = bound + 1 - slack[offered[i]], 0
            at, is_listed = find(pool, as_int64(node), as_int64(offered[i]))
            if not is_listed or distance < distance_at(entries, wide, shift, at):
                rows.append(as_int64(offered[i]))
                rows.append(as_int64(node))
                rows.append(distance)
    return np.array(rows).reshape(-1, 3)


@kernel
def _resume_searches(
    graph: NearGraph,
    hubs: _Hubs,
    pool: TwoHopPool,
    used: int,
    offers: Longs,
    bounds: Longs,
    is_damaged: Bools,
    bound: int,
    slacks: Longs,
    heap: Array,
) -> int:
    """Search from each run of offers with one hub. Returns the pool's places that are taken, or -1 if it is full."""
    offsets, neighbours, class_weights, arc_weights, _, _ = graph
    slack, root_slack, keys, items = slacks[0], slacks[1], heap[0], heap[1]
    classes, touched = len(class_weights), np.empty(len(slack) + 1, np.int32)
    for run in range(len(bounds) - 1):
        hub = offers[bounds[run], 0]
        root, queued, count = as_int64(hubs.nodes[hub]), as_int64(0), 0
        scatter_list(pool, root, bound, root_slack)
        root_slack[hub] = 0  # so that only the more important hubs can cover a node
        for row in range(bounds[run], bounds[run + 1]):
            slack[offers[row, 1]], touched[count] = bound + 1 - offers[row, 2], offers[row, 1]
            queued, count = push(keys, items, queued, offers[row, 2], offers[row, 1]), count + 1
        while queued:
            distance, node = keys[0], items[0]
            queued = pop(keys, items, queued)
            if slack[node] != bound + 1 - distance:
                continue
            at, is_listed = find(pool, node, hub)
            if is_listed and distance_at(pool.entries, pool.wide, pool.shift, at) <= distance:
                if not is_damaged[root]:
                    continue
                distance = distance_at(pool.entries, pool.wide, pool.shift, at)
            elif is_covered(pool, node, root_slack, slack[node])[0]:
                if not (is_listed and is_damaged[root]):
                    continue
                distance = distance_at(pool.entries, pool.wide, pool.shift, at)
            else:
                if is_listed:
                    remove(pool, node, at)
                used = insert(pool, used, node, at - pool.spans[node, START], hub, distance)
                if used < 0:
                    return used
            for weight_class in range(classes if distance + class_weights[0] <= bound else 0):
                for arc in range(offsets[node * classes + weight_class], offsets[node * classes + weight_class + 1]):
                    further = distance + (arc_weights[arc] if len(arc_weights) else class_weights[weight_class])
                    other = as_int64(neighbours[arc])
                    if slack[other] <= bound - further and hubs.of_node[other] > hub:
                        touched[count] = other
                        count += slack[other] == 0
                        slack[other] = bound + 1 - further
                        queued = push(keys, items, queued, further, other)
        for i in range(count):
            slack[touched[i]] = 0
        clear_list(pool, root, root_slack)
    return used
