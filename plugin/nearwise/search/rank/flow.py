"""The matrix d·A of Equation 6, a row for what each node receives, in the order in which it is solved."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array, Bools, Floats, Ints, Longs, counting_sort, offsets_of
from ...core.bundle import Bundle
from ...core.components import strong_components
from ...core.kernel import kernel
from ...core.spilling import Spool, bincount, chunks, compress, row_blocks, spooled
from ...graph.snapshot import Snapshot
from .rates import Profile
from .transfer import Transfer, transfer_rates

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
    forward, backward = rates = transfer_rates(snapshot, profile)
    degrees = bincount(compress(snapshot.ends, forward > 0), snapshot.size)
    degrees += bincount(compress(snapshot.starts, backward > 0), snapshot.size)
    sides = (*snapshot.incoming, forward), (*snapshot.outgoing, backward)

    def rows(order: Ints, place: Ints, offsets: Longs, block_starts: Ints) -> Iterator[tuple[Array, ...]]:
        for first, end in row_blocks(offsets):
            bounds = offsets[first : end + 1] - offsets[first]
            sources, weights = np.empty(bounds[-1], np.uint32), np.empty(bounds[-1])
            outer, inner, band = bounds[:-1].copy(), bounds[1:].copy(), (order[first:end], block_starts[first:end])
            for side in sides:
                _fill(*side, profile.damping, place, *band, outer, inner, sources, weights)
            yield inner + offsets[first], sources, weights

    as_numbered, offsets = np.arange(snapshot.size, dtype=np.int32), offsets_of(degrees)
    senders = (sources for _, sources, _ in rows(as_numbered, as_numbered, offsets, np.zeros_like(as_numbered)))
    component, visit = strong_components(offsets, spooled(senders, np.int32))
    order = inverse(visit)
    if not _is_almost_dag(snapshot, rates, component, visit):
        # No order saves sweeps here, and rows of equal length in a row make each sweep faster.
        order = counting_sort(np.minimum(degrees, 1023).astype(np.int32), 1024)[1]
    bounds, by_component = counting_sort(component[order], int(component.max(initial=-1)) + 1)
    order = order[by_component]
    place, offsets = inverse(order), offsets_of(degrees[order])
    cyclic = np.diff(bounds) > 1
    cyclic[component[snapshot.starts[snapshot.starts == snapshot.ends]]] = True
    edges = np.flatnonzero(np.append(True, cyclic) | np.append(cyclic, True))
    blocks = bounds[edges]
    matrix = Spool(np.int64), Spool(np.uint32), Spool(np.float64)
    for parts in rows(order, place, offsets, np.repeat(blocks[:-1].astype(np.int32), np.diff(blocks))):
        for spool, part in zip(matrix, parts, strict=True):
            spool.add(part)
    inner, sources, weights = (spool.array() for spool in matrix)
    return Bundle(Flow(order, place, offsets, inner, sources, weights, blocks, cyclic[edges[:-1]])._asdict())


def _is_almost_dag(snapshot: Snapshot, rates: Transfer, component: Ints, visit: Ints) -> bool:
    """Whether, inside components, little authority runs against the order of the visits."""
    backwards = total = 0.0
    for at in chunks(len(snapshot.ends)):
        starts, ends, forward, backward = snapshot.starts[at], snapshot.ends[at], rates.forward[at], rates.backward[at]
        inside = component[starts] == component[ends]
        backwards += np.where(visit[starts] > visit[ends], forward, backward).sum(where=inside)
        total += (forward + backward).sum(where=inside)
    return backwards <= ALMOST_DAG * total


@kernel
def _fill(
    offsets: Longs,
    neighbours: Ints,
    relationships: Ints,
    rates: Floats,
    damping: float,
    place: Ints,
    nodes: Ints,
    block_starts: Ints,
    outer: Longs,
    inner: Longs,
    sources: Places,
    weights: Floats,
) -> None:
    """Add one direction to these nodes' rows: entries from earlier blocks up from `outer`, others down from `inner`."""
    for row in range(len(nodes)):
        for i in range(offsets[nodes[row]], offsets[nodes[row] + 1]):
            if rates[relationships[i]] > 0:
                if place[neighbours[i]] < block_starts[row]:
                    at = outer[row]
                    outer[row] += 1
                else:
                    inner[row] -= 1
                    at = inner[row]
                sources[at], weights[at] = place[neighbours[i]], damping * rates[relationships[i]]
