"""Building the paper's multiple-attribute index: for each scope and direction, a preorder, anchors and postings."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from ...core.arrays import Array, Ints, counting_sort
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...core.spilling import compress, spilled
from ...errors import QueryError, SettingsError, did_you_mean
from ...graph.snapshot import Snapshot
from ...settings import Settings
from ..common.view import View
from .anchors import automatic_anchors, island_anchors, with_pins
from .numbering import number
from .patching import patch
from .postings import ordered_postings
from .publishing import publish
from .scopes import Changes, Scope
from .traversal import Links

__all__ = ["build", "depends_on", "patch", "publish"]


def depends_on(settings: Settings) -> Any:
    return asdict(settings.within)


def build(view: View, job: Job) -> Bundle:
    """Index the scopes in turn, each with an equal share of what is left of the budget."""
    wanted, pins = _scopes(view), _pins(view)
    arrays: dict[str, Array] = {}
    scopes: list[list[str]] = []
    summaries, notes, left = [], [], job.budget
    for done, types in enumerate(wanted):
        name = " and ".join(types)
        least = _least_bytes(view.snapshot, types)
        if least > left:
            notes.append(f"The scope of {name} does not fit in [index] memory, so searches over it will scan.")
            continue
        spare = max(left // (len(wanted) - done) - least, 0)
        summary: dict[str, Any] = {"types": types}
        for direction in ("out", "in"):
            built, summary[direction] = _one_way(view, Links(view.snapshot, types, direction), pins, spare // 2, job)
            arrays |= {f"{len(scopes)}.{key}": spilled(array) for key, array in built.items()}
            left -= sum(array.nbytes for array in built.values())
            notes += _notes(f"{name} ({direction})", summary[direction], view.settings.within.ranges)
        scopes.append(types)
        summaries.append(summary)
    summary = {**depends_on(view.settings), "scopes": summaries}
    return Bundle(arrays, {"scopes": scopes, "summary": summary, "notes": notes})


def _one_way(
    view: View, links: Links, pins: dict[int, str], room: int, job: Job
) -> tuple[dict[str, Array], dict[str, int]]:
    """The arrays and the counts of one direction. `room` is the bytes for its ranges and postings."""
    starts, ends = _ends(links)
    numbering = number(view.snapshot.size, *((starts, ends) if links.direction == "out" else (ends, starts)))
    order, linked = {"positions": numbering.positions, "preorder": numbering.preorder}, len(numbering.components)

    most = min(view.settings.within.ranges * linked, (room // 2 if pins else room) // 8)
    anchors = automatic_anchors(numbering, most, job)
    anchors, dropped = with_pins(Scope(links, order, "", anchors, Changes()), pins, room - anchors.ranges.nbytes)
    room -= anchors.ranges.nbytes + anchors.below.nbytes + 16 * len(pins)
    postings = ordered_postings(view.text.postings, numbering.positions, linked, room, job)

    arrays = {f"{links.direction}.{key}": array for key, array in (order | postings | anchors._asdict()).items()}
    if links.direction == "out":
        arrays |= {f"both.{key}": array for key, array in island_anchors(numbering)._asdict().items()}
    counts = {"nodes": linked, "anchors": int((anchors.at >= 0).sum()), "ranges": len(anchors.ranges)}
    return arrays, counts | ({"pins_left_out": dropped} if dropped else {})


def _scopes(view: View) -> list[list[str]]:
    snapshot, given = view.snapshot, view.settings.within.scopes
    if given is None or not snapshot.size:
        return [[name] for name in _self_following(snapshot)]
    for name in (name for types in given for name in types):
        if name not in snapshot.types:
            hint = did_you_mean(name, snapshot.types)
            raise SettingsError(f"[within] scopes: no relationship has the type {name!r}{hint}")
    return [list(types) for types in dict.fromkeys(tuple(sorted(set(types))) for types in given)]


def _self_following(snapshot: Snapshot) -> list[str]:
    """The types of which one relationship ends where another starts."""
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


def _ends(links: Links) -> tuple[Ints, Ints]:
    followed = links.followed[links.snapshot.type_of]
    return compress(links.snapshot.starts, followed), compress(links.snapshot.ends, followed)


def _least_bytes(snapshot: Snapshot, types: list[str]) -> int:
    """At most what a scope takes apart from its ranges and postings: two orders, and three tables of anchors."""
    linked = np.zeros(snapshot.size, np.bool_)
    for nodes in _ends(Links(snapshot, types, "out")):
        linked[nodes] = True
    return 16 * snapshot.size + 44 * int(linked.sum()) + 64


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
