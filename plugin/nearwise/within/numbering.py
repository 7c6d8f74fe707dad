"""Preorder numbers over the condensed graph, in which each cycle is one component."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Ints, Longs, distinct, group_by, joined, offsets_of
from ..core.kernel import kernel


class Condensed(NamedTuple):
    """An acyclic graph whose components are numbered so that children come before their parents.

    A component's members stand at the positions from `first` on, and those of its subtree in a spanning forest follow
    them, up to `end`.
    """

    offsets: Longs
    children: Ints
    first: Ints
    end: Ints


class Numbering(NamedTuple):
    positions: Ints  # of each node; those without links come last
    preorder: Ints  # the node at each position
    components: Ints  # the component at each position, up to the nodes without links
    condensed: Condensed
    islands: Longs  # where each run of connected nodes starts, and where the last one ends


def number(size: int, tails: Ints, heads: Ints) -> Numbering:
    """Number the nodes of a graph whose links lead from tails[i] to heads[i]. Nothing here recurses."""
    from scipy.sparse.csgraph import connected_components

    is_linked = np.zeros(size, np.bool_)
    is_linked[tails] = is_linked[heads] = True
    linked, local = np.flatnonzero(is_linked), np.cumsum(is_linked, dtype=np.int32) - 1
    tails, heads = local[tails], local[heads]
    count, component = connected_components(_matrix(len(linked), tails, heads), connection="strong")
    tails, heads = component[tails], component[heads]
    graph = _matrix(count, tails[tails != heads], heads[tails != heads])
    island = connected_components(graph, connection="weak")[1]
    members = np.bincount(component, minlength=count).astype(np.int32)
    islands = offsets_of(np.bincount(island[component]))
    downward, first, end = _preorder(
        graph.indptr.astype(np.int64), graph.indices.astype(np.int32), members, island, islands
    )

    upward, renumbered = downward[::-1], np.empty(count, np.int32)
    renumbered[upward] = np.arange(count)
    graph = graph[upward]
    order = group_by(first[component], len(linked))[1]
    preorder = joined((linked[order], np.flatnonzero(~is_linked)), np.int32)
    positions = np.empty(size, np.int32)
    positions[preorder] = np.arange(size)
    offsets, children = graph.indptr.astype(np.int64), renumbered[graph.indices]
    condensed = Condensed(offsets, children, first[upward], end[upward])
    return Numbering(positions, preorder, renumbered[component[order]], condensed, islands)


def _matrix(size: int, tails: Ints, heads: Ints) -> Any:
    from scipy.sparse import csr_array

    pairs = distinct(tails.astype(np.int64) << 32 | heads)
    offsets = offsets_of(np.bincount(pairs >> 32, minlength=size)).astype(np.int32)
    return csr_array((np.ones(len(pairs)), pairs.astype(np.int32), offsets), shape=(size, size))


@kernel
def _preorder(offsets: Longs, children: Ints, members: Ints, island: Ints, islands: Longs) -> tuple[Ints, Ints, Ints]:
    """The components with parents first, and each one's range in a spanning forest.

    A component hangs under the parent with the most paths leading to it. That stands for the one with the most
    ancestors, all of which are then spared a range.
    """
    count = len(members)
    waiting, parent = np.zeros(count, np.int32), np.full(count, -1, np.int32)
    for child in children:
        waiting[child] += 1
    downward, length = np.empty(count, np.int32), 0
    for component in range(count):
        if waiting[component] == 0:
            downward[length] = component
            length += 1
    paths = np.ones(count)
    for done in range(count):
        component = downward[done]
        for child in children[offsets[component] : offsets[component + 1]]:
            paths[child] += paths[component]
            if parent[child] < 0 or paths[component] >= paths[parent[child]]:
                parent[child] = component
            waiting[child] -= 1
            if waiting[child] == 0:
                downward[length] = child
                length += 1
    sizes = members.copy()
    for done in range(count - 1, -1, -1):
        if parent[downward[done]] >= 0:
            sizes[parent[downward[done]]] += sizes[downward[done]]
    first, end, free = np.empty(count, np.int32), np.empty(count, np.int32), islands.copy()
    for done in range(count):
        component = downward[done]
        if parent[component] < 0:
            first[component] = free[island[component]]
            free[island[component]] += sizes[component]
        else:
            first[component] = end[parent[component]]
            end[parent[component]] += sizes[component]
        end[component] = first[component] + members[component]
    return downward, first, end
