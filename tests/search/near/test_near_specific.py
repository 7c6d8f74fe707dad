"""The metric "specific" against NetworkX, and on Chinook."""

import math
import random
import sqlite3
from collections import defaultdict
from contextlib import closing
from itertools import pairwise

import networkx as nx
import pytest

import nearwise
from nearwise.search.near.scan import ScanMethod
from nearwise.search.near.specific import search, top_k
from tests.oracles import near as oracle
from tests.search.near.graphs import WEIGHINGS, WORDS, assert_scores, holders, pairs, random_graph, random_set

SPECIFIC = {"metric": "specific"}


@pytest.fixture
def loaded(tmp_path):
    def open_loaded(graph, **settings):
        db = nearwise.open(tmp_path / "graph", settings={"near": settings})
        db.load(graph)
        return db

    return open_loaded


@pytest.fixture
def stopping_early(monkeypatch):
    """On graphs this small, the early stop must be made to look worthwhile, and to begin with tiny balls."""
    monkeypatch.setattr(search, "_whole_search_work", lambda *_: math.inf)
    monkeypatch.setattr(top_k, "_FIRST_WORK", 2)
    monkeypatch.setattr(top_k, "_GROWTH", 2)
    monkeypatch.setattr(top_k, "MEETING_WORK", 50)


def random_options(rng, weights):
    return {
        "score": rng.choice(["sum", "max", "belief"]),
        "exponent": rng.choice([2, 2, 6, 0.5, 0]),
        "max_distance": rng.choice([math.inf, math.inf, math.inf, 9.01 * weights[-1], 4.01 * weights[0], 0]),
        **SPECIFIC,
    }


def assert_best(hits, expected, limit):
    """The hits have their true scores, and no better node is left out."""
    assert_scores(pairs(hits), {hit.id: expected[hit.id] for hit in hits})
    assert [hit.score for hit in hits] == pytest.approx(sorted(expected.values(), reverse=True)[:limit], rel=1e-10)


@pytest.mark.parametrize("stops_early", [False, True])
@pytest.mark.parametrize("weighing", WEIGHINGS)
def test_scores_and_distances_equal_the_oracle(loaded, request, weighing, stops_early):
    if stops_early:
        request.getfixturevalue("stopping_early")
    rng, (weights, _) = random.Random(f"{weighing} {stops_early}"), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, rng.choice([12, 90, 160]), weights)
    db = loaded(graph, **weighed)
    for _ in range(5):
        find, near, options = random_set(rng, graph), random_set(rng, graph), random_options(rng, weights)
        expected = oracle.scores(graph, find, near, **options, **weighed)
        assert_scores(pairs(db.near(find, near, limit=None, **options)), expected)
    for a in rng.sample(list(graph), 3):
        expected = oracle.distances(graph, a, max_distance=math.inf, **SPECIFIC, **weighed)
        for b in [a, *rng.sample(list(graph), 12)]:
            assert db.distance(a, b, **SPECIFIC) == pytest.approx(expected.get(b, math.inf), rel=1e-11)


@pytest.mark.usefixtures("stopping_early")
@pytest.mark.parametrize("weighing", ["unit", "even", "small", "fractional", "many"])
def test_the_early_stop_gives_the_oracles_best(loaded, weighing):
    rng, (weights, _) = random.Random(weighing), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, 250, weights)
    db = loaded(graph, **weighed)
    for _ in range(40):
        find = rng.choice([list(graph), random_set(rng, graph), {n: rng.choice([0, 0.3, 0.9, 1]) for n in graph}])
        options, limit = random_options(rng, weights), rng.choice([1, 3, 10, 40])
        if rng.random() < 0.3:
            words = rng.sample(WORDS, 2)
            expected = oracle.scores_for_all(graph, find, [holders(graph, w) for w in words], **options, **weighed)
            near, options = " ".join(words), {"require": "all", **options}
        else:
            near = rng.sample(list(graph), rng.choice([1, 2, 3, 12]))
            near = rng.choice([near, {node: rng.choice([0.2, 1, rng.random()]) for node in near}])
            expected = oracle.scores(graph, find, near, **options, **weighed)
        hits = db.near(find, near, limit=limit, **options)
        assert_best(hits, expected, limit)
        assert [hit.id for hit in hits] == [hit.id for hit in db.near(find, near, limit=None, **options)[:limit]]


@pytest.mark.parametrize("require", ["any", "all"])
@pytest.mark.parametrize("score", ["sum", "max", "belief"])
def test_a_large_graph_is_not_searched_whole(large, monkeypatch, score, require):
    query = {"find": ":Place", "near": "w700 w9000", "score": score, "require": require, **SPECIFIC}
    everything = large.near(limit=None, **query)
    monkeypatch.delattr(ScanMethod, "distance_rows")
    hits = large.near(**query)
    assert [hit.id for hit in hits] == [hit.id for hit in everything[:10]]
    assert_scores(pairs(hits), dict(pairs(everything[:10])))
    assert all(len(hit.reasons) == 2 and hit.path for hit in hits)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    graph = nx.barabasi_albert_graph(20_000, 2, seed=0)
    for node, attributes in graph.nodes(data=True):
        attributes.update(labels=["Place"], word=f"w{node}")
    with nearwise.open(tmp_path_factory.mktemp("large") / "graph") as db:
        db.load(graph)
        yield db


