"""Keeping the index right under edits, without touching its ranges.

An added link is noted, and a search that covers its tail goes on from its head. A removed link is a cut at its tail:
an anchor whose ranges hold a cut stops being one, and a search walks through it to the anchors below. That needs
neither the paper's reference counts nor a rebuild for cycles.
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
from .scopes import Changes, order_prefix, prefix
from .traversal import Links

_BYPASS = 2048  # the relationships looked at for another way between the ends of a removed link


def patch(view: View, index: Bundle) -> Bundle:
    """The index of the snapshot's base, with what the edits since have done to each scope."""
    snapshot, delta = view.snapshot, view.snapshot.delta
    assert delta
    arrays: dict[str, Array] = {}
    for number, types in enumerate(index.metadata["scopes"]):
        added = _ends(snapshot, types, delta.added_relationships)
        starts, ends = _ends(delta.base, types, delta.removed_relationships)
        if len(starts):
            followed = Links(snapshot, types, "out").followed
            lost = ~_bypassed(starts, ends, followed, snapshot.type_of, snapshot.out_offsets, snapshot.ends)
            starts, ends = starts[lost], ends[lost]
        for direction in ("out", "in", "both"):
            tails, heads = _directed(starts, ends, direction)
            # A removed node may stay in ranges, since it matches nothing. What lay beyond it makes it a cut itself.
            cuts = sorted_unique(index[order_prefix(number, direction) + "positions"][tails[snapshot.alive[heads]]])
            changes = Changes(cuts, *_directed(*added, direction))
            arrays |= {prefix(number, direction) + name: array for name, array in changes._asdict().items()}
    return Bundle(ChainMap(arrays, cast(Any, index.arrays)), index.metadata)


def _ends(snapshot: Snapshot, types: list[str], relationships: Ints) -> tuple[Ints, Ints]:
    chosen = relationships[Links(snapshot, types, "out").followed[snapshot.type_of[relationships]]]
    return snapshot.starts[chosen], snapshot.ends[chosen]


def _directed(starts: Ints, ends: Ints, direction: str) -> tuple[Ints, Ints]:
    if direction == "both":
        return concatenate((starts, ends), np.int32), concatenate((ends, starts), np.int32)
    return (starts, ends) if direction == "out" else (ends, starts)


@kernel
def _bypassed(starts: Ints, goals: Ints, followed: Bools, type_of: Ints, offsets: Longs, ends: Ints) -> Bools:
    """Whether a short search finds that starts[i] still reaches goals[i]."""
    found = np.zeros(len(starts), np.bool_)
    marks, queue = np.zeros(len(offsets), np.int32), np.empty(_BYPASS + 1, np.int32)
    for i in range(len(starts)):
        queue[0], marks[starts[i]] = starts[i], i + 1
        done, length, steps = 0, 1, 0
        while done < length and marks[goals[i]] != i + 1:
            first = offsets[queue[done]]
            for at in range(first, min(offsets[queue[done] + 1], first + _BYPASS - steps)):
                steps += 1
                if followed[type_of[at]] and marks[ends[at]] != i + 1:
                    queue[length], marks[ends[at]] = ends[at], i + 1
                    length += 1
            done += 1
        found[i] = marks[goals[i]] == i + 1
    return found
