"""The method that needs no index: gather the ancestors of both sets, and search them from each node of the smaller."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs, counting_sort
from ...core.kernel import kernel
from ...graph.snapshot import Adjacency, Snapshot
from ..common.answer import Walk
from .scoring import FAR, Scoring, bond, combine, decay

_WORK_PER_CALL = 30_000_000  # so that Ctrl-C is seen


class _Ancestry(NamedTuple):
    """Some nodes and their ancestors, nearest first. The other arrays refer to places in `nodes`."""

    nodes: Ints
    steps: Ints
    by: Ints  # the link by which each was first reached
    offsets: Longs  # of each node's links
    children: Ints
    parents: Ints
    relationships: Ints
    starts: Ints  # where the nodes that were asked for are


def totals(
    snapshot: Snapshot,
    followed: Bools,
    find: Ints,
    near: Ints,
    find_ranks: Floats,
    near_ranks: Floats,
    scoring: Scoring,
) -> Floats:
    """Each Find node's combined bonds."""
    ancestry = _ancestry(snapshot.incoming, snapshot.type_of, followed, np.concatenate((find, near)), scoring.bound)
    size = len(ancestry.nodes)
    offsets, order = counting_sort(ancestry.parents, size)
    # State s climbs from place s, and state size + s descends from it.
    moves = np.concatenate((ancestry.offsets[:-1], offsets + len(order)))
    ends = np.concatenate((ancestry.parents, ancestry.children[order] + size))
    sides = [(ancestry.starts[len(find) :], near_ranks), (ancestry.starts[: len(find)], find_ranks)]
    from_find = len(find) < len(near)
    (sources, source_ranks), (targets, target_ranks) = sides[::-1] if from_find else sides
    target_at = np.full(size, -1, np.int32)
    target_at[targets] = np.arange(len(targets))
    found, done = np.zeros(len(find)), 0
    while done < len(sources):
        done = _search(moves, ends, sources, source_ranks, done, target_at, target_ranks, from_find, scoring, found)
    return found


def walk(snapshot: Snapshot, followed: Bools, a: int, b: int) -> Walk | None:
    """A shortest way from a up to a common ancestor, and down to b."""
    one, other = (
        _ancestry(snapshot.incoming, snapshot.type_of, followed, np.array([node], np.int32), FAR) for node in (a, b)
    )
    _, in_one, in_other = np.intersect1d(one.nodes, other.nodes, assume_unique=True, return_indices=True)
    if not len(in_one):
        return None
    best = (one.steps[in_one] + other.steps[in_other]).argmin()
    up, down = _way_down(one, in_one[best]), _way_down(other, in_other[best])
    return Walk([*up.nodes[::-1], *down.nodes[1:]], [*up.relationships[::-1], *down.relationships])


def _way_down(ancestry: _Ancestry, at: int) -> Walk:
    nodes, relationships = [ancestry.nodes.item(at)], []
    while at:
        link = ancestry.by.item(at)
        at = ancestry.children.item(link)
        nodes.append(ancestry.nodes.item(at))
        relationships.append(ancestry.relationships.item(link))
    return Walk(nodes, relationships)


def _ancestry(incoming: Adjacency, type_of: Ints, followed: Bools, starts: Ints, bound: int) -> _Ancestry:
    # NumPy's zeros cost only the pages that are touched.
    return _climb(incoming, type_of, followed, starts, bound, np.zeros(len(incoming.offsets) - 1, np.int32))


@kernel
def _climb(incoming: Adjacency, type_of: Ints, followed: Bools, starts: Ints, bound: int, number: Ints) -> _Ancestry:
    size, most = len(number), len(type_of)
    nodes, steps, by = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    children, parents, relationships = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    offsets, places = np.empty(size + 1, np.int64), np.empty(len(starts), np.int32)
    count = links = at = 0
    for i in range(len(starts)):
        if not number[starts[i]]:
            nodes[count], steps[count], number[starts[i]] = starts[i], 0, count + 1
            count += 1
        places[i] = number[starts[i]] - 1
    while at < count:
        offsets[at] = links
        for edge in range(incoming.offsets[nodes[at]], incoming.offsets[nodes[at] + 1]):
            parent, relationship = incoming.neighbours[edge], incoming.relationships[edge]
            if steps[at] < bound and followed[type_of[relationship]]:
                if not number[parent]:
                    nodes[count], steps[count], by[count], number[parent] = parent, steps[at] + 1, links, count + 1
                    count += 1
                children[links], parents[links], relationships[links] = at, number[parent] - 1, relationship
                links += 1
        at += 1
    offsets[count] = links
    return _Ancestry(
        nodes[:count], steps, by, offsets[: count + 1], children[:links], parents[:links], relationships, places
    )


@kernel
def _search(
    moves: Longs,
    ends: Ints,
    sources: Ints,
    source_ranks: Floats,
    done: int,
    target_at: Ints,
    target_ranks: Floats,
    from_find: bool,
    scoring: Scoring,
    found: Floats,
) -> int:
    """Search breadth first from sources[done:], or from some of them. Returns how far it came."""
    score, exponent, bound, decays = scoring
    size, work = len(target_at), 0
    queue, seen_by = np.empty(2 * size, np.int32), np.full(2 * size, -1, np.int32)
    while done < len(sources) and work < _WORK_PER_CALL:
        queue[0], queue[1] = sources[done], sources[done] + size
        seen_by[queue[0]] = seen_by[queue[1]] = done
        at, count, distance = 0, 2, 0
        while at < count and distance <= bound:
            strength = source_ranks[done] * (decays[distance] if distance < len(decays) else decay(distance, exponent))
            level_end = count
            while at < level_end:
                state = queue[at]
                at += 1
                target = target_at[state - size] if state >= size else -1
                if target >= 0:
                    find = done if from_find else target
                    found[find] = combine(score, found[find], bond(score, strength * target_ranks[target], distance))
                for move in range(moves[state], moves[state + 1] if distance < bound else 0):
                    end = ends[move]
                    while end < 2 * size and seen_by[end] != done:  # a climb may turn down at once
                        seen_by[end], queue[count] = done, end
                        count, end = count + 1, end + size
            distance += 1
        work, done = work + count, done + 1
    return done
