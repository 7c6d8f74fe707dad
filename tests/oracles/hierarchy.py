"""Nearness through common ancestors, straight from its definition, by NetworkX's breadth-first search."""

import math
from fractions import Fraction

import networkx as nx


class Hierarchy:
    """The relationships of these types in a MultiDiGraph, each from parent to child."""

    def __init__(self, graph, types=("CONTAINS",)):
        self._upward = nx.DiGraph()
        self._upward.add_nodes_from(graph)
        self._upward.add_edges_from(
            (child, parent) for parent, child, type in graph.edges(data="type") if type in types
        )
        self._ancestors = {}

    def ancestors(self, node):
        if node not in self._ancestors:
            self._ancestors[node] = nx.single_source_shortest_path_length(self._upward, node)
        return self._ancestors[node]

    def distance(self, a, b, max_distance=math.inf):
        one, other = self.ancestors(a), self.ancestors(b)
        least = min((one[node] + other[node] for node in one.keys() & other.keys()), default=math.inf)
        return least if least <= max_distance else math.inf

    def scores(self, find, near, *, score="sum", exponent=2, max_distance=math.inf):
        """The score of each Find node that has one. The sets are ids, or dicts from id to initial rank."""
        find, near = (side if isinstance(side, dict) else dict.fromkeys(side, 1) for side in (find, near))
        combine = {"sum": math.fsum, "max": max, "belief": _belief}[score]
        found = {}
        for node, rank in find.items():
            distances = {other: self.distance(node, other, max_distance) for other in near}
            bonds = [rank * near[other] / max(d, 1) ** exponent for other, d in distances.items() if d < math.inf]
            if bonds and (value := combine(bonds)) > 0:
                found[node] = value
        return found


def _belief(bonds):
    return float(1 - math.prod(1 - Fraction(bond) for bond in bonds))
