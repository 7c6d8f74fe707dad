"""Top-k pruning for a few Near nodes: the last hop of a BFS, which is most of its work, only where it matters.

The BFS stops one hop short. Each search that has not reached a node can then add at most the weakest bond to its score.
If a node that no search has reached cannot be a hit, only the reached nodes that still can are completed, bottom-up.
Otherwise the last hop is taken top-down, as usual. Neither way reads more arcs than the whole BFS would.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs
from ...core.kernel import as_int64, kernel, kernel_step
from ...core.sets import index_of, popcount
from ..common.scoring import Scoring
from .method import BITS, DISTANCE, MASK, NODE
from .ordering import ROUNDING_MARGIN
from .scorer import SetScorer


def top_k_by_last_hop(scorer: SetScorer, find: Ints, near: Ints, scoring: Scoring, limit: int) -> tuple[Ints, Floats]:
    """Sums of bonds that include the best `limit`, for at most 64 Near nodes and no ranks.

    All arcs must weigh the same, and no more than the bound, and `scoring.decays` must reach to the bound.
    """
    graph, workspace = scorer.graph, scorer.borrow()
    weight, totals, reached = graph.least_weight, workspace.accumulator.totals, workspace.accumulator.scored
    last = scoring.bound - scoring.bound % weight
    rows = scorer.scan.distance_rows(workspace, near, BITS[: len(near)], scorer.all_nodes, last - weight)
    csr, decays = (graph.offsets, graph.neighbours), scoring.decays
    found = _finish(*csr, rows, find, len(near), decays, last - weight, last, limit, workspace.slack, totals, reached)
    scorer.give_back(workspace)
    return found


@kernel
def _finish(
    offsets: Longs, neighbours: Array, rows: Longs, find: Ints, searches: int, decays: Floats, frontier: int,
    last: int, limit: int, seen: Longs, totals: Floats, reached: Ints,
) -> tuple[Ints, Floats]:  # fmt: skip
    """The rows go up to the distance `frontier`, and the last hop ends at `last`. The arrays are left zeroed."""
    count, weakest = as_int64(0), decays[last]
    for row in range(len(rows)):
        count = _add(rows[row, NODE], rows[row, MASK], decays[rows[row, DISTANCE]], seen, totals, reached, count)
    least = _kth_best(reached[:count], totals, find, np.zeros(limit)) * ROUNDING_MARGIN
    is_bottom_up = least > searches * weakest
    for row in range(0 if is_bottom_up else len(rows)):
        if rows[row, DISTANCE] == frontier:
            for arc in range(offsets[rows[row, NODE]], offsets[rows[row, NODE] + 1]):
                count = _add(as_int64(neighbours[arc]), rows[row, MASK], weakest, seen, totals, reached, count)

    nodes, scores, found = np.empty(count, np.int32), np.empty(count), 0
    for at in range(count):
        node = as_int64(reached[at])
        missing = searches - popcount(seen[node]) if is_bottom_up else 0
        if totals[node] + missing * weakest >= least and _holds(find, node):
            mask = 0
            for arc in range(offsets[node], offsets[node + 1] if missing else 0):
                mask |= seen[neighbours[arc]]
            nodes[found], scores[found] = node, totals[node] + popcount(mask & ~seen[node]) * weakest
            found += 1
    for at in range(count):
        seen[reached[at]], totals[reached[at]] = 0, 0
    return nodes[:found], scores[:found]


@kernel_step
def _add(node: int, mask: int, bond: float, seen: Longs, totals: Floats, reached: Ints, count: int) -> int:
    """Add a bond for each of these searches that is new to the node. Returns the number of nodes reached."""
    at = np.uint64(node)
    before, reached[np.uint64(count)] = seen[at], node
    seen[at] = before | mask
    totals[at] += popcount(mask & ~before) * bond
    return count + int(before == 0)


@kernel_step
def _kth_best(nodes: Ints, totals: Floats, find: Ints, best: Floats) -> float:
    """The k-th highest total of a Find node, or 0. `best` has k zeros, and is kept ascending."""
    for node in nodes:
        if totals[node] > best[0] and _holds(find, as_int64(node)):
            at = 0
            while at + 1 < len(best) and best[at + 1] < totals[node]:
                best[at] = best[at + 1]
                at += 1
            best[at] = totals[node]
    return float(best[0])


@kernel_step
def _holds(find: Ints, node: int) -> bool:
    """A label's nodes are usually one range of numbers, which needs no search."""
    return bool(find[0] <= node <= find[-1] and (find[-1] - find[0] < len(find) or index_of(find, node) >= 0))
