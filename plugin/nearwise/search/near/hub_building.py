"""Builds the hub index, which `hubs` describes.

After Goldman, Shivakumar, Venkatasubramanian and Garcia-Molina, "Proximity Search in Databases", sections 5.3.1 and
5.3.4. The hubs are the nodes of highest degree. A bounded search from each node, which stops at hubs, gives what their
self-joins give, without the temporary tables. The cost is one search for each node, and the space is the sum of the
neighbourhoods plus the square of the number of hubs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array, Ints, Longs, concatenate, offsets_of
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...settings.near import NearSettings
from .distance_lists import DistanceLists, entry_bytes, pack_entries, shift_for
from .graph import NearGraph
from .method import BITS, DISTANCE, MASK, NODE
from .sampling import BuildAttempt, estimate_entries, rows_around
from .scan import ScanMethod
from .workspace import NearWorkspace

_HUB_SHARE = 0.025  # of the nodes, as in Goldman et al.'s experiments
_ENTRIES_PER_TASK = 1_000_000

_Part = tuple[Longs, Array, Longs]  # the lengths, `entries` and `wide` of some nodes' lists


def build_hub_index(graph: NearGraph, bound: int, settings: NearSettings, allowance: int, job: Job) -> BuildAttempt:
    """The index, if it fits in `allowance` bytes. Unless the settings say how many, hubs are added until it does."""
    size, order = graph.size, graph.by_importance()
    each, cell_bytes = entry_bytes(size, bound), _matrix_dtype(bound).itemsize
    for count in _hub_counts(size, settings, math.isqrt(allowance * 3 // 4 // cell_bytes)):
        hubs = order[:count].copy()
        hub_of = np.full(size, -1, np.int32)
        hub_of[hubs] = np.arange(count)
        fixed = 16 * (size + 1) + 4 * count + count**2 * cell_bytes
        most, entries = (allowance - fixed) // each, size**2
        if entries > most:
            shared = graph, hub_of, bound
            entries = estimate_entries("Estimating neighbourhoods", _neighbourhood_size, shared, size, most, job)
        if entries <= most and (lists := _all_neighbourhoods(graph, hub_of, bound, entries, most, job)):
            return BuildAttempt.of(Bundle({"hubs": hubs, "matrix": _matrix(graph, hubs, hub_of, bound, job)}), *lists)
    return BuildAttempt(None, max(fixed + each * entries, allowance + 1))


def _hub_counts(size: int, settings: NearSettings, most: int) -> Iterator[int]:
    """The numbers of hubs to try. More hubs make the neighbourhoods smaller, and the matrix larger."""
    if settings.hub_count is not None:
        yield min(settings.hub_count, size, most)
    elif settings.hub_share is not None:
        yield min(round(settings.hub_share * size), most)
    else:
        count, most = math.ceil(_HUB_SHARE * size), min(most, size)
        while count < most:
            yield count
            count *= 2
        yield most


def _matrix_dtype(bound: int) -> np.dtype[np.integer]:
    return np.dtype(np.uint8 if bound < 255 else np.int32 if bound < 2**31 - 1 else np.int64)


def _neighbourhood_size(graph: NearGraph, hub_of: Ints, bound: int, node: int) -> int:
    return 1 if hub_of[node] >= 0 else len(rows_around(graph, np.array([node], np.int32), bound, hub_of >= 0))


def _all_neighbourhoods(graph: NearGraph, hub_of: Ints, bound: int, expected: int, most: int, job: Job) -> list[Bundle]:
    """The borders and the interiors, or nothing if they turn out to have more than `most` entries."""
    step = min(max(_ENTRIES_PER_TASK * graph.size // max(expected, 1), 1), 20_000)
    tasks = [(first, min(first + step, graph.size)) for first in range(0, graph.size, step)]
    parts: dict[str, list[_Part]] = {"borders": [], "interiors": []}
    for border, interior in job.map("Bordering neighbourhoods", _neighbourhoods, (graph, hub_of, bound), tasks):
        parts["borders"].append(border)
        parts["interiors"].append(interior)
        if (most := most - len(border[1]) - len(interior[1])) < 0:
            return []
    bundles = []
    for name, some in parts.items():
        lengths, entries, wide = (concatenate((p[i] for p in some), kind) for i, kind in enumerate(("i8", "u4", "i8")))
        bundles.append(DistanceLists(offsets_of(lengths), entries, wide, shift_for(graph.size, bound)).to_bundle(name))
    return bundles


def _neighbourhoods(graph: NearGraph, hub_of: Ints, bound: int, span: tuple[int, int]) -> tuple[_Part, _Part]:
    """The borders and the interiors of a range of nodes."""
    nodes = np.arange(*span, dtype=np.int32)
    hubs = nodes[hub_of[nodes] >= 0]
    rows = rows_around(graph, nodes[hub_of[nodes] < 0], bound, hub_of >= 0)
    starts = np.flatnonzero(rows[:, DISTANCE] == 0)
    owners = np.repeat(rows[starts, NODE], np.diff(starts, append=len(rows)))
    places = owners.searchsorted(hubs)  # a hub's one entry is itself, at distance 0
    owners, reached = (np.insert(column, places, hubs) for column in (owners, rows[:, NODE]))
    distances, on_border = np.insert(rows[:, DISTANCE], places, 0), hub_of[reached] >= 0

    def part(chosen: Array, keys: Array) -> _Part:
        lengths = np.bincount(owners[chosen] - span[0], minlength=len(nodes))
        return lengths, *pack_entries(keys[chosen], distances[chosen], shift_for(graph.size, bound))

    return part(on_border, hub_of[reached]), part(~on_border, reached)


def _matrix(graph: NearGraph, hubs: Ints, hub_of: Ints, bound: int, job: Job) -> Array:
    step = ScanMethod(graph).batch_size(bound)
    tasks = [hubs[first : first + step] for first in range(0, len(hubs), step)]
    matrix = np.empty((len(hubs), len(hubs)), _matrix_dtype(bound))
    for at, block in enumerate(job.map("Measuring between hubs", _matrix_block, (graph, hub_of, bound), tasks)):
        matrix[at * step : (at + 1) * step] = block
    return matrix.ravel()


def _matrix_block(graph: NearGraph, hub_of: Ints, bound: int, sources: Ints) -> Array:
    """The distances from one batch of hubs to all hubs."""
    hubs = np.flatnonzero(hub_of >= 0).astype(np.int32)
    rows = ScanMethod(graph).distance_rows(NearWorkspace(graph.size), sources, BITS[: len(sources)], hubs, bound)
    rows = rows[hub_of[rows[:, NODE]] >= 0]
    bits = np.unpackbits(rows[:, MASK].astype("<i8").view(np.uint8), bitorder="little")
    found, searches = np.divmod(np.flatnonzero(bits), 64)
    block = np.full((len(sources), len(hubs)), bound + 1, _matrix_dtype(bound))
    block[searches, hub_of[rows[found, NODE]]] = rows[found, DISTANCE]
    return block
