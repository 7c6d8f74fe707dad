"""`solve` against the example of Balmin, Hristidis and Papakonstantinou, and against a direct sparse solve."""

import random

import networkx as nx
import pytest

from tests.oracles.rank import ObjectRank
from tests.search.rank.graphs import ONE_WAY, SHAPES, TWO_WAY, WORDS, assert_best, holders, random_graph

VIS_RATES = {"CITES": [0.7, 0], "WRITES": [0.2, 0.2], "EDITION": [0.1, 0.3], "CONFERENCE": [0.3, 0.3]}
TREEMAPS = "Tree-maps: a space-filling approach"


def papers(edges, **texts):
    graph = nx.MultiDiGraph()
    graph.add_edges_from((f"P{a}", f"P{b}", {"type": "CITES"}) for a, b in edges)
    for node in graph:
        graph.nodes[node].update(labels=["Paper"], text=texts.get(node, "nothing"))
    return graph


def total_error(hits, expected):
    scores = {hit.id: hit.score for hit in hits}
    return sum(abs(scores.get(id, 0) - expected.get(id, 0)) for id in {*scores, *expected})


@pytest.mark.parametrize("method", ["solve", "index"])
def test_example_1_of_objectrank(loaded, method):
    graph = papers([(1, 2), (1, 5), (2, 4), (3, 4), (3, 5), (4, 5), (4, 2), (5, 3)], P1="olap", P3="olap")
    db = loaded(graph, damping=0.5, rates={"CITES": [1, 0]})
    db.index("rank")
    for query in ("olap", ["P1", "P3"]):
        scores = {hit.id: 2 * hit.score for hit in db.rank(query, method=method)}
        assert [scores[f"P{i}"] for i in range(1, 6)] == pytest.approx([0.5, 0.1915, 0.6809, 0.2660, 0.3617], abs=5e-5)


def test_the_first_treemap_paper_lacks_the_word(loaded, data):
    db = loaded(data / "vispubdata" / "vis.sqlite", rates=VIS_RATES)
    first = db.rank("treemap", label="paper")[0]
    assert first.properties["title"].startswith(TREEMAPS)
    assert first.id not in {hit.id for hit in db.match("treemap", limit=None)}
    assert first.score == pytest.approx(0.0252, abs=5e-5)
    assert first.id not in {reason.node.id for reason in first.reasons}


def test_it_stays_in_the_top_three_by_default(loaded, data):
    hits = loaded(data / "vispubdata" / "vis.sqlite").rank("treemap", limit=3)
    assert any(hit.properties.get("title", "").startswith(TREEMAPS) for hit in hits)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", SHAPES)
def test_both_methods_equal_a_direct_solve(loaded, shape, seed):
    rng, graph = random.Random(seed), random_graph(shape, seed)
    damping = rng.choice([0.3, 0.85, 0.99])
    db, oracle = loaded(graph, rates=SHAPES[shape], damping=damping), ObjectRank(graph, SHAPES[shape], damping)
    db.index("rank")
    assert total_error(db.rank("", limit=None), oracle.scores([])) < 1e-8
    for word in WORDS:
        assert total_error(db.rank(word, limit=None), oracle.ranks(holders(graph, word))) < 1e-8
    for _ in range(20):
        words, limit = rng.sample(WORDS, rng.randint(1, 3)), rng.choice([1, 3, 10, None])
        options = {
            "label": rng.choice([None, None, "Paper", "Old"]),
            "require": rng.choice(["all", "any"]),
            "global_weight": rng.choice([0, 0, 0.5, 2]),
            "normalize": rng.random() < 0.3,
        }
        expected = oracle.scores([holders(graph, word) for word in words], **options)
        for method, rel in (("solve", 1e-8), ("index", 2e-3)):
            hits = db.rank(" ".join(words), **options, method=method, limit=limit)
            assert hits.method == method
            assert_best(hits, expected, limit, rel)


def test_a_dag_takes_one_pass_and_an_almost_dag_iterates_only_over_its_cycle(loaded):
    rng = random.Random(0)
    edges = {(a, rng.randrange(a)) for a in range(1, 1000) for _ in range(3)}
    everything = [f"P{a}" for a in range(1000)]
    assert loaded(papers(edges), rates={"CITES": [1, 0]}).rank(everything).counters["crossings"] == len(edges)
    crossings = loaded(papers({*edges, (0, 1)}), rates={"CITES": [1, 0]}).rank(everything).counters["crossings"]
    assert len(edges) < crossings < len(edges) + 200


@pytest.mark.parametrize("damping", [0.5, 0.85, 0.98])
def test_a_large_component_that_loses_no_authority(loaded, damping):
    rng = random.Random(3)
    graph = papers([(a, rng.randrange(1200)) for a in range(1200) for _ in range(3)] + [(0, 2000), (3000, 1)])
    rates = {"CITES": [0.9, 0.1]}
    db, oracle = loaded(graph, rates=rates, damping=damping), ObjectRank(graph, rates, damping)
    hits = db.rank(["P3000", "P7"], limit=None)
    assert total_error(hits, oracle.ranks(["P3000", "P7"])) < 1e-8
    assert_best(hits, oracle.scores([["P3000", "P7"]]), None, 1e-8)


