"""Backward and bidirectional expanding search: the distances from each term, as far as a tree under a threshold goes.

Each term's iterator is Dijkstra's algorithm from all the term's matches, so t terms cost O(t m log m) for the m arcs
that they scan. Backward search (Bhalotia et al., "Keyword Searching and Browsing in Databases using BANKS") advances
the nearest iterator, until all have reached the threshold. Bidirectional search (Kacholia et al., "Bidirectional
Expansion For Keyword Search on Graph Databases") advances the iterator whose next node has the most activation, and
follows a path only while another term may be within reach. So once the iterators have met, they run on only from
potential roots, forward to the other terms. The two layers of `frontiers` are Kacholia's incoming and outgoing
iterators.

Invariant: a path is dropped only if a lower bound shows that it cannot reach another term within the threshold. So both
methods end with exact distances on every path between two terms that weighs no more than the threshold.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Floats, Ints, Struct
from ...core.kernel import as_int64, kernel, kernel_step
from .frontiers import (
    FORBIDDEN,
    MAX_DECAY,
    UNREAD,
    DistanceTable,
    FrontierEntry,
    Frontiers,
    ThresholdRule,
    decay_of,
    entry_at,
    pop_entry,
    push_entry,
    reach,
)
from .weighted_graph import PRESTIGE_EXPONENT, WeightedGraph

_BEYOND_THRESHOLD = 1e300  # unlike infinity, which stands for what no threshold would reach
_DECAY_PER_ARC = 8  # Kacholia's attenuation μ = 0.5


@kernel
def advance(
    graph: WeightedGraph, frontiers: Frontiers, table: DistanceTable, rule: ThresholdRule, lightest_paths: Floats,
    faults: Ints, status: Struct, allowance: int,
) -> bool:  # fmt: skip
    """Run the iterators for about `allowance` steps, or until they need room. Return whether they have ended.

    `lightest_paths` has the weights of the rule's `path_count` lightest paths so far, ascending. `faults` receives the
    unread nodes whose arcs were needed; the iterators end when it is full.
    """
    status.steps = status.room_needed = 0
    first_moved, last_moved = 0, table.terms - 1
    while status.steps < allowance:
        for term in range(first_moved, last_moved + 1):
            if not _reschedule(graph, frontiers, term):
                return True
        term, other_radius = _choose_iterator(frontiers.iterators)
        first_moved = last_moved = term
        iterator = frontiers.iterators[term]
        if not iterator.frontier_size:
            return True
        entry = entry_at(frontiers, term, as_int64(0))
        have_met = table.terms > 1 and entry.distance + other_radius > status.threshold
        if frontiers.bidirectional and have_met and not iterator.pruned:
            _prune_frontier(graph, frontiers, table, status, term)
            continue
        node = entry.state >> graph.directed
        most_pushes = graph.offsets[node + 1] - graph.offsets[node] + 1
        if most_pushes > min(frontiers.capacity - iterator.frontier_size, len(table.touched) - status.touched):
            status.room_needed = most_pushes
            return False
        pop_entry(frontiers, term)
        status.steps += 4
        is_stale = entry.distance > table.distances[entry.state * table.terms + term]
        if is_stale or not _is_within_threshold(frontiers, table, status, entry, graph.tolls[node]):
            continue
        if table.flags[node] & UNREAD:
            faults[status.faults] = node
            status.faults += 1
            iterator.horizon = min(iterator.horizon, entry.distance + graph.min_weight)
            if status.faults == len(faults):
                return True
            continue
        status.explored += 1
        if graph.directed and not entry.state & 1:
            _start_descent(frontiers, table, rule, status, entry, graph.prestige[node])
        # A minimal tree for two terms is a path with matches only at its ends, so a path stops at the other term.
        if table.terms != 2 or not table.flags[node] & (1 << (1 - term)):
            _relax_arcs(graph, frontiers, table, rule, lightest_paths, status, entry, other_radius)
    return False


@kernel_step
def _reschedule(graph: WeightedGraph, frontiers: Frontiers, term: int) -> bool:
    """Update an iterator's radius and priority. Return false if it cannot go on without the arcs of unread nodes."""
    iterator = frontiers.iterators[term]
    if not iterator.frontier_size:
        iterator.radius = iterator.priority = np.inf
        return bool(iterator.horizon == np.inf)
    nearest = entry_at(frontiers, term, as_int64(0))
    # A new state is at least one arc further away, unless it is the same node in the other layer.
    iterator.radius = iterator.priority = nearest.distance + (0.0 if graph.directed else graph.min_weight)
    if frontiers.bidirectional:
        iterator.priority = nearest.decay + decay_of(1 + graph.degrees[nearest.state >> graph.directed])
    return bool(nearest.distance < iterator.horizon)


@kernel_step
def _choose_iterator(iterators: Array) -> tuple[int, float]:
    """The term whose iterator goes next, and the least radius of the other iterators."""
    chosen, other_radius = 0, _BEYOND_THRESHOLD
    for term in range(len(iterators)):
        chosen = term if iterators[term].priority < iterators[chosen].priority else chosen
    for term in range(len(iterators)):
        other_radius = other_radius if term == chosen else min(other_radius, iterators[term].radius)
    return chosen, other_radius


