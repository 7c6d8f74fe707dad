"""Builds the distance index: two-hop labels, the hub index, both or neither, as the settings and the budget allow."""

from __future__ import annotations

import math
from typing import Any

from ...core.bundle import Bundle
from ...core.parallel import Job
from ...graph.difference import Difference
from ...settings import Settings
from ..common.view import View
from .distance_lists import DistanceLists
from .graph import NearGraph, graph_of
from .hub_building import build_hub_index
from .publishing import publish
from .sampling import BuildAttempt
from .two_hop_building import build_two_hop_labels
from .two_hop_updating import update_two_hop_labels
from .weights import check_names

__all__ = ["build", "build_on_demand", "depends_on", "publish", "update"]

_EDGE_BYTES = 24  # of an edge list as Goldman et al. count it: 12 bytes an edge each way
_ALWAYS_AFFORDABLE = 32_000_000  # bytes; a larger index is built unasked only if it is within 3 times the edge list
_SMALL_GRAPH, _SMALL_INDEX = 5_000, 1_000_000  # the nodes and bytes up to which "auto" builds both indexes
_MOST_GROWTH = 1.25  # of the mean length of the two-hop labels, since they were built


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
    return _assembled(view, job, None)


def update(view: View, old: View, difference: Difference, index: Bundle, job: Job) -> Bundle | None:
    """The two-hop labels take the change. A hub index is built again."""
    settings = view.settings.near
    check_names(view.snapshot, settings)
    graph = graph_of(view.snapshot, settings)
    if "labels" not in index.metadata["kinds"] or graph.scale != graph_of(old.snapshot, settings).scale:
        return None
    before = DistanceLists.from_bundle(index, "labels")
    built_length = index.metadata.get("built_length", before.mean_length)
    labels = update_two_hop_labels(before, difference, graph, graph.bound_for(settings.max_distance), job)
    if labels is None or labels.mean_length > _MOST_GROWTH * built_length:
        return None
    bundle = _assembled(view, job, BuildAttempt.of(labels.to_bundle("labels")))
    return Bundle(bundle.arrays, {**bundle.metadata, "built_length": built_length})


def _assembled(view: View, job: Job, labels: BuildAttempt | None) -> Bundle:
    """The kinds of index that the settings ask for. Two-hop labels that are given are used, if they fit."""
    settings, graph = view.settings.near, graph_of(view.snapshot, view.settings.near)
    wanted = settings.index
    if wanted == "auto" and (settings.hub_share, settings.hub_count) != (None, None):
        wanted = "both"
    left = job.budget
    if wanted == "auto":
        left = min(left, max(3 * _EDGE_BYTES * len(view.snapshot.ends), _ALWAYS_AFFORDABLE))
    built: dict[str, Bundle] = {}
    notes = []
    for kind in {"auto": ("labels", "hubs"), "both": ("labels", "hubs"), "none": ()}.get(wanted, (wanted,)):
        is_optional = wanted == "auto" and bool(built)
        if is_optional and graph.size > _SMALL_GRAPH:
            continue
        if kind == "labels" and labels and labels.bytes <= left:
            attempt = labels
        else:
            attempt = _attempt(view, graph, kind, min(left, _SMALL_INDEX) if is_optional else left, job)
        if attempt.bundle:
            built[kind], left = attempt.bundle, left - attempt.bytes
        elif not is_optional:
            notes.append(_too_large_note(kind, attempt.bytes, left, job.budget if wanted == "auto" else left))
    summary: dict[str, Any] = {"methods": [*built, "scan"], "max_distance": _as_json(settings.max_distance)}
    if "hubs" in built:
        summary["hubs"] = count = len(built["hubs"]["hubs"])
        if count < min(settings.hub_count or round((settings.hub_share or 0) * graph.size), graph.size):
            notes.append(f"Only {count:,} hubs were taken, so that their distances fit in [index] memory.")
    if notes and not built:
        notes.append("No distance index was built: near will use scan, which needs none.")
    whole = BuildAttempt.of(*built.values()).bundle or Bundle()
    metadata = {
        "bound": graph.bound_for(settings.max_distance),
        "kinds": list(built),
        "summary": summary,
        "notes": notes,
    }
    return Bundle(whole.arrays, {**whole.metadata, **metadata})


def build_on_demand(view: View, kind: str) -> Bundle:
    """A kind of index that `build` left out, made when a search first asks for it; or a `note` that it is too big."""
    budget = view.settings.index.budget

    def make() -> Bundle:
        attempt = _attempt(view, graph_of(view.snapshot, view.settings.near), kind, budget, Job(budget))
        return attempt.bundle or Bundle({}, {"note": _too_large_note(kind, attempt.bytes, budget, budget)})

    return view.snapshot.derived(kind, [depends_on(view.settings), budget], make)


def _attempt(view: View, graph: NearGraph, kind: str, allowance: int, job: Job) -> BuildAttempt:
    bound = graph.bound_for(view.settings.near.max_distance)
    if kind == "labels":
        return build_two_hop_labels(graph, bound, allowance, job)
    return build_hub_index(graph, bound, view.settings.near, allowance, job)


def _too_large_note(kind: str, size: int, allowance: int, budget: int) -> str:
    need = f"The index for method {kind!r} would take about {_format_bytes(size)}"
    if size <= budget:
        return f'{need}, over the {_format_bytes(allowance)} that is built unasked; [near] index = "{kind}" builds it.'
    return f"{need}, and there is room for {_format_bytes(budget)}; raise [index] memory, or lower [near] max_distance."


def _format_bytes(size: float) -> str:
    power = min(int(math.log10(max(size, 1))) // 3, 4)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def _as_json(distance: float) -> float | str:
    return "unbounded" if distance == math.inf else distance