def test_weights_shape_the_base_set(loaded):
    graph = random_graph("two-way", 1)
    db, weights = loaded(graph, rates=TWO_WAY), {"n0001": 3, "n0002": 0.5, "n0003": 0}
    assert total_error(db.rank(weights, limit=None), ObjectRank(graph, TWO_WAY).ranks(weights)) < 1e-8
    assert db.rank({"n0001": 1e308, "n0002": 1e308}) == db.rank(["n0001", "n0002"])


def test_an_excluded_node_is_neither_a_source_nor_a_hit(loaded):
    graph = papers([(1, 2), (2, 3), (4, 5)], P1="cat", P2="dog", P4="cat dog")
    db = loaded(graph, rates={"CITES": [1, 0]})
    db.index("rank")
    for method in ("solve", "index"):
        scores = {hit.id: hit.score for hit in db.rank("cat -dog", method=method)}
        assert scores == pytest.approx({"P1": 0.15, "P3": 0.15 * 0.85**2})


def test_a_keyword_that_matches_nothing_is_named(loaded):
    db = loaded(random_graph("two-way", 1))
    assert not db.rank("cat doog")
    assert db.rank("cat doog").unmatched == {"doog": ("dog",)}
    assert list(db.rank("cat doog", require="any", normalize=True)) == list(db.rank("cat", normalize=True))
    assert not db.rank([])


def test_equal_scores_fall_in_the_order_of_ids(loaded):
    ring = papers([(a, a % 9 + 1) for a in range(1, 10)], **{f"P{a}": "cat" for a in range(1, 10)})
    db = loaded(ring, rates={"CITES": [0.6, 0.4]})
    db.index("rank")
    for query, method in (("", "solve"), ("cat", "solve"), ("cat", "index"), (":Paper", "index")):
        assert [hit.id for hit in db.rank(query, method=method, limit=4)] == ["P1", "P2", "P3", "P4"]


def test_a_product_too_small_for_a_float_still_ranks(loaded):
    words = " ".join(f"w{number}" for number in range(480))
    db = loaded(papers([(2, 1)], P2=words), rates={"CITES": [0.9, 0]})
    db.index("rank")
    assert [[hit.id for hit in db.rank(words, method=method)] for method in ("solve", "index")] == [["P2", "P1"]] * 2


@pytest.mark.parametrize("method", ["solve", "index"])
def test_reasons_are_the_terms_of_equation_6(loaded, method):
    graph = random_graph("two-way", 2)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    db, oracle, base = loaded(graph, rates=TWO_WAY), ObjectRank(graph, TWO_WAY), holders(graph, "cat")
    db.index("rank")
    ranks = oracle.ranks(base)
    for hit in db.rank("cat", method=method, limit=15):
        passed = {a: 0.85 * rate * ranks[a] / ranks[b] for (a, b), rate in oracle.rates.items() if b == hit.id}
        expected = dict(sorted(passed.items(), key=lambda pair: -pair[1])[:5])
        if hit.id in base:
            expected[hit.id] = 0.15 / len(base) / ranks[hit.id]
            assert hit.reasons[0].node.id == hit.id
        assert {reason.node.id: reason.share for reason in hit.reasons} == pytest.approx(expected, rel=1e-3)


def test_reasons_of_several_keywords_and_of_the_global_rank(loaded):
    db = loaded(papers([(1, 3), (2, 3)], P1="cat", P2="dog"), rates={"CITES": [1, 0]})
    [both] = db.rank("cat dog")
    assert [(reason.node.id, reason.share) for reason in both.reasons] == [("P1", 0.5), ("P2", 0.5)]
    shares = {reason.node.id: reason.share for reason in db.rank("")[0].reasons}
    assert shares == pytest.approx({"P3": 1 / 2.7, "P1": 0.85 / 2.7, "P2": 0.85 / 2.7})


@pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")
def test_edits_are_seen(loaded):
    graph = random_graph("cyclic", 4)
    db = loaded(graph, rates=ONE_WAY)
    db.index("rank")
    gone = holders(graph, "cat")[0]
    uses = {(a, b) for a, b, type in graph.edges(data="type") if type == "USES"}
    with db.edit() as edit:
        for a, b in uses:
            edit.remove_relationship(a, "USES", b)
        edit.remove_node(gone)
        edit.add_node("new", "Paper", text="cat")
        edit.add_relationship("new", "CITES", "n0001")
    graph.remove_edges_from([(a, b, key) for a, b, key, type in graph.edges(keys=True, data="type") if type == "USES"])
    graph.remove_node(gone)
    graph.add_node("new", labels=["Paper"], text="cat")
    graph.add_edge("new", "n0001", type="CITES")
    hits = db.rank("cat", global_weight=1, method="index", limit=None)
    assert (hits.method, len(hits.notes)) == ("solve", 1)
    assert_best(hits, ObjectRank(graph, ONE_WAY).scores([holders(graph, "cat")], global_weight=1), None, 1e-8)
