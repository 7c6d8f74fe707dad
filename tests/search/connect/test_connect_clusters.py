"""EMBANKS: the clusterings, the graph of clusters, the cache, and the budget."""

from collections import defaultdict
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pytest

import nearwise
from nearwise.database import reader_of
from nearwise.engine.reader import no_elements
from nearwise.search.connect.cluster_cache import ClusterCache
from nearwise.settings.connect import CLUSTERINGS, PRESTIGE_RULES, WEIGHT_RULES
from tests.oracles import connect as oracle
from tests.search.connect.graphs import ids, loaded, named, random_graph

GRAPH = random_graph(Random(3), 1200, 2400, share=0.004)


def index_of(db):
    """The index, and each node's cluster by id."""
    view, *_ = reader_of(db).run(None, lambda view: view, no_elements)
    index = view.index("connect")
    return index, {view.snapshot.id(node): cluster for node, cluster in enumerate(index["clusters"].tolist())}


@pytest.mark.parametrize("clustering", CLUSTERINGS)
def test_clusters_are_of_a_size_and_keep_neighbours_together(tmp_path, clustering):
    grid = nx.grid_2d_graph(40, 40)
    graph = named(f"n{a[0]}x{a[1]} R n{b[0]}x{b[1]}" for a, b in grid.edges)
    with loaded(tmp_path, graph, clustering=clustering, cluster_size=20) as db:
        db.index("connect")
        _, clusters = index_of(db)
    sizes = np.bincount(list(clusters.values()))
    assert sizes.max() <= 40
    assert (sizes < 10).sum() <= 1
    members = [[id for id in graph if clusters[id] == cluster] for cluster in range(len(sizes))]
    assert sum(nx.is_weakly_connected(graph.subgraph(each)) for each in members) >= 0.95 * len(sizes)


def test_close_to_1_avoids_a_lopsided_relationship(tmp_path):
    links = ["a R b", "a R z", *(f"c{number} R b" for number in range(9))]
    with loaded(tmp_path, named(links), clustering="close-to-1", cluster_size=2) as db:
        db.index("connect")
        _, clusters = index_of(db)
    assert clusters["a"] == clusters["z"] != clusters["b"]


@pytest.mark.parametrize(("weight", "prestige"), list(zip(WEIGHT_RULES, PRESTIGE_RULES, strict=True)))
def test_the_graph_of_clusters_follows_equations_3_3_and_3_4(tmp_path, weight, prestige):
    graph = random_graph(Random(5), 60, 150)
    with loaded(tmp_path, graph, cluster_size=10, cluster_weight=weight, cluster_prestige=prestige) as db:
        db.index("connect")
        index, clusters = index_of(db)
    between, within = defaultdict(list), defaultdict(list)
    for start, end in graph.edges():
        for a, b in {(clusters[start], clusters[end]), (clusters[end], clusters[start])}:
            if a != b:
                between[a, b].append((1 + np.log2(1 + graph.in_degree(end))) / 2)
    for node, degree in graph.in_degree:
        within[clusters[node]].append(np.log2(2 + degree))
    combine = {
        "inverse-sum": lambda weights: 1 / sum(1 / each for each in weights),
        "harmonic-mean": lambda weights: len(weights) / sum(1 / each for each in weights),
        "minimum": min,
        "sum": sum,
        "maximum": max,
        "mean": np.mean,
    }
    sources = np.repeat(np.arange(len(within)), np.diff(index["offsets"]))
    stored = dict(zip(zip(sources, index["neighbours"], strict=True), index["weights"] - 1, strict=True))
    assert stored == pytest.approx({pair: combine[weight](weights) for pair, weights in between.items()}, abs=1e-4)
    assert dict(enumerate(index["prestige"])) == pytest.approx({c: combine[prestige](p) for c, p in within.items()})


@pytest.mark.parametrize("clustering", CLUSTERINGS)
def test_each_clustering_finds_the_scores_of_the_search_in_memory(tmp_path, clustering):
    with loaded(tmp_path, GRAPH, clustering=clustering, cluster_size=8) as db:
        db.index("connect")
        for query, ranking in product(["ant bee", "cat dog", "eel place"], ["relevance", "size", "banks"]):
            found, exact = (db.connect(query, ranking=ranking, method=method) for method in ("clusters", "auto"))
            assert [tree.score for tree in found] == [tree.score for tree in exact] != []
            oracle.check(GRAPH, query.split(), found)


def test_a_small_budget_ends_the_expansion_and_says_so(tmp_path):
    with loaded(tmp_path, GRAPH, cluster_size=8, memory="60kB") as db:
        db.index("connect")
        trees = db.connect("ant bee", method="clusters", limit=100)
    assert not trees.complete
    assert "[connect] memory" in trees.notes[0]
    assert trees.counters["expanded_arcs"] < GRAPH.number_of_edges() / 4
    assert len(trees) > 0
    oracle.check(GRAPH, ["ant", "bee"], trees)


def test_the_cache_keeps_to_its_budget_and_drops_the_least_recent(tmp_path):
    with loaded(tmp_path, GRAPH, cluster_size=8) as db:
        db.index("connect")
        cache = ClusterCache(index_of(db)[0], 5000)
        for cluster in range(1, 100):
            cache.read_clusters(np.int32([cluster]))
            cache.read_clusters(np.int32([0]))
            assert cache.size <= 5000
        assert cache.reads == 100
        cache.read_clusters(np.int32([1]))
        assert cache.reads == 101


def test_clusters_that_would_not_fit_are_not_built(tmp_path):
    with nearwise.open(tmp_path, settings={"index": {"memory": "1kB"}}) as db:
        db.load(GRAPH)
        assert any("clusters" in note for note in db.index("connect").notes)
        trees = db.connect("ant bee", method="clusters")
    assert (trees.method, len(trees)) == ("bidirectional", 10)
    assert "[index] memory" in trees.notes[0]


def test_graphs_without_relationships_or_nodes_are_indexed(tmp_path):
    with loaded(tmp_path, named([], Ann={}, Bob={})) as db:
        db.index("connect")
        assert list(map(ids, db.connect("ann", method="clusters"))) == [{"Ann"}]
        assert db.connect("ann bob", method="clusters") == []
        with db.edit() as edit:
            edit.remove_node("Ann")
            edit.remove_node("Bob")
        db.index("connect")
        assert db.connect("ann bob", method="clusters") == []


def test_neo4j_gives_the_same_trees_and_shows_the_clusters(tmp_path, neo4j_driver):
    graph = random_graph(Random(1), 80, 160, share=0.05)
    settings = {"cluster_size": 8}
    with (
        loaded(tmp_path, graph, **settings) as folder,
        nearwise.open(neo4j_driver, settings={"connect": settings}) as db,
    ):
        db.load(graph)
        for store in (folder, db):
            store.index("connect")
        for method in ("bidirectional", "clusters"):
            assert db.connect("ant bee owns", method=method) == folder.connect("ant bee owns", method=method) != []
        clusters = index_of(folder)[1]
    query = "MATCH (n) WHERE n._nw_id IS NOT NULL RETURN n._nw_cluster, collect(n._nw_id)"
    published = {frozenset(members) for _, members in neo4j_driver.execute_query(query).records}
    assert published == {frozenset(id for id in graph if clusters[id] == each) for each in clusters.values()}
