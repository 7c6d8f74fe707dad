"""Lists the minimal trees of a candidate subgraph, roughly from the lightest up.

Branch and bound lists trees in no order of weight, so it runs in passes under a rising threshold, as IDA* does (Korf,
"Depth-First Iterative-Deepening: An Optimal Admissible Tree Search"). The light trees of the first passes fill the top
k, whose cutoff then prunes the later passes. The margin over the lightest tree grows geometrically, so the number of
passes is logarithmic in the last margin.

Invariant: a pass reports only the trees above the threshold of the pass before, so no rooted tree comes twice.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernel import kernel
from .branch_and_bound import search_trees
from .budget import SearchBudget
from .partial_tree import FRAME, PASS_STATUS, TREE_NODE, PartialTree, TreeBatch, TreeObjective
from .steiner import steiner_weights
from .subgraph import CandidateSubgraph
from .top_k_trees import TopKTrees
from .trees import CandidateTree
from .weighted_graph import PRESTIGE_EXPONENT, WeightedGraph, Weights


def enumerate_trees(
    subgraph: CandidateSubgraph, graph: WeightedGraph, base_cost: float, leaf_prestige: float, max_weight: float,
    top_k: TopKTrees, budget: SearchBudget,
) -> None:  # fmt: skip
    """Offer `top_k` every tree that weighs at most `max_weight` and could enter it."""
    if not len(subgraph.roots) or (lower_bounds := steiner_weights(subgraph, budget)) is None:
        return
    size, term_count = len(subgraph.nodes), len(subgraph.match_costs)
    tolls, prestige = graph.tolls.take(subgraph.nodes), graph.prestige.take(subgraph.nodes)
    free_terms, lightest = _free_terms(subgraph.match_costs), _lightest_weight(lower_bounds, tolls, subgraph.roots)
    exponent = PRESTIGE_EXPONENT * graph.directed
    objective = TreeObjective(lower_bounds, free_terms, tolls, prestige, base_cost, exponent, leaf_prestige)
    tree = PartialTree(np.empty(size + term_count + 1, FRAME), np.zeros(size, TREE_NODE))
    batch = _new_batch(int(min(max(top_k.limit, 16), 1024)), size)
    steps_per_tree = int(min(200 + top_k.limit, 5000))  # more where many trees are kept, since each must be shown too
    previous, least_pruned, margin = -1.0, lightest, 0.25
    while least_pruned <= max_weight and not budget.exhausted:
        threshold = min(max(least_pruned, lightest + margin), max_weight)
        status, ended = np.zeros(1, PASS_STATUS)[0], False
        status["previous_threshold"], status["threshold"], status["least_pruned"] = previous, threshold, math.inf
        status["depth"] = status["root_index"] = -1
        while not ended and not budget.exhausted:
            ended = search_trees(subgraph, objective, tree, batch, status, top_k.cutoff, budget.allowance)
            found = int(status["found"])
            budget.spend(int(status["steps"]) + found * steps_per_tree)
            if found:
                top_k.offer(_unpack(batch, found))
        previous, least_pruned, margin = threshold, float(status["least_pruned"]), threshold - lightest
        margin += max(0.5, margin / 8)


@kernel
def _free_terms(match_costs: Floats) -> Ints:
    """For each node, the terms that it matches at no cost."""
    free_terms = np.zeros(match_costs.shape[1], np.int32)
    for term in range(len(match_costs)):
        for node in range(len(free_terms)):
            free_terms[node] |= (match_costs[term, node] == 0) << term
    return free_terms


@kernel
def _lightest_weight(lower_bounds: Floats, tolls: Weights, roots: Ints) -> float:
    """A lower bound on the weight of every tree."""
    lightest = np.inf
    for root in roots:
        lightest = min(lightest, lower_bounds[-1, root] - tolls[root])
    return max(lightest, 0.0)


def _new_batch(trees: int, node_count: int) -> TreeBatch:
    """Room for so many trees of a usual size, and for one tree of all the nodes."""
    return TreeBatch(np.empty(trees), np.zeros(trees + 1, np.int64), np.empty((3, node_count + 16 * trees), np.int32))


def _unpack(batch: TreeBatch, count: int) -> list[CandidateTree]:
    offsets = batch.offsets[: count + 1].tolist()
    parents, children, relationships = batch.edges[:, : offsets[-1]].tolist()
    return [
        CandidateTree(cost, parents[start], parents[start:end], children[start:end], relationships[start:end])
        for cost, (start, end) in zip(batch.costs[:count].tolist(), pairwise(offsets), strict=True)
    ]
