"""The matrix d·A of Equation 6, a row for what each node receives, in the order in which it is solved."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints, Longs, group_by, offsets_of
from ..core.bundle import Bundle
from ..core.kernel import kernel
from ..graph.snapshot import Snapshot
from .rates import Profile
from .transfer import transfer_rates

Places = NDArray[np.uint32]  # unsigned, which spares each look-up the check for a negative index

ALMOST_DAG = 0.2  # the most weight that may run against the depth-first order, for that order to be worth keeping


class Flow(NamedTuple):
    """Place p gets weights[i] of the authority of place sources[i], for i from offsets[p] up to offsets[p + 1].

    Block b is the places from blocks[b] up to blocks[b + 1]. It is a strongly connected component or a run of nodes
    that lie on no cycle, and it passes nothing to an earlier block.
    """

    order: Ints  # the node at each place
    place: Ints  # of each node
    offsets: Longs
    inner: Longs  # where each row's entries from its own block start
    sources: Places
    weights: Floats
    blocks: Longs
    cyclic: Bools  # of each block


def flow_of(snapshot: Snapshot, profile: Profile) -> Flow:
    bundle = snapshot.derived("rank matrix", [profile.damping, profile.rates], lambda: _build(snapshot, profile))
    return Flow(*(bundle[name] for name in Flow._fields))


def inverse(order: Ints) -> Ints:
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    return place


def _build(snapshot: Snapshot, profile: Profile) -> Bundle:
    forward, backward = transfer_rates(snapshot, profile)
    degrees = np.bincount(snapshot.ends[forward > 0], minlength=snapshot.size)
    degrees += np.bincount(snapshot.starts[backward > 0], minlength=snapshot.size)

    def rows(place: Ints, offsets: Longs, block_starts: Ints) -> tuple[Longs, Longs, Places, Floats]:
        sources, weights = np.empty(offsets[-1], np.uint32), np.empty(offsets[-1])
        outer, inner = offsets[:-1].copy(), offsets[1:].copy()
        for side, rates in ((snapshot.incoming, forward), (snapshot.outgoing, backward)):
            _fill(*side, rates, profile.damping, place, block_starts, outer, inner, sources, weights)
        return offsets, inner, sources, weights

    as_numbered = np.arange(snapshot.size, dtype=np.int32)
    component, visit = _components(*rows(as_numbered, offsets_of(degrees), np.zeros_like(as_numbered))[::2])
    order = inverse(visit)
    starts, ends = snapshot.starts, snapshot.ends
    inside, against = component[starts] == component[ends], visit[starts] > visit[ends]
    backwards = forward.sum(where=inside & against) + backward.sum(where=inside & ~against)
    if backwards > ALMOST_DAG * (forward.sum(where=inside) + backward.sum(where=inside)):
        # No order saves sweeps here, and rows of equal length in a row make each sweep faster.
        order = group_by(np.minimum(degrees, 1023).astype(np.int32), 1024)[1]
    bounds, by_component = group_by(component[order], int(component.max(initial=-1)) + 1)
    order = order[by_component]
    place = inverse(order)
    cyclic = np.diff(bounds) > 1
    cyclic[component[starts[starts == ends]]] = True
    edges = np.flatnonzero(np.append(True, cyclic) | np.append(cyclic, True))
    blocks = bounds[edges]
    matrix = rows(place, offsets_of(degrees[order]), np.repeat(blocks[:-1].astype(np.int32), np.diff(blocks)))
    return Bundle(Flow(order, place, *matrix, blocks, cyclic[edges[:-1]])._asdict())


@kernel
def _fill(
    offsets: Longs,
    neighbours: Ints,
    relationships: Ints,
    rates: Floats,
    damping: float,
    place: Ints,
    block_starts: Ints,
    outer: Longs,
    inner: Longs,
    sources: Places,
    weights: Floats,
) -> None:
    """Add one direction's relationships to the rows: from earlier blocks up from `outer`, others down from `inner`."""
    for node in range(len(place)):
        row = place[node]
        for i in range(offsets[node], offsets[node + 1]):
            if rates[relationships[i]] > 0:
                if place[neighbours[i]] < block_starts[row]:
                    at = outer[row]
                    outer[row] += 1
                else:
                    inner[row] -= 1
                    at = inner[row]
                sources[at], weights[at] = place[neighbours[i]], damping * rates[relationships[i]]


@kernel
def _components(offsets: Longs, sources: Places) -> tuple[Ints, Ints]:
    """Tarjan's algorithm, against the flow: each node's component, in topological order, and place in the postorder."""
    size = len(offsets) - 1
    component, visit = np.empty(size, np.int32), np.empty(size, np.int32)
    number = np.zeros(size, np.int32)  # 0 until it is seen, and above every other once it has its component
    path, low, waiting = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    cursor = np.empty(size, np.int64)
    seen = finished = count = waits = 0
    for root in range(size):
        depth, entered = -1, root if number[root] == 0 else -1
        while entered >= 0 or depth >= 0:
            if entered >= 0:
                depth, seen, waits = depth + 1, seen + 1, waits + 1
                path[depth] = waiting[waits - 1] = entered
                number[entered] = low[depth] = seen
                cursor[depth], entered = offsets[entered], -1
            node = path[depth]
            if cursor[depth] < offsets[node + 1]:
                other: Any = np.int64(sources[cursor[depth]])
                cursor[depth] += 1
                if number[other] == 0:
                    entered = other
                else:
                    low[depth] = min(low[depth], number[other])
                continue
            visit[node] = finished
            finished += 1
            if low[depth] == number[node]:
                while number[node] <= size:
                    waits -= 1
                    component[waiting[waits]], number[waiting[waits]] = count, size + 1
                count += 1
            else:
                low[depth - 1] = min(low[depth - 1], low[depth])
            depth -= 1
    return component, visit
