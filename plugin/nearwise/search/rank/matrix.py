"""The damped transition matrix d·A in CSR form, permuted to block triangular form for the solvers.

The strongly connected components stand in topological order, so a DAG is solved in one pass, and a graph with few
cycles iterates only over those. This extends the DAG and almost-DAG algorithms of Balmin, Hristidis and
Papakonstantinou, "ObjectRank: Authority-Based Keyword Search in Databases", sections 5.2 and 5.3.

Building takes O(nodes + relationships) time, and holds only a chunk of the entries in memory at a time.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints, Longs, counting_sort, offsets_of
from ...core.bundle import Bundle
from ...core.components import strong_components
from ...core.kernel import kernel
from ...core.spilling import Spool, bincount, chunks, compress, row_blocks, spooled
from ...graph.snapshot import Adjacency, Snapshot
from .rates import RankProfile
from .transfer import TransferRates, transfer_rates

Columns = NDArray[np.uint32]  # unsigned, which spares each look-up Numba's check for a negative index

# A graph is an almost-DAG if at most this fraction of its weight runs against the depth-first order.
ALMOST_DAG = 0.2

_STORED_NAMES = ("order", "place", "offsets", "inner", "sources", "weights", "blocks", "cyclic")  # field by field


class TransitionMatrix(NamedTuple):
    """Row r receives weights[i] of the rank of row columns[i], for i from offsets[r] up to offsets[r + 1].

    Block b is the rows from blocks[b] up to blocks[b + 1]. A block is a strongly connected component, or a run of nodes
    that lie on no cycle. No block passes authority to an earlier block.
    """

    order: Ints  # the node of each row
    row_of: Ints  # the row of each node
    offsets: Longs
    own_block_offsets: Longs  # where each row's entries from its own block start; those from earlier blocks come first
    columns: Columns
    weights: Floats
    blocks: Longs
    cyclic: Bools  # whether each block has a cycle


class _MatrixChunk(NamedTuple):
    """Consecutive rows that are being filled. Each row fills from both its ends, until its two cursors meet."""

    nodes: Ints
    block_starts: Ints  # the first row of each row's block
    front: Longs  # the cursor for entries from earlier blocks, which moves up
    back: Longs  # the cursor for entries from the row's own block, which moves down
    columns: Columns
    weights: Floats


def transition_matrix(snapshot: Snapshot, profile: RankProfile) -> TransitionMatrix:
    bundle = snapshot.derived("rank matrix", [profile.damping, profile.rates], lambda: _build(snapshot, profile))
    return TransitionMatrix(*(bundle[name] for name in _STORED_NAMES))


def inverse_permutation(order: Ints) -> Ints:
    inverse = np.empty(len(order), np.int32)
    inverse[order] = np.arange(len(order))
    return inverse


def _build(snapshot: Snapshot, profile: RankProfile) -> Bundle:
    rates = transfer_rates(snapshot, profile)
    degrees = bincount(compress(snapshot.ends, rates.forward > 0), snapshot.size)
    degrees += bincount(compress(snapshot.starts, rates.backward > 0), snapshot.size)

    def filled(order: Ints, row_of: Ints, offsets: Longs, block_starts: Ints) -> Iterator[tuple[int, _MatrixChunk]]:
        """The rows in this order, a chunk at a time, each chunk with the offset of its first entry."""
        for first, end in row_blocks(offsets):
            bounds = offsets[first : end + 1] - offsets[first]
            cursors = bounds[:-1].copy(), bounds[1:].copy()
            entries = np.empty(bounds[-1], np.uint32), np.empty(bounds[-1])
            chunk = _MatrixChunk(order[first:end], block_starts[first:end], *cursors, *entries)
            _fill_rows(chunk, snapshot.incoming, rates.forward, profile.damping, row_of)
            _fill_rows(chunk, snapshot.outgoing, rates.backward, profile.damping, row_of)
            yield offsets[first], chunk

    # The first pass, in the nodes' own order, serves only to find the components.
    identity, offsets = np.arange(snapshot.size, dtype=np.int32), offsets_of(degrees)
    senders = (chunk.columns for _, chunk in filled(identity, identity, offsets, np.zeros_like(identity)))
    component, postorder = strong_components(offsets, spooled(senders, np.int32))
    order, blocks, cyclic = _block_order(snapshot, rates, degrees, component, postorder)

    row_of, offsets = inverse_permutation(order), offsets_of(degrees[order])
    own_block_offsets, columns, weights = Spool(np.int64), Spool(np.uint32), Spool(np.float64)
    for offset, chunk in filled(order, row_of, offsets, np.repeat(blocks[:-1].astype(np.int32), np.diff(blocks))):
        own_block_offsets.add(chunk.back + offset)
        columns.add(chunk.columns)
        weights.add(chunk.weights)
    matrix = TransitionMatrix(
        order, row_of, offsets, own_block_offsets.array(), columns.array(), weights.array(), blocks, cyclic
    )
    return Bundle(dict(zip(_STORED_NAMES, matrix, strict=True)))


def _block_order(
    snapshot: Snapshot, rates: TransferRates, degrees: Longs, component: Ints, postorder: Ints
) -> tuple[Ints, Longs, Bools]:
    """The `order`, `blocks` and `cyclic` of the matrix."""
    if _is_almost_dag(snapshot, rates, component, postorder):
        order = inverse_permutation(postorder)
    else:
        # No order saves sweeps here, but a sweep is faster when rows of equal length follow each other.
        order = counting_sort(np.minimum(degrees, 1023).astype(np.int32), 1024)[1]
    bounds, by_component = counting_sort(component[order], int(component.max(initial=-1)) + 1)
    cyclic = np.diff(bounds) > 1
    cyclic[component[snapshot.starts[snapshot.starts == snapshot.ends]]] = True
    breaks = np.flatnonzero(np.append(True, cyclic) | np.append(cyclic, True))  # before and after each cyclic component
    return order[by_component], bounds[breaks], cyclic[breaks[:-1]]


def _is_almost_dag(snapshot: Snapshot, rates: TransferRates, component: Ints, postorder: Ints) -> bool:
    """Whether, inside the components, little authority runs against the depth-first postorder."""
    against = total = 0.0
    for at in chunks(len(snapshot.ends)):
        starts, ends, forward, backward = snapshot.starts[at], snapshot.ends[at], rates.forward[at], rates.backward[at]
        inside = component[starts] == component[ends]
        against += np.where(postorder[starts] > postorder[ends], forward, backward).sum(where=inside)
        total += (forward + backward).sum(where=inside)
    return against <= ALMOST_DAG * total


@kernel
def _fill_rows(chunk: _MatrixChunk, adjacency: Adjacency, rates: Floats, damping: float, row_of: Ints) -> None:
    """Add the entries for one direction of the relationships to the chunk's rows."""
    nodes, block_starts, front, back, columns, weights = chunk
    offsets, neighbours, relationships = adjacency
    for row in range(len(nodes)):
        for i in range(offsets[nodes[row]], offsets[nodes[row] + 1]):
            if rates[relationships[i]] > 0:
                if row_of[neighbours[i]] < block_starts[row]:
                    at = front[row]
                    front[row] += 1
                else:
                    back[row] -= 1
                    at = back[row]
                columns[at], weights[at] = row_of[neighbours[i]], damping * rates[relationships[i]]
