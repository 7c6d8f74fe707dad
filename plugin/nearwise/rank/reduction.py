"""Equation 6 reduced to a core of well-linked nodes, by Gaussian elimination of the others.

Section 5.3 reduces an almost-DAG to its backnodes. This does the like for any graph with a sparse fringe: authority
runs from the fringe to the core in one pass, circulates there, and returns to the fringe in one more.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Bools, Ints, Longs, joined, offsets_of
from ..core.bundle import Bundle
from .flow import Flow, Places, inverse

_ROUNDS = 20
_MOST_ENTRIES = 20_000_000  # elimination holds several copies of the matrix
_MOST_FILL = 400  # entries that removing one node may add
_ROW_COST = 10  # of sweeping a row, in entries

Matrix = Any  # a SciPy CSR array, a row for what each node passes on


class Reduction(NamedTuple):
    """The fringe has the first places, in the order of elimination, and the core the rest.

    A place passes authority on as in `Flow`: from the fringe only to later places, and from the core only to the core.
    A place of the fringe then draws on later ones, by the `back_` rows. `gains` accounts for a place's loops.
    """

    order: Ints
    place: Ints
    offsets: Longs
    targets: Places
    weights: Array
    gains: Array
    back_offsets: Longs
    back_sources: Places
    back_weights: Array

    @property
    def fringe(self) -> int:
        return len(self.back_offsets) - 1


def unreduced(flow: Flow) -> Reduction:
    nothing = np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0, np.float32)
    return Reduction(*flow[:5], np.ones(len(flow.order), np.float32), *nothing)


def reduced(flow: Flow) -> Bundle:
    """The arrays of a `Reduction`, or none if the graph has no fringe to speak of."""
    size = len(flow.order)
    if len(flow.targets) > _MOST_ENTRIES:
        return Bundle()
    from scipy.sparse import csr_array

    matrix = csr_array(
        (flow.weights.copy(), flow.targets.astype(np.int32), flow.offsets.astype(np.int32)), (size, size)
    )
    matrix.sum_duplicates()
    nodes, loops = flow.order, _take_loops(matrix)
    order, gains, onward, back = [], [], [], []
    for _ in range(_ROUNDS):
        chosen = _cheap_independent_set(matrix)
        gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        if len(gone) <= len(nodes) // 20:
            break
        gone = gone[np.argsort(np.bincount(matrix.indices, minlength=len(nodes))[gone], kind="stable")]
        gain, staying = 1 / (1 - loops[gone]), matrix[kept]
        leaving, entering = matrix[gone][:, kept], staying[:, gone]
        smaller = staying[:, kept] + entering @ csr_array(leaving.multiply(gain[:, None]))
        if smaller.nnz + _ROW_COST * len(kept) > matrix.nnz + _ROW_COST * len(nodes):
            break
        order.append(nodes[gone])
        gains.append(gain)
        matrix, nodes, loops = smaller, nodes[kept], loops[kept] + _take_loops(smaller)
        onward.append((leaving, nodes))
        back.append((entering.T.tocsr(), nodes))
    if not order:
        return Bundle()
    by_place = joined([*order, nodes], np.int32)
    place = inverse(by_place)
    all_gains = joined([*gains, 1 / (1 - loops)], np.float32)
    rows = _stacked([*onward, (matrix, nodes)], place)
    return Bundle(Reduction(by_place, place, *rows, all_gains, *_stacked(back, place))._asdict())


def _take_loops(matrix: Matrix) -> Array:
    """Remove the diagonal, and return it."""
    loops: Array = matrix.diagonal()
    matrix.data[matrix.indices == np.repeat(np.arange(len(loops)), np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return loops


def _cheap_independent_set(matrix: Matrix) -> Bools:
    """Nodes whose removal adds few entries (Markowitz's rule), no two of them linked."""
    size = matrix.shape[0]
    fill = np.diff(matrix.indptr) * np.bincount(matrix.indices, minlength=size)
    chosen = np.zeros(size, np.bool_)
    if not size:
        return chosen
    free = fill <= np.clip(np.partition(fill, size // 4)[size // 4], 9, _MOST_FILL)
    # Ties fall by a hash, since by position a path would lose one node a round.
    priority = fill * 2**32 + (np.arange(size) * 0x9E3779B1) % 2**32
    starts = np.repeat(np.arange(size, dtype=np.int32), np.diff(matrix.indptr))
    ends = matrix.indices
    for _ in range(3):
        both = free[starts] & free[ends]
        starts, ends = starts[both], ends[both]
        winners = free.copy()
        winners[np.where(priority[starts] > priority[ends], starts, ends)] = False
        chosen |= winners
        free[winners] = free[ends[winners[starts]]] = free[starts[winners[ends]]] = False
    return chosen


def _stacked(parts: list[tuple[Matrix, Ints]], place: Ints) -> tuple[Longs, Places, Array]:
    """The rows of several matrices, each with the nodes that its columns stand for."""
    for matrix, _ in parts:
        matrix.sort_indices()
    return (
        offsets_of(joined((np.diff(matrix.indptr) for matrix, _ in parts), np.int64)),
        joined((place[nodes][matrix.indices] for matrix, nodes in parts), np.uint32),
        joined((matrix.data for matrix, _ in parts), np.float32),
    )
