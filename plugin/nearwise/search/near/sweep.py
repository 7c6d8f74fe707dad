"""Traversal from 64 lanes at once, by bit masks, for graphs with few different weights.

The contacts are their own bucket queue: they are written in order of distance, and each weight has a cursor into them.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs
from ...core.kernel import as_int64, kernel
from .contacts import DISTANCE, MASK, NODE, with_room

_DEEPEST_ZONE = 8
_PUSH = 3  # what following a link forward costs, if looking back along one costs 1


@kernel
def sweep(
    offsets: Longs,
    neighbours: Array,
    steps: Longs,
    sources: Ints,
    lanes: Ints,
    targets: Ints,
    bound: int,
    longs: Longs,
    marks: Ints,
    lists: Array,
    contacts: Longs,
) -> tuple[Longs, int]:
    """Each level is pushed from the frontier, or pulled by the nodes that still matter, whichever reads fewer links.

    With h hops to go, the nodes that matter are zone h: those within h hops of a target. Zones are laid out only when
    that is cheaper than the push, so the search meets its targets halfway.
    """
    seen, fresh, front, arrivals, zone = longs[0], longs[1], longs[2], lists[0], lists[1]
    size, kinds = len(seen), len(steps)
    everyone = count = 0
    contacts = with_room(contacts, 0, len(sources))
    for i in range(len(sources)):
        seen[sources[i]] = mask = 1 << as_int64(lanes[i])
        contacts[i, NODE], contacts[i, DISTANCE], contacts[i, MASK] = sources[i], 0, mask
        everyone |= mask
        count += 1
    cursors = np.zeros(kinds, np.int64)
    zone_ends, zone_links = np.zeros(_DEEPEST_ZONE + 1, np.int64), np.zeros(_DEEPEST_ZONE + 1, np.int64)
    zones = settled = as_int64(0)
    while True:
        while settled < len(targets) and seen[targets[settled]] == everyone:
            settled += 1
        distance = bound + 1
        for kind in range(kinds):
            if cursors[kind] < count:
                distance = min(distance, contacts[cursors[kind], DISTANCE] + steps[kind])
        if distance > bound or settled == len(targets):
            break
        hops, arrived = (bound - distance) // steps[0], as_int64(0)
        for kind in range(kinds):
            first = last = cursors[kind]
            push = 0
            while last < count and contacts[last, DISTANCE] + steps[kind] == distance:
                at = contacts[last, NODE] * kinds + kind
                push += _PUSH * (offsets[at + 1] - offsets[at])
                last += 1
            cursors[kind] = last
            while zones <= hops < _DEEPEST_ZONE and 2 * len(targets) < size:
                if (zone_links[zones] if zones else 4 * len(targets)) * _PUSH >= push:
                    break
                _widen(offsets, neighbours, kinds, targets, marks, zone, zone_ends, zone_links, zones)
                zones += 1
            pull = zone_links[hops + 1] if hops < zones else len(neighbours) + 4 * size
            if not hops and kinds == 1 and push <= min(pull, _PUSH * size):
                contacts = with_room(contacts, count, push // _PUSH + 1)
                count += _finish(offsets, neighbours, contacts[first:last], targets, distance, seen, contacts[count:])
                continue
            if push <= pull + 2 * (last - first):
                arrived = _push(offsets, neighbours, kinds, kind, contacts[first:last], seen, fresh, arrivals, arrived)
                continue
            for row in range(first, last):
                front[contacts[row, NODE]] = contacts[row, MASK]
            pulling = zone[: zone_ends[hops + 1] if hops < zones else 0]
            arrived = _pull(offsets, neighbours, kinds, kind, pulling, everyone, longs, arrivals, arrived)
            for row in range(first, last):
                front[contacts[row, NODE]] = 0
        contacts = with_room(contacts, count, arrived)
        count += _record(arrivals[:arrived], distance, fresh, contacts[count:])
    if 8 * count > size:
        seen.fill(0)
    else:
        for row in range(count):
            seen[contacts[row, NODE]] = 0
    for at in range(zone_ends[zones]):
        marks[zone[at]] = 0
    return contacts, count


@kernel
def _push(
    offsets: Longs,
    neighbours: Array,
    kinds: int,
    kind: int,
    frontier: Longs,
    seen: Longs,
    fresh: Longs,
    arrivals: Array,
    arrived: int,
) -> int:
    for row in range(len(frontier)):
        at, mask = np.uint64(frontier[row, NODE] * kinds + kind), frontier[row, MASK]
        for link in range(np.uint64(offsets[at]), np.uint64(offsets[at + np.uint64(1)])):
            node = neighbours[link]
            new = mask & ~seen[node]
            # No branches: whether a node is new is too hard to predict.
            arrivals[np.uint64(arrived)] = node
            arrived += (new != 0) & (fresh[node] == 0)
            fresh[node] |= new
            seen[node] |= new
    return arrived


@kernel
def _finish(
    offsets: Longs, neighbours: Array, frontier: Longs, targets: Ints, distance: int, seen: Longs, contacts: Longs
) -> int:
    """Push the last level, which is the largest. Nothing follows from it, so a node's lanes need not be gathered."""
    count, low, span = np.uint64(0), np.uint32(targets[0]), np.uint32(targets[-1] - targets[0])
    for row in range(len(frontier)):
        at, mask = np.uint64(frontier[row, NODE]), frontier[row, MASK]
        for link in range(np.uint64(offsets[at]), np.uint64(offsets[at + np.uint64(1)])):
            node = neighbours[link]
            new = mask & ~seen[node] & -as_int64(np.uint32(node - low) <= span)
            seen[node] |= new
            contacts[count, NODE], contacts[count, DISTANCE], contacts[count, MASK] = node, distance, new
            count += np.uint64(new != 0)
    return as_int64(count)


