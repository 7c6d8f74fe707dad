"""Equation 6 reduced to a core of well-linked nodes, by Gaussian elimination of the others.

Section 5.3 reduces an almost-DAG to its backnodes. This does the like for any graph with a sparse fringe: authority
runs from the fringe to the core in one pass, circulates there, and returns to the fringe in one more.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Ints, Longs, concatenate, counting_sort, offsets_of
from ...core.bundle import Bundle, BundleCache
from ...core.spilling import Spool, gather, row_blocks
from .flow import ALMOST_DAG, Flow, Places, inverse

_ROUNDS = 20
_ENTRY_BYTES = 70  # elimination holds several copies of the matrix
_MOST_FILL = 400  # entries that removing one node may add
_ROW_COST = 25  # of sweeping a row, in entries

Matrix = Any  # a SciPy CSR array


class Rows(NamedTuple):
    """Place p has weights[i] for places[i], for i from offsets[p] up to offsets[p + 1]."""

    offsets: Longs
    places: Places
    weights: Array  # float32


class Reduction(NamedTuple):
    """The fringe has the first places, in the order of elimination, and the core the rest.

    A place of the fringe passes authority on to later places, and in the end draws on later places. The core passes it
    on to the core, and draws on the core.
    """

    order: Ints
    place: Ints
    gains: Array  # by how much a place's loops multiply what it receives
    leaks: Array  # of each place of the core: the part of its authority that does not stay in the core
    passes: Rows
    draws: Rows

    @property
    def fringe(self) -> int:
        return len(self.order) - len(self.leaks)


def reduction_of(flow: Flow, room: int, shelf: BundleCache) -> Reduction:
    """A graph with no fringe to speak of is all core, and so is one whose elimination would not fit in `room` bytes."""
    arrays: dict[str, Array]
    if _ENTRY_BYTES * len(flow.sources) <= room:
        arrays = dict(shelf("rank core", lambda: _eliminated(flow)).arrays)
    else:
        arrays = {"order": flow.order, "place": flow.place, "draws.offsets": flow.offsets, "draws.places": flow.sources}
        arrays |= shelf("rank whole core", lambda: _whole(flow)).arrays
    passes, draws = (Rows(*(arrays[f"{name}.{field}"] for field in Rows._fields)) for name in ("passes", "draws"))
    return Reduction(arrays["order"], arrays["place"], arrays["gains"], arrays["leaks"], passes, draws)


def _whole(flow: Flow) -> Bundle:
    """What the flow lacks to be a core. Its loops stay in its rows, with a weight of 0."""
    size = len(flow.order)
    loops, leaks = np.zeros(size), np.ones(size)
    receivers, draws = Spool(np.uint32), Spool(np.float32)
    for first, end in row_blocks(flow.offsets):
        entries = slice(flow.offsets[first], flow.offsets[end])
        sources, weights = flow.sources[entries], flow.weights[entries]
        rows = np.arange(first, end, dtype=np.uint32).repeat(np.diff(flow.offsets[first : end + 1]))
        np.add.at(loops, rows[rows == sources], weights[rows == sources])
        np.subtract.at(leaks, sources, weights)
        receivers.add(rows)
        draws.add(weights * (rows != sources))
    offsets, order = counting_sort(flow.sources.view(np.int32), size)
    drawn = draws.array()
    passes = Rows(offsets, gather(receivers.array(), order), gather(drawn, order))
    arrays = {"gains": (1 / (1 - loops)).astype(np.float32), "leaks": leaks.astype(np.float32), "draws.weights": drawn}
    return Bundle(arrays | {f"passes.{field}": array for field, array in passes._asdict().items()})


def _eliminated(flow: Flow) -> Bundle:
    from scipy.sparse import csr_array

    size = len(flow.order)
    offsets = flow.offsets.astype(np.int32) if len(flow.sources) < 2**31 else flow.offsets
    # From here on a row is what a node passes on.
    matrix = csr_array((flow.weights, flow.sources.view(np.int32), offsets), (size, size)).T.tocsr()
    matrix.sum_duplicates()
    nodes, loops = flow.order, _take_loops(matrix)
    order, gains, passes, draws = [], [], [], []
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
        passes.append((leaving, nodes))
        draws.append((entering.T.tocsr(), nodes))
    if order and matrix.data[matrix.indices < _row_numbers(matrix)].sum() > ALMOST_DAG * matrix.data.sum():
        by_length = np.argsort(np.bincount(matrix.indices, minlength=len(nodes)), kind="stable")  # as in `Flow`
        matrix, nodes, loops = matrix[by_length][:, by_length], nodes[by_length], loops[by_length]
    by_place = concatenate([*order, nodes], np.int32)
    arrays = {
        "order": by_place,
        "place": inverse(by_place),
        "gains": concatenate([*gains, 1 / (1 - loops)], np.float32),
        "leaks": (1 - loops - matrix.sum(axis=1)).astype(np.float32),
    }
    for name, parts in (("passes", [*passes, (matrix, nodes)]), ("draws", [*draws, (matrix.T.tocsr(), nodes)])):
        arrays |= {f"{name}.{field}": array for field, array in _stacked(parts, arrays["place"])._asdict().items()}
    return Bundle(arrays)


def _row_numbers(matrix: Matrix) -> Ints:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _take_loops(matrix: Matrix) -> Array:
    """Remove the diagonal, and return it."""
    loops: Array = matrix.diagonal()
    matrix.data[matrix.indices == _row_numbers(matrix)] = 0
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
    starts, ends = _row_numbers(matrix), matrix.indices
    for _ in range(3):
        both = free[starts] & free[ends]
        starts, ends = starts[both], ends[both]
        winners = free.copy()
        winners[np.where(priority[starts] > priority[ends], starts, ends)] = False
        chosen |= winners
        free[winners] = free[ends[winners[starts]]] = free[starts[winners[ends]]] = False
    return chosen


def _stacked(parts: list[tuple[Matrix, Ints]], place: Ints) -> Rows:
    """The rows of several matrices, each with the nodes that its columns stand for."""
    for matrix, _ in parts:
        matrix.sort_indices()
    return Rows(
        offsets_of(concatenate((np.diff(matrix.indptr) for matrix, _ in parts), np.int64)),
        concatenate((place[nodes][matrix.indices] for matrix, nodes in parts), np.uint32),
        concatenate((matrix.data for matrix, _ in parts), np.float32),
    )
