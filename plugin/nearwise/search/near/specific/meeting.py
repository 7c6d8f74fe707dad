"""Exact distances from some nodes to many searches' sources, by meeting those searches' balls.

Dijkstra's algorithm runs once from each node, and reads the bucket of every node that it labels, as in Knopp, Sanders,
Schultes, Schulz and Wagner, "Computing Many-to-Many Shortest Paths Using Highway Hierarchies". Take a shortest path
that is shorter than the search's radius plus a ball's radius. Its first unsettled node has its true label and lies in
the ball, so the path has been seen. The search ends when that holds for every ball.

The larger the balls, the less a search costs. Labels are kept as slack, as in `dijkstra`.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Ints, Longs
from ....core.heap import grown, pop, push
from ....core.kernel import as_int64, kernel, kernel_step
from ..graph import GraphFields
from ..method import with_room
from .balls import BallFields, Balls


@kernel
def meet_balls(
    graph: GraphFields, ball_fields: BallFields, nodes: Ints, bound: int, work: int, slack: Longs
) -> tuple[Longs, int]:
    """For each node, a row of its distances to the searches' sources, or bound + 1; and the work that is left.

    Work counts arcs and bucket entries. If it runs out, only the first nodes have rows.
    """
    offsets, neighbours, _, weights, _, _ = graph
    balls = Balls(*ball_fields)
    found = np.full((len(nodes), len(balls.radii)), bound + 1, np.int64)
    keys, items, touched = np.empty(256, np.int64), np.empty(256, np.int64), np.empty((256, 1), np.int64)
    for place in range(len(nodes)):
        start, best = as_int64(nodes[place]), found[place]
        keys[0], items[0], touched[0, 0], slack[start] = 0, start, start, bound + 1
        queued = count = as_int64(1)
        work -= _read_bucket(balls, start, as_int64(0), best) + len(best)
        enough, longest = _limits(balls.radii, best)
        checked_at = work
        while queued and keys[0] < enough and work > 0:
            distance, node = keys[0], items[0]
            queued = pop(keys, items, queued)
            if slack[node] != bound + 1 - distance:
                continue
            degree = offsets[node + 1] - offsets[node]
            if queued + degree > len(keys):
                keys, items = grown(keys, items, queued, degree)
            if count + degree > len(touched):
                touched = with_room(touched, count, degree)
            for arc in range(offsets[node], offsets[node + 1]):
                further, reached = distance + weights[arc], as_int64(neighbours[arc])
                if further >= longest:
                    break
                work -= 1
                if slack[reached] <= bound - further:
                    slack[reached], touched[count, 0] = bound + 1 - further, reached
                    count += 1
                    work -= _read_bucket(balls, reached, further, best) >> 2  # an entry costs less than an arc
                    if further < enough:
                        queued = push(keys, items, queued, further, reached)
            if 4 * (checked_at - work) >= len(best):
                (enough, longest), checked_at = _limits(balls.radii, best), work
        for row in range(count):
            slack[touched[row, 0]] = 0
        if queued and keys[0] < enough:
            return found[:place], 0
    return found, work


@kernel_step
def _read_bucket(balls: Balls, node: int, distance: int, best: Longs) -> int:
    """Shorten `best` by the paths through a node at this distance. Returns the size of its bucket."""
    place = balls.places[node]
    if not place:
        return 0
    first, end = balls.offsets[place - 1], balls.offsets[place]
    for at in range(first, end):
        best[balls.searches[at]] = min(best[balls.searches[at]], distance + balls.distances[at])
    return int(end - first)


@kernel_step
def _limits(radii: Longs, best: Longs) -> tuple[int, int]:
    """The radius at which all of `best` is exact, and the length from which a path can shorten none of it."""
    enough = longest = 0
    for search in range(len(radii)):
        if best[search] > radii[search]:
            enough, longest = max(enough, best[search] - radii[search] + 1), max(longest, best[search])
    return enough, longest
