"""Building the within index: for each scope and direction, a preorder, the anchors' intervals and secondary indexes.

Together these are the single multiple-attribute index of Clifton and Garcia-Molina, "Indexing in a Hypertext Database",
section 4.
"""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array, counting_sort
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...core.spilling import spilled
from ...errors import QueryError, SettingsError, did_you_mean
from ...graph.difference import Difference
from ...graph.snapshot import Snapshot
from ...settings import Settings
from ..common.view import View
from .anchors import with_pins
from .patching import patch
from .postings import CommonWords, secondary_indexes
from .publishing import publish
from .reachability import ScopeEdits
from .scope_index import ScopeIndex, anchor_arrays
from .scope_labels import Labeller, label_afresh, label_again
from .subgraph import FollowedSubgraph

__all__ = ["build", "depends_on", "patch", "publish", "update"]


def depends_on(settings: Settings) -> Any:
    return asdict(settings.within)


def build(view: View, job: Job) -> Bundle:
    return _assembled(view, dict.fromkeys(map(tuple, _scopes(view)), label_afresh), job)


def update(view: View, old: View, difference: Difference, index: Bundle, job: Job) -> Bundle | None:
    """Scopes keep their numbers, which are in the names of their properties, and nodes keep their positions."""
    stored, wanted, pinned = index.metadata["scopes"], _scopes(view), list(_pins(view))
    if not {name for types in stored for name in types} <= {*view.snapshot.types}:
        return None
    labellers: dict[tuple[str, ...], Labeller] = {
        tuple(types): partial(label_again, index, number, difference, pinned) for number, types in enumerate(stored)
    }
    labellers |= {tuple(types): label_afresh for types in wanted if types not in stored}
    return _assembled(view, labellers, job)


def _assembled(view: View, labellers: dict[tuple[str, ...], Labeller], job: Job) -> Bundle:
    """Index the scopes in turn, each with an equal share of what is left of the budget."""
    wanted, pins = [list(types) for types in labellers], _pins(view)
    arrays: dict[str, Array] = {}
    scopes: list[list[str]] = []
    summaries, notes, left = [], [], job.budget
    for done, types in enumerate(wanted):
        name = " and ".join(types)
        fixed = _fixed_bytes(view.snapshot, types)
        if fixed > left:
            notes.append(f"The scope of {name} does not fit in [index] memory, so searches over it will scan.")
            continue
        spare = max(left // (len(wanted) - done) - fixed, 0)
        summary: dict[str, Any] = {"types": types}
        for direction in ("out", "in"):
            subgraph, label = FollowedSubgraph(view.snapshot, types, direction), labellers[tuple(types)]
            built, summary[direction] = _build_direction(view, subgraph, pins, spare // 2, job, label)
            arrays |= {f"{len(scopes)}.{key}": spilled(array) for key, array in built.items()}
            left -= sum(array.nbytes for array in built.values())
            notes += _notes(f"{name} ({direction})", summary[direction], view.settings.within.ranges)
        scopes.append(types)
        summaries.append(summary)
    summary = {**depends_on(view.settings), "scopes": summaries}
    return Bundle(arrays, {"scopes": scopes, "summary": summary, "notes": notes})


def _build_direction(
    view: View, subgraph: FollowedSubgraph, pins: dict[int, str], max_bytes: int, job: Job, label: Labeller
) -> tuple[dict[str, Array], dict[str, int]]:
    """The arrays and the counts of one direction. `max_bytes` is the budget for its intervals and postings."""
    ranges, room = view.settings.within.ranges, (max_bytes // 2 if pins else max_bytes) // 8
    positions, preorder, anchors, undirected = label(subgraph, lambda connected: min(ranges * connected, room), job)
    order, connected = {"positions": positions, "preorder": preorder}, len(anchors.anchor_at)

    unpinned = ScopeIndex(subgraph, order, "", anchors, ScopeEdits())
    anchors, dropped = with_pins(unpinned, pins, max_bytes - anchors.intervals.nbytes)
    max_bytes -= anchors.intervals.nbytes + anchors.links.nbytes + 16 * len(pins)
    job.progress("Ordering postings by reachability", 0, 0)
    common = view.memo("common words", lambda: CommonWords.of(view.text.postings, view.snapshot.size))
    postings = secondary_indexes(common, preorder[:connected], max_bytes)

    arrays = {
        f"{subgraph.direction}.{key}": array for key, array in (order | postings | anchor_arrays(anchors)).items()
    }
    if subgraph.direction == "out":
        arrays |= {f"both.{key}": array for key, array in anchor_arrays(undirected).items()}
    counts = {"nodes": connected, "anchors": int((anchors.anchor_at >= 0).sum()), "ranges": len(anchors.intervals)}
    return arrays, counts | ({"pins_left_out": dropped} if dropped else {})


def _scopes(view: View) -> list[list[str]]:
    snapshot, given = view.snapshot, view.settings.within.scopes
    if given is None or not snapshot.size:
        return [[name] for name in _path_forming_types(snapshot)]
    for name in (name for types in given for name in types):
        if name not in snapshot.types:
            hint = did_you_mean(name, snapshot.types)
            raise SettingsError(f"[within] scopes: no relationship has the type {name!r}{hint}")
    return [list(types) for types in dict.fromkeys(tuple(sorted(set(types))) for types in given)]


def _path_forming_types(snapshot: Snapshot) -> list[str]:
    """The types that form paths: one relationship of the type ends where another starts."""
    offsets, order = counting_sort(snapshot.type_of, len(snapshot.types))
    last_type, found = np.full(snapshot.size, -1, np.int32), []
    for code, name in enumerate(snapshot.types):
        relationships = order[offsets[code] : offsets[code + 1]]
        last_type[snapshot.starts[relationships]] = code
        if (last_type[snapshot.ends[relationships]] == code).any():
            found.append(name)
    return found


def _pins(view: View) -> dict[int, str]:
    anchors = view.settings.within.anchors
    try:
        return dict(zip(view.snapshot.resolve(list(anchors)).tolist(), anchors.values(), strict=True))
    except QueryError as error:
        raise SettingsError(f"[within] anchors: {error}") from None


def _fixed_bytes(snapshot: Snapshot, types: list[str]) -> int:
    """An upper bound on a scope's size without intervals and postings: two preorders and three tables of anchors."""
    connected = np.zeros(snapshot.size, np.bool_)
    for nodes in FollowedSubgraph(snapshot, types, "out").edges():
        connected[nodes] = True
    return 16 * snapshot.size + 44 * int(connected.sum()) + 64


def _notes(name: str, counts: dict[str, int], ranges: int) -> list[str]:
    notes = []
    if ranges and counts["anchors"] < counts["nodes"]:
        notes.append(
            f"Over {name}, {counts['anchors']:,} of {counts['nodes']:,} nodes are anchors, and searches walk down "
            "from the others; [within] ranges and [index] memory set the limit."
        )
    if dropped := counts.get("pins_left_out"):
        notes.append(f"Over {name}, {dropped:,} of the pinned anchors did not fit in [index] memory.")
    return notes
