"""One pass of depth-first branch and bound, which lists the minimal trees whose weights lie between two thresholds.

Every choice of arcs is tried, not only the shortest paths from each root, so answers that share a root or nodes are not
lost (Gupta, "EMBANKS: Towards Disk Based Algorithms For Keyword-Search In Structured Databases", section 5.1.2). The
worst case is exponential. But the Steiner tree DP's bounds are nearly tight, so few branches end without a tree.

Invariants: the choices come in a fixed order, which is the order of ties. The first node or relationship that matches a
term at no cost must take that term, or else a tree would come once for each way to share its terms among its matches.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Struct
from ...core.kernel import as_int64, kernel, kernel_step
from .partial_tree import UNTRIED, PartialTree, TreeBatch, TreeObjective, has_redundant_leaf
from .subgraph import CandidateSubgraph
from .weighted_graph import QUANTUM


@kernel
def search_trees(
    subgraph: CandidateSubgraph, objective: TreeObjective, tree: PartialTree, batch: TreeBatch, status: Struct,
    cutoff: float, allowance: int,
) -> bool:  # fmt: skip
    """Go on with the pass until the batch is full or `allowance` steps are spent. Return whether the pass has ended.

    Only trees that cost less than `cutoff` are put in the batch.
    """
    status.steps = status.found = 0
    if status.depth >= 0:  # the cutoff may have dropped since the call before
        status.max_useful_weight = _max_useful_weight(objective, tree.frames[0].node, cutoff)
    last_start = batch.edges.shape[1] - len(subgraph.nodes)  # from here on, the largest tree would not fit
    while status.steps < allowance and status.found < len(batch.costs) and batch.offsets[status.found] <= last_start:
        status.steps += 1
        if status.depth < 0:
            status.root_index += 1
            if status.root_index == len(subgraph.roots):
                return True
            root = as_int64(subgraph.roots[status.root_index])
            status.max_useful_weight = _max_useful_weight(objective, root, cutoff)
            weight = objective.lower_bounds[-1, root] - objective.tolls[root]
            if not _is_within_bounds(status, weight):
                continue
            _attach(tree, root, as_int64(-1), len(objective.lower_bounds) - 1)
            _push_frame(tree, status, root, as_int64(subgraph.node_terms[root]), weight)
        frame = tree.frames[status.depth]
        _undo_choice(tree, frame)
        weight = _match_at_node(subgraph, objective, tree, frame) if frame.subset == UNTRIED else np.inf
        if not _is_within_bounds(status, weight):
            weight = _add_next_child(subgraph, objective, tree, frame, status)
        if weight == np.inf:
            _pop_frame(tree, status)
            continue
        node, new_terms = frame.node, 0
        if frame.child >= 0:
            node, new_terms = frame.child, subgraph.node_terms[frame.child] | subgraph.arc_terms[frame.next_arc - 1]
        if new_terms or frame.child < 0:  # only then can a leaf have become redundant
            status.steps += status.depth
            if has_redundant_leaf(tree, status.depth, subgraph.node_terms, subgraph.arc_terms):
                continue
        while node >= 0 and not tree.nodes[node].pending:
            node = tree.nodes[node].parent
        if node >= 0:
            _push_frame(tree, status, node, frame.covered | new_terms, weight)
        elif weight > status.previous_threshold:
            _report_tree(subgraph, objective, tree, batch, status, weight, cutoff)
    return False


@kernel_step
def _match_at_node(subgraph: CandidateSubgraph, objective: TreeObjective, tree: PartialTree, frame: Struct) -> float:
    """A frame's first choice: its node takes the term itself. Return the lower bound, infinite if it is no match."""
    node, pending, bounds = frame.node, frame.pending, objective.lower_bounds
    rest_of_tree = frame.lower_bound - bounds[pending, node]
    frame.subset, frame.next_arc = pending, subgraph.offsets[node]
    if pending & objective.free_terms[node]:
        frame.subset, taken, cost = 0, pending & objective.free_terms[node], 0.0  # it must, so no other choice is left
    else:
        taken, term = pending & -pending, 0
        while taken >> term > 1:
            term += 1
        cost = subgraph.match_costs[term, node]
    tree.nodes[node].pending = pending ^ taken
    return float(rest_of_tree + cost + bounds[pending ^ taken, node])


