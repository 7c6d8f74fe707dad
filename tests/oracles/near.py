"""Find/Near as the paper defines it, by NetworkX's shortest paths over exact weights."""

import math
from decimal import Decimal

import networkx as nx


def distances(graph, source, *, max_distance=4, **weighing):
    """Each node within reach of the source, with its distance. `weighing` is what `undirected` takes."""
    return _from(undirected(graph, **weighing), source, max_distance)


def scores(graph, find, near, *, score="sum", exponent=2, max_distance=4, **weighing):
    """The score of each Find node that has one. The sets are ids, or dicts from id to initial rank."""
    find, near = (side if isinstance(side, dict) else dict.fromkeys(side, 1) for side in (find, near))
    links, bonds = undirected(graph, **weighing), {node: [] for node in find}
    for source, rank in near.items():
        for node, length in _from(links, source, max_distance).items():
            if node in find:
                bonds[node].append(find[node] * rank / max(length, 1) ** exponent)
    combine = {"sum": math.fsum, "max": max, "belief": _belief}[score]
    return {node: value for node, each in bonds.items() if each and (value := combine(each)) > 0}


def scores_for_all(graph, find, groups, **options):
    """What `require="all"` gives, for one Near set a keyword."""
    each = [scores(graph, find, group, **options) for group in groups]
    return {node: math.prod(part[node] for part in each) for node in find if all(node in part for part in each)}


def undirected(graph, weights=None, weight_property=None, metric="shortest"):
    """A simple graph, with the lightest of parallel edges. Decimal weights make 0.1 + 0.2 equal 0.3."""
    links = nx.empty_graph(graph)
    for a, b, edge in graph.edges(data=True):
        weight = Decimal(str(edge.get(weight_property, (weights or {}).get(edge.get("type"), 1))))
        if not links.has_edge(a, b) or weight < links[a][b]["weight"]:
            links.add_edge(a, b, weight=weight)
    if metric == "specific":
        links.remove_edges_from(list(nx.selfloop_edges(links)))
        for a, b, edge in links.edges(data=True):
            edge["weight"] *= Decimal(math.log2(1 + links.degree[a]) + math.log2(1 + links.degree[b])) / 2
    return links


def _from(links, source, max_distance):
    found = nx.single_source_dijkstra_path_length(links, source, Decimal(str(max_distance)))
    return {node: float(length) for node, length in found.items()}


def _belief(bonds):
    return float(1 - math.prod(1 - Decimal(bond) for bond in bonds))
