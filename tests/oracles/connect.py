"""What `connect` means, by brute force, over a small MultiDiGraph with node `labels` and edge `type`s.

Keywords are plain lower-case words. A word matches a node that holds it in a value or has it as a label or a property's
name, and a relationship that has it as its type or a property's name. Plurals are not considered.
"""

import math
import re
from collections import Counter

import networkx as nx


def answers(graph, keywords, *, ranking="size", without=()):
    """Every minimal tree, as (score, nodes, edges), best first. An edge is (start, end, key)."""
    graph_words = {node: node_words(graph, node) for node in graph}
    graph_words |= {edge: edge_words(graph.edges[edge]) for edge in graph.edges(keys=True)}
    wanted = set(keywords)
    usable = {node for node in graph if not graph_words[node] & set(without)}

    def covers(nodes, edges):
        return wanted <= set().union(*(graph_words[each] for each in (*nodes, *edges)))

    found, level = [], {(frozenset([node]), frozenset()) for node in usable}
    while level:
        larger = set()
        for nodes, edges in level:
            if not covers(nodes, edges):
                for edge in graph.edges(keys=True):
                    if (edge[0] in nodes) != (edge[1] in nodes) and {*edge[:2]} <= usable:
                        larger.add((nodes | {*edge[:2]}, edges | {edge}))
            elif not any(covers(nodes - {leaf}, {e for e in edges if leaf not in e[:2]}) for leaf in _leaves(edges)):
                found.append((_score(graph, nodes, edges, ranking), nodes, edges))
        level = larger
    return sorted(found, key=lambda answer: -answer[0])


def check(graph, keywords, trees):
    """Assert that the results are minimal trees of real relationships, in order, and that none repeats."""
    for tree in trees:
        ids, links = [node.id for node in tree.nodes], [(r.start, r.end, r.type) for r in tree.relationships]
        shape = nx.MultiGraph([link[:2] for link in links])
        shape.add_nodes_from(ids)
        assert tree.root.id == ids[0]
        assert nx.is_tree(shape)
        assert len(shape) == len(ids)
        assert all(type in [edge["type"] for edge in graph[a][b].values()] for a, b, type in links)
        assert _covered(graph, tree, None) >= set(keywords)
        for leaf in (node for node, degree in shape.degree if degree == 1):
            assert not _covered(graph, tree, leaf) >= set(keywords), f"{leaf} can go"
    for (_, links), count in Counter(map(outline, trees)).items():
        parallel = (sum(edge["type"] == type for edge in graph[a][b].values()) for a, b, type in links)
        assert count <= math.prod(parallel), "a tree repeats"
    scores = [tree.score for tree in trees]
    assert scores == sorted(scores, reverse=True)


def outline(tree):
    """A result's nodes and relationships, whatever its root."""
    return frozenset(n.id for n in tree.nodes), frozenset((r.start, r.end, r.type) for r in tree.relationships)


def node_words(graph, node):
    properties = dict(graph.nodes[node])
    names = [*properties.pop("labels", ()), *properties]
    return {name.lower() for name in names} | set(re.findall(r"[a-z0-9]+", str(list(properties.values())).lower()))


def edge_words(attributes):
    return {name.lower() for name in (attributes["type"], *attributes) if name != "type"}


def _covered(graph, tree, less):
    nodes = [node_words(graph, node.id) for node in tree.nodes if node.id != less]
    links = [edge_words({"type": r.type, **r.properties}) for r in tree.relationships if less not in (r.start, r.end)]
    return set().union(*nodes, *links)


def _leaves(edges):
    return [node for node, degree in Counter(end for edge in edges for end in edge[:2]).items() if degree == 1]


def _score(graph, nodes, edges, ranking):
    if ranking == "size":
        return 1 / (1 + len(edges))
    return max(_banks(graph, root, edges) for root in nodes)


def _banks(graph, root, edges):
    shape = nx.Graph([edge[:2] for edge in edges])
    shape.add_node(root)
    depth = nx.shortest_path_length(shape, root)
    weight = sum(1 if depth[a] < depth[b] else math.log2(1 + graph.in_degree(b)) for a, b, _ in edges)
    return sum(math.log2(2 + graph.in_degree(node)) for node in {root, *_leaves(edges)}) ** 0.2 / (1 + weight)
