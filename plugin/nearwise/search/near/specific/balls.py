"""The balls that partial searches cover, listed by node: which searches reached each node, and at what distance.

A node that a search's ball lacks is at least the ball's radius from that search's sources. Time and memory follow the
sum of the balls' sizes.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ....core.arrays import Ints, Longs
from ....core.kernel import kernel
from ..graph import GraphFields
from ..method import DISTANCE, NODE
from ..scorer import SetScorer
from ..workspace import NearWorkspace
from .partial_search import partial_search

BallFields = tuple[Longs, Ints, Ints, Longs, Ints, Longs]  # `Balls` as a plain tuple; see `GraphFields`


class Balls(NamedTuple):
    """The bucket of nodes[i] is offsets[i]:offsets[i + 1] in `searches` and `distances`, in the searches' order."""

    radii: Longs  # by search; a radius above the bound means that the search is complete
    nodes: Ints  # those in some ball
    places: Ints  # by node: 1 + its place in `nodes`, or 0
    offsets: Longs
    searches: Ints
    distances: Longs


@contextmanager
def grown_balls(
    scorer: SetScorer, sources: Ints, firsts: Longs, bound: int, work: int
) -> Iterator[tuple[Balls, NearWorkspace]]:
    """The balls after about `work` arcs each, and the workspace that holds their `places`.

    Search i starts from sources[firsts[i]:firsts[i + 1]].
    """
    workspace = scorer.borrow()
    balls = Balls(*_grow(scorer.graph[:], sources, firsts, bound, work, workspace.slack, workspace.marks))
    yield balls, workspace
    balls.places[balls.nodes] = 0
    scorer.give_back(workspace)


@kernel
def _grow(
    graph: GraphFields, sources: Ints, firsts: Longs, bound: int, work: int, settled: Longs, places: Ints
) -> BallFields:
    radii, ends = np.empty(len(firsts) - 1, np.int64), np.zeros(len(firsts), np.int64)
    room = len(sources) + len(radii) * min(work, len(places))
    row_places, row_distances = np.empty(room, np.int32), np.empty(room, np.int64)
    nodes = np.empty(min(room, len(places)), np.int32)
    offsets, count, size = np.zeros(len(nodes) + 2, np.int64), 0, 0
    for search in range(len(radii)):
        rows, radii[search] = partial_search(graph, sources[firsts[search] : firsts[search + 1]], bound, work, settled)
        for row in range(len(rows)):
            node = rows[row, NODE]
            if not places[node]:
                nodes[count] = node
                count += 1
                places[node] = count
            row_places[size], row_distances[size] = places[node], rows[row, DISTANCE]
            offsets[places[node] + 1] += 1
            size += 1
        ends[search + 1] = size
    # A counting sort by node. Filling a bucket moves its start, offsets[place + 1], on to its end.
    for place in range(1, count + 1):
        offsets[place + 1] += offsets[place]
    searches, distances = np.empty(size, np.int32), np.empty(size, np.int64)
    for search in range(len(radii)):
        for row in range(ends[search], ends[search + 1]):
            at = offsets[row_places[row]]
            searches[at], distances[at] = search, row_distances[row]
            offsets[row_places[row]] += 1
    return radii, nodes[:count], places, offsets, searches, distances
