"""Every method and ranking against brute force, on seeded graphs."""

import os
from collections import Counter
from random import Random

import pytest

from tests.oracles import connect as oracle
from tests.search.connect.graphs import WORDS, loaded, random_graph

METHODS = ["backward", "bidirectional", "clusters"]
SCHEMA_WORDS = ["place", "height", "owns", "since"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("NEARWISE_SEEDS", 20))))
def test_small_graphs_give_what_brute_force_does(seed, tmp_path):
    random = Random(seed)
    graph = random_graph(random, random.randint(5, 10), random.randint(5, 13), share=random.choice([0.1, 0.2]))
    with loaded(tmp_path, graph, cluster_size=random.choice([1, 3])) as db:
        db.index("connect")
        for count in (1, 2, 2, 2, 3, 4, 8):
            present = sorted(set(WORDS) & set().union(*(oracle.node_words(graph, node) for node in graph)))
            pool = present + random.sample(SCHEMA_WORDS, 2)
            keywords = random.sample(pool, min(count, len(pool)))
            for ranking in ("size", "banks", "relevance"):
                _compare(db, graph, keywords, ranking, random.randint(1, 6))


def _compare(db, graph, keywords, ranking, limit):
    expected = oracle.answers(graph, keywords, ranking="size" if ranking == "relevance" else ranking)
    outlines = [(nodes, frozenset((*e[:2], graph.edges[e]["type"]) for e in edges)) for _, nodes, edges in expected]
    query, firsts = " ".join(keywords), {}
    for method in METHODS:
        everything = db.connect(query, ranking=ranking, method=method, limit=None)
        first = firsts[method] = db.connect(query, ranking=ranking, method=method, limit=limit)
        oracle.check(graph, keywords, everything)
        assert everything.complete
        assert everything.method == method
        assert Counter(map(oracle.outline, everything)) == Counter(outlines)
        assert [tree.score for tree in first] == [tree.score for tree in everything[:limit]]
        if ranking != "relevance":
            assert [tree.score for tree in everything] == pytest.approx([score for score, *_ in expected], rel=1e-5)
        if method != "clusters":
            assert first == everything[:limit]
    assert firsts["backward"] == firsts["bidirectional"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("NEARWISE_SEEDS", 3))))
def test_methods_agree_on_larger_graphs(seed, tmp_path):
    random = Random(seed)
    graph = random_graph(random, 1500, random.choice([1600, 3000]), share=random.choice([0.002, 0.01]))
    with loaded(tmp_path, graph, cluster_size=10) as db:
        db.index("connect")
        for count in (2, 2, 2, 3, 5, 8):
            keywords = random.sample([*WORDS, "owns"], count)
            for ranking in ("size", "banks", "relevance"):
                backward, bidirectional, clusters = (
                    db.connect(" ".join(keywords), ranking=ranking, method=method) for method in METHODS
                )
                oracle.check(graph, keywords, bidirectional)
                oracle.check(graph, keywords, clusters)
                assert backward == bidirectional
                assert bidirectional.complete != ("closest to all the keywords" in " ".join(bidirectional.notes))
                if not bidirectional.notes:
                    assert [tree.score for tree in clusters] == [tree.score for tree in bidirectional]


@pytest.mark.parametrize("seed", range(5))
def test_left_out_nodes_are_in_no_tree(seed, tmp_path):
    graph = random_graph(Random(seed), 10, 16, share=0.25)
    with loaded(tmp_path, graph) as db:
        found = db.connect("ant bee -cat", ranking="size", limit=None)
    expected = oracle.answers(graph, ["ant", "bee"], without=["cat"])
    assert Counter(oracle.outline(tree)[0] for tree in found) == Counter(nodes for _, nodes, _ in expected)
