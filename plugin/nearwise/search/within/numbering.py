"""Preorder positions for the nodes, over a spanning forest of the graph's condensation.

The forest approximates the optimal tree cover of Agrawal, Borgida and Jagadish, "Efficient Management of Transitive
Relationships in Large Data and Knowledge Bases". It takes near-linear time. Each strongly connected component, each
subtree and each weakly connected component fills one interval of positions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints, Longs, concatenate, counting_sort, offsets_of
from ...core.components import strong_components
from ...core.kernel import kernel
from ...core.spilling import gather, spilled


class Condensation(NamedTuple):
    """The DAG of the strongly connected components, in CSR form. Children have lower numbers than their parents.

    Component c's members have the positions from first[c] on. The rest of its subtree follows them, up to end[c].
    """

    offsets: Longs
    children: Ints
    first: Ints
    end: Ints


class PreorderNumbering(NamedTuple):
    positions: Ints  # of each node; isolated nodes come last
    preorder: Ints  # the node at each position
    components: Ints  # the component at each position, up to the isolated nodes
    condensation: Condensation
    weak: Ints  # the weakly connected component at each position, up to the isolated nodes


def number_nodes(size: int, tails: Ints, heads: Ints) -> PreorderNumbering:
    """Number the nodes of a graph whose edges lead from tails[i] to heads[i]. Nothing here recurses."""
    has_edge = np.zeros(size, np.bool_)
    has_edge[tails] = has_edge[heads] = True
    connected, local = np.flatnonzero(has_edge), np.cumsum(has_edge, dtype=np.int32) - 1
    component, members, offsets, children = _condense(len(connected), gather(local, tails), gather(local, heads))
    weak = _weak_components(offsets, children)
    weak_offsets = offsets_of(np.bincount(weak[component]))
    first, end = _subtree_intervals(offsets, children, members, weak, weak_offsets)
    order = counting_sort(first[component], len(connected))[1]
    preorder = concatenate((connected[order], np.flatnonzero(~has_edge)), np.int32)
    components, dag = component[order], Condensation(offsets, children, first, end)
    return PreorderNumbering(positions_of(preorder), preorder, components, dag, weak[components])


def keep_numbers(preorder: Ints, connected: int, tails: Ints, heads: Ints) -> PreorderNumbering:
    """Like `number_nodes`, with the positions given. No edge has an end from the position `connected` on.

    A component's subtree is then just its first run of positions. Each further run becomes a child of its own.
    """
    positions = positions_of(preorder)
    local = np.cumsum(positions < connected, dtype=np.int32) - 1  # as in `number_nodes`, for a like order of components
    component, _, offsets, children = _condense(connected, gather(local, tails), gather(local, heads))
    components = component[local[preorder[:connected]]]
    weak = _weak_components(offsets, children)[components]
    starts = np.flatnonzero(np.diff(components, prepend=-1)).astype(np.int32)
    by_component, runs = counting_sort(components[starts], len(offsets) - 1)
    further = np.delete(runs, by_component[:-1])
    runs, owners = np.append(further, runs[by_component[:-1]]), components[starts[further]]
    children = np.insert(children + np.int32(len(further)), offsets[owners], np.arange(len(further)))
    offsets = np.append(np.zeros(len(further), np.int64), offsets + by_component - np.arange(len(offsets)))
    dag = Condensation(offsets, spilled(children), starts[runs], np.append(starts[1:], np.int32(connected))[runs])
    return PreorderNumbering(positions, preorder, components + np.int32(len(further)), dag, weak)


def positions_of(preorder: Ints) -> Ints:
    positions = np.empty(len(preorder), np.int32)
    positions[preorder] = np.arange(len(preorder), dtype=np.int32)
    return positions


def _condense(size: int, tails: Ints, heads: Ints) -> tuple[Ints, Ints, Longs, Ints]:
    """Each node's component, each component's size, and the offsets and children of the components' DAG."""
    offsets, order = counting_sort(tails, size)
    heads = gather(heads, order)
    del order
    component = strong_components(offsets, heads)[0]
    bounds, nodes = counting_sort(component, int(component.max(initial=-1)) + 1)
    offsets, children = _children(bounds, nodes, component, offsets, heads)
    return component, np.diff(bounds).astype(np.int32), offsets, spilled(children)


@kernel
def _children(bounds: Longs, nodes: Ints, component: Ints, offsets: Longs, heads: Ints) -> tuple[Longs, Ints]:
    """Each component's distinct children, in CSR form. Component c has the members nodes[bounds[c]:bounds[c + 1]]."""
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
def _weak_components(offsets: Longs, children: Ints) -> Ints:
    """The weakly connected component of each node of the DAG, by union-find."""
    leader = np.arange(len(offsets) - 1).astype(np.int32)  # the union-find parent, which never has a higher number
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
def _subtree_intervals(
    offsets: Longs, children: Ints, members: Ints, weak: Ints, weak_offsets: Longs
) -> tuple[Ints, Ints]:
    """The `first` and `end` of each component's subtree in a spanning forest.

    The best tree parent is the one with the most ancestors, since each of those is spared an interval. Ancestors are
    costly to count, so the number of paths that lead to the parent stands in for them.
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
    first, end, free = np.empty(count, np.int32), np.empty(count, np.int32), weak_offsets.copy()
    for component in range(count - 1, -1, -1):
        if parent[component] < 0:
            first[component] = free[weak[component]]
            free[weak[component]] += sizes[component]
        else:
            first[component] = end[parent[component]]
            end[parent[component]] += sizes[component]
        end[component] = first[component] + members[component]
    return first, end
