"""Choosing the anchors: the nodes whose intervals are stored.

The anchors, and the replicated and linked schemes for pinned ones, follow Clifton and Garcia-Molina, "Indexing in a
Hypertext Database". Any choice gives the same answers, and changes only the index's size and a search's cost. The
automatic choice costs 48 sample traversals and one labelling, and another labelling each time that the budget runs out.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.arrays import NO_INTS, Ints, Longs, concatenate, counting_sort, offsets_of
from ...core.parallel import Job
from ...core.spilling import spilled
from .labelling import component_intervals
from .numbering import Condensation, PreorderNumbering
from .reachability import AnchorIntervals
from .scope_index import ScopeIndex

_SAMPLE_SIZE = 48


def automatic_anchors(
    numbering: PreorderNumbering, max_total: int, job: Job, max_per_anchor: int | None = None
) -> AnchorIntervals:
    """Make anchors of the components with the fewest intervals, up to `max_total` intervals in all."""
    dag = numbering.condensation
    if max_per_anchor is None:
        max_per_anchor = _estimate_max_per_anchor(dag, max_total)
    while True:
        offsets, intervals = component_intervals(dag, max_per_anchor, max_total, job)
        if len(offsets) > len(dag.first):
            break
        # The budget ran out, because the sample missed some components with many intervals.
        max_per_anchor = min(max_per_anchor, int(np.diff(offsets).max(initial=0))) // 2
    is_anchor = np.diff(offsets) > 0
    anchor_of = np.where(is_anchor, np.cumsum(is_anchor) - 1, -1).astype(np.int32)
    return _without_links(anchor_of[numbering.components], offsets_of(np.diff(offsets)[is_anchor]), intervals)


def undirected_anchors(numbering: PreorderNumbering) -> AnchorIntervals:
    """For the direction `both`: each weakly connected component is one anchor. In a preorder, it has one interval."""
    weak = numbering.weak
    bounds = np.append(np.flatnonzero(np.diff(weak, prepend=-1)), len(weak))
    offsets, runs = counting_sort(weak[bounds[:-1]], int(weak.max(initial=-1)) + 1)
    return _without_links(weak, offsets, bounds[runs] << 32 | bounds[runs + 1])


def with_pins(scope: ScopeIndex, pins: Mapping[int, str], max_bytes: int) -> tuple[AnchorIntervals, int]:
    """The scope's anchors with the pinned nodes added, and the number of pins that did not fit in `max_bytes`.

    `pins` maps a node to its scheme. A "replicated" anchor keeps all its intervals. A "linked" anchor keeps those down
    to the next anchors, and links to them.
    """
    old, positions = scope.anchors, scope.positions
    new = [node for node in sorted(pins) if positions[node] < len(old.anchor_at) and old.anchor_at[positions[node]] < 0]
    if not new:
        return old, 0
    is_anchor = np.zeros(len(positions), np.bool_)
    is_anchor[scope.preorder[: len(old.anchor_at)][old.anchor_at >= 0]] = is_anchor[new] = True
    anchor_at, intervals, links = old.anchor_at.copy(), list[Longs](), list[Ints]()
    for node in sorted(new, key=lambda node: pins[node] == "linked"):
        own, met = scope.traverse(np.array([node], np.int32), is_anchor if pins[node] == "linked" else None)
        if (size := own.nbytes + met.nbytes + 16) <= max_bytes:
            max_bytes -= size
            anchor_at[positions[node]] = len(old.offsets) - 1 + len(intervals)
            intervals.append(own.copy())
            links += [met.copy()] if pins[node] == "linked" else []
    anchors = AnchorIntervals(
        anchor_at,
        offsets_of(concatenate((np.diff(old.offsets), np.array([len(own) for own in intervals])), np.int64)),
        concatenate((old.intervals, *intervals), np.int64),
        offsets_of([len(met) for met in links]),
        concatenate(links, np.int32),
    )
    return anchors, len(new) - len(intervals)


def _without_links(anchor_at: Ints, offsets: Longs, intervals: Longs) -> AnchorIntervals:
    return AnchorIntervals(anchor_at, offsets, intervals, offsets_of([]), NO_INTS)


def _estimate_max_per_anchor(dag: Condensation, max_total: int) -> int:
    """The most intervals that an anchor may have if all anchors are to fit, judged by a sample of the components."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    count = len(dag.first)
    if len(dag.children) < count <= max_total // 2 or not max_total:
        return max_total  # nearly a forest, which needs one interval for each component
    weights, offsets = spilled(np.ones(len(dag.children))), dag.offsets.astype(np.int32)
    graph = csr_array((weights, dag.children, offsets), shape=(count, count))
    preorder_rank = dag.first.argsort().argsort()
    sample = np.linspace(0, count - 1, min(_SAMPLE_SIZE, count)).astype(np.int32)
    reached = (np.sort(preorder_rank[breadth_first_order(graph, each, return_predecessors=False)]) for each in sample)
    interval_counts = np.sort([1 + np.count_nonzero(np.diff(ranks) > 1) for ranks in reached])
    too_many = interval_counts[np.cumsum(interval_counts) * count > max_total * len(sample)]
    return int(too_many[0]) - 1 if len(too_many) else max_total
