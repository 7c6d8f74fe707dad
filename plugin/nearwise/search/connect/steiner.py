"""The Steiner tree DP: the weight of the lightest tree from each node to each subset of the terms.

The recurrence is that of Dreyfus and Wagner, "The Steiner Problem in Graphs". A tree either splits at its root into two
trees for smaller subsets, or goes down one arc to a tree for the same subset; Dijkstra's algorithm settles the second
case. For t terms, n nodes and m arcs, the table takes O(3^t n + 2^t m log m) time, and has 2^t n entries.

Invariant: an entry is a lower bound on the minimal trees, and nearly always a tight one. It can be lower, since the
DP's trees need not be minimal, and may use a node twice.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Longs
from ...core.heap import pop, push
from ...core.kernel import as_int64, kernel, kernel_step
from .budget import SearchBudget
from .subgraph import CandidateSubgraph


def steiner_weights(subgraph: CandidateSubgraph, budget: SearchBudget) -> Floats | None:
    """The table as [subset, node], or None if the budget is exhausted first. A subset is a bit mask.

    The row of all the terms leaves out the trees that only go down one arc from their root, which are not minimal.
    """
    subsets = 1 << len(subgraph.match_costs)
    table = np.empty((subsets, len(subgraph.nodes)))
    table[0], subset = 0, 1
    while subset < subsets:
        if budget.exhausted:
            return None
        subset, steps = _fill_rows(subgraph, table, subset, budget.allowance)
        budget.spend(steps)
    return table


@kernel
def _fill_rows(subgraph: CandidateSubgraph, table: Floats, subset: int, allowance: int) -> tuple[int, int]:
    """Fill the rows from `subset` on, for about `allowance` steps. Return the next subset, and the steps taken."""
    size, arc_count, steps, terms_on_arcs = len(subgraph.nodes), len(subgraph.neighbours), 0, 0
    keys, items = np.empty(size + arc_count + 1), np.empty(size + arc_count + 1, np.int64)
    for terms in subgraph.arc_terms:
        terms_on_arcs |= terms
    while subset < len(table) and steps < allowance:
        splits = _join_subtrees(subgraph.match_costs, table, subset)
        if terms_on_arcs & subset:
            _use_matching_arcs(subgraph, table, subset)
        for node in range(size):
            if not subgraph.usable[node]:
                table[subset, node] = np.inf
        if subset < len(table) - 1:
            _grow_upwards(subgraph, table[subset], keys, items)
        steps += splits * (size // 16 + 1) + 4 * size + arc_count
        subset += 1
    return subset, steps


@kernel_step
def _join_subtrees(match_costs: Floats, table: Floats, subset: int) -> int:
    """Start a row with a single term's matches, or with each node's best split. Return the number of splits tried."""
    row, lowest, term, splits = table[subset], subset & -subset, 0, 0
    while lowest >> term > 1:
        term += 1
    for node in range(len(row)):
        row[node] = match_costs[term, node] if subset == lowest else np.inf
    part = subset ^ lowest  # the lowest term stays on one side, so that each split is tried once
    while part:
        left, right = table[part], table[subset ^ part]
        for node in range(len(row)):
            row[node] = min(row[node], left[node] + right[node])
        part = (part - 1) & (subset ^ lowest)
        splits += 1
    return splits


@kernel_step
def _use_matching_arcs(subgraph: CandidateSubgraph, table: Floats, subset: int) -> None:
    """Try the trees whose first arc matches some of the terms itself."""
    for node in range(len(subgraph.nodes)):
        for arc in range(subgraph.offsets[node], subgraph.offsets[node + 1]):
            if subgraph.arc_terms[arc] & subset:
                below = table[subset & ~subgraph.arc_terms[arc], subgraph.neighbours[arc]]
                table[subset, node] = min(table[subset, node], subgraph.down_weights[arc] + below)


@kernel_step
def _grow_upwards(subgraph: CandidateSubgraph, row: Floats, keys: Floats, items: Longs) -> None:
    """Dijkstra's algorithm from all of a row's trees, which gives each tree a path to a new root."""
    size = first = as_int64(0)
    for node in range(len(row)):
        if row[node] < np.inf:
            size = push(keys, items, size, row[node], node, first)
    while size:
        weight, node = keys[0], items[0]
        size = pop(keys, items, size, first)
        if weight != row[node]:  # a stale entry
            continue
        for arc in range(subgraph.offsets[node], subgraph.offsets[node + 1]):
            parent = as_int64(subgraph.neighbours[arc])
            if weight + subgraph.up_weights[arc] < row[parent] and subgraph.usable[parent]:
                row[parent] = weight + subgraph.up_weights[arc]
                size = push(keys, items, size, row[parent], parent, first)
