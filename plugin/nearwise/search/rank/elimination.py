"""Sparse Gaussian elimination, which reduces the rank equations to a core of well-connected nodes.

Each round eliminates an independent set of nodes that cause little fill-in (Markowitz, "The Elimination Form of the
Inverse and Its Application to Linear Programming"). The core's matrix is the Schur complement of the eliminated nodes,
so the reduced system has the same solution, and only the core needs iteration. This generalizes the reduction of an
almost-DAG to its backnodes in section 5.3 of Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based
Keyword Search in Databases".

It costs one sparse matrix product a round, for up to 20 rounds. No round is kept that would make a sweep of the core
cost more.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, Bools, Ints, Longs, concatenate, counting_sort, offsets_of
from ...core.bundle import Bundle, BundleCache
from ...core.spilling import Spool, gather, row_blocks
from .matrix import ALMOST_DAG, Columns, TransitionMatrix, inverse_permutation

_MAX_ROUNDS = 20
_BYTES_PER_ENTRY = 70  # elimination holds several copies of the matrix
_MAX_FILL = 400  # the entries that eliminating one node may add
_ROW_COST = 25  # the overhead of sweeping a row, in entries

_ScipyCsr = Any


class WeightedCsr(NamedTuple):
    """Row r has weights[i] in column columns[i], for i from offsets[r] up to offsets[r + 1]."""

    offsets: Longs
    columns: Columns
    weights: Array  # float32


class ReducedSystem(NamedTuple):
    """The eliminated nodes have the first rows, in the order of elimination, and the core has the rest.

    The edges of an eliminated row all lead to, or come from, later rows. The edges of a core row stay within the core.
    Self-loops carry no weight as edges, because `inverse_pivots` accounts for them.
    """

    order: Ints  # the node of each row
    row_of: Ints  # the row of each node
    inverse_pivots: Array  # float32; 1 / (1 − the weight of the row's self-loop)
    leaks: Array  # float32; for each core row, the fraction of its authority that does not stay in the core
    out_edges: WeightedCsr  # what each row passes on
    in_edges: WeightedCsr  # what each row receives

    @property
    def core_start(self) -> int:
        """The first row of the core, which is also the number of eliminated nodes."""
        return len(self.order) - len(self.leaks)

    @property
    def core_entries(self) -> int:
        return len(self.in_edges.columns) - int(self.in_edges.offsets[self.core_start])


# The names in the stored bundles, which are part of the format.
_STORED_VECTORS = ("order", "place", "gains", "leaks")
_STORED_OUT_EDGES = ("passes.offsets", "passes.places", "passes.weights")
_STORED_IN_EDGES = ("draws.offsets", "draws.places", "draws.weights")


def reduced_system(matrix: TransitionMatrix, max_bytes: int, cache: BundleCache) -> ReducedSystem:
    """The whole graph is the core if it has few sparse nodes, or if elimination would need more than `max_bytes`."""
    bundle = stored_system(matrix, max_bytes, cache)
    return whole_system(matrix, cache) if bundle is None else from_stored(bundle.arrays)


def stored_system(
    matrix: TransitionMatrix, max_bytes: int, cache: BundleCache, shortcut: Callable[[], Bundle | None] = lambda: None
) -> Bundle | None:
    """The reduced system's arrays, or None if there is no room to eliminate. `shortcut` is tried on a cache miss."""
    if _BYTES_PER_ENTRY * len(matrix.columns) > max_bytes:
        return None
    return cache("rank core", lambda: shortcut() or Bundle(as_stored(_eliminate(matrix))))


def whole_system(matrix: TransitionMatrix, cache: BundleCache) -> ReducedSystem:
    """The system in which no node is eliminated."""
    arrays: dict[str, Array] = {"order": matrix.order, "place": matrix.row_of}
    arrays |= {"draws.offsets": matrix.offsets, "draws.places": matrix.columns}
    return from_stored({**arrays, **cache("rank whole core", lambda: _without_elimination(matrix)).arrays})


def from_stored(arrays: Mapping[str, Array]) -> ReducedSystem:
    order, row_of, inverse_pivots, leaks = (arrays[name] for name in _STORED_VECTORS)
    out_edges = WeightedCsr(*(arrays[name] for name in _STORED_OUT_EDGES))
    in_edges = WeightedCsr(*(arrays[name] for name in _STORED_IN_EDGES))
    return ReducedSystem(order, row_of, inverse_pivots, leaks, out_edges, in_edges)


def as_stored(system: ReducedSystem) -> dict[str, Array]:
    names = _STORED_VECTORS + _STORED_OUT_EDGES + _STORED_IN_EDGES
    return dict(zip(names, (*system[:4], *system.out_edges, *system.in_edges), strict=True))


