"""Building the paper's hub index (sections 5.3.1 and 5.3.4).

A bounded search from each node gives what the paper's self-joins give, without their temporary tables.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array, Ints, Longs, concatenate, offsets_of
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...settings.near import NearSettings
from .contacts import DISTANCE, MASK, NODE, Scratch
from .links import Links
from .lists import Lists, entry_bytes, packed, shift_for
from .sampling import Attempt, around, estimate
from .scan import Scan

_SHARE = 0.025  # as in the paper's experiments
_TASK = 1_000_000  # entries

_Part = tuple[Longs, Array, Longs]  # the lengths, `entries` and `wide` of some nodes' lists


def build_hubs(links: Links, bound: int, settings: NearSettings, allowance: int, job: Job) -> Attempt:
    """The hubs are the nodes of highest degree. Unless the settings say how many, more are taken until it fits."""
    order, each = links.by_importance(), entry_bytes(links.size, bound)
    for count in _counts(links.size, settings, math.isqrt(allowance * 3 // 4 // _cell(bound).itemsize)):
        hubs = order[:count].copy()
        hub_of = np.full(links.size, -1, np.int32)
        hub_of[hubs] = np.arange(count)
        fixed = 16 * (links.size + 1) + 4 * count + count**2 * _cell(bound).itemsize
        most, entries = (allowance - fixed) // each, links.size**2
        if entries > most:
            entries = estimate("Estimating neighbourhoods", _length, (links, hub_of, bound), links.size, most, job)
        if entries <= most and (lists := _neighbourhoods(links, hub_of, bound, entries, most, job)):
            return Attempt.of(Bundle({"hubs": hubs, "matrix": _matrix(links, hubs, hub_of, bound, job)}), *lists)
    return Attempt(None, max(fixed + each * entries, allowance + 1))


def _counts(size: int, settings: NearSettings, most: int) -> Iterator[int]:
    if settings.hub_count is not None:
        yield min(settings.hub_count, size, most)
    elif settings.hub_share is not None:
        yield min(round(settings.hub_share * size), most)
    else:
        count, most = math.ceil(_SHARE * size), min(most, size)
        while count < most:
            yield count
            count *= 2
        yield most


def _cell(bound: int) -> np.dtype[np.integer]:
    return np.dtype(np.uint8 if bound < 255 else np.int32 if bound < 2**31 - 1 else np.int64)


def _length(links: Links, hub_of: Ints, bound: int, node: int) -> int:
    return 1 if hub_of[node] >= 0 else len(around(links, np.array([node], np.int32), bound, hub_of >= 0))


def _neighbourhoods(links: Links, hub_of: Ints, bound: int, expected: int, most: int, job: Job) -> list[Bundle]:
    """The borders and the interiors, or nothing if they turn out to have more than `most` entries."""
    step = min(max(_TASK * links.size // max(expected, 1), 1), 20_000)
    tasks = [(first, min(first + step, links.size)) for first in range(0, links.size, step)]
    parts: dict[str, list[_Part]] = {"borders": [], "interiors": []}
    for border, interior in job.map("Bordering neighbourhoods", _border, (links, hub_of, bound), tasks):
        parts["borders"].append(border)
        parts["interiors"].append(interior)
        if (most := most - len(border[1]) - len(interior[1])) < 0:
            return []
    bundles = []
    for name, some in parts.items():
        lengths, entries, wide = (concatenate((p[i] for p in some), kind) for i, kind in enumerate(("i8", "u4", "i8")))
        bundles.append(Lists(offsets_of(lengths), entries, wide, shift_for(links.size, bound)).bundle(name))
    return bundles


def _border(links: Links, hub_of: Ints, bound: int, span: tuple[int, int]) -> tuple[_Part, _Part]:
    nodes = np.arange(*span, dtype=np.int32)
    hubs = nodes[hub_of[nodes] >= 0]
    rows = around(links, nodes[hub_of[nodes] < 0], bound, hub_of >= 0)
    starts = np.flatnonzero(rows[:, DISTANCE] == 0)
    owners = np.repeat(rows[starts, NODE], np.diff(starts, append=len(rows)))
    places = owners.searchsorted(hubs)
    owners, reached = (np.insert(column, places, hubs) for column in (owners, rows[:, NODE]))
    distances, on_border = np.insert(rows[:, DISTANCE], places, 0), hub_of[reached] >= 0

    def part(chosen: Array, numbers: Array) -> _Part:
        lengths = np.bincount(owners[chosen] - span[0], minlength=len(nodes))
        return lengths, *packed(numbers[chosen], distances[chosen], shift_for(links.size, bound))

    return part(on_border, hub_of[reached]), part(~on_border, reached)


def _matrix(links: Links, hubs: Ints, hub_of: Ints, bound: int, job: Job) -> Array:
    width = Scan(links).width(bound)
    tasks = [hubs[first : first + width] for first in range(0, len(hubs), width)]
    matrix = np.empty((len(hubs), len(hubs)), _cell(bound))
    for at, rows in enumerate(job.map("Measuring between hubs", _rows, (links, hub_of, bound), tasks)):
        matrix[at * width : (at + 1) * width] = rows
    return matrix.ravel()


def _rows(links: Links, hub_of: Ints, bound: int, sources: Ints) -> Array:
    scratch, hubs = Scratch(links.size), np.flatnonzero(hub_of >= 0).astype(np.int32)
    count = Scan(links).contacts(scratch, sources, np.arange(len(sources), dtype=np.int32), hubs, bound)
    contacts = scratch.contacts[:count]
    contacts = contacts[hub_of[contacts[:, NODE]] >= 0]
    bits = np.unpackbits(contacts[:, MASK].astype("<i8").view(np.uint8), bitorder="little")
    found, lanes = np.divmod(np.flatnonzero(bits), 64)
    rows = np.full((len(sources), len(hubs)), bound + 1, _cell(bound))
    rows[lanes, hub_of[contacts[found, NODE]]] = contacts[found, DISTANCE]
    return rows
