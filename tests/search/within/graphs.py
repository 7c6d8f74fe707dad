"""Seeded graphs of the shapes that the index treats differently."""

import random

import networkx as nx

SHAPES = ["forest", "dag", "cyclic", "dense"]
TYPES = ["A", "B", "C"]
QUERIES = ["", "sea", "boat", "kelp", "sea boat", "sea -boat", "-sea", '"sea boat"', "bo*", ":Even", "odd sea", "none"]


def text(rng):
    """Two of the words are common enough to get postings in preorder, and one is not."""
    return " ".join(rng.choices(["sea", "boat", "kelp", "wind"], [8, 6, 0.3, 3], k=rng.randint(1, 6)))


def random_graph(shape, seed, size=200):
    rng = random.Random(f"{shape} {seed}")
    ids = [f"n{number}" for number in rng.sample(range(size), size)]
    graph = nx.MultiDiGraph()
    for place, id in enumerate(ids):
        graph.add_node(id, labels=["Odd" if place % 2 else "Even"], text=text(rng))
    linked = ids[: size * 9 // 10]
    for type in TYPES:
        if shape == "forest":
            pairs = [(rng.randrange(child), child) for child in range(1, len(linked)) if rng.random() < 0.9]
        else:
            count = len(linked) * {"dag": 2, "cyclic": 1, "dense": 3}[shape]
            pairs = [rng.choices(range(len(linked)), k=2) for _ in range(count)]
        for a, b in map(sorted, pairs) if shape == "dag" else pairs:
            graph.add_edge(linked[a], linked[b], type=type)
    return graph


def graph_of(*links):
    """From links such as "a A b". Each node's text is its id."""
    graph = nx.MultiDiGraph()
    for a, type, b in map(str.split, links):
        graph.add_nodes_from((id, {"labels": ["Item"], "text": id}) for id in (a, b))
        graph.add_edge(a, b, type=type)
    return graph
