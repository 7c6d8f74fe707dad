"""Interval labelling of a DAG: for each component, the intervals of the preorder that it reaches.

It follows Agrawal, Borgida and Jagadish, "Efficient Management of Transitive Relationships in Large Data and Knowledge
Bases". Children come first, and a component's intervals are the union of its own subtree's and its children's. A tree
needs one interval a node, but a dense DAG can need O(nodes²) in all. So a component keeps its intervals, and is an
anchor, only if it has at most `max_per_anchor`. Its parents otherwise search below it for the nearest anchors.

A component that has any intervals has all of them, ascending and not touching. Merging k lists of n intervals in all
takes O(n log k) time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import LOW_HALF, Ints, Longs
from ...core.kernel import kernel, kernel_step
from ...core.parallel import Job
from .numbering import Condensation

_STEPS_PER_CALL = 20_000_000  # between kernel calls, Python reports progress and handles Ctrl-C
_MAX_DETOUR = 256  # the edges that a component may follow through non-anchors, in search of anchors


class _IntervalLabelling(NamedTuple):
    """The labelling so far. Component c has intervals[offsets[c]:offsets[c + 1]], which is empty for a non-anchor."""

    offsets: Longs
    intervals: Longs
    low: Ints  # every position that component c reaches is from low[c] up to high[c]
    high: Ints
    visited_by: Ints  # the component whose search is visiting this one, or -1


def component_intervals(dag: Condensation, max_per_anchor: int, max_total: int, job: Job) -> tuple[Longs, Longs]:
    """The offsets and intervals of all components. The offsets stop short if `max_total` intervals are too few."""
    count = len(dag.first)
    offsets, intervals = np.zeros(count + 1, np.int64), np.empty(min(max_total, 4 * count), np.int64)
    low, high, visited_by = dag.first.copy(), dag.end.copy(), np.full(count, -1, np.int32)
    done = 0
    while max_per_anchor and done < count:
        job.progress("Finding reachability ranges", done, count)
        labelling = _IntervalLabelling(offsets, intervals, low, high, visited_by)
        done, needed = _extend_labelling(dag, labelling, done, max_per_anchor)
        if needed > max_total:
            return offsets[: done + 1], intervals
        if needed > len(intervals):
            intervals = np.concatenate((intervals, np.empty(min(2 * needed, max_total) - len(intervals), np.int64)))
    return offsets, intervals[: offsets[-1]].copy()


@kernel
def _extend_labelling(
    dag: Condensation, labelling: _IntervalLabelling, done: int, max_per_anchor: int
) -> tuple[int, int]:
    """Go on from component `done` for a while. Returns the next component, and the length that `intervals` needs."""
    offsets, intervals = labelling.offsets, labelling.intervals
    found, steps = np.empty(len(dag.first), np.int32), 0
    merged, spare = np.empty(1024, np.int64), np.empty(1024, np.int64)
    for component in range(done, len(dag.first)):
        if steps > _STEPS_PER_CALL:
            return component, offsets[component]
        offsets[component + 1] = offsets[component]
        _widen_bounds(dag, labelling, component)
        length, total, detour = _find_nearest_anchors(dag, labelling, component, found)
        steps += length + 1
        if detour > _MAX_DETOUR or (detour and total > 4 * max_per_anchor + _MAX_DETOUR):
            continue
        if total > len(merged):
            merged, spare = np.empty(2 * total, np.int64), np.empty(2 * total, np.int64)
        runs = total = _collect_intervals(dag, labelling, found, length, merged)
        steps += 8 * total
        while runs > 1:
            total, runs = _merge_runs(merged, total, spare)
            merged, spare = spare, merged
        if total <= max_per_anchor:
            if offsets[component] + total > len(intervals):
                return component, offsets[component] + total
            for at in range(total):
                intervals[offsets[component] + at] = merged[at]
            offsets[component + 1] += total
    return len(dag.first), offsets[-1]


@kernel_step
def _widen_bounds(dag: Condensation, labelling: _IntervalLabelling, component: int) -> None:
    """Widen the component's `low` and `high` to take in those of its children."""
    low, high = labelling.low, labelling.high
    for at in range(dag.offsets[component], dag.offsets[component + 1]):
        child = dag.children[at]
        low[component], high[component] = min(low[component], low[child]), max(high[component], high[child])


@kernel_step
def _find_nearest_anchors(
    dag: Condensation, labelling: _IntervalLabelling, component: int, found: Ints
) -> tuple[int, int, int]:
    """Fill `found` with the component and its descendants, down to the nearest anchors, by breadth-first search.

    A descendant that reaches nothing outside the component's own subtree is skipped. Returns the number of components
    found, the number of their intervals, and the number of edges that leave the non-anchors below the component.
    """
    offsets, _, low, high, visited_by = labelling
    first, end = dag.first[component], dag.end[component]
    found[0], length, done, total, detour = component, 1, 0, 0, 0
    while done < length:
        other = found[done]
        done += 1
        total += max(offsets[other + 1] - offsets[other], 1)
        if offsets[other + 1] == offsets[other]:
            detour += dag.offsets[other + 1] - dag.offsets[other] if other != component else 0
            if detour > _MAX_DETOUR:
                break
            for at in range(dag.offsets[other], dag.offsets[other + 1]):
                child = dag.children[at]
                if visited_by[child] != component and (low[child] < first or high[child] > end):
                    visited_by[child], found[length] = component, child
                    length += 1
    for at in range(length):
        visited_by[found[at]] = -1
    return length, total, detour


@kernel_step
def _collect_intervals(
    dag: Condensation, labelling: _IntervalLabelling, found: Ints, length: int, target: Longs
) -> int:
    """Copy each found anchor's intervals, and each other found component's subtree. Returns how many were copied."""
    offsets, intervals, total = labelling.offsets, labelling.intervals, 0
    for i in range(length):
        other = found[i]
        if offsets[other + 1] == offsets[other]:
            target[total] = np.int64(dag.first[other]) << 32 | dag.end[other]
            total += 1
        for at in range(offsets[other], offsets[other + 1]):
            target[total] = intervals[at]
            total += 1
    return total


@kernel
def _merge_runs(source: Longs, length: int, target: Longs) -> tuple[int, int]:
    """One pass of a natural merge sort, which joins intervals that touch. Returns the intervals and the runs left."""
    size = runs = a = 0
    while a < length:
        a_end = b = _run_end(source, a, length)
        b_end, first = _run_end(source, b, length), size
        while a < a_end or b < b_end:
            if b == b_end or (a < a_end and source[a] < source[b]):
                interval, a = source[a], a + 1
            else:
                interval, b = source[b], b + 1
            if size == first or interval >> 32 > target[size - 1] & LOW_HALF:
                target[size] = interval
                size += 1
            else:
                target[size - 1] += max((interval & LOW_HALF) - (target[size - 1] & LOW_HALF), 0)
        a, runs = b_end, runs + 1
    return size, runs


@kernel
def _run_end(intervals: Longs, at: int, length: int) -> int:
    while at + 1 < length and intervals[at] <= intervals[at + 1]:
        at += 1
    return min(at + 1, length)
