"""What `within` means, by NetworkX, over a MultiDiGraph whose edges have a `type`."""

import networkx as nx


def depths(graph, start, *, via=None, direction="out", max_depth=None):
    """Each node in the scope, with the fewest links that lead to it from a start."""
    starts = [start] if isinstance(start, str) else list(start)
    types = [via] if isinstance(via, str) else via
    links = nx.DiGraph()
    links.add_nodes_from(graph)
    for a, b, type in graph.edges(data="type"):
        if types is None or type in types:
            links.add_edges_from({"out": [(a, b)], "in": [(b, a)], "both": [(a, b), (b, a)]}[direction])
    layers = enumerate(nx.bfs_layers(links, list(dict.fromkeys(starts))))
    return {node: depth for depth, layer in layers for node in layer if max_depth is None or depth <= max_depth}


def within(graph, start, matches, **options):
    """The ids among `matches` that are in the scope, in the same order."""
    scope = depths(graph, start, **options)
    return [id for id in matches if id in scope]
