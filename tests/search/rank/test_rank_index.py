"""The lists, the Threshold Algorithm, and pushing where they fall short."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import pytest

import nearwise
from nearwise.core import parallel
from tests.oracles.rank import ObjectRank
from tests.search.rank.graphs import TWO_WAY, assert_best, holders, hub_graph, random_graph

ERROR = 0.03  # of a score from the index, at worst


@pytest.fixture(scope="module")
def graph():
    return hub_graph(0)


@pytest.fixture(scope="module")
def oracle(graph):
    return ObjectRank(graph, TWO_WAY)


@pytest.fixture(scope="module")
def db(graph, tmp_path_factory):
    with nearwise.open(
        tmp_path_factory.mktemp("rank") / "db", settings={"rank": {"rates": TWO_WAY, "words": "all"}}
    ) as db:
        db.load(graph)
        db.index("rank")
        yield db


def sample(graph, seed, count):
    rng = random.Random(seed)
    return [rng.choice(graph.nodes[node]["text"].split()) for node in rng.sample(list(graph), count)]


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (1, {}),
        (1, {"label": "Tool"}),
        (1, {"global_weight": 1}),
        (2, {}),
        (2, {"require": "any"}),
        (3, {"normalize": True}),
    ],
)
def test_precision_at_10(db, graph, oracle, count, options):
    right = 0
    for seed in range(15):
        words = set(sample(graph, seed, count))
        expected = oracle.scores([holders(graph, word) for word in words], **options)
        hits = db.rank(" ".join(words), **options)
        assert hits.method == "index"
        assert_best(hits, expected, 10, ERROR)
        tenth = sorted(expected.values())[-10]
        right += sum(expected[hit.id] >= tenth * (1 - 1e-9) for hit in hits)
    assert right >= 0.98 * 150


def test_a_graph_too_large_to_reduce_is_ranked_whole_and_in_narrow_batches(loaded, monkeypatch):
    monkeypatch.setattr(parallel, "_MIN_SCRATCH_BYTES", 0)
    graph = random_graph("two-way", 1, size=300)
    db, oracle = loaded(graph, rates=TWO_WAY, memory="19kB"), ObjectRank(graph, TWO_WAY)
    db.index("rank")
    assert db.rank("ant", method="index").counters == {"lists": 1, "crossings": 0}
    for words in (["ant"], ["bee", "cat"], ["wn0007"]):
        expected = oracle.scores([holders(graph, word) for word in words])
        assert_best(db.rank(" ".join(words), method="index"), expected, 10, ERROR)


def test_one_word_is_read_from_its_list(db, graph):
    assert all(db.rank(word).counters == {"lists": 1, "crossings": 0} for word in sample(graph, 0, 30))
    settings = db.status().indexes["rank"].settings
    assert settings["listed_words"] == settings["words"]


def test_a_folder_keeps_no_list_for_a_rare_word_by_default(loaded, db, graph, oracle):
    usual = loaded(graph, rates=TWO_WAY)
    assert not usual.index("rank").notes
    assert usual.status().indexes["rank"].size < db.status().indexes["rank"].size
    words = {word: holders(graph, word) for word in ["w1", *(f"rare{number}" for number in range(30))]}
    words = {word: nodes for word, nodes in words.items() if nodes}
    assert {min(len(nodes), 3) for nodes in words.values()} == {1, 2, 3}
    for word, nodes in words.items():
        hits = usual.rank(word)
        assert (hits.method, hits.counters["lists"]) == ("index", len(nodes) > 2)
        assert_best(hits, oracle.scores([nodes]), 10, ERROR)

    grown = [word for word, nodes in words.items() if len(nodes) == 2]
    with usual.edit() as edit:
        edit.add_node("new", "Paper", text=" ".join(grown))
    report = usual.index("rank")
    assert (report.updated, report.notes) == (("rank",), ())
    assert {usual.rank(word).counters["lists"] for word in grown} == {1}


def test_the_threshold_algorithm_settles_words_that_go_together(db, graph, oracle):
    hits = db.rank("w1 w2", limit=3)
    assert hits.counters == {"lists": 2, "crossings": 0}
    assert_best(hits, oracle.scores([holders(graph, "w1"), holders(graph, "w2")]), 3, ERROR)


def test_a_node_cut_from_one_list_keeps_its_place(loaded):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("a", {"text": "cat"}), ("b", {"text": "dog"})])
    # `a` is first for `cat`, and comes after thirty others for `dog`. `shared` is in both lists, and scores less.
    graph.add_edges_from([("b", "shared"), *(("b", f"fan{number}") for number in range(30))], type="CITES")
    graph.add_edge("b", "a", type="USES")
    graph.add_edge("a", "shared", type="USES")
    graph.add_edge("b", "shared", type="CITES")
    db = loaded(graph, rates={"CITES": [0.9, 0], "USES": [0.02, 0]})
    db.index("rank")
    hits = db.rank("cat dog", method="index", limit=1)
    assert (hits[0].id, hits.counters["lists"]) == ("a", 2)
    assert hits.counters["crossings"] > 0


def test_what_has_no_list_is_estimated(db, graph, oracle):
    for query, base in (({"n4000": 2, "n17": 1},) * 2, (":Tool", [f"n{number}" for number in range(0, 5000, 7)])):
        hits = db.rank(query, limit=40)
        assert (hits.method, hits.counters["lists"]) == ("index", 0)
        assert_best(hits, oracle.scores([base]), 40, ERROR)


def test_a_rare_word_in_a_large_core_is_pushed_only_as_far_as_it_matters(db, graph, oracle, monkeypatch):
    queries = [[f"n{number}"] for number in range(100, 5000, 500)]
    swept = [db.rank(query).counters["crossings"] for query in queries]
    monkeypatch.setattr("nearwise.search.rank.approximate._LARGE_CORE", 0)
    pushed = [db.rank(query) for query in queries]
    assert [hits.counters["crossings"] for hits in pushed] != swept
    for query, hits in zip(queries, pushed, strict=True):
        assert_best(hits, oracle.scores([query]), 10, ERROR)


def test_far_apart_words_on_a_grid(loaded):
    grid = nx.MultiDiGraph()
    grid.add_edges_from(
        (f"n{a}x{b}", f"n{c}x{d}", {"type": "ROAD"}) for (a, b), (c, d) in nx.grid_2d_graph(80, 80).edges
    )
    db = loaded(grid, rates={"ROAD": [0.5, 0.5]}, words=0)
    db.index("rank")
    for query in ("n3x5 n45x40", "n40x40 n2x77", "n70x9 n60x20"):
        hits, exact = db.rank(query), db.rank(query, method="solve", limit=500)
        assert hits.method == "index"
        assert_best(hits, {hit.id: hit.score for hit in exact}, 10, ERROR)


def test_auto_solves_when_that_is_as_cheap(db, loaded):
    assert db.rank("w9", limit=None).method == "solve"
    small = loaded(random_graph("two-way", 0))
    small.index("rank")
    assert small.rank("cat").method == "solve"


@pytest.mark.parametrize(("memory", "some"), [("40kB", True), ("100", False)])
def test_a_small_budget_keeps_the_commonest_words(loaded, db, graph, memory, some):
    tight = loaded(graph, rates=TWO_WAY, memory=memory)
    [note] = tight.index("rank").notes
    assert "commonest" in note
    assert tight.status().indexes["rank"].size <= (40_000 if some else 0)
    assert (tight.rank("w1").counters["lists"], tight.rank("rare7").counters["lists"]) == (some, 0)
    exact = {hit.id: hit.score for hit in db.rank("rare7", method="solve", limit=None)}
    assert_best(tight.rank("rare7"), exact, 10, ERROR)


def test_the_number_of_words_and_the_threshold_are_settings(loaded):
    graph = random_graph("two-way", 0)
    few, high, usual = loaded(graph, words=3), loaded(graph, threshold=0.01), loaded(graph)
    for db in (few, high, usual):
        db.index("rank")
    assert few.status().indexes["rank"].settings["listed_words"] == 3
    assert high.status().indexes["rank"].size < usual.status().indexes["rank"].size / 2
    assert [hit.id for hit in high.rank("cat", method="index", limit=30)] == [h.id for h in usual.rank("cat", limit=30)]


def test_any_executor_builds_the_same_lists_and_reports_progress(loaded, db, graph):
    other, seen = loaded(graph, rates=TWO_WAY, words="all"), []
    with ThreadPoolExecutor(3) as executor:
        other.index("rank", executor=executor, progress=lambda *report: seen.append(report))
        words = sample(graph, 1, 40)
        queries = [*words, *map(" ".join, pairwise(words))]
        assert [list(hits) for hits in executor.map(other.rank, queries)] == [list(db.rank(q)) for q in queries]
    done, total = zip(*(report[1:] for report in seen if report[0] == "Ranking words"), strict=True)
    assert done == tuple(range(total[0] + 1))


@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(3), nx.path_graph(300), nx.complete_graph(25)])
def test_any_shape(loaded, graph):
    db = loaded(nx.relabel_nodes(graph, lambda number: f"n{number}"))
    db.index("rank")
    for query in ("", "n1", "n1 n2"):
        exact = {hit.id: hit.score for hit in db.rank(query, method="solve", limit=None)}
        assert_best(db.rank(query, method="index"), exact, 10, 1e-4)
