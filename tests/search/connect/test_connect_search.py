"""What `connect` promises, case by case."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from random import Random

import networkx as nx
import pytest

import nearwise
from tests.oracles import connect as oracle
from tests.search.connect.graphs import WORDS, ids, loaded, named, random_graph

RANKINGS = ["relevance", "size", "banks"]


@pytest.fixture(scope="module")
def tangle(tmp_path_factory):
    graph = random_graph(Random(7), 3000, 9000, share=0.002)
    with loaded(tmp_path_factory.mktemp("tangle"), graph) as db:
        yield graph, db


@pytest.mark.parametrize("method", ["backward", "bidirectional"])
@pytest.mark.parametrize("ranking", RANKINGS)
def test_answers_through_the_same_root_and_nodes_are_kept(tmp_path, ranking, method):
    """Figure 5.2 of the thesis, where a single best path from each node loses the second answer."""
    links = ["n4 R n1", "n4 R sudarshan", "n1 R soumen_a", "n1 R soumen_b", "n1 S soumen_b"]
    with loaded(tmp_path, named(links)) as db:
        trees = db.connect("sudarshan soumen", ranking=ranking, method=method)
    ends = sorted((link.type, link.end) for tree in trees for link in tree.relationships if "soumen" in link.end)
    assert ends == [("R", "soumen_a"), ("R", "soumen_b"), ("S", "soumen_b")]


def test_a_tree_hangs_from_its_middle(tmp_path):
    with loaded(tmp_path, named(["Ann IN Film", "Bob IN Film"])) as db:
        assert db.connect("ann bob")[0].root.id == "Film"
        assert db.connect("film ann")[0].root.id == "Film"
        assert db.connect("ann film")[0].root.id == "Ann"


def test_twelve_keywords_join_and_thirteen_are_refused(tmp_path):
    leaves = [f"leaf{number}" for number in range(13)]
    with loaded(tmp_path, named(f"hub R {leaf}" for leaf in leaves)) as db:
        [tree] = db.connect(" ".join(leaves[:12]))
        assert ids(tree) == {"hub", *leaves[:12]}
        with pytest.raises(nearwise.QueryError, match="up to 12 keywords, and the query has 13"):
            db.connect(" ".join(leaves))


@pytest.mark.parametrize("query", ["n0 n2999", "n0 n1500 n2999"])
def test_a_long_chain_connects(tmp_path, query):
    with loaded(tmp_path, named(f"n{a} R n{b}" for a, b in pairwise(range(3000)))) as db:
        [tree] = db.connect(query)
    assert len(tree.nodes) == 3000


@pytest.mark.parametrize("ranking", RANKINGS)
def test_the_only_answer_is_known_to_be_so_beside_a_maze(tmp_path, ranking):
    maze = [f"m{a} R m{b}" for a, b in nx.complete_graph(40).edges]
    with loaded(tmp_path, named(["Ann R m0", "Bob R m0", "Cy R m0", *maze])) as db:
        for query in ("ann bob", "ann bob cy"):
            trees = db.connect(query, ranking=ranking, work_limit=1_000_000)
            assert (len(trees), trees.complete) == (1, True)


@pytest.mark.parametrize("method", ["backward", "bidirectional", "clusters"])
def test_no_connection_gives_the_reason(tmp_path, method):
    with loaded(tmp_path, named(["Ann R Bob", "Bob R Cy", "Dee R Eve"])) as db:
        db.index("connect")
        reasons = {
            "ann eve": "no chain of relationships joins matches of 'ann' and 'eve'.",
            "ann cy eve": "matches of 'ann', 'cy' and 'eve'.",
            "ann cy -bob": "without a node that the query leaves out",
            "ann bob -bob": "every node that matches 'bob' is left out",
            "": "no keyword",
            "-ann": "no keyword",
        }
        for query, reason in reasons.items():
            trees = db.connect(query, method=method)
            assert (len(trees), trees.complete) == (0, True)
            assert reason in trees.notes[0]
        assert db.connect("ann bobb", method=method).unmatched == {"bobb": ("bob",)}


def test_the_work_limit_gives_the_best_so_far(tangle):
    graph, db = tangle
    full = db.connect("ant bee", limit=1000)
    assert full.complete
    cut = db.connect("ant bee", limit=1000, work_limit=full.counters["steps"] // 20)
    assert not cut.complete
    assert "work limit" in cut.notes[0]
    assert 0 < len(cut) < 1000
    oracle.check(graph, ["ant", "bee"], cut)
    assert db.connect("ant bee", limit=1000) == full  # nothing is left behind


def test_the_time_limit_ends_a_search_for_everything(tangle):
    graph, db = tangle
    trees = db.connect("ant bee cat", limit=None, time_limit=0.05)
    assert not trees.complete
    assert "time limit of 0.05 s" in trees.notes[0]
    oracle.check(graph, ["ant", "bee", "cat"], trees[:50])


def test_the_limits_are_settings_too(tmp_path):
    with loaded(tmp_path, named(["Ann R Bob", "Bob R Cy"]), work_limit=1) as db:
        assert not db.connect("ann cy").complete
        assert db.connect("ann cy", work_limit=10_000).complete


def test_many_keywords_with_many_candidate_nodes_say_that_they_were_narrowed(tangle):
    graph, db = tangle
    trees = db.connect(" ".join(WORDS))
    assert (len(trees), trees.complete) == (10, False)
    assert "closest to all the keywords" in trees.notes[0]
    oracle.check(graph, WORDS, trees)


def test_bidirectional_touches_fewer_nodes(tangle):
    backward, bidirectional = (tangle[1].connect("ant bee", method=m) for m in ("backward", "bidirectional"))
    assert backward == bidirectional
    assert bidirectional.counters["touched"] < backward.counters["touched"] / 2


def test_threads_do_not_disturb_each_other(tangle):
    queries = [f"{a} {b}" for a, b in pairwise(WORDS)] * 3
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(tangle[1].connect, queries)) == [tangle[1].connect(query) for query in queries]


def test_edits_are_followed(tmp_path):
    with loaded(tmp_path, named(["Ann R Bob", "Bob R Cy"], Bob={"height": 2})) as db:
        db.index("connect")
        with db.edit() as edit:
            edit.remove_node("Bob")
            edit.add_node("Dee", "Thing", name="Dee", height=1)
            edit.add_relationship("Ann", "HIRED", "Dee")
            edit.add_relationship("Dee", "R", "Cy")
        for ranking in RANKINGS:
            assert list(map(ids, db.connect("ann cy", ranking=ranking))) == [{"Ann", "Dee", "Cy"}]
            assert list(map(ids, db.connect("height", ranking=ranking))) == [{"Dee"}]
            assert list(map(ids, db.connect("hired", ranking=ranking))) == [{"Ann", "Dee"}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranking": "bank"}, "did you mean 'banks'"),
        ({"method": "backwards"}, "did you mean 'backward'"),
        ({"method": "clusters"}, "nearwise index connect"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"work_limit": "much"}, "work_limit must be"),
    ],
)
def test_bad_arguments_are_named(tangle, options, message):
    with pytest.raises(nearwise.QueryError, match=message):
        tangle[1].connect("ant bee", **options)


@pytest.mark.parametrize(
    "setting", [{"clustering": "greedy"}, {"cluster_size": 0}, {"gamma": 2}, {"memory": "lots"}, {"time_limit": 0}]
)
def test_bad_settings_are_named(tmp_path, setting):
    with pytest.raises(nearwise.SettingsError, match=next(iter(setting))):
        nearwise.open(tmp_path, settings={"connect": setting})
