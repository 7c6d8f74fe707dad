"""Building two-hop labels, after Akiba, Iwata and Yoshida's pruned landmark labeling, with a bound on distance."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs, offsets_of
from ...core.heap import grown, pop, push
from ...core.kernel import as_int64, kernel
from ...core.parallel import Job
from .contacts import DISTANCE, NODE
from .links import Links
from .lists import NO_LONGS, Lists, distance_at, entry_bytes, shift_for
from .sampling import Attempt, around, estimate

_START, _LENGTH, _ROOM = 0, 1, 2  # of a node's label in the pool
_EFFORT = 50_000_000  # entries and links read in one call of the kernel


def build_labels(links: Links, bound: int, allowance: int, job: Job) -> Attempt:
    """Search from each node in order of importance, and stop wherever the labels so far already give the distance."""
    order = links.by_importance()
    importance = np.empty(links.size, np.int32)
    importance[order] = np.arange(links.size)
    fixed, each = 8 * (links.size + 1), entry_bytes(links.size, bound)
    most = (allowance - fixed) // each
    if links.size * (links.size + 1) // 2 > most:
        entries = estimate("Estimating labels", _label_length, (links, importance, bound), links.size, most, job)
        if entries > most:
            return Attempt(None, fixed + each * entries)
    lists = _label(links, order, importance, bound, most, job)
    return Attempt.of(lists.bundle("labels")) if lists else Attempt(None, allowance + 1)


def _label_length(links: Links, importance: Ints, bound: int, node: int) -> int:
    return _count_hubs(*links.arrays, importance, around(links, np.array([node], np.int32), bound))


def _label(links: Links, order: Ints, importance: Ints, bound: int, most: int, job: Job) -> Lists | None:
    size, shift = links.size, shift_for(links.size, bound)
    spans, slack = np.zeros((size, 3), np.int64), np.zeros((2, size), np.int64)
    pool, wide = np.empty(0, np.uint32), NO_LONGS
    done = used = entries = 0
    while done < size:
        job.progress("Labelling nodes", done, size)
        # One search can at worst move every label to twice its room.
        if len(pool) < (needed := used + 2 * entries + 4 * size):
            pool = _longer(pool, used, 2 * needed)
            wide = wide if shift else _longer(wide, used, 2 * needed)
        done, used, entries = _prune(
            *links.arrays, order, importance, bound, spans, pool, wide, shift, slack, done, used, entries
        )
        if entries > most:
            return None
    job.progress("Labelling nodes", size, size)
    offsets = offsets_of(spans[:, _LENGTH])
    return Lists(offsets, *_gather(spans, offsets, pool, wide, shift), shift)


def _longer(pool: Array, used: int, size: int) -> Array:
    longer = np.empty(size, pool.dtype)  # pages that are never written take no memory
    longer[:used] = pool[:used]
    return longer


@kernel
def _prune(
    offsets: Longs,
    neighbours: Array,
    steps: Longs,
    weights: Longs,
    order: Ints,
    importance: Ints,
    bound: int,
    spans: Longs,
    pool: Array,
    wide: Longs,
    shift: int,
    slacks: Longs,
    hub: int,
    used: int,
    entries: int,
) -> tuple[int, int, int]:
    """Add hubs from `hub` on, until the effort is spent or the pool may overflow."""
    slack, root_slack, kinds = slacks[0], slacks[1], len(steps)
    keys, items, touched = np.empty(256, np.int64), np.empty(256, np.int64), np.empty(len(order), np.int32)
    effort = 0
    while hub < len(order) and effort < _EFFORT and used + 2 * entries + 4 * len(order) <= len(pool):
        root = as_int64(order[hub])
        for at in range(spans[root, _START], spans[root, _START] + spans[root, _LENGTH]):
            root_slack[pool[at] >> shift] = bound + 1 - distance_at(pool, wide, shift, at)
        slack[root], touched[0], count = bound + 1, root, 1
        queued = push(keys, items, as_int64(0), as_int64(0), root)
        while queued:
            distance, node = keys[0], items[0]
            queued = pop(keys, items, queued)
            if slack[node] != bound + 1 - distance:
                continue
            start, length = spans[node, _START], spans[node, _LENGTH]
            at = start
            while at < start + length:
                if root_slack[pool[at] >> shift] - distance_at(pool, wide, shift, at) >= slack[node]:
                    break
                at += 1
            effort += 30 + at - start
            if at < start + length:
                continue
            if length == spans[node, _ROOM]:
                for at in range(length):
                    pool[used + at] = pool[start + at]
                    if not shift:
                        wide[used + at] = wide[start + at]
                spans[node, _START], spans[node, _ROOM] = used, max(2 * length, 4)
                start, used = used, used + spans[node, _ROOM]
            pool[start + length] = hub << shift | distance if shift else hub
            if not shift:
                wide[start + length] = distance
            spans[node, _LENGTH] += 1
            entries += 1
            if distance + steps[0] > bound:
                continue
            degree = offsets[(node + 1) * kinds] - offsets[node * kinds]
            effort += degree
            if queued + degree > len(keys):
                keys, items = grown(keys, items, queued, degree)
            for kind in range(kinds):
                for link in range(offsets[node * kinds + kind], offsets[node * kinds + kind + 1]):
                    further, other = distance + (weights[link] if len(weights) else steps[kind]), neighbours[link]
                    if slack[other] <= bound - further and importance[other] > hub:
                        if not slack[other]:
                            touched[count] = other
                            count += 1
                        slack[other] = bound + 1 - further
                        queued = push(keys, items, queued, further, as_int64(other))
        for at in range(count):
            slack[touched[at]] = 0
        for at in range(spans[root, _START], spans[root, _START] + spans[root, _LENGTH]):
            root_slack[pool[at] >> shift] = 0
        hub += 1
    return hub, used, entries


@kernel
def _gather(spans: Longs, offsets: Longs, pool: Array, wide: Longs, shift: int) -> tuple[Array, Longs]:
    entries, distances = np.empty(offsets[-1], np.uint32), np.empty(0 if shift else offsets[-1], np.int64)
    for node in range(len(spans)):
        for at in range(spans[node, _LENGTH]):
            entries[offsets[node] + at] = pool[spans[node, _START] + at]
            if not shift:
                distances[offsets[node] + at] = wide[spans[node, _START] + at]
    return entries, distances


@kernel
def _count_hubs(
    offsets: Longs, neighbours: Array, steps: Longs, weights: Longs, importance: Ints, contacts: Longs
) -> int:
    """The length of a node's label: its contacts that come before all other nodes on the shortest paths to them."""
    kinds, count = len(steps), 0
    distances, first = np.full(len(importance), -1, np.int64), importance.copy()
    for row in range(len(contacts)):
        distances[contacts[row, NODE]] = contacts[row, DISTANCE]
    for row in range(len(contacts)):
        node, distance = contacts[row, NODE], contacts[row, DISTANCE]
        count += first[node] == importance[node]
        for kind in range(kinds if distance < contacts[-1, DISTANCE] else 0):
            for link in range(offsets[node * kinds + kind], offsets[node * kinds + kind + 1]):
                other = neighbours[link]
                if distances[other] == distance + (weights[link] if len(weights) else steps[kind]):
                    first[other] = min(first[other], first[node])
    return count
