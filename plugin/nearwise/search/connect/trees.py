"""A tree that the search has found: its identity, whether it is minimal, and the root under which it is shown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import isin_sorted
from ..common.answer import Subtree
from .terms import Term

_Adjacency = dict[int, list[tuple[int, int]]]  # each node's (neighbour, relationship) pairs


class CandidateTree(NamedTuple):
    """A rooted tree as a list of edges: relationships[i] joins parents[i] and children[i]."""

    cost: float  # the inverse of the tree's score
    root: int
    parents: Sequence[int] = ()
    children: Sequence[int] = ()
    relationships: Sequence[int] = ()


def tree_key(tree: CandidateTree) -> Hashable:
    """A key that is equal for the same tree under any root."""
    return frozenset(tree.relationships) or tree.root


def to_subtree(tree: CandidateTree, first_term: Term, keep_root: bool) -> Subtree:
    """The tree as a result shows it, in breadth-first order.

    Unless `keep_root` is set, the root becomes the tree's centre. Of two centres, one that matches `first_term` wins.
    """
    if not tree.children:
        return Subtree(tree.root, [tree.root], [], 1 / tree.cost)
    adjacency, root = _adjacency(tree), tree.root
    if not keep_root:
        root, other = _centres(tree, adjacency)
        if other != root and _matches(first_term, other) and not _matches(first_term, root):
            root = other
    nodes, relationships, seen = [root], [], {root}
    for node in nodes:
        for child, relationship in adjacency[node]:
            if child not in seen:
                seen.add(child)
                nodes.append(child)
                relationships.append(relationship)
    return Subtree(root, nodes, relationships, 1 / tree.cost)


def is_minimal(tree: CandidateTree, terms: Sequence[Term]) -> bool:
    """Whether each leaf, or its relationship, matches a term that nothing else in the tree matches."""
    if not tree.children:
        return True
    nodes, links = np.array([tree.root, *tree.children], np.int32), np.array(tree.relationships, np.int32)
    matches = [
        (set(nodes[isin_sorted(nodes, t.nodes)].tolist()), set(links[isin_sorted(links, t.relationships)].tolist()))
        for t in terms
    ]
    leaves = [(node, edges[0][1]) for node, edges in _adjacency(tree).items() if len(edges) == 1]
    return all(
        any(term_nodes <= {leaf} and term_links <= {link} for term_nodes, term_links in matches)
        for leaf, link in leaves
    )


def _adjacency(tree: CandidateTree) -> _Adjacency:
    adjacency: _Adjacency = defaultdict(list)
    for parent, child, relationship in zip(tree.parents, tree.children, tree.relationships, strict=True):
        adjacency[parent].append((child, relationship))
        adjacency[child].append((parent, relationship))
    return adjacency


def _centres(tree: CandidateTree, adjacency: _Adjacency) -> tuple[int, int]:
    """The two nodes, perhaps the same one, that remain when the leaves are removed layer by layer."""
    if tree.parents[1:] == tree.children[:-1]:  # the tree is a path that starts at the root
        path, length = [tree.root, *tree.children], len(tree.children)
        leaves = [path[length // 2], path[(length + 1) // 2]]
    else:
        degrees = {node: len(edges) for node, edges in adjacency.items()}
        leaves, remaining = [node for node, degree in degrees.items() if degree == 1], len(degrees)
        while remaining > 2:
            remaining -= len(leaves)
            removed, leaves = leaves, []
            for neighbour, _ in (edge for leaf in removed for edge in adjacency[leaf]):
                degrees[neighbour] -= 1
                if degrees[neighbour] == 1:
                    leaves.append(neighbour)
    return min(leaves), max(leaves)


def _matches(term: Term, node: int) -> bool:
    place = term.nodes.searchsorted(np.int32(node))
    return bool(place < len(term.nodes) and term.nodes[place] == node)
