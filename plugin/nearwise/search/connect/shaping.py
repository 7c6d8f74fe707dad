"""Trees as they are shown: checked against the words of the query, and hung from a root that reads well."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...core.arrays import isin_sorted
from ..common.answer import Subtree
from .goal import Found, Term

_Branches = dict[int, list[tuple[int, int]]]  # each node's neighbours, with the relationships to them


def subtree(tree: Found, first: Term, keep_root: bool) -> Subtree:
    """Unless the score depends on the root, it is the tree's middle; of two, one that matches the first term."""
    if not tree.children:
        return Subtree(tree.root, [tree.root], [], 1 / tree.cost)
    branches, root = _branches(tree), tree.root
    if not keep_root:
        root, other = _middle(tree, branches)
        if other != root and _matches(first, other) and not _matches(first, root):
            root = other
    nodes, relationships, seen = [root], [], {root}
    for node in nodes:
        for child, relationship in branches[node]:
            if child not in seen:
                seen.add(child)
                nodes.append(child)
                relationships.append(relationship)
    return Subtree(root, nodes, relationships, 1 / tree.cost)


def is_minimal(tree: Found, terms: Sequence[Term]) -> bool:
    """Whether each leaf, or its relationship, matches a term that nothing else in the tree does."""
    if not tree.children:
        return True
    nodes, links = np.array([tree.root, *tree.children], np.int32), np.array(tree.relationships, np.int32)
    holders = [
        (set(nodes[isin_sorted(nodes, t.nodes)].tolist()), set(links[isin_sorted(links, t.relationships)].tolist()))
        for t in terms
    ]
    leaves = [(node, ways[0][1]) for node, ways in _branches(tree).items() if len(ways) == 1]
    return all(any(at <= {leaf} and on <= {link} for at, on in holders) for leaf, link in leaves)


def _branches(tree: Found) -> _Branches:
    branches: _Branches = defaultdict(list)
    for parent, child, relationship in zip(tree.parents, tree.children, tree.relationships, strict=True):
        branches[parent].append((child, relationship))
        branches[child].append((parent, relationship))
    return branches


def _middle(tree: Found, branches: _Branches) -> tuple[int, int]:
    """The one or two nodes that are left when leaves are peeled off, round by round."""
    if tree.parents[1:] == tree.children[:-1]:  # a path from the root
        path, length = [tree.root, *tree.children], len(tree.children)
        leaves = [path[length // 2], path[(length + 1) // 2]]
    else:
        degrees = {node: len(ways) for node, ways in branches.items()}
        leaves, left = [node for node, degree in degrees.items() if degree == 1], len(degrees)
        while left > 2:
            left -= len(leaves)
            peeled, leaves = leaves, []
            for other, _ in (way for leaf in peeled for way in branches[leaf]):
                degrees[other] -= 1
                if degrees[other] == 1:
                    leaves.append(other)
    return min(leaves), max(leaves)


def _matches(term: Term, node: int) -> bool:
    place = term.nodes.searchsorted(np.int32(node))
    return bool(place < len(term.nodes) and term.nodes[place] == node)
