"""Choosing the anchors, and finding their ranges."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.arrays import LOW_HALF, NO_INTS, Ints, Longs, concatenate, offsets_of
from ...core.kernel import kernel
from ...core.parallel import Job
from ...core.spilling import spilled
from .numbering import Condensed, Numbering
from .scopes import Anchors, Scope

_SAMPLE = 48
_STEPS = 20_000_000  # of one kernel call
_DETOUR = 256  # the links that a component may follow below children that are not anchors, looking for ones that are


def automatic_anchors(numbering: Numbering, room: int, job: Job) -> Anchors:
    """Make anchors of the components with the fewest ranges, as many as have `room` ranges between them."""
    condensed = numbering.condensed
    most = _estimate_most(condensed, room)
    while True:
        offsets, ranges = _all_ranges(condensed, most, room, job)
        if len(offsets) > len(condensed.first):
            break
        # The sample missed some large ones.
        most = min(most, int(np.diff(offsets).max(initial=0))) // 2
    is_anchor = np.diff(offsets) > 0
    numbers = np.where(is_anchor, np.cumsum(is_anchor) - 1, -1).astype(np.int32)
    return _unlinked(numbers[numbering.components], offsets_of(np.diff(offsets)[is_anchor]), ranges)


def island_anchors(numbering: Numbering) -> Anchors:
    """Where direction does not count, connected nodes share one anchor, with one range."""
    bounds = numbering.islands
    at = np.repeat(np.arange(len(bounds) - 1, dtype=np.int32), np.diff(bounds))
    return _unlinked(at, np.arange(len(bounds), dtype=np.int64), bounds[:-1] << 32 | bounds[1:])


def with_pins(scope: Scope, pins: Mapping[int, str], room: int) -> tuple[Anchors, int]:
    """Add the pinned nodes that are not anchors yet; also tell how many were left out for want of `room` bytes."""
    old, positions = scope.anchors, scope.positions
    new = [node for node in sorted(pins) if positions[node] < len(old.at) and old.at[positions[node]] < 0]
    if not new:
        return old, 0
    stops = np.zeros(len(positions), np.bool_)
    stops[scope.preorder[: len(old.at)][old.at >= 0]] = stops[new] = True
    at, ranges, below = old.at.copy(), list[Longs](), list[Ints]()
    for node in sorted(new, key=lambda node: pins[node] == "linked"):
        own, met = scope.descend(np.array([node], np.int32), stops if pins[node] == "linked" else None)
        if (size := own.nbytes + met.nbytes + 16) <= room:
            room -= size
            at[positions[node]] = len(old.offsets) - 1 + len(ranges)
            ranges.append(own.copy())
            below += [met.copy()] if pins[node] == "linked" else []
    offsets = offsets_of(concatenate((np.diff(old.offsets), np.array([len(own) for own in ranges])), np.int64))
    links = offsets_of([len(met) for met in below]), concatenate(below, np.int32)
    return Anchors(at, offsets, concatenate((old.ranges, *ranges), np.int64), *links), len(new) - len(ranges)


def _unlinked(at: Ints, offsets: Longs, ranges: Longs) -> Anchors:
    return Anchors(at, offsets, ranges, offsets_of([]), NO_INTS)


def _estimate_most(condensed: Condensed, room: int) -> int:
    """The most ranges that an anchor can have if all are to fit, going by a sample of the components."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    count = len(condensed.first)
    if len(condensed.children) < count <= room // 2 or not room:
        return room  # as good as a forest
    weights, offsets = spilled(np.ones(len(condensed.children))), condensed.offsets.astype(np.int32)
    graph = csr_array((weights, condensed.children, offsets), shape=(count, count))
    turn = condensed.first.argsort().argsort()
    sample = np.linspace(0, count - 1, min(_SAMPLE, count)).astype(np.int32)
    reached = (np.sort(turn[breadth_first_order(graph, each, return_predecessors=False)]) for each in sample)
    counts = np.sort([1 + np.count_nonzero(np.diff(turns) > 1) for turns in reached])
    too_many = counts[np.cumsum(counts) * count > room * len(sample)]
    return int(too_many[0]) - 1 if len(too_many) else room


