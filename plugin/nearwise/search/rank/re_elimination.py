"""The reduced system of an edited graph, by eliminating in the order that was chosen before the edit.

Choosing the order is most of the work of `elimination`, and a small change leaves it good. The ends of added
relationships stay in the core, so no eliminated row gains an entry. This is row-wise sparse LU factorization (Saad,
"Iterative Methods for Sparse Linear Systems", the IKJ variant), which costs about as much as ten sweeps.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs, concatenate, counting_sort
from ...core.bundle import Bundle
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel
from ...graph.difference import Difference
from .elimination import ReducedSystem, WeightedCsr, as_stored, from_stored
from .matrix import Columns, TransitionMatrix, inverse_permutation

_MOST_GROWTH = 1.1  # of the core, since its nodes were chosen


def carried_over(matrix: TransitionMatrix, stored: Bundle, difference: Difference) -> Bundle | None:
    """The stored system of the graph before a change, for the graph after it. None if a fresh one is due."""
    before, new, added = from_stored(stored.arrays), difference.new, difference.added_relationships
    linked = np.append(new.starts[added], new.ends[added])
    system = eliminated_again(matrix, before, difference.new_nodes[before.order], linked)
    chosen = stored.metadata.get("chosen", len(before.leaks))
    if system is None or len(system.leaks) > _MOST_GROWTH * chosen:
        return None
    return Bundle(as_stored(system), {"chosen": chosen})


def is_carried_over(stored: Bundle) -> bool:
    return "chosen" in stored.metadata


def eliminated_again(
    matrix: TransitionMatrix, before: ReducedSystem, nodes: Ints, linked: Ints
) -> ReducedSystem | None:
    """None if nothing was eliminated before, or if the entries outgrow twice the old system's.

    `nodes` has the node that each old row now is, or -1. `linked` has the nodes that gained relationships.
    """
    if not before.core_start:
        return None
    size = len(matrix.order)
    is_eliminated, is_new = np.zeros(size + 1, np.bool_), np.ones(size + 1, np.bool_)  # the last place is for -1
    is_eliminated[nodes[: before.core_start]] = True
    is_eliminated[linked] = is_eliminated[-1] = is_new[nodes] = is_new[-1] = False
    nodes = concatenate((nodes[nodes >= 0], np.flatnonzero(is_new)), np.int32)
    order = concatenate((nodes[is_eliminated[nodes]], nodes[~is_eliminated[nodes]]), np.int32)
    row_of, core_start = inverse_permutation(order), int(np.count_nonzero(is_eliminated))

    room = 2 * len(before.in_edges.columns) + len(matrix.columns) + size
    received, passed = (
        WeightedCsr(np.zeros(size + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.float32)) for _ in "io"
    )
    inverse_pivots = np.empty(size, np.float32)
    if not _factorize(matrix, matrix.row_of[order], row_of[matrix.order], core_start, inverse_pivots, received, passed):
        return None
    in_edges = WeightedCsr(received.offsets, *(each[: received.offsets[-1]].copy() for each in received[1:]))
    out_edges = _transposed(passed)
    sums = np.append(0, np.cumsum(out_edges.weights, dtype=np.float64))[out_edges.offsets[core_start:]]
    leaks = (1 / inverse_pivots[core_start:] - np.diff(sums)).astype(np.float32)
    return ReducedSystem(order, row_of, inverse_pivots, leaks, out_edges, in_edges)


def _transposed(edges: WeightedCsr) -> WeightedCsr:
    size = len(edges.offsets) - 1
    offsets, by_column = counting_sort(edges.columns[: edges.offsets[-1]].view(np.int32), size)
    rows: Columns = np.arange(size, dtype=np.uint32).repeat(np.diff(edges.offsets))
    return WeightedCsr(offsets, rows[by_column], edges.weights[by_column])


@kernel
def _factorize(
    matrix: TransitionMatrix, old_rows: Ints, new_rows: Ints, core_start: int, inverse_pivots: Array,
    received: WeightedCsr, passed: WeightedCsr,
) -> bool:  # fmt: skip
    """Fill `received` with the system's in-edges, and `passed` with its out-edges by target. False if they overflow.

    `old_rows` has the matrix's row for each row of the system, and `new_rows` is its inverse.
    """
    size = len(old_rows)
    weights, last_seen = np.zeros(size), np.full(size, -1, np.int32)
    earlier: Longs = np.empty(size, np.int64)  # a heap of the columns that are still to be substituted
    received_end = passed_end = 0
    for row in range(size):
        if max(received_end, passed_end) + size > len(received.columns):
            return False
        waiting, source, factor = as_int64(0), -1, 1.0
        first, end = matrix.offsets[old_rows[row]], matrix.offsets[old_rows[row] + 1]
        while True:  # first the row's own entries, and then those of each eliminated row that it receives from
            for i in range(first, end):
                column = as_int64(new_rows[matrix.columns[i]]) if source < 0 else as_int64(received.columns[i])
                weights[column] += matrix.weights[i] if source < 0 else factor * received.weights[i]
                if last_seen[column] != row and column != row:
                    last_seen[column] = row
                    if column < min(row, core_start):
                        waiting = push(earlier, earlier, waiting, column, column)
                    else:
                        received.columns[received_end] = column
                        received_end += 1
            if not waiting:
                break
            source, waiting = earlier[0], pop(earlier, earlier, waiting)
            passed.columns[passed_end], passed.weights[passed_end] = source, weights[source]
            factor, weights[source], passed_end = weights[source] * inverse_pivots[source], 0, passed_end + 1
            first, end = received.offsets[source], received.offsets[source + 1]
        inverse_pivots[row], weights[row] = 1 / (1 - weights[row]), 0
        for i in range(received.offsets[row], received_end):
            column = as_int64(received.columns[i])
            received.weights[i], weights[column] = weights[column], 0
            if row >= core_start:
                passed.columns[passed_end], passed.weights[passed_end] = column, received.weights[i]
                passed_end += 1
        received.offsets[row + 1], passed.offsets[row + 1] = received_end, passed_end
    return True
