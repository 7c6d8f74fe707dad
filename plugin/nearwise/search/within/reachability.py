"""The intervals that any starts reach, when the labelling covers only the anchors.

A breadth-first search stops at each anchor that it meets, and adds the anchor's stored intervals to a bit set of
positions. It costs the relationships above the nearest anchors, those anchors' intervals, and one pass over the bit
set. The anchors and their links are those of Clifton and Garcia-Molina, "Indexing in a Hypertext Database".

The result is exact after edits too. An anchor is stale if it reaches a node that lost a relationship, and the search
passes through a stale anchor as through any other node. Added relationships are followed whenever the queue runs out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Bools, Ints, Longs
from ...core.kernel import kernel, kernel_step
from ...core.sets import get_bit, set_bit
from .intervals import contains_any, intervals_of, set_bits, translate
from .subgraph import FilteredCsr


class AnchorIntervals(NamedTuple):
    """Anchor a has intervals[offsets[a]:offsets[a + 1]]. The nodes of a strongly connected component share an anchor.

    The last anchors are the linked ones, whose intervals stop short of the next anchors. The k-th linked anchor leads
    on to the nodes links[link_offsets[k]:link_offsets[k + 1]].
    """

    anchor_at: Ints  # the anchor at each position, or -1; the array ends before the isolated nodes, which come last
    offsets: Longs
    intervals: Longs
    link_offsets: Longs
    links: Ints


class ScopeEdits(NamedTuple):
    """What edits have done to a scope since it was indexed."""

    cuts: Ints = NO_INTS  # the ascending positions of the nodes that lost a relationship, and may now reach less
    tails: Ints = NO_INTS  # each added relationship is followed from tails[i] to heads[i]
    heads: Ints = NO_INTS


@kernel
def reachable_intervals(
    graph: FilteredCsr,
    size: int,
    positions: Ints,
    anchors: AnchorIntervals,
    edits: ScopeEdits,
    starts: Ints,
    stops: Bools,
) -> tuple[Longs, Ints]:
    """The intervals that the starts reach, and the `stops` at which the search ended.

    `stops` is empty, or marks the nodes that the search may not enter unless they are starts.
    """
    reached = np.zeros(size // 64 + 1, np.int64)  # a bit for each position
    queued = np.zeros(size // 64 + 1, np.int64)  # a bit for each node
    stale = np.zeros(len(anchors.offsets) // 64 + 1, np.int64)  # a bit for each anchor
    queue, met = np.empty(size, np.int32), np.empty(len(stops), np.int32)
    done = length = met_count = 0
    for node in starts:
        length = _enqueue(queue, length, queued, node)
    start_count = length
    while done < length:
        node = queue[done]
        done += 1
        position = translate(positions, node)
        if len(stops) and done > start_count and stops[node]:
            met[met_count] = node
            met_count += 1
        elif set_bit(reached, position):
            anchor = anchors.anchor_at[position] if position < len(anchors.anchor_at) else -1
            if anchor >= 0 and _add_intervals(anchors, anchor, edits.cuts, stale, reached):
                length = _enqueue_links(anchors, anchor, queue, length, queued)
            else:
                length = _enqueue_neighbours(graph, node, queue, length, queued)
        if done == length:
            length = _enqueue_added(edits, positions, reached, queue, length, queued)
    return intervals_of(reached), met[:met_count]


@kernel_step
def _add_intervals(anchors: AnchorIntervals, anchor: int, cuts: Ints, stale: Longs, reached: Longs) -> bool:
    """Mark the anchor's intervals as reached and return True, unless the anchor is stale."""
    if get_bit(stale, anchor):
        return False
    intervals = anchors.intervals[anchors.offsets[anchor] : anchors.offsets[anchor + 1]]
    if contains_any(intervals, cuts):
        set_bit(stale, anchor)
        return False
    set_bits(reached, intervals)
    return True


@kernel_step
def _enqueue_links(anchors: AnchorIntervals, anchor: int, queue: Ints, length: int, queued: Longs) -> int:
    """If the anchor is a linked one, enqueue the anchors that it leads on to."""
    linked = anchor - (len(anchors.offsets) - len(anchors.link_offsets))
    if linked >= 0:
        for at in range(anchors.link_offsets[linked], anchors.link_offsets[linked + 1]):
            length = _enqueue(queue, length, queued, anchors.links[at])
    return length


@kernel_step
def _enqueue_neighbours(graph: FilteredCsr, node: int, queue: Ints, length: int, queued: Longs) -> int:
    followed, type_of, out_offsets, ends, in_offsets, in_neighbours, in_relationships = graph
    if len(out_offsets):
        for at in range(out_offsets[node], out_offsets[node + 1]):
            if followed[type_of[at]]:
                length = _enqueue(queue, length, queued, ends[at])
    if len(in_offsets):
        for at in range(in_offsets[node], in_offsets[node + 1]):
            if followed[type_of[in_relationships[at]]]:
                length = _enqueue(queue, length, queued, in_neighbours[at])
    return length


@kernel_step
def _enqueue_added(edits: ScopeEdits, positions: Ints, reached: Longs, queue: Ints, length: int, queued: Longs) -> int:
    """Follow each added relationship whose tail has been reached."""
    for at in range(len(edits.tails)):
        if get_bit(reached, translate(positions, edits.tails[at])):
            length = _enqueue(queue, length, queued, edits.heads[at])
    return length


@kernel_step
def _enqueue(queue: Ints, length: int, queued: Longs, node: int) -> int:
    """Append a node that was never in the queue. Like the other `_enqueue` steps, it returns the queue's new length."""
    if not set_bit(queued, node):
        return length
    queue[length] = node
    return length + 1