@pytest.mark.parametrize("stops_early", [False, True])
@pytest.mark.parametrize("weighing", ["unit", "fractional", "many"])
def test_hits_name_their_nearest_near_nodes_and_a_shortest_path(loaded, request, weighing, stops_early):
    if stops_early:
        request.getfixturevalue("stopping_early")
    rng, (weights, _) = random.Random(weighing), WEIGHINGS[weighing]
    graph, weighed = random_graph(rng, 120, weights)
    db, near = loaded(graph, **weighed), holders(graph, "red") + holders(graph, "blue")
    links = oracle.undirected(graph, **SPECIFIC, **weighed)
    ways = [{}, {"score": "max"}, {"require": "all"}]
    hits = [hit for way in ways for hit in db.near("film", "red blue", limit=12, **way, **SPECIFIC)]
    assert len(hits) == 36
    for hit in hits:
        reached = oracle.distances(graph, hit.id, max_distance=math.inf, **SPECIFIC, **weighed)
        nearest = pytest.approx(sorted(reached[node] for node in near if node in reached)[:5])
        assert [reason.distance for reason in hit.reasons] == nearest
        assert [reached[reason.node.id] for reason in hit.reasons] == nearest
        ids = [node.id for node in hit.path.nodes]
        assert (ids[0], ids[-1]) == (hit.id, hit.reasons[0].node.id)
        assert [{link.start, link.end} for link in hit.path.relationships] == [set(step) for step in pairwise(ids)]
        assert float(nx.path_weight(links, ids, "weight")) == pytest.approx(hit.reasons[0].distance)


def test_degree_counts_different_neighbours(loaded):
    db = loaded(nx.MultiDiGraph([("hub", "a"), ("a", "hub"), ("a", "a"), ("hub", "b"), ("hub", "c"), ("hub", "hub")]))
    assert db.distance("a", "hub", **SPECIFIC) == (1 + 2) / 2
    assert db.distance("a", "b", max_distance=3, **SPECIFIC) == 3
    assert db.distance("a", "b", max_distance=2.99, **SPECIFIC) == math.inf


def test_it_is_unbounded_and_needs_no_index(loaded):
    db = loaded(nx.path_graph([f"n{node}" for node in range(400)]))
    db.index("near")
    assert db.distance("n1", "n398", **SPECIFIC) == pytest.approx(397 * math.log2(3))
    hits = db.near(["n300"], ["n0"], method="scan", **SPECIFIC)
    assert ([hit.id for hit in hits], hits.method, hits.notes) == (["n300"], "scan", ())
    for method in ("hubs", "labels"):
        with pytest.raises(nearwise.QueryError, match=f"no index for method '{method}'"):
            db.near(["n1"], ["n0"], method=method, **SPECIFIC)
        with pytest.raises(nearwise.QueryError, match=f"no index for method '{method}'"):
            db.distance("n1", "n0", method=method, **SPECIFIC)


@pytest.mark.parametrize("loops", [[], [("a", "a")]])
def test_empty_sets_and_a_graph_without_edges(loaded, loops):
    graph = nx.MultiDiGraph(loops)
    graph.add_nodes_from("ab")
    db = loaded(graph)
    assert pairs(db.near(["a", "b"], ["a"], limit=1, **SPECIFIC)) == [("a", 1)]
    assert db.distance("a", "b", **SPECIFIC) == math.inf
    assert not db.near([], ["a"], **SPECIFIC)
    assert not db.near(["a"], ["a"], limit=0, **SPECIFIC)
    assert list(db.near(["a"], "nowhere", **SPECIFIC).unmatched) == ["nowhere"]


def test_weights_too_far_apart_are_refused(loaded):
    db = loaded(nx.DiGraph([("a", "b", {"type": "LIGHT"}), ("b", "c", {"type": "HEAVY"})]), weights={"HEAVY": 1e14})
    assert db.distance("a", "b") == 1
    with pytest.raises(nearwise.SettingsError, match="too far apart for metric 'specific'"):
        db.distance("a", "b", **SPECIFIC)


def test_chinooks_nearest_artists_share_a_genre(data, loaded):
    source, genres = data / "chinook" / "Chinook_Sqlite.sqlite", defaultdict(set)
    with closing(sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)) as tables:
        for artist, genre in tables.execute("SELECT ArtistId, GenreId FROM Album JOIN Track USING (AlbumId)"):
            genres[f"Artist:{artist}"].add(genre)
    db = loaded(source)

    def share(**options):
        nearest = [
            (artist, hit.id) for artist in genres for hit in db.near(":Artist", [artist], limit=6, **options)[1:]
        ]
        assert len(nearest) == 5 * len(genres)
        return sum(bool(genres[a] & genres[b]) for a, b in nearest) / len(nearest)

    assert share(**SPECIFIC) >= 0.6 > share(max_distance=math.inf)