def _without_elimination(matrix: TransitionMatrix) -> Bundle:
    """The arrays that the matrix lacks to serve as the core. Self-loops stay in its rows, with a weight of 0."""
    size = len(matrix.order)
    loops, leaks = np.zeros(size), np.ones(size)
    entry_rows, entry_weights = Spool(np.uint32), Spool(np.float32)
    for first, end in row_blocks(matrix.offsets):
        entries = slice(matrix.offsets[first], matrix.offsets[end])
        columns, weights = matrix.columns[entries], matrix.weights[entries]
        rows = np.arange(first, end, dtype=np.uint32).repeat(np.diff(matrix.offsets[first : end + 1]))
        np.add.at(loops, rows[rows == columns], weights[rows == columns])
        np.subtract.at(leaks, columns, weights)
        entry_rows.add(rows)
        entry_weights.add(weights * (rows != columns))
    offsets, by_column = counting_sort(matrix.columns.view(np.int32), size)
    in_weights = entry_weights.array()
    out_edges = WeightedCsr(offsets, gather(entry_rows.array(), by_column), gather(in_weights, by_column))
    arrays = {"gains": (1 / (1 - loops)).astype(np.float32), "leaks": leaks.astype(np.float32)}
    return Bundle(arrays | {"draws.weights": in_weights} | dict(zip(_STORED_OUT_EDGES, out_edges, strict=True)))


def _eliminate(matrix: TransitionMatrix) -> ReducedSystem:
    from scipy.sparse import csr_array

    size = len(matrix.order)
    offsets = matrix.offsets.astype(np.int32) if len(matrix.columns) < 2**31 else matrix.offsets
    # Transposed, so that a row holds what its node passes on.
    core = csr_array((matrix.weights, matrix.columns.view(np.int32), offsets), (size, size)).T.tocsr()
    core.sum_duplicates()
    nodes, loops = matrix.order, _pop_diagonal(core)
    eliminated, inverse_pivots, out_edges, in_edges = [], [], [], []
    for _ in range(_MAX_ROUNDS):
        chosen = _low_fill_independent_set(core)
        pivots, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        if len(pivots) <= len(nodes) // 20:
            break
        pivots = pivots[np.argsort(np.bincount(core.indices, minlength=len(nodes))[pivots], kind="stable")]
        inverses, kept_rows = 1 / (1 - loops[pivots]), core[kept]
        leaving, entering = core[pivots][:, kept], kept_rows[:, pivots]
        schur = kept_rows[:, kept] + entering @ csr_array(leaving.multiply(inverses[:, None]))
        if schur.nnz + _ROW_COST * len(kept) > core.nnz + _ROW_COST * len(nodes):
            break
        eliminated.append(nodes[pivots])
        inverse_pivots.append(inverses)
        core, nodes, loops = schur, nodes[kept], loops[kept] + _pop_diagonal(schur)
        out_edges.append((leaving, nodes))
        in_edges.append((entering.T.tocsr(), nodes))
    if eliminated and core.data[core.indices < _entry_rows(core)].sum() > ALMOST_DAG * core.data.sum():
        # No order saves sweeps here, but a sweep is faster when rows of equal length follow each other.
        by_degree = np.argsort(np.bincount(core.indices, minlength=len(nodes)), kind="stable")
        core, nodes, loops = core[by_degree][:, by_degree], nodes[by_degree], loops[by_degree]
    order = concatenate([*eliminated, nodes], np.int32)
    row_of = inverse_permutation(order)
    return ReducedSystem(
        order,
        row_of,
        concatenate([*inverse_pivots, 1 / (1 - loops)], np.float32),
        (1 - loops - core.sum(axis=1)).astype(np.float32),
        _stacked([*out_edges, (core, nodes)], row_of),
        _stacked([*in_edges, (core.T.tocsr(), nodes)], row_of),
    )


def _entry_rows(matrix: _ScipyCsr) -> Ints:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _pop_diagonal(matrix: _ScipyCsr) -> Array:
    diagonal: Array = matrix.diagonal()
    matrix.data[matrix.indices == _entry_rows(matrix)] = 0
    matrix.eliminate_zeros()
    return diagonal


def _low_fill_independent_set(matrix: _ScipyCsr) -> Bools:
    """Nodes with a low Markowitz count (out-degree times in-degree), no two of which are adjacent."""
    size = matrix.shape[0]
    fill = np.diff(matrix.indptr) * np.bincount(matrix.indices, minlength=size)
    chosen = np.zeros(size, np.bool_)
    if not size:
        return chosen
    candidate = fill <= np.clip(np.partition(fill, size // 4)[size // 4], 9, _MAX_FILL)
    # A hash breaks ties. If the row number did, a path would lose only one node a round.
    priority = fill * 2**32 + (np.arange(size) * 0x9E3779B1) % 2**32
    starts, ends = _entry_rows(matrix), matrix.indices
    for _ in range(3):  # as in Luby's algorithm: take each candidate that beats its neighbours, and drop those
        both = candidate[starts] & candidate[ends]
        starts, ends = starts[both], ends[both]
        winners = candidate.copy()
        winners[np.where(priority[starts] > priority[ends], starts, ends)] = False
        chosen |= winners
        candidate[winners] = candidate[ends[winners[starts]]] = candidate[starts[winners[ends]]] = False
    return chosen


def _stacked(parts: list[tuple[_ScipyCsr, Ints]], row_of: Ints) -> WeightedCsr:
    """Stack the rows of several matrices. Each matrix comes with the nodes that its columns stand for."""
    for matrix, _ in parts:
        matrix.sort_indices()
    return WeightedCsr(
        offsets_of(concatenate((np.diff(matrix.indptr) for matrix, _ in parts), np.int64)),
        concatenate((row_of[nodes][matrix.indices] for matrix, nodes in parts), np.uint32),
        concatenate((matrix.data for matrix, _ in parts), np.float32),
    )
