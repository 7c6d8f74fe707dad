"""Seeded graphs for the tests of `connect`."""

import networkx as nx

import nearwise

WORDS = ["ant", "bee", "cat", "dog", "eel", "fox", "gnu", "hen"]


def random_graph(random, nodes, relationships, words=WORDS, share=0.15):
    """With loops, parallel relationships, nodes of several words or none, and a few that draw many links."""
    graph = nx.MultiDiGraph()
    for number in range(nodes):
        text = " and then also ".join(word for word in words if random.random() < share)
        graph.add_node(f"n{number}", labels=[random.choice(["Thing", "Thing", "Place"])], text=f"n{number} {text} x y")
        if random.random() < 0.2:
            graph.nodes[f"n{number}"]["height"] = 1
    for _ in range(relationships):
        start, end = random.randrange(nodes), int(nodes * random.random() ** 1.5)
        graph.add_edge(f"n{start}", f"n{end}", type=random.choice(["LIKES", "LIKES", "LIKES", "OWNS"]))
        if random.random() < 0.05:
            graph.add_edge(f"n{start}", f"n{end}", type="RENTS", since=1)
    return graph


def named(links, **more):
    """A graph from lines such as `Ann KNOWS Bob`; `more` gives nodes other properties than their names."""
    graph = nx.MultiDiGraph()
    for start, type, end in (line.split() for line in links):
        graph.add_edge(start, end, type=type)
    graph.add_nodes_from(more)
    for node, attributes in graph.nodes(data=True):
        attributes.update({"labels": ["Thing"], "name": node.replace("_", " "), **more.get(node, {})})
    return graph


def loaded(folder, source, **settings):
    db = nearwise.open(folder / "graph.nearwise", settings={"connect": {"time_limit": 600, **settings}})
    db.load(source)
    return db


def ids(tree):
    return {node.id for node in tree.nodes}
