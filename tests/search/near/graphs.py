"""Seeded random graphs and queries, and the comparison of hits with an oracle's scores."""

import math
import random

import networkx as nx
import pytest

WORDS = ["red", "green", "blue", "amber"]
# Each way of weighing takes another path through the code: one bucket, a few, a heap, and entries wider than 32 bits.
WEIGHINGS = {
    "unit": ([1], 4),
    "even": ([0.5], 1.7),
    "small": ([1, 2, 3], 6),
    "fractional": ([0.1, 0.2, 0.7, 1.5], 2.3),
    "large": ([40, 130, 300], 700),
    "many": ([step / 4 for step in range(1, 40)], 9),
    "fine": ([round(random.Random(step).uniform(0.3, 3), 9) for step in range(50)], 4),
    "unbounded": ([1, 5], math.inf),
}


def random_graph(rng, size, weights):
    """Disconnected, with loops, parallel edges and a few popular nodes; weighed by type, and by a property."""
    graph = nx.MultiDiGraph()
    for node in range(size):
        graph.add_node(f"n{node}", labels=[rng.choice(["Film", "Person"])], colour=rng.choice([*WORDS, *["grey"] * 12]))
    graph.add_edge("n0", "n0", type="OWN", weight=weights[0])
    graph.add_edge("n0", "n0", type="TYPED")
    for _ in range(int(size * rng.choice([0.8, 1.3, 3]))):
        ends = [f"n{rng.randrange(size)}", f"n{int(size * rng.random() ** 3)}"]
        for _ in range(rng.choice([1, 1, 1, 2])):
            rng.shuffle(ends)
            graph.add_edge(
                *ends, **rng.choice([{"type": "TYPED"}, *[{"type": "OWN", "weight": rng.choice(weights)}] * 3])
            )
    return graph, {"weights": {"TYPED": weights[-1]}, "weight_property": "weight"}


def random_set(rng, graph):
    nodes = rng.sample(list(graph), min(len(graph), rng.choice([1, 2, 20, 70, 150])))
    return nodes if rng.random() < 0.6 else {node: rng.choice([0.5, 1, rng.random()]) for node in nodes}


def random_options(rng, reach):
    return {
        "score": rng.choice(["sum", "sum", "max", "belief"]),
        "exponent": rng.choice([2, 2, 0, 0.5]),
        "max_distance": rng.choice([reach, reach, reach, min(reach / 2, 500), 0]),
    }


def holders(graph, word):
    return [node for node, colour in graph.nodes(data="colour") if colour == word]


def pairs(hits):
    return [(hit.id, hit.score) for hit in hits]


def assert_scores(found, expected):
    assert dict(found) == pytest.approx(expected, rel=1e-10, abs=0)
    scores = [score for _, score in found]
    assert scores == sorted(scores, reverse=True)
