"""The positions and intervals of one scope in one direction: made afresh, or carried over a change to the graph.

An interval labelling is exact under any numbering; a preorder only makes the intervals few. So after a change, nodes
keep their positions, newly linked ones take those of removed nodes or follow the others, and the labelling is run
again. It then differs only at the nodes whose reach changed, and only those are written to Neo4j.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints, concatenate, sorted_unique
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...graph.difference import Difference
from .anchors import automatic_anchors, undirected_anchors
from .numbering import keep_numbers, number_nodes, positions_of
from .reachability import AnchorIntervals
from .scope_index import prefix, stored_anchors
from .subgraph import FollowedSubgraph


class ScopeLabels(NamedTuple):
    positions: Ints
    preorder: Ints
    anchors: AnchorIntervals
    undirected: AnchorIntervals  # for the direction `both`; used only where the direction is `out`


IntervalBudget = Callable[[int], int]  # the most intervals in all, for a number of linked nodes
Labeller = Callable[[FollowedSubgraph, IntervalBudget, Job], ScopeLabels]


def label_afresh(subgraph: FollowedSubgraph, budget: IntervalBudget, job: Job) -> ScopeLabels:
    numbering = number_nodes(subgraph.snapshot.size, *subgraph.edges())
    anchors = automatic_anchors(numbering, budget(len(numbering.components)), job)
    return ScopeLabels(numbering.positions, numbering.preorder, anchors, undirected_anchors(numbering))


def label_again(
    index: Bundle,
    number: int,
    difference: Difference,
    pinned: list[int],
    subgraph: FollowedSubgraph,
    budget: IntervalBudget,
    job: Job,
) -> ScopeLabels:
    """The labels of the old graph's scope with this number, for the new graph."""
    own = prefix(number, subgraph.direction)
    old, old_preorder = stored_anchors(index, own), difference.new_nodes[index[own + "preorder"]]
    preorder, connected = _carried_preorder(old_preorder, len(old.anchor_at), difference, subgraph)
    is_same = not _is_relinked(difference, subgraph.types) and old_preorder[: len(old.anchor_at)].min(initial=0) >= 0
    if is_same and not pinned and len(old.intervals) <= budget(connected):
        return ScopeLabels(positions_of(preorder), preorder, old, stored_anchors(index, prefix(number, "both")))
    numbering = keep_numbers(preorder, connected, *subgraph.edges())
    max_total = budget(connected)
    max_per_anchor = min(
        _max_per_anchor(old, np.isin(old_preorder[: len(old.anchor_at)], pinned), max_total), max_total
    )
    anchors = automatic_anchors(numbering, max_total, job, max_per_anchor)
    return ScopeLabels(numbering.positions, preorder, anchors, undirected_anchors(numbering))


def _carried_preorder(
    preorder: Ints, connected: int, difference: Difference, subgraph: FollowedSubgraph
) -> tuple[Ints, int]:
    """The node at each position, and the position from which all are isolated. In `preorder`, -1 is a removed node."""
    snapshot, added = difference.new, difference.added_relationships
    added, is_linked = added[subgraph.followed[snapshot.type_of[added]]], np.zeros(snapshot.size, np.bool_)
    is_linked[snapshot.starts[added]] = is_linked[snapshot.ends[added]] = True
    head, rest = preorder[:connected], preorder[connected:]
    isolated = concatenate((rest[rest >= 0], np.flatnonzero(difference.old_nodes < 0)), np.int32)
    joins, holes = is_linked[isolated], np.flatnonzero(head < 0)
    if (lacking := len(holes) - np.count_nonzero(joins)) > 0:
        joins[np.flatnonzero(~joins)[:lacking]] = True  # moving an isolated node changes no other node's intervals
    head = np.append(head, isolated[joins])
    connected = len(head) - len(holes)
    head[holes[holes < connected]] = head[connected:][head[connected:] >= 0]
    return np.append(head[:connected], isolated[~joins]), connected


def _is_relinked(difference: Difference, types: list[str]) -> bool:
    """Whether a relationship of these types was added or removed."""
    sides = (difference.old, difference.removed_relationships), (difference.new, difference.added_relationships)
    return any(side.types[code] in types for side, numbers in sides for code in sorted_unique(side.type_of[numbers]))


def _max_per_anchor(old: AnchorIntervals, is_pinned: Bools, unlimited: int) -> int:
    """The limit that chose the old anchors, so that the same nodes are chosen again."""
    chosen = old.anchor_at[~is_pinned]
    return unlimited if chosen.min(initial=0) >= 0 else int(np.diff(old.offsets)[chosen[chosen >= 0]].max(initial=0))
