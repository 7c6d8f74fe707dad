"""Random hierarchies, and a store that holds one."""

import networkx as nx

import nearwise

SHAPES = ("forest", "deep", "dag", "cycles")


def random_links(random, shape, size):
    """(parent, child) pairs. `deep` has distances above 255 from 600 nodes on, and `cycles` has loops and repeats."""
    reach = 2 if shape == "deep" else random.choice([3, 10, size])
    links = [(random.randrange(max(0, child - reach), child), child) for child in range(1, size)]
    if shape != "deep":
        links = [link for link in links if random.random() < 0.97]
    more = [(random.randrange(size), random.randrange(size)) for _ in range(random.choice([2, size // 8, size]))]
    if shape == "dag":
        links += [(min(link), max(link)) for link in more if link[0] != link[1]]
    if shape == "cycles":
        links += [*more, (size - 1, 0), (1, 1), links[0]]
    return links


def random_graph(random, shape, size, types=("CONTAINS",)):
    """A hierarchy over these types, whose ids say nothing of its shape, among relationships that are no part of it."""
    ids = [f"n{number}" for number in random.sample(range(size), size)]
    graph = nx.MultiDiGraph()
    for id in ids:
        graph.add_node(id, labels=["Item"], colour=random.choice(["red", "green", "blue", "grey", "grey", "grey"]))
    for parent, child in random_links(random, shape, size):
        graph.add_edge(ids[parent], ids[child], type=random.choice(types))
    for _ in range(size // 4):
        graph.add_edge(random.choice(ids), random.choice(ids), type="MENTIONS")
    return graph


def random_set(random, nodes):
    """Some of the nodes with their ranks: all 1, all alike, or mixed."""
    ranks = random.choice([[1], [1], [0.5], [1, 0.25, random.random(), 1e-9]])
    chosen = random.sample(sorted(nodes), min(len(nodes), random.choice([1, 2, 7, 30, 90])))
    return {node: random.choice(ranks) for node in chosen}


def random_options(random):
    return {
        "score": random.choice(["sum", "max", "belief"]),
        "exponent": random.choice([2, 2, 1.5, 0]),
        **random.choice([{}, {}, {"max_distance": random.choice([0, 1, 3.5, 8, 300])}]),
    }


def indexed(target, graph, settings=None):
    db = nearwise.open(target, settings=settings)
    db.load(graph)
    db.index("near")
    return db


def scores_of(hits):
    return {hit.id: hit.score for hit in hits}
