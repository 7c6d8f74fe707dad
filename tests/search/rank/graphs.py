"""Seeded graphs for the tests of rank, and the comparison with the oracle."""

import random

import networkx as nx
import pytest

WORDS = ["ant", "bee", "cat", "dog", "eel", "fox"]
ONE_WAY = {"CITES": [0.7, 0.0], "USES": [0.3, 0.0]}
TWO_WAY = {"CITES": [0.5, 0.1], "USES": [0.2, 0.2]}
SHAPES = {"dag": ONE_WAY, "almost-dag": ONE_WAY, "cyclic": ONE_WAY, "two-way": TWO_WAY}


def random_graph(shape, seed, size=60):
    """It has sinks, lone nodes, parallel edges and a type with no rate; the last two shapes have loops too."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph()
    ids = [f"n{number:04}" for number in range(size)]
    rng.shuffle(ids)
    for id in ids:
        text = " ".join(word for word in WORDS if rng.random() < 0.08)
        graph.add_node(id, labels=rng.choice([["Paper"], ["Tool"], ["Paper", "Old"]]), text=f"{text} w{id}")
    for word, id in zip(WORDS, ids[-len(WORDS) :], strict=False):
        graph.nodes[id]["text"] += f" {word}"
    for _ in range(2 * size):
        a, b = rng.randrange(size // 10, size), rng.randrange(size)
        if shape in ("cyclic", "two-way") or a > b or (shape == "almost-dag" and rng.random() < 0.15):
            for _ in range(1 + (rng.random() < 0.05)):
                graph.add_edge(ids[a], ids[b], type=rng.choice(["CITES", "CITES", "CITES", "USES", "USES", "IGNORED"]))
    return graph


def hub_graph(seed, size=5000):
    """Large enough for the index to be used, with a few hubs, many sparse nodes, and words both rare and common."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph()
    for number in range(size):
        text = " ".join(f"w{int(400 ** rng.random())}" for _ in range(2)) + f" rare{rng.randrange(1500)}"
        graph.add_node(f"n{number}", labels=["Tool" if number % 7 == 0 else "Paper"], text=text)
        for _ in range(rng.randint(1, 5) if number else 0):
            other = int(number ** rng.random()) - 1 if rng.random() < 0.5 else max(number - rng.randint(1, 30), 0)
            graph.add_edge(f"n{number}", f"n{other}", type=rng.choice(["CITES", "USES"]))
    return graph


def holders(graph, word):
    return [node for node, text in graph.nodes(data="text") if word in text.split()]


def assert_best(hits, expected, limit, rel):
    """The hits are the best of the expected scores, in order, whichever way near ties fall."""
    best = sorted(expected.values(), reverse=True)[:limit]
    assert [hit.score for hit in hits] == pytest.approx(best, rel=rel, abs=0)
    assert [expected[hit.id] for hit in hits] == pytest.approx(best, rel=2 * rel, abs=0)
    assert len({hit.id for hit in hits}) == len(hits)
