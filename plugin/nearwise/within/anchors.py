"""Choosing the anchors, and finding their ranges."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..core.arrays import NO_INTS, Ints, Longs, joined, offsets_of
from ..core.kernel import kernel
from ..core.work import Work
from .numbering import Condensed, Numbering
from .ranges import LOW_HALF
from .scopes import Anchors, Scope

_SAMPLE = 48
_STEPS = 20_000_000  # of one kernel call
_DETOUR = 256  # the links that a component may follow below children that are not anchors, looking for ones that are


def automatic_anchors(numbering: Numbering, scope: Scope, room: int, work: Work) -> Anchors:
    """Make anchors of the components with the fewest ranges, as many as have `room` ranges between them."""
    condensed = numbering.condensed
    most = _estimate_most(numbering, scope, room)
    while True:
        offsets, ranges = _all_ranges(condensed, most, room, work)
        if len(offsets) > len(condensed.first):
            break
        # The sample missed some large ones.
        most = min(most, int(np.diff(offsets).max(initial=0))) // 2
    is_anchor = np.diff(offsets) > 0
    numbers = np.where(is_anchor, np.cumsum(is_anchor) - 1, -1).astype(np.int32)
    return _unlinked(numbers[numbering.components], offsets_of(np.diff(offsets)[is_anchor]), ranges)


def no_anchors(numbering: Numbering) -> Anchors:
    return _unlinked(np.full(len(numbering.components), -1, np.int32), offsets_of([]), np.empty(0, np.int64))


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
    offsets = offsets_of(joined((np.diff(old.offsets), np.array([len(own) for own in ranges])), np.int64))
    links = offsets_of([len(met) for met in below]), joined(below, np.int32)
    return Anchors(at, offsets, joined((old.ranges, *ranges), np.int64), *links), len(new) - len(ranges)


def _unlinked(at: Ints, offsets: Longs, ranges: Longs) -> Anchors:
    return Anchors(at, offsets, ranges, offsets_of([]), NO_INTS)


def _estimate_most(numbering: Numbering, scope: Scope, room: int) -> int:
    """The most ranges that an anchor can have if all are to fit, going by a sample of the components."""
    first = numbering.condensed.first
    if len(numbering.condensed.children) < len(first) <= room // 2 or not room:
        return room  # as good as a forest
    sample = numbering.preorder[first[np.linspace(0, len(first) - 1, min(_SAMPLE, len(first))).astype(np.int64)]]
    counts = np.sort([len(scope.descend(sample[at : at + 1])[0]) for at in range(len(sample))])
    too_many = counts[np.cumsum(counts) * len(first) > room * len(sample)]
    return int(too_many[0]) - 1 if len(too_many) else room


def _all_ranges(condensed: Condensed, most: int, room: int, work: Work) -> tuple[Longs, Longs]:
    """Each component's ranges, or none if it has more than `most`. The offsets stop short if the room runs out."""
    count = len(condensed.first)
    offsets, ranges = np.zeros(count + 1, np.int64), np.empty(min(room, 4 * count), np.int64)
    low, high, marks = condensed.first.copy(), condensed.end.copy(), np.full(count, -1, np.int32)
    done = 0
    while most and done < count:
        work.progress("Finding reachability ranges", done, count)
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
    found, gathered, steps = np.empty(len(first), np.int32), np.empty(1024, np.int64), 0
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
            gathered = np.empty(2 * total, np.int64)
        total = 0
        for other in found[:length]:
            if offsets[other + 1] == offsets[other]:
                gathered[total] = np.int64(first[other]) << 32 | end[other]
                total += 1
            for at in range(offsets[other], offsets[other + 1]):
                gathered[total] = ranges[at]
                total += 1
        steps += 8 * total
        total = _unite(gathered[:total])
        if total <= most:
            if offsets[component] + total > len(ranges):
                return component, offsets[component] + total
            for at in range(total):
                ranges[offsets[component] + at] = gathered[at]
            offsets[component + 1] += total
    return len(first), offsets[-1]


@kernel
def _unite(ranges: Longs) -> int:
    """Sort the ranges and join those that touch, in place. Gives how many are left."""
    if len(ranges) > 1:
        ranges.sort()
    last = 0
    for span in ranges:
        if span >> 32 > ranges[last] & LOW_HALF:
            last += 1
            ranges[last] = span
        elif span & LOW_HALF > ranges[last] & LOW_HALF:
            ranges[last] = ranges[last] & ~LOW_HALF | span & LOW_HALF
    return last + 1
