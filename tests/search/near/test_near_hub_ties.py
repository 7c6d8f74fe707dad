"""The note on hits that tie through one hub."""

import random
import re

import networkx as nx
import pytest

import nearwise
from tests.oracles import near as oracle
from tests.search.near.graphs import random_graph


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """Sixty items have one format, and the first six of them also share a maker."""
    graph = nx.DiGraph([(f"item{n:02}", "format") for n in range(60)] + [(f"item{n:02}", "maker") for n in range(6)])
    graph.add_edges_from((f"part{n}", "machine") for n in range(8))
    nx.set_node_attributes(graph, {node: {"labels": [node.rstrip("0123456789").title()]} for node in graph})
    graph.nodes["format"]["name"] = "Plain box"
    with nearwise.open(tmp_path_factory.mktemp("shop") / "graph") as db:
        db.load(graph)
        db.index("near")
        yield db


@pytest.mark.parametrize("method", ["auto", "scan", "hubs", "labels"])
def test_the_note_names_the_hub_and_the_metric(shop, method):
    (note,) = shop.near(":Item", ["item30"], method=method).notes
    assert note.startswith("9 of the best hits tie through one hub, 'Plain box', which has 60 neighbours.")
    assert "metric 'specific'" in note


@pytest.mark.parametrize(
    ("find", "near", "options"),
    [
        (":Item", ["item30"], {"metric": "specific"}),
        (":Item", ["item30"], {"exponent": 0}),
        (":Item", ["item30"], {"limit": 2}),
        (":Item", ["format"], {}),
        (":Item", ["format", "maker"], {}),
        (":Part", ["part0"], {}),
    ],
)
def test_other_ties_get_no_note(shop, find, near, options):
    hits = shop.near(find, near, **options)
    assert hits
    assert hits.notes == ()


@pytest.mark.parametrize("weights", [[1], [1, 1, 1, 2]])
def test_every_note_is_true(tmp_path, weights):
    rng, noted = random.Random(len(weights)), 0
    graph, weighed = random_graph(rng, 400, weights)
    links = oracle.undirected(graph, **weighed)
    with nearwise.open(tmp_path / "graph", settings={"near": weighed}) as db:
        db.load(graph)
        for _ in range(150):
            near = rng.sample(list(graph), rng.choice([1, 1, 2]))
            hits = db.near("film", near, score=rng.choice(["sum", "max"]))
            for note in hits.notes:
                count, hub, degree = re.match(r"(\d+) of .* hub, '(\w+)', which has (\d+)", note).groups()
                from_near = nx.multi_source_dijkstra_path_length(links, near)
                from_hub = nx.single_source_dijkstra_path_length(links, hub)
                tied = [hit.id for hit in hits if hit.score == hits[-1].score and hit.id != hub]
                assert 3 <= int(count) <= sum(from_near[hub] + from_hub[id] == from_near[id] for id in tied)
                assert int(degree) == len(set(links[hub]) - {hub})
                noted += 1
    assert noted >= 5
