"""The inner loops of `multi_source_bfs`.

A frontier is a run of distance rows. A step follows the frontier's arcs of one weight class, adds the nodes that it
reaches to the first `reached` of `state.next_nodes`, and returns their new number.

The loops have no branch on whether a node is new, which is too hard to predict: they always write, and advance the
count by 0 or 1. Indexes are unsigned, which spares Numba's test for negative ones.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Ints, Longs
from ...core.kernel import as_int64, kernel_step
from .graph import NearGraph
from .method import DISTANCE, MASK, NODE
from .workspace import BfsState

NODE_COST = 4  # of visiting a node bottom-up, where reading one of its arcs costs 1


@kernel_step
def top_down_step(graph: NearGraph, weight_class: int, frontier: Longs, state: BfsState, reached: int) -> int:
    """Each node of the frontier hands its searches to its neighbours."""
    offsets, neighbours, classes = graph.offsets, graph.neighbours, len(graph.class_weights)
    seen, next_masks, next_nodes = state.seen, state.next, state.next_nodes
    for row in range(len(frontier)):
        at, mask = np.uint64(frontier[row, NODE] * classes + weight_class), frontier[row, MASK]
        for arc in range(np.uint64(offsets[at]), np.uint64(offsets[at + np.uint64(1)])):
            node = neighbours[arc]
            new = mask & ~seen[node]
            next_nodes[np.uint64(reached)] = node
            reached += (new != 0) & (next_masks[node] == 0)
            next_masks[node] |= new
            seen[node] |= new
    return reached


@kernel_step
def last_top_down_step(
    graph: NearGraph, frontier: Longs, targets: Ints, distance: int, seen: Longs, rows: Longs
) -> int:
    """Write the rows of the last level, which is the largest, and count them. The graph has one weight class.

    No level follows, so a node's searches need not be gathered in one row, and nodes outside the targets' range of
    numbers need no row at all.
    """
    offsets, neighbours = graph.offsets, graph.neighbours
    count, low, span = np.uint64(0), np.uint32(targets[0]), np.uint32(targets[-1] - targets[0])
    for row in range(len(frontier)):
        at, mask = np.uint64(frontier[row, NODE]), frontier[row, MASK]
        for arc in range(np.uint64(offsets[at]), np.uint64(offsets[at + np.uint64(1)])):
            node = neighbours[arc]
            new = mask & ~seen[node] & -as_int64(np.uint32(node - low) <= span)
            seen[node] |= new
            rows[count, NODE], rows[count, DISTANCE], rows[count, MASK] = node, distance, new
            count += np.uint64(new != 0)
    return as_int64(count)


@kernel_step
def bottom_up_step(
    graph: NearGraph,
    weight_class: int,
    frontier: Longs,
    ball_size: int,
    all_searches: int,
    state: BfsState,
    reached: int,
) -> int:
    """Each node of the ball collects the searches of its neighbours in the frontier. Size 0 stands for all nodes."""
    offsets, neighbours, classes = graph.offsets, graph.neighbours, len(graph.class_weights)
    seen, next_masks, frontier_masks, next_nodes, _, ball_nodes = state
    for row in range(len(frontier)):
        frontier_masks[frontier[row, NODE]] = frontier[row, MASK]
    for place in range(ball_size if ball_size else len(seen)):
        node = ball_nodes[place] if ball_size else np.uint32(place)
        mask = before = seen[node]
        at = np.uint64(as_int64(node) * classes + weight_class)
        for arc in range(np.uint64(offsets[at]), np.uint64(offsets[at + np.uint64(1)])):
            if mask == all_searches:
                break
            mask |= frontier_masks[neighbours[arc]]
        next_nodes[np.uint64(reached)] = node
        reached += (mask != before) & (next_masks[node] == 0)
        next_masks[node] |= mask ^ before
        seen[node] = mask
    for row in range(len(frontier)):
        frontier_masks[frontier[row, NODE]] = 0
    return reached


@kernel_step
def write_level(state: BfsState, reached: int, distance: int, rows: Longs) -> None:
    """Turn the level that the steps have built into distance rows."""
    next_masks, next_nodes = state.next, state.next_nodes
    for row in range(reached):
        node = next_nodes[row]
        rows[row, NODE], rows[row, DISTANCE], rows[row, MASK] = node, distance, next_masks[node]
        next_masks[node] = 0


@kernel_step
def grow_ball(graph: NearGraph, targets: Ints, state: BfsState, ends: Longs, costs: Longs, radius: int) -> None:
    """Extend the ball around the targets by one hop, to `radius`. Fills in ends[radius + 1] and costs[radius + 1]."""
    offsets, neighbours, classes = graph.offsets, graph.neighbours, len(graph.class_weights)
    in_ball, ball_nodes, end = state.in_ball, state.ball_nodes, ends[radius]
    if radius == 0:
        for node in targets:
            in_ball[node], ball_nodes[end] = 1, node
            end += 1
    else:
        for at in range(ends[radius - 1], ends[radius]):
            for arc in range(offsets[ball_nodes[at] * classes], offsets[(ball_nodes[at] + 1) * classes]):
                ball_nodes[end] = neighbours[arc]
                end += 1 - in_ball[neighbours[arc]]
                in_ball[neighbours[arc]] = 1
    ends[radius + 1], costs[radius + 1] = end, costs[radius]
    for at in range(ends[radius], end):
        costs[radius + 1] += NODE_COST + offsets[(ball_nodes[at] + 1) * classes] - offsets[ball_nodes[at] * classes]
