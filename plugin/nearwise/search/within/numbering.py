"""Preorder numbers over the condensed graph, in which each cycle is one component."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints, Longs, concatenate, counting_sort, offsets_of
from ...core.components import strong_components
from ...core.kernel import kernel
from ...core.spilling import gather, spilled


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
    is_linked = np.zeros(size, np.bool_)
    is_linked[tails] = is_linked[heads] = True
    linked, local = np.flatnonzero(is_linked), np.cumsum(is_linked, dtype=np.int32) - 1
    component, members, offsets, children = _condensed(len(linked), gather(local, tails), gather(local, heads))
    island = _islands(offsets, children)
    islands = offsets_of(np.bincount(island[component]))
    first, end = _preorder(offsets, children, members, island, islands)
    order = counting_sort(first[component], len(linked))[1]
    preorder = concatenate((linked[order], np.flatnonzero(~is_linked)), np.int32)
    positions = np.empty(size, np.int32)
    positions[preorder] = np.arange(size)
    return Numbering(positions, preorder, component[order], Condensed(offsets, children, first, end), islands)


def _condensed(size: int, tails: Ints, heads: Ints) -> tuple[Ints, Ints, Longs, Ints]:
    """Each node's component; and the components' sizes, and their children as offsets and numbers."""
    offsets, order = counting_sort(tails, size)
    heads = gather(heads, order)
    del order
    component = strong_components(offsets, heads)[0]
    bounds, nodes = counting_sort(component, int(component.max(initial=-1)) + 1)
    offsets, children = _children(bounds, nodes, component, offsets, heads)
    return component, np.diff(bounds).astype(np.int32), offsets, spilled(children)


@kernel
def _children(bounds: Longs, nodes: Ints, component: Ints, offsets: Longs, heads: Ints) -> tuple[Longs, Ints]:
    """Component c has nodes[bounds[c]:bounds[c + 1]]. Each of its children is listed once."""
    starts, children = np.zeros(len(bounds), np.int64), np.empty(len(heads), np.int32)
    seen_from, count = np.full(len(bounds), -1, np.int32), 0
    for parent in range(len(bounds) - 1):
        seen_from[parent] = parent
        for node in nodes[bounds[parent] : bounds[parent + 1]]:
            for head in heads[offsets[node] : offsets[node + 1]]:
                if seen_from[component[head]] != parent:
                    seen_from[component[head]], children[count] = parent, component[head]
                    count += 1
        starts[parent + 1] = count
    return starts, children[:count]


@kernel
def _islands(offsets: Longs, children: Ints) -> Ints:
    """Number the sets of components that are connected in any direction, by union and find."""
    leader = np.arange(len(offsets) - 1).astype(np.int32)  # never a later component
    for parent in range(len(leader)):
        for child in children[offsets[parent] : offsets[parent + 1]]:
            a, b = parent, int(child)
            while leader[a] != leader[b]:
                if leader[a] < leader[b]:
                    a, b = b, a
                leader[a], a = leader[b], leader[a]
    count = 0
    for component in range(len(leader)):
        is_first = leader[component] == component
        leader[component] = count if is_first else leader[leader[component]]
        count += is_first
    return leader


@kernel
def _preorder(offsets: Longs, children: Ints, members: Ints, island: Ints, islands: Longs) -> tuple[Ints, Ints]:
    """Each component's range in a spanning forest.

    A component hangs under the parent with the most paths leading to it. That stands for the one with the most
    ancestors, all of which are then spared a range.
    """
    count = len(members)
    parent, paths = np.full(count, -1, np.int32), np.ones(count)
    for component in range(count - 1, -1, -1):
        for child in children[offsets[component] : offsets[component + 1]]:
            paths[child] += paths[component]
            if parent[child] < 0 or paths[component] >= paths[parent[child]]:
                parent[child] = component
    sizes = members.copy()
    for component in range(count):
        if parent[component] >= 0:
            sizes[parent[component]] += sizes[component]
    first, end, free = np.empty(count, np.int32), np.empty(count, np.int32), islands.copy()
    for component in range(count - 1, -1, -1):
        if parent[component] < 0:
            first[component] = free[island[component]]
            free[island[component]] += sizes[component]
        else:
            first[component] = end[parent[component]]
            end[parent[component]] += sizes[component]
        end[component] = first[component] + members[component]
    return first, end