@kernel_step
def _add_next_child(
    subgraph: CandidateSubgraph, objective: TreeObjective, tree: PartialTree, frame: Struct, status: Struct
) -> float:
    """Make the frame's next choice of a subset and an arc. Return the lower bound, infinite if no choice is left."""
    node, pending, subset, arc, bounds = frame.node, frame.pending, frame.subset, frame.next_arc, objective.lower_bounds
    rest_of_tree, lowest, all_terms = frame.lower_bound - bounds[pending, node], pending & -pending, len(bounds) - 1
    while subset:
        status.steps += 1
        without_branch = rest_of_tree + bounds[pending ^ subset, node]
        # A branch ends in a leaf, which must match a term that nothing else in the tree matches.
        is_viable = subset & ~frame.covered and _is_within_bounds(status, without_branch + bounds[subset, node])
        if not is_viable or arc == subgraph.offsets[node + 1]:
            subset = ((subset ^ lowest) - 1) & (pending ^ lowest) | lowest if subset != lowest else 0
            arc = subgraph.offsets[node]
            continue
        child, arc_terms = as_int64(subgraph.neighbours[arc]), subgraph.arc_terms[arc]
        below = subset & ~arc_terms  # if these were all the terms, the root would be a redundant leaf
        matches_too_early = (objective.free_terms[child] | arc_terms) & ~(subset | frame.covered)
        if below != all_terms and not matches_too_early and not tree.nodes[child].in_tree:
            weight = without_branch + subgraph.down_weights[arc] + bounds[below, child]
            if _is_within_bounds(status, weight):
                frame.subset, frame.next_arc, frame.child = subset, arc + 1, child
                tree.nodes[node].pending = pending ^ subset
                _attach(tree, child, node, below)
                return float(weight)
        arc += 1
    return np.inf


@kernel_step
def _is_within_bounds(status: Struct, weight: float) -> bool:
    """Whether to pursue a lower bound. If only the threshold forbids that, record the bound for the next pass."""
    if weight > status.max_useful_weight:
        return False
    if weight > status.threshold:
        status.least_pruned = min(status.least_pruned, weight)
        return False
    return True


@kernel_step
def _max_useful_weight(objective: TreeObjective, root: int, cutoff: float) -> float:
    """The most that a tree under this root can weigh and cost less than the cutoff. It is finite."""
    weight = cutoff * (objective.prestige[root] + objective.leaf_prestige) ** objective.exponent - objective.base_cost
    return float(min(weight + (QUANTUM if objective.exponent else -QUANTUM / 2), 1e300))  # a power is not exact


@kernel_step
def _attach(tree: PartialTree, node: int, parent: int, pending: int) -> None:
    """Add a node to the tree. The root's parent is -1."""
    added = tree.nodes[node]
    added.in_tree, added.degree, added.parent, added.pending = True, 0, parent, pending
    if parent >= 0:
        added.degree = 1
        tree.nodes[parent].degree += 1


@kernel_step
def _undo_choice(tree: PartialTree, frame: Struct) -> None:
    if frame.child >= 0:
        tree.nodes[frame.child].in_tree, frame.child = False, -1
        tree.nodes[frame.node].degree -= 1


@kernel_step
def _push_frame(tree: PartialTree, status: Struct, node: int, covered: int, lower_bound: float) -> None:
    status.depth += 1
    frame = tree.frames[status.depth]
    frame.node, frame.pending, frame.covered, frame.lower_bound = node, tree.nodes[node].pending, covered, lower_bound
    frame.subset, frame.child = UNTRIED, -1


@kernel_step
def _pop_frame(tree: PartialTree, status: Struct) -> None:
    frame = tree.frames[status.depth]
    tree.nodes[frame.node].pending = frame.pending
    status.depth -= 1
    if status.depth < 0:
        tree.nodes[frame.node].in_tree = False


@kernel_step
def _report_tree(
    subgraph: CandidateSubgraph, objective: TreeObjective, tree: PartialTree, batch: TreeBatch, status: Struct,
    weight: float, cutoff: float,
) -> None:  # fmt: skip
    """Write the finished tree to the batch, and keep it there if it costs less than the cutoff."""
    end, prestige = batch.offsets[status.found], np.float64(objective.prestige[tree.frames[0].node])
    for depth in range(status.depth + 1):
        frame = tree.frames[depth]
        if frame.child >= 0:
            batch.edges[0, end], batch.edges[1, end] = subgraph.nodes[frame.node], subgraph.nodes[frame.child]
            batch.edges[2, end] = subgraph.relationships[frame.next_arc - 1]
            prestige += objective.prestige[frame.child] if tree.nodes[frame.child].degree == 1 else 0
            end += 1
    cost = (objective.base_cost + weight) / prestige**objective.exponent
    batch.costs[status.found], batch.offsets[status.found + 1] = cost, end
    if cost < cutoff:
        status.found += 1
