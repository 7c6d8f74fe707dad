"""Find/Near as the paper defines it, by NetworkX's shortest paths and exact fractions."""

import math
from fractions import Fraction

import networkx as nx


def distances(graph, source, *, max_distance=4, weights=None, weight_property=None):
    """Each node within reach of the source, with its distance."""

    def lightest(a, b, parallel):
        own = (edge.get(weight_property, (weights or {}).get(edge.get("type"), 1)) for edge in parallel.values())
        return Fraction(str(min(own)))

    cutoff = None if max_distance == math.inf else Fraction(str(max_distance))
    found = nx.single_source_dijkstra_path_length(
        graph.to_undirected(as_view=True), source, cutoff, _both(graph, lightest)
    )
    return {node: float(length) for node, length in found.items()}


def scores(graph, find, near, *, score="sum", exponent=2, **metric):
    """The score of each Find node that has one. The sets are ids, or dicts from id to initial rank."""
    find, near = (side if isinstance(side, dict) else dict.fromkeys(side, 1) for side in (find, near))
    bonds = {node: [] for node in find}
    for source, rank in near.items():
        for node, length in distances(graph, source, **metric).items():
            if node in find:
                bonds[node].append(find[node] * rank / max(length, 1) ** exponent)
    combine = {"sum": math.fsum, "max": max, "belief": lambda each: float(1 - math.prod(1 - Fraction(b) for b in each))}
    return {node: value for node, each in bonds.items() if each and (value := combine[score](each)) > 0}


def scores_for_all(graph, find, groups, **options):
    """What `require="all"` gives, for one Near set a keyword."""
    each = [scores(graph, find, group, **options) for group in groups]
    return {node: math.prod(part[node] for part in each) for node in find if all(node in part for part in each)}


def _both(graph, weigh):
    """An undirected view hides one of two opposite edges that have the same key, so ask the graph itself."""

    def weight(a, b, _):
        return min(weigh(a, b, graph[x][y]) for x, y in ((a, b), (b, a)) if graph.has_edge(x, y))

    return weight