@kernel_step
def _prune_frontier(
    graph: WeightedGraph, frontiers: Frontiers, table: DistanceTable, status: Struct, term: int
) -> None:
    """Once the iterators have met, most of a frontier leads nowhere. One pass drops that part sooner than pops do."""
    iterator = frontiers.iterators[term]
    size, iterator.frontier_size, iterator.pruned = iterator.frontier_size, 0, True
    for place in range(size):
        entry = entry_at(frontiers, term, place)
        if _is_within_threshold(frontiers, table, status, entry, graph.tolls[entry.state >> graph.directed]):
            push_entry(frontiers, entry)
    status.steps += size


@kernel_step
def _start_descent(
    frontiers: Frontiers, table: DistanceTable, rule: ThresholdRule, status: Struct, entry: FrontierEntry,
    prestige: float,
) -> None:  # fmt: skip
    """Try a node that was climbed to as the root: enter layer 1, at a charge for the prestige that the node lacks."""
    best_factor = (rule.max_prestige + rule.leaf_prestige) ** PRESTIGE_EXPONENT
    distance = entry.distance + rule.cutoff * (best_factor - (prestige + rule.leaf_prestige) ** PRESTIGE_EXPONENT)
    if distance < table.distances[(entry.state + 1) * table.terms + entry.term]:
        reach(frontiers, table, status, FrontierEntry(entry.term, entry.state + 1, distance, entry.decay))


@kernel_step
def _relax_arcs(
    graph: WeightedGraph, frontiers: Frontiers, table: DistanceTable, rule: ThresholdRule, lightest_paths: Floats,
    status: Struct, entry: FrontierEntry, other_radius: float,
) -> None:  # fmt: skip
    """Extend the path to a settled state by each arc of its node."""
    term, distances, flip, two_terms = entry.term, table.distances, table.layers - 1, table.terms == 2
    node, layer = entry.state >> flip, entry.state & flip
    start, end = graph.offsets[node], graph.offsets[node + 1]
    weights = graph.down_weights if layer else graph.up_weights
    looks_ahead = two_terms and (frontiers.bidirectional or layer == 1)
    barred = FORBIDDEN | (1 << term if two_terms else 0)
    # A path is counted only at the arc where it first meets the other iterator, so that it is not counted twice.
    counts_paths = two_terms and layer == 0 and distances[(entry.state ^ flip) * 2 + 1 - term] == np.inf
    decay = min(entry.decay + _DECAY_PER_ARC + decay_of(1 + end - start), MAX_DECAY)
    status.steps += end - start
    for arc in range(start, end):
        neighbour = as_int64(graph.neighbours[arc])
        state, distance = neighbour * table.layers + layer, entry.distance + weights[arc]
        known = distances[state * table.terms + term]
        to_other_term = distances[(state ^ flip) * 2 + 1 - term] if two_terms else np.inf
        if looks_ahead and distance + other_radius > status.threshold and to_other_term == np.inf:
            # The commonest case of `_is_within_threshold`, decided without reading the neighbour's flags and toll.
            if distance < known and (other_radius < _BEYOND_THRESHOLD or frontiers.iterators[1 - term].truncated):
                frontiers.iterators[term].truncated = True
            continue
        if known <= entry.distance or table.flags[neighbour] & barred:
            continue
        toll = graph.tolls[neighbour]
        path_weight = distance + to_other_term - toll
        if path_weight < status.threshold:
            _lower_threshold(rule, lightest_paths, status, path_weight, counts_paths)
        extended = FrontierEntry(term, state, distance, decay)
        if distance < known and _is_within_threshold(frontiers, table, status, extended, toll):
            reach(frontiers, table, status, extended)


@kernel_step
def _lower_threshold(rule: ThresholdRule, lightest_paths: Floats, status: Struct, weight: float, is_new: bool) -> None:
    """Apply the rule to a path of this weight between the two terms."""
    threshold = min(status.threshold, weight + rule.slack)
    if is_new and len(lightest_paths):
        at = len(lightest_paths) - 1
        while at > 0 and lightest_paths[at - 1] > weight:
            lightest_paths[at] = lightest_paths[at - 1]
            at -= 1
        lightest_paths[at] = min(lightest_paths[at], weight)
        threshold = min(threshold, lightest_paths[-1])
    status.threshold = max(threshold, rule.minimum)


@kernel_step
def _is_within_threshold(
    frontiers: Frontiers, table: DistanceTable, status: Struct, entry: FrontierEntry, toll: float
) -> bool:
    """Whether the entry's path may still reach another term. If only the threshold prevents that, record the fact."""
    iterators, flip = frontiers.iterators, table.layers - 1
    remaining = 0.0 - toll  # backward search knows no better bound while it climbs
    if table.terms > 1 and (frontiers.bidirectional or entry.state & flip):
        remaining = _BEYOND_THRESHOLD
        for other in range(table.terms):
            if other != entry.term:
                bound = min(table.distances[(entry.state ^ flip) * table.terms + other] - toll, iterators[other].radius)
                if bound == np.inf and not iterators[other].truncated:
                    return False  # the other iterator has visited its whole component, and this state is not in it
                remaining = min(remaining, bound)
    if entry.distance + remaining > status.threshold:
        iterators[entry.term].truncated = True
        return False
    return True
