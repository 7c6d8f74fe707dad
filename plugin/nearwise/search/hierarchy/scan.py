"""The method "scan", which needs no index: BFS over the ancestors of the Find and Near sets.

A path in a hierarchy goes up and then down, so the BFS runs on two copies of the ancestors: it climbs in the first, may
cross to the second at any node for nothing, and descends there. One BFS runs from each node of the smaller set, so the
cost is that set's size times the relationships among the ancestors of both sets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs, counting_sort
from ...core.kernel import kernel
from ...graph.snapshot import Snapshot
from ..common.answer import Walk
from ..common.scoring import UNREACHABLE, Scoring, ScoringFields, combine, decay, term_of
from .ancestors import Ancestors, ancestors_of

_WORK_PER_CALL = 30_000_000  # so that Ctrl-C is seen


class _Endpoints(NamedTuple):
    """The two sets, as places among the ancestors."""

    sources: Ints
    source_ranks: Floats
    target_at: Ints  # for each ancestor, which target it is, or -1
    target_ranks: Floats
    from_find: bool  # whether the sources are the Find nodes


def totals(
    snapshot: Snapshot,
    followed: Bools,
    find: Ints,
    near: Ints,
    find_ranks: Floats,
    near_ranks: Floats,
    scoring: Scoring,
) -> Floats:
    """Each Find node's total. `followed` tells which relationship types are in the hierarchy."""
    ancestors = ancestors_of(snapshot, followed, np.concatenate((find, near)), scoring.bound)
    sides = [(ancestors.starts[len(find) :], near_ranks), (ancestors.starts[: len(find)], find_ranks)]
    from_find = len(find) < len(near)
    (sources, source_ranks), (targets, target_ranks) = sides[::-1] if from_find else sides
    target_at = np.full(len(ancestors.nodes), -1, np.int32)
    target_at[targets] = np.arange(len(targets))
    graph, endpoints = _up_down_graph(ancestors), _Endpoints(sources, source_ranks, target_at, target_ranks, from_find)
    found, done = np.zeros(len(find)), 0
    while done < len(sources):
        done = _bfs_from_sources(graph, endpoints, done, scoring[:], found)
    return found


def walk(snapshot: Snapshot, followed: Bools, a: int, b: int) -> Walk | None:
    """A shortest path from a up to a common ancestor, and down to b."""
    one, other = (ancestors_of(snapshot, followed, np.array([node], np.int32), UNREACHABLE) for node in (a, b))
    _, in_one, in_other = np.intersect1d(one.nodes, other.nodes, assume_unique=True, return_indices=True)
    if not len(in_one):
        return None
    best = (one.steps[in_one] + other.steps[in_other]).argmin()
    up, down = _path_down(one, in_one[best]), _path_down(other, in_other[best])
    return Walk([*up.nodes[::-1], *down.nodes[1:]], [*up.relationships[::-1], *down.relationships])


def _up_down_graph(ancestors: Ancestors) -> tuple[Longs, Ints]:
    """The two copies of n ancestors, in CSR form. State s climbs from ancestor s, and state n + s descends from it."""
    size = len(ancestors.nodes)
    down_offsets, by_parent = counting_sort(ancestors.parents, size)
    offsets = np.concatenate((ancestors.offsets[:-1], down_offsets + len(by_parent)))
    return offsets, np.concatenate((ancestors.parents, ancestors.children[by_parent] + size))


def _path_down(ancestors: Ancestors, at: int) -> Walk:
    """From an ancestor down to the one node that the ancestors were gathered for."""
    nodes, relationships = [ancestors.nodes.item(at)], []
    while at:
        edge = ancestors.reached_by.item(at)
        at = ancestors.children.item(edge)
        nodes.append(ancestors.nodes.item(at))
        relationships.append(ancestors.relationships.item(edge))
    return Walk(nodes, relationships)


@kernel
def _bfs_from_sources(
    graph: tuple[Longs, Ints], endpoints: _Endpoints, done: int, scoring: ScoringFields, found: Floats
) -> int:
    """Add the bonds of sources[done:] to `found`, until the call's work is spent. Returns the new `done`."""
    offsets, neighbours = graph
    sources, source_ranks, target_at, target_ranks, from_find = endpoints
    score, exponent, scale, bound, decays, _ = scoring
    size, work = len(target_at), 0
    queue, seen_by = np.empty(2 * size, np.int32), np.full(2 * size, -1, np.int32)
    while done < len(sources) and work < _WORK_PER_CALL:
        queue[0], queue[1] = sources[done], sources[done] + size
        seen_by[queue[0]] = seen_by[queue[1]] = done
        at, count, distance = 0, 2, 0
        while at < count and distance <= bound:
            strength = decays[distance] if distance < len(decays) else decay(distance, exponent, scale)
            strength, level_end = strength * source_ranks[done], count
            while at < level_end:
                state = queue[at]
                at += 1
                target = target_at[state - size] if state >= size else -1
                if target >= 0:
                    find = done if from_find else target
                    found[find] = combine(score, found[find], term_of(score, strength * target_ranks[target], distance))
                for arc in range(offsets[state], offsets[state + 1] if distance < bound else 0):
                    reached = neighbours[arc]
                    while (
                        reached < 2 * size and seen_by[reached] != done
                    ):  # a climbing state brings its descending copy
                        seen_by[reached], queue[count] = done, reached
                        count, reached = count + 1, reached + size
            distance += 1
        work, done = work + count, done + 1
    return done
