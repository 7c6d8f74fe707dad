"""Rates, profiles and the global base; and what is refused."""

import networkx as nx
import pytest

from nearwise.errors import QueryError, SettingsError
from tests.oracles.rank import ObjectRank
from tests.search.rank.graphs import ONE_WAY, TWO_WAY, assert_best, holders, random_graph


def complaints(**sales):
    graph = nx.MultiDiGraph()
    for name, amount in sales.items():
        graph.add_node(name, labels=["Customer"], sales=amount)
        graph.add_node(f"by {name}", labels=["Complaint"], text="late")
        graph.add_edge(name, f"by {name}", type="FILED")
    graph.add_node("kettle", labels=["Product"], sales=1000)
    return graph


def test_rates_by_end_labels(loaded):
    graph = random_graph("two-way", 3)
    rates = {"CITES": [0.2, 0.1], "(:Tool)-[:CITES]->(:Paper)": [0.3, 0], "()-[:USES]->(:`Old`)": [0.1, 0.3]}
    spelled_out = {"CITES": [0.2, 0.1], ("Tool", "CITES", "Paper"): [0.3, 0], (None, "USES", "Old"): [0.1, 0.3]}
    db = loaded(graph, rates=rates)
    for node in graph:
        graph.nodes[node]["labels"] = [*graph.nodes[node]["labels"], None]
    assert_best(db.rank("cat", limit=None), ObjectRank(graph, spelled_out).scores([holders(graph, "cat")]), None, 1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_default_rates_are_shown_and_can_be_copied(loaded, seed):
    graph = random_graph("two-way", seed)
    db = loaded(graph)
    rates = db.status().rates["rates"]
    assert set(rates) == {"CITES", "USES", "IGNORED"}
    assert all(rate > 0 for pair in rates.values() for rate in pair)
    assert_best(db.rank("cat"), ObjectRank(graph, rates).scores([holders(graph, "cat")]), 10, 1e-8)
    assert list(loaded(graph, rates=rates).rank("cat")) == list(db.rank("cat"))


@pytest.mark.parametrize("method", ["solve", "index"])
def test_profiles_stand_side_by_side_and_inherit(loaded, method):
    graph = random_graph("two-way", 5)
    db = loaded(graph, rates=TWO_WAY, damping=0.6, profiles={"cited": {"rates": ONE_WAY}, "close": {"damping": 0.2}})
    db.index("rank")
    for profile, rates, damping in ((None, TWO_WAY, 0.6), ("cited", ONE_WAY, 0.6), ("close", TWO_WAY, 0.2)):
        expected = ObjectRank(graph, rates, damping).scores([holders(graph, "cat")])
        assert_best(db.rank("cat", profile=profile, method=method), expected, 10, 1e-4)
    assert db.status().rates["profiles"]["close"] == {"damping": 0.2, "rates": TWO_WAY}


def test_the_global_base_can_follow_a_property(loaded):
    graph, rates = complaints(ada=30, bo=10, cy=0), {"FILED": [0.5, 0.1]}
    oracle = ObjectRank(graph, rates)
    for source, base in (("Customer.sales", {"ada": 3, "bo": 1}), ("sales", {"ada": 3, "bo": 1, "kettle": 100})):
        db = loaded(graph, rates=rates, global_base=source)
        assert_best(db.rank(""), oracle.scores([], global_base=base), 10, 1e-8)
        assert [hit.id for hit in db.rank("late", label="complaints", global_weight=1)] == ["by ada", "by bo"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"damping": 0}, "damping must be above 0 and below 1, not 0"),
        ({"damping": 1}, "damping must be above 0 and below 1, not 1"),
        ({"damping": float("nan")}, "damping"),
        ({"profiles": {"far": {"damping": 1.5}}}, r"\[rank.profiles.far\] damping"),
        ({"profiles": {"far": {"dampng": 0.5}}}, "dampng"),
        ({"profiles": {"a b": {}}}, "'a b'"),
        ({"rates": {"CITES": [1.2, 0]}}, "'CITES' must be .* from 0 to 1"),
        ({"rates": {"CITES": [0.5, -0.1]}}, "'CITES' must be"),
        ({"rates": {"CITES": [0.5]}}, r"'CITES' must be \[forward, backward\]"),
        ({"rates": {"CITES": [0.5, 0], "()-[:CITES]->()": [0.1, 0]}}, "same relationships"),
        ({"threshold": -1}, "threshold"),
        ({"words": "some"}, "words"),
    ],
)
def test_settings_that_fit_no_graph_are_refused_at_once(loaded, settings, message):
    with pytest.raises(SettingsError, match=message):
        loaded(nx.MultiDiGraph(), **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rates": {"FILES": [0.5, 0]}}, "unknown relationship type 'FILES'; did you mean 'FILED'"),
        ({"rates": {"(:Custom)-[:FILED]->()": [0.5, 0]}}, "unknown label 'Custom'.*did you mean 'Customer'"),
        ({"rates": {"(:Customer)<-[:FILED]-()": [0.5, 0]}}, "a pattern reads"),
        ({"global_base": "sale"}, "unknown property 'sale'; did you mean 'sales'"),
        ({"global_base": "text"}, "the 'text' of 'by ada' is not"),
        ({"global_base": "sales"}, "the 'sales' of 'bo' is not"),
    ],
)
def test_settings_that_do_not_fit_the_graph_are_refused_by_name(loaded, settings, message):
    db = loaded(complaints(ada=30, bo=-1), **settings)
    for call in (lambda: db.rank(""), lambda: db.index("rank")):
        with pytest.raises(SettingsError, match=message):
            call()


def test_rates_that_leave_a_node_may_not_sum_above_1(loaded):
    graph = nx.MultiDiGraph([("a", "b", {"type": "CITES"}), ("c", "b", {"type": "WRITES"})])
    rates = {"CITES": [0.8, 0], "WRITES": [0.9, 0.3]}
    assert loaded(graph, rates=rates).rank(["c"])
    graph.add_edge("c", "a", type="WRITES")
    with pytest.raises(SettingsError, match=r"leave 'a' sum to 1.1.*CITES forward 0.8 \+ WRITES backward 0.3"):
        loaded(graph, rates=rates).rank(["c"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": "most"}, "require"),
        ({"method": "push"}, "method"),
        ({"method": "index"}, "nearwise index rank"),
        ({"global_weight": -1}, "global_weight"),
        ({"normalize": "yes"}, "normalize"),
        ({"label": "Costumer"}, "did you mean 'Customer'"),
        ({"label": ["Customer"]}, "label"),
        ({"profile": "far"}, "no profile 'far'"),
    ],
)
def test_wrong_arguments_are_refused(loaded, options, message):
    with pytest.raises(QueryError, match=message):
        loaded(complaints(ada=1)).rank("late", **options)
