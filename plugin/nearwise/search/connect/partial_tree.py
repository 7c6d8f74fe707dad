"""The data of branch and bound: the tree under construction, what scores it, and the finished trees.

Sets of terms are bit masks. Each node of a partial tree has *pending* terms, which its subtree has yet to match. A
stack frame decides where the lowest of a node's pending terms is matched: at the node itself, or, together with a
subset of the other pending terms, under a new child.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Ints, Longs
from ...core.kernel import kernel_step
from .weighted_graph import Weights

UNTRIED = -1  # the `subset` of a frame that has made no choice yet

FRAME = np.dtype(
    [
        ("node", np.int64),
        ("pending", np.int64),  # the node's pending terms before the choice
        ("covered", np.int64),  # the terms that the tree's nodes and relationships match before the choice
        ("lower_bound", np.float64),  # on the weight of any tree that keeps the choices of the earlier frames
        ("subset", np.int64),  # the terms that the choice hands to a child; 0 once no choice is left
        ("next_arc", np.int64),  # the next arc to try for that subset; the arc before it leads to `child`
        ("child", np.int64),  # -1 if the choice adds no child
    ]
)
TREE_NODE = np.dtype([("in_tree", np.bool_), ("degree", np.int32), ("parent", np.int32), ("pending", np.int32)], True)
PASS_STATUS = np.dtype(
    [
        ("previous_threshold", np.float64),  # the trees up to this weight were reported by earlier passes
        ("threshold", np.float64),
        ("least_pruned", np.float64),  # the least lower bound that failed only because of the threshold
        ("max_useful_weight", np.float64),  # a heavier tree under the current root cannot enter the top k
        ("root_index", np.int64),  # the current root's place in the subgraph's roots
        ("depth", np.int64),  # of the top frame; -1 between roots
        ("steps", np.int64),  # taken by the latest call of `search_trees`
        ("found", np.int64),  # the number of trees that this call put in the batch
    ]
)


class PartialTree(NamedTuple):
    frames: Array  # a stack of FRAMEs; the first one is the root's
    nodes: Array  # a TREE_NODE for each node of the subgraph


class TreeObjective(NamedTuple):
    """A tree costs (base_cost + weight) / (the prestige of its root and its leaves) ** exponent."""

    lower_bounds: Floats  # [subset, node], from the Steiner tree DP
    free_terms: Ints  # the terms that the node matches at no cost
    tolls: Weights
    prestige: Weights
    base_cost: float
    exponent: float  # 0, except in `banks`
    leaf_prestige: float  # the most that a tree's leaves can have together


class TreeBatch(NamedTuple):
    """Finished trees. Tree i has the edges from offsets[i] up to offsets[i + 1]."""

    costs: Floats
    offsets: Longs
    edges: Ints  # three rows: the parents, the children and the relationships, by their numbers in the graph


@kernel_step
def has_redundant_leaf(tree: PartialTree, depth: int, node_terms: Ints, arc_terms: Ints) -> bool:
    """Whether a leaf with no pending term could be removed, with its relationship, and leave every term matched."""
    frames, root = tree.frames, tree.frames[0].node
    matched, matched_twice, matched_without_root, is_first = node_terms[root], 0, 0, True
    for at in range(depth + 1):
        child = frames[at].child
        if child >= 0:
            terms = node_terms[child] | arc_terms[frames[at].next_arc - 1]
            matched_twice |= matched & terms
            matched |= terms
            matched_without_root |= node_terms[child] if is_first else terms
            is_first = False
    if tree.nodes[root].degree == 1 and not tree.nodes[root].pending and matched == matched_without_root:
        return True
    for at in range(depth + 1):
        child = frames[at].child
        is_final_leaf = child >= 0 and tree.nodes[child].degree == 1 and not tree.nodes[child].pending
        if is_final_leaf and not (node_terms[child] | arc_terms[frames[at].next_arc - 1]) & ~matched_twice:
            return True
    return False
