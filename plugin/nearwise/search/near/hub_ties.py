"""Notices when the best hits by hops tie because one hub joins them all to the Near nodes.

A query without a tie pays for one comparison of scores. A query with a tie pays for one bidirectional search, and for
two more for each tied hit if that search's path passes a hub. A search gives up at a limit of work, and then there is
no note. What a note says is always true.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs
from ...core.kernel import as_int64, kernel
from ...graph.captions import caption
from ..common.view import View
from .dijkstra import bidirectional_dijkstra
from .graph import GraphFields
from .scorer import SetScorer

_BEST, _LEAST_TIE = 10, 3  # hits; of the best, at least half and at least this many must tie through the hub
_HUB_DEGREE, _HUB_FACTOR = 20, 5  # a hub has at least so many neighbours, and so many times the mean
_MOST_NEAR = 64  # nodes; each search starts from all of them
_LEAST_WORK, _WORK_PER_FIND_NODE, _MOST_WORK = 256, 8, 4_096  # arcs for each search


def has_tie(scores: Floats) -> bool:
    """Whether enough of the best scores, which descend, equal the last of them."""
    best = min(len(scores), _BEST)
    return best >= _LEAST_TIE and scores.item(best - 1) == scores.item(min(best // 2, best - _LEAST_TIE))


def hub_notes(
    view: View, scorer: SetScorer, hits: Ints, scores: Floats, find_size: int, near: Ints, bound: int
) -> list[str]:
    """A note if the tie that `has_tie` found runs through one hub, or else none."""
    if len(near) > _MOST_NEAR:
        return []
    workspace, work = scorer.borrow(), min(_LEAST_WORK + _WORK_PER_FIND_NODE * find_size, _MOST_WORK)
    hub, degree, count = _tie(scorer.graph[:], hits, scores, near, bound, work, workspace.slacks, workspace.parents)
    scorer.give_back(workspace)
    if count < max(_LEAST_TIE, min(len(hits), _BEST) / 2):
        return []
    snapshot = view.snapshot
    name = caption(*snapshot.node_table[snapshot.node_rows.item(hub)]) or snapshot.id(hub)
    return [
        f"{count} of the best hits tie through one hub, {name[:80]!r}, which has {degree:,} neighbours. "
        "With metric 'specific', a path through a hub counts as longer."
    ]


@kernel
def _tie(
    graph: GraphFields, hits: Ints, scores: Floats, near: Ints, bound: int, work: int, slacks: Longs, parents: Array
) -> tuple[int, int, int]:
    """The greatest hub within a shortest path from the Near nodes to the last of the best hits, and its degree.

    The third number counts the best hits that tie with the last, and that also have a shortest path through the hub.
    """
    offsets, neighbours, class_weights, _, _, _ = graph
    classes, best = len(class_weights), min(len(hits), _BEST)
    last, hub, degree = as_int64(hits[best - 1]), -1, 0
    distance, middle, _ = bidirectional_dijkstra(graph, near, last, bound, work, slacks, parents)
    for side in range(2 if distance <= bound else 0):
        node = middle
        while parents[side, node] != node:
            own = offsets[(node + 1) * classes] - offsets[node * classes]
            if own > degree and node != last and not (near == node).any():
                hub, degree = node, own
            node = as_int64(parents[side, node])
    if degree < max(_HUB_DEGREE, _HUB_FACTOR * len(neighbours) / slacks.shape[1]):
        return hub, degree, 0
    to_hub = bidirectional_dijkstra(graph, near, hub, distance, work, slacks, parents)[0]
    count, hubs = 0, np.full(1, hub, np.int32)
    for place in range(best if to_hub < distance else 0):
        hit = as_int64(hits[place])
        if scores[place] == scores[best - 1] and hit != hub:
            through = to_hub + bidirectional_dijkstra(graph, hubs, hit, bound - to_hub, work, slacks, parents)[0]
            if through <= bound:  # and no path is shorter
                shorter, _, arcs = bidirectional_dijkstra(graph, near, hit, through - 1, work, slacks, parents)
                count += shorter == through and arcs <= work
    return hub, degree, count
