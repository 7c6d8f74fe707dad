"""Multi-source BFS: up to 64 bounded searches in one traversal, for graphs with few different weights.

Each node has a mask of the searches that have reached it (Then et al., "The More the Merrier: Efficient Multi-Source
Graph Traversal"). Each level is expanded top-down or bottom-up, whichever reads fewer arcs (Beamer, Asanović and
Patterson, "Direction-Optimizing Breadth-First Search"). With h hops left, only the nodes within h hops of a target
still matter. A bottom-up step visits just that ball around the targets, so the search meets its targets halfway.

The distance rows are written in order of distance, and so serve as the queue, with one cursor for each weight class.
A node's arcs are read once for each of its rows: at most once for each distance, and at most once for each search.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import as_int64, kernel, kernel_step
from .bfs_steps import NODE_COST, bottom_up_step, grow_ball, last_top_down_step, top_down_step, write_level
from .graph import GraphFields, NearGraph
from .method import DISTANCE, MASK, NODE, with_room
from .workspace import BfsFields, BfsState

_MOST_BALLS = 8
_TOP_DOWN_COST = 3  # of reading an arc top-down, where reading one bottom-up costs 1


@kernel
def multi_source_bfs(
    fields: GraphFields, sources: Ints, bits: Ints, targets: Ints, bound: int, arrays: BfsFields, rows: Longs
) -> tuple[Longs, int]:
    """Write the distance rows to `rows`, or to a longer array. Returns that array, and the number of rows."""
    graph, state = NearGraph(*fields), BfsState(*arrays)
    size, classes = len(state.seen), len(graph.class_weights)
    rows, count = with_room(rows, as_int64(0), len(sources)), len(sources)
    all_searches, cursors = _start(sources, bits, state.seen, rows), np.zeros(classes, np.int64)
    # The ball of radius h is state.ball_nodes[:ball_ends[h + 1]], and a bottom-up step over it costs ball_costs[h + 1].
    ball_ends, ball_costs = np.zeros(_MOST_BALLS + 1, np.int64), np.zeros(_MOST_BALLS + 1, np.int64)
    balls = finished = as_int64(0)
    while True:
        while finished < len(targets) and state.seen[targets[finished]] == all_searches:
            finished += 1
        distance = _next_distance(rows[:count], cursors, graph.class_weights, bound)
        if distance > bound or finished == len(targets):
            break
        hops_left, reached = (bound - distance) // graph.class_weights[0], as_int64(0)
        for weight_class in range(classes):
            frontier, arcs = _take_frontier(graph, weight_class, rows[:count], cursors, distance)
            top_down_cost = _TOP_DOWN_COST * arcs
            while balls <= hops_left < _MOST_BALLS and 2 * len(targets) < size:
                if (ball_costs[balls] if balls else NODE_COST * len(targets)) >= arcs:
                    break  # growing the ball would cost more than the top-down step that it might save
                grow_ball(graph, targets, state, ball_ends, ball_costs, balls)
                balls += 1
            has_ball = hops_left < balls
            bottom_up_cost = ball_costs[hops_left + 1] if has_ball else len(graph.neighbours) + NODE_COST * size
            if not hops_left and classes == 1 and top_down_cost <= bottom_up_cost and arcs <= size:
                rows = with_room(rows, count, arcs + 1)
                count += last_top_down_step(graph, frontier, targets, distance, state.seen, rows[count:])
            elif top_down_cost <= bottom_up_cost + 2 * len(frontier):
                reached = top_down_step(graph, weight_class, frontier, state, reached)
            else:
                ball_size = ball_ends[hops_left + 1] if has_ball else 0
                reached = bottom_up_step(graph, weight_class, frontier, ball_size, all_searches, state, reached)
        rows = with_room(rows, count, reached)
        write_level(state, reached, distance, rows[count:])
        count += reached
    _reset(state, rows[:count], ball_ends[balls])
    return rows, count


@kernel_step
def _start(sources: Ints, bits: Ints, seen: Longs, rows: Longs) -> int:
    """Write the sources' own rows, and return the mask of all searches."""
    all_searches = 0
    for at in range(len(sources)):
        seen[sources[at]] = mask = 1 << as_int64(bits[at])
        rows[at, NODE], rows[at, DISTANCE], rows[at, MASK] = sources[at], 0, mask
        all_searches |= mask
    return all_searches


@kernel_step
def _next_distance(rows: Longs, cursors: Longs, class_weights: Longs, bound: int) -> int:
    """The distance of the next level, or bound + 1 if there is none."""
    distance = bound + 1
    for weight_class in range(len(cursors)):
        if cursors[weight_class] < len(rows):
            distance = min(distance, rows[cursors[weight_class], DISTANCE] + class_weights[weight_class])
    return distance


@kernel
def _take_frontier(
    graph: NearGraph, weight_class: int, rows: Longs, cursors: Longs, distance: int
) -> tuple[Longs, int]:
    """Move the class's cursor past the rows whose arcs end at `distance`. Returns those rows, and counts the arcs."""
    offsets, classes, start = graph.offsets, len(cursors), distance - graph.class_weights[weight_class]
    first = end = cursors[weight_class]
    arcs = 0
    while end < len(rows) and rows[end, DISTANCE] == start:
        at = rows[end, NODE] * classes + weight_class
        arcs += offsets[at + 1] - offsets[at]
        end += 1
    cursors[weight_class] = end
    return rows[first:end], arcs


@kernel
def _reset(state: BfsState, rows: Longs, ball_size: int) -> None:
    seen, in_ball, ball_nodes = state.seen, state.in_ball, state.ball_nodes
    if 8 * len(rows) > len(seen):
        seen.fill(0)
    else:
        for row in range(len(rows)):
            seen[rows[row, NODE]] = 0
    for at in range(ball_size):
        in_ball[ball_nodes[at]] = 0
