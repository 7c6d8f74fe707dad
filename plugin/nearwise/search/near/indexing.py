"""The distance index: two-hop labels, the paper's hubs, both or neither, as the settings and the budget allow."""

from __future__ import annotations

import math
from typing import Any

from ...core.bundle import Bundle
from ...core.parallel import Job
from ...settings import Settings
from ..common.view import View
from .bordering import build_hubs
from .labelling import build_labels
from .links import Links, check_names, links_of
from .publishing import publish
from .sampling import Attempt

__all__ = ["build", "depends_on", "derive", "publish"]

_EDGE_BYTES = 24  # the paper's edge list: 12 bytes an edge each way
_ALWAYS_WORTH = 32_000_000  # bytes; a larger index is built unasked only if it is within 3 times the edge list
_SMALL_GRAPH, _COSTS_NOTHING = 5_000, 1_000_000  # the nodes and bytes up to which hubs are built beside labels


def depends_on(settings: Settings) -> Any:
    near = settings.near
    return [
        str(float(near.max_distance)),  # JSON has no infinity
        near.weights,
        near.weight_property,
        near.index,
        near.hub_share,
        near.hub_count,
    ]


def build(view: View, job: Job) -> Bundle:
    check_names(view.snapshot, view.settings.near)
    settings, links = view.settings.near, links_of(view.snapshot, view.settings.near)
    wanted = settings.index
    if wanted == "auto" and (settings.hub_share, settings.hub_count) != (None, None):
        wanted = "both"
    left = job.budget
    if wanted == "auto":
        left = min(left, max(3 * _EDGE_BYTES * len(view.snapshot.ends), _ALWAYS_WORTH))
    built: dict[str, Bundle] = {}
    notes = []
    for kind in {"auto": ("labels", "hubs"), "both": ("labels", "hubs"), "none": ()}.get(wanted, (wanted,)):
        spare = wanted == "auto" and bool(built)
        if spare and links.size > _SMALL_GRAPH:
            continue
        attempt = _attempt(view, links, kind, min(left, _COSTS_NOTHING) if spare else left, job)
        if attempt.bundle:
            built[kind], left = attempt.bundle, left - attempt.bytes
        elif not spare:
            notes.append(_too_large(kind, attempt.bytes, left, job.budget if wanted == "auto" else left))
    summary: dict[str, Any] = {"methods": [*built, "scan"], "max_distance": _plain(settings.max_distance)}
    if "hubs" in built:
        summary["hubs"] = count = len(built["hubs"]["hubs"])
        if count < min(settings.hub_count or round((settings.hub_share or 0) * links.size), links.size):
            notes.append(f"Only {count:,} hubs were taken, so that their distances fit in [index] memory.")
    if notes and not built:
        notes.append("No distance index was built: near will use scan, which needs none.")
    whole = Attempt.of(*built.values()).bundle or Bundle()
    facts = {"bound": links.ticks(settings.max_distance), "kinds": list(built), "summary": summary, "notes": notes}
    return Bundle(whole.arrays, {**whole.metadata, **facts})


def derive(view: View, kind: str) -> Bundle:
    """A kind of index that `build` left out, made when a search first asks for it. Without room, it has a `note`."""
    budget = view.settings.index.budget

    def make() -> Bundle:
        attempt = _attempt(view, links_of(view.snapshot, view.settings.near), kind, budget, Job(budget))
        return attempt.bundle or Bundle({}, {"note": _too_large(kind, attempt.bytes, budget, budget)})

    return view.snapshot.derived(kind, [depends_on(view.settings), budget], make)


def _attempt(view: View, links: Links, kind: str, allowance: int, job: Job) -> Attempt:
    bound = links.ticks(view.settings.near.max_distance)
    if kind == "labels":
        return build_labels(links, bound, allowance, job)
    return build_hubs(links, bound, view.settings.near, allowance, job)


def _too_large(kind: str, size: int, allowance: int, budget: int) -> str:
    need = f"The index for method {kind!r} would take about {_bytes(size)}"
    if size <= budget:
        return f'{need}, over the {_bytes(allowance)} that is built unasked; [near] index = "{kind}" builds it.'
    return f"{need}, and there is room for {_bytes(budget)}; raise [index] memory, or lower [near] max_distance."


def _bytes(size: float) -> str:
    power = min(int(math.log10(max(size, 1))) // 3, 4)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def _plain(distance: float) -> float | str:
    return "unbounded" if distance == math.inf else distance
