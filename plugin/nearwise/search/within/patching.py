"""Keeping the index exact under edits, without recomputing any interval.

Added relationships are listed, and searches follow them. A removed relationship makes its tail a cut, unless a short
search finds another path to its head. Searches do not use the intervals of an anchor that reaches a cut. The cost is
one bounded search for each removed relationship.

Clifton and Garcia-Molina, "Indexing in a Hypertext Database", section 7, use reference counts on a DAG, and rebuild
the index when a cycle loses a link. Cuts need neither.
"""

from __future__ import annotations

from collections import ChainMap
from typing import Any, cast

import numpy as np

from ...core.arrays import Array, Bools, Ints, Longs, concatenate, sorted_unique
from ...core.bundle import Bundle
from ...core.kernel import kernel
from ...graph.snapshot import Snapshot
from ..common.view import View
from .reachability import ScopeEdits
from .scope_index import order_prefix, prefix
from .subgraph import FollowedSubgraph

_MAX_STEPS = 2048  # relationships, in the search for another path between the ends of a removed one


def patch(view: View, index: Bundle) -> Bundle:
    """The index of the snapshot's base, with each scope's edits added to it."""
    snapshot, delta = view.snapshot, view.snapshot.delta
    assert delta
    arrays: dict[str, Array] = {}
    for number, types in enumerate(index.metadata["scopes"]):
        added = _ends(snapshot, types, delta.added_relationships)
        starts, ends = _ends(delta.base, types, delta.removed_relationships)
        if len(starts):
            followed = FollowedSubgraph(snapshot, types, "out").followed
            lost = ~_still_reaches(starts, ends, followed, snapshot.type_of, snapshot.out_offsets, snapshot.ends)
            starts, ends = starts[lost], ends[lost]
        for direction in ("out", "in", "both"):
            tails, heads = _directed(starts, ends, direction)
            # A relationship to a removed node makes no cut: that node matches nothing, so it may stay in the intervals.
            # If the removed node led on to other nodes, it is a cut itself.
            cuts = sorted_unique(index[order_prefix(number, direction) + "positions"][tails[snapshot.alive[heads]]])
            edits = ScopeEdits(cuts, *_directed(*added, direction))
            arrays |= {prefix(number, direction) + name: array for name, array in edits._asdict().items()}
    return Bundle(ChainMap(arrays, cast(Any, index.arrays)), index.metadata)


def _ends(snapshot: Snapshot, types: list[str], relationships: Ints) -> tuple[Ints, Ints]:
    chosen = relationships[FollowedSubgraph(snapshot, types, "out").followed[snapshot.type_of[relationships]]]
    return snapshot.starts[chosen], snapshot.ends[chosen]


def _directed(starts: Ints, ends: Ints, direction: str) -> tuple[Ints, Ints]:
    if direction == "both":
        return concatenate((starts, ends), np.int32), concatenate((ends, starts), np.int32)
    return (starts, ends) if direction == "out" else (ends, starts)


@kernel
def _still_reaches(starts: Ints, goals: Ints, followed: Bools, type_of: Ints, offsets: Longs, ends: Ints) -> Bools:
    """Whether a bounded breadth-first search finds that starts[i] still reaches goals[i]."""
    found = np.zeros(len(starts), np.bool_)
    visited_by, queue = np.zeros(len(offsets), np.int32), np.empty(_MAX_STEPS + 1, np.int32)
    for i in range(len(starts)):
        queue[0], visited_by[starts[i]] = starts[i], i + 1
        done, length, steps = 0, 1, 0
        while done < length and visited_by[goals[i]] != i + 1:
            first = offsets[queue[done]]
            for at in range(first, min(offsets[queue[done] + 1], first + _MAX_STEPS - steps)):
                steps += 1
                if followed[type_of[at]] and visited_by[ends[at]] != i + 1:
                    queue[length], visited_by[ends[at]] = ends[at], i + 1
                    length += 1
            done += 1
        found[i] = visited_by[goals[i]] == i + 1
    return found
