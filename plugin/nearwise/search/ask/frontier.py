"""Follows typed relationships from a set of nodes, and counts the paths that reach each node.

One step is a product of a sparse vector with one type's adjacency matrix. It costs the degrees of the set's nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs, isin_sorted
from ...core.kernel import kernel
from ...graph.snapshot import Snapshot
from .schema import SchemaStep


class Frontier(NamedTuple):
    nodes: Ints  # ascending
    paths: Floats  # how many lead to each

    def without(self, excluded: Ints) -> Frontier:
        kept = ~isin_sorted(self.nodes, excluded)
        return Frontier(self.nodes[kept], self.paths[kept])

    def joined_with(self, other: Frontier) -> Frontier:
        """The nodes that are in both, with a path for each pair of paths."""
        few, many = (self, other) if len(self.nodes) < len(other.nodes) else (other, self)
        kept = isin_sorted(few.nodes, many.nodes)
        nodes = few.nodes[kept]
        return Frontier(nodes, few.paths[kept] * many.paths[many.nodes.searchsorted(nodes)])


def follow(snapshot: Snapshot, frontier: Frontier, step: SchemaStep, targets: Bools) -> tuple[Frontier, int]:
    """The nodes one step on, and how many relationships were read. `targets` says which label sets they may have."""
    incoming = snapshot.incoming
    graph = snapshot.out_offsets, snapshot.ends, *incoming, snapshot.type_of, snapshot.label_set
    kind, directions = snapshot.types.index(step.type), (step.direction != "in", step.direction != "out")
    reached, totals, read = _follow(graph, *frontier, kind, directions, targets)
    nodes = np.sort(reached)
    return Frontier(nodes, totals[nodes]), read


def step_back(snapshot: Snapshot, node: int, step: SchemaStep, before: Ints) -> tuple[int, int]:
    """One of the nodes `before` from which the step leads to this node, and the relationship that it follows."""
    neighbours, links = snapshot.around(node, None)
    fits = (snapshot.type_of[links] == snapshot.types.index(step.type)) & isin_sorted(neighbours, before)
    if step.direction != "both":
        fits &= (snapshot.ends if step.direction == "out" else snapshot.starts)[links] == node
    first = int(fits.argmax())
    return neighbours.item(first), links.item(first)


@kernel
def _follow(
    graph: tuple[Longs, Ints, Longs, Ints, Ints, Ints, Ints],
    nodes: Ints,
    paths: Floats,
    kind: int,
    directions: tuple[bool, bool],
    targets: Bools,
) -> tuple[Ints, Floats, int]:
    """The nodes reached, in no order; the number of paths to every node of the graph; and the entries read."""
    out_offsets, ends, in_offsets, starts, in_links, type_of, label_set = graph
    outwards, inwards = directions
    totals, reached, count, read = np.zeros(len(label_set)), np.empty(len(label_set), np.int32), 0, 0
    for at in range(len(nodes)):
        for side in range(0 if outwards else 1, 2 if inwards else 1):
            offsets = in_offsets if side else out_offsets
            for entry in range(offsets[nodes[at]], offsets[nodes[at] + 1]):
                other, link = (starts[entry], np.int64(in_links[entry])) if side else (ends[entry], entry)
                is_loop_again = side and outwards and other == nodes[at]  # Cypher matches a loop once
                if type_of[link] == kind and targets[label_set[other]] and not is_loop_again:
                    if totals[other] == 0:
                        reached[count] = other
                        count += 1
                    totals[other] += paths[at]
                read += 1
    return reached[:count], totals, read