def _all_ranges(condensed: Condensed, most: int, room: int, job: Job) -> tuple[Longs, Longs]:
    """Each component's ranges, or none if it has more than `most`. The offsets stop short if the room runs out."""
    count = len(condensed.first)
    offsets, ranges = np.zeros(count + 1, np.int64), np.empty(min(room, 4 * count), np.int64)
    low, high, marks = condensed.first.copy(), condensed.end.copy(), np.full(count, -1, np.int32)
    done = 0
    while most and done < count:
        job.progress("Finding reachability ranges", done, count)
        done, needed = _extend(done, most, *condensed, low, high, marks, offsets, ranges)
        if needed > room:
            return offsets[: done + 1], ranges
        if needed > len(ranges):
            ranges = np.concatenate((ranges, np.empty(min(2 * needed, room) - len(ranges), np.int64)))
    return offsets, ranges[: offsets[-1]].copy()


@kernel
def _extend(
    done: int,
    most: int,
    child_offsets: Longs,
    children: Ints,
    first: Ints,
    end: Ints,
    low: Ints,
    high: Ints,
    marks: Ints,
    offsets: Longs,
    ranges: Longs,
) -> tuple[int, int]:
    """Go on from component `done` for a while. Gives the next component, and the room that `ranges` needs by then.

    All that a component reaches lies between its `low` and `high`, so a child within the parent's subtree is skipped.
    """
    found, steps = np.empty(len(first), np.int32), 0
    gathered, spare = np.empty(1024, np.int64), np.empty(1024, np.int64)
    for component in range(done, len(first)):
        if steps > _STEPS:
            return component, offsets[component]
        offsets[component + 1] = offsets[component]
        for child in children[child_offsets[component] : child_offsets[component + 1]]:
            low[component], high[component] = min(low[component], low[child]), max(high[component], high[child])

        # Walk down to the nearest anchors.
        found[0], length, at, total, detour = component, 1, 0, 0, 0
        while at < length and detour <= _DETOUR:
            other = found[at]
            at += 1
            total += max(offsets[other + 1] - offsets[other], 1)
            if offsets[other + 1] == offsets[other]:
                detour += child_offsets[other + 1] - child_offsets[other] if other != component else 0
                for child in children[child_offsets[other] : child_offsets[other + 1] if detour <= _DETOUR else 0]:
                    if marks[child] != component and (low[child] < first[component] or high[child] > end[component]):
                        marks[child], found[length] = component, child
                        length += 1
        steps += length + 1
        for other in found[:length]:
            marks[other] = -1
        if detour > _DETOUR or (detour and total > 4 * most + _DETOUR):
            continue

        if total > len(gathered):
            gathered, spare = np.empty(2 * total, np.int64), np.empty(2 * total, np.int64)
        total = 0
        for other in found[:length]:
            if offsets[other + 1] == offsets[other]:
                gathered[total] = np.int64(first[other]) << 32 | end[other]
                total += 1
            for at in range(offsets[other], offsets[other + 1]):
                gathered[total] = ranges[at]
                total += 1
        steps += 8 * total
        runs = total
        while runs > 1:
            total, runs = _merge_runs(gathered, total, spare)
            gathered, spare = spare, gathered
        if total <= most:
            if offsets[component] + total > len(ranges):
                return component, offsets[component] + total
            for at in range(total):
                ranges[offsets[component] + at] = gathered[at]
            offsets[component + 1] += total
    return len(first), offsets[-1]


@kernel
def _merge_runs(source: Longs, length: int, target: Longs) -> tuple[int, int]:
    """Merge ascending runs of ranges two by two, joining ranges that touch. Gives the ranges and the runs left."""
    size = runs = a = 0
    while a < length:
        a_end = b = _run_end(source, a, length)
        b_end, first = _run_end(source, b, length), size
        while a < a_end or b < b_end:
            if b == b_end or (a < a_end and source[a] < source[b]):
                span, a = source[a], a + 1
            else:
                span, b = source[b], b + 1
            if size == first or span >> 32 > target[size - 1] & LOW_HALF:
                target[size] = span
                size += 1
            else:
                target[size - 1] += max((span & LOW_HALF) - (target[size - 1] & LOW_HALF), 0)
        a, runs = b_end, runs + 1
    return size, runs


@kernel
def _run_end(ranges: Longs, at: int, length: int) -> int:
    while at + 1 < length and ranges[at] <= ranges[at + 1]:
        at += 1
    return min(at + 1, length)
