"""Every method against NetworkX."""

import math
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import pytest

import nearwise
from nearwise.search.near import planner, scorer
from tests.oracles import near as oracle
from tests.search.near.graphs import (
    WEIGHINGS,
    WORDS,
    assert_scores,
    holders,
    pairs,
    random_graph,
    random_options,
    random_set,
)

METHODS = ["scan", "hubs", "labels", "auto"]


@pytest.fixture
def indexed(tmp_path):
    def open_indexed(graph, **settings):
        db = nearwise.open(tmp_path / "graph", settings={"near": settings})
        db.load(graph)
        db.index("near")
        return db

    return open_indexed


@pytest.mark.parametrize("hub_share", [0, 0.1, 1])
@pytest.mark.parametrize("weighing", WEIGHINGS)
def test_scores_and_distances_equal_the_oracle(indexed, weighing, hub_share):
    rng, (weights, reach) = random.Random(f"{weighing} {hub_share}"), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, rng.choice([12, 90, 160]), weights)
    db = indexed(graph, max_distance=reach, hub_share=hub_share, **weighed)
    for _ in range(6):
        find, near, options = random_set(rng, graph), random_set(rng, graph), random_options(rng, reach)
        answers = {method: db.near(find, near, method=method, limit=None, **options) for method in METHODS}
        assert [answers[method].method for method in METHODS[:3]] == METHODS[:3]
        expected = oracle.scores(graph, find, near, **options, **weighed)
        for hits in answers.values():
            assert_scores(pairs(hits), expected)
            assert [hit.id for hit in hits] == [hit.id for hit in answers["scan"]]
    for a in rng.sample(list(graph), 3):
        expected = oracle.distances(graph, a, max_distance=reach, **weighed)
        for b in [a, *rng.sample(list(graph), 12)]:
            assert [db.distance(a, b, method=method) for method in METHODS] == [expected.get(b, math.inf)] * 4


@pytest.mark.parametrize("weighing", ["unit", "even", "small", "fractional", "many"])
def test_the_best_few_are_the_first_of_all(indexed, monkeypatch, weighing):
    """On graphs this small, top-k pruning and threads must be made to look worthwhile."""
    monkeypatch.setattr(planner, "_WORTH_PRUNING", 0)
    monkeypatch.setattr(planner, "_PRUNING_SHARE", math.inf)
    monkeypatch.setattr(scorer, "_WORTH_A_THREAD", 1)
    rng, (weights, reach) = random.Random(weighing), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, 700, weights)
    db = indexed(graph, max_distance=reach, **weighed)
    ranked = {node: rng.choice([0.5, 0.9, 1]) for node in graph}
    for _ in range(40):
        find, near = rng.choice(["film", "film person", ranked]), rng.choice([random_set(rng, graph), "person"])
        options, limit = random_options(rng, reach), rng.choice([1, 3, 10, 40])
        everything = db.near(find, near, limit=None, method="scan", **options)
        best = db.near(find, near, limit=limit, method=rng.choice(METHODS), **options)
        assert [hit.id for hit in best] == [hit.id for hit in everything[:limit]]
        assert_scores(pairs(best), dict(pairs(everything[:limit])))
    expected = oracle.scores(graph, graph, list(graph)[:260], max_distance=reach, **weighed)
    assert_scores(pairs(db.near("film person", list(graph)[:260], limit=None, method="scan")), expected)


@pytest.mark.parametrize("weighing", ["unit", "even"])
def test_the_best_few_need_only_part_of_the_last_hop(indexed, monkeypatch, weighing):
    calls, top_k = [], planner.top_k_by_last_hop
    monkeypatch.setattr(planner, "top_k_by_last_hop", lambda *given: calls.append(given) or top_k(*given))
    monkeypatch.setattr(planner, "NODE_COST", math.inf)
    rng, (weights, reach) = random.Random(weighing), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, 300, weights)
    db = indexed(graph, index="none", **weighed)
    for _ in range(60):
        find = rng.choice([list(graph), rng.sample(list(graph), 100), [n for n in graph if "n1" <= n < "n3"]])
        near, limit = rng.sample(list(graph), rng.choice([1, 2, 2, 5, 64])), rng.choice([1, 3, 10, 40])
        options = {"max_distance": rng.choice([weights[0], reach - 1, reach]), "exponent": rng.choice([0, 1, 2, 2])}
        best, everything = (db.near(find, near, limit=each, **options) for each in (limit, None))
        assert pairs(best) == pairs(everything)[:limit]
    assert_scores(pairs(everything), oracle.scores(graph, find, near, **options, **weighed))
    assert len(calls) == 60


@pytest.mark.parametrize("score", ["sum", "max", "belief"])
def test_require_all_multiplies_the_keywords_scores(indexed, score):
    rng = random.Random(score)
    graph, weighed = random_graph(rng, 150, [1, 2])
    db, find = indexed(graph, **weighed), {node: rng.uniform(0.1, 1) for node in graph}
    expected = oracle.scores_for_all(graph, find, [holders(graph, word) for word in WORDS[:3]], score=score, **weighed)
    assert 0 < len(expected) < len(graph)
    for method in METHODS:
        hits = db.near(find, " ".join(WORDS[:3]), require="all", score=score, method=method, limit=None)
        assert_scores(pairs(hits), expected)
    assert not db.near(find, "red nowhere", require="all")


@pytest.mark.parametrize("weighing", ["unit", "fractional", "many"])
def test_hits_name_their_nearest_near_nodes_and_a_shortest_path(indexed, weighing):
    rng, (weights, reach) = random.Random(weighing), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, 120, weights)
    db, near = indexed(graph, max_distance=reach, **weighed), holders(graph, "red") + holders(graph, "blue")
    for method in METHODS[:3]:
        hits = db.near("film", "red blue", method=method, limit=None)
        assert len(hits) > 10
        for hit in hits:
            reached = oracle.distances(graph, hit.id, max_distance=reach, **weighed)
            nearest = sorted(reached[node] for node in near if node in reached)[:5]
            causes, path = hit.reasons, hit.path
            assert [cause.distance for cause in causes] == [reached[cause.node.id] for cause in causes] == nearest
            ids = [node.id for node in path.nodes]
            assert (ids[0], ids[-1]) == (hit.id, causes[0].node.id)
            assert [{link.start, link.end} for link in path.relationships] == [set(step) for step in pairwise(ids)]
            length = sum(link.properties.get("weight", weights[-1]) for link in path.relationships)
            assert length == pytest.approx(nearest[0])


@pytest.mark.parametrize("method", METHODS)
def test_a_search_beyond_the_index_is_exact(indexed, method):
    db = indexed(nx.path_graph([f"n{node}" for node in range(400)]))
    assert db.distance("n0", "n399", method=method) == math.inf
    assert db.distance("n0", "n399", method=method, max_distance=math.inf) == 399
    hits = db.near(["n300", "n301"], ["n0"], max_distance=300, method=method)
    assert_scores(pairs(hits), {"n300": 300**-2})
    assert hits.method == "scan"
    assert bool(hits.notes) == (method in ("hubs", "labels"))


def test_threads_share_a_database(indexed):
    rng = random.Random(0)
    graph, weighed = random_graph(rng, 300, [1, 2])
    db = indexed(graph, **weighed)
    queries = [(random_set(rng, graph), random_set(rng, graph), rng.choice(METHODS)) for _ in range(100)]

    def ask(query):
        return pairs(db.near(*query[:2], method=query[2]))

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(ask, queries)) == list(map(ask, queries))