@kernel
def _pull(
    offsets: Longs,
    neighbours: Array,
    kinds: int,
    kind: int,
    zone: Array,
    everyone: int,
    longs: Longs,
    arrivals: Array,
    arrived: int,
) -> int:
    """An empty zone stands for all nodes."""
    seen, fresh, front = longs[0], longs[1], longs[2]
    for place in range(len(zone) if len(zone) else len(seen)):
        node = zone[place] if len(zone) else np.uint32(place)
        mask = before = seen[node]
        at = np.uint64(as_int64(node) * kinds + kind)
        for link in range(np.uint64(offsets[at]), np.uint64(offsets[at + np.uint64(1)])):
            if mask == everyone:
                break
            mask |= front[neighbours[link]]
        arrivals[np.uint64(arrived)] = node
        arrived += (mask != before) & (fresh[node] == 0)
        fresh[node] |= mask ^ before
        seen[node] = mask
    return arrived


@kernel
def _record(arrivals: Array, distance: int, fresh: Longs, contacts: Longs) -> int:
    for row in range(len(arrivals)):
        node = arrivals[row]
        contacts[row, NODE], contacts[row, DISTANCE], contacts[row, MASK] = node, distance, fresh[node]
        fresh[node] = 0
    return len(arrivals)


@kernel
def _widen(
    offsets: Longs,
    neighbours: Array,
    kinds: int,
    targets: Ints,
    marks: Ints,
    zone: Array,
    ends: Longs,
    links: Longs,
    hops: int,
) -> None:
    """Lay out zone `hops` as zone[:ends[hops + 1]], and put the cost of reading its links in links[hops + 1]."""
    end = ends[hops]
    if hops == 0:
        for node in targets:
            marks[node], zone[end] = 1, node
            end += 1
    else:
        for at in range(ends[hops - 1], ends[hops]):
            for link in range(offsets[zone[at] * kinds], offsets[(zone[at] + 1) * kinds]):
                zone[end] = neighbours[link]
                end += 1 - marks[neighbours[link]]
                marks[neighbours[link]] = 1
    ends[hops + 1], links[hops + 1] = end, links[hops]
    for at in range(ends[hops], end):
        links[hops + 1] += 4 + offsets[(zone[at] + 1) * kinds] - offsets[zone[at] * kinds]
