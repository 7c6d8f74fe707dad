import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

from nearwise import SettingsError
from tests.search.within.checks import check, check_indexed, ids
from tests.search.within.graphs import SHAPES, graph_of, random_graph


def status(db):
    return db.status().indexes["within"]


def test_the_default_scopes_are_the_types_that_can_follow_themselves(store):
    db = store(graph_of("a PART b", "b PART c", "x WROTE a", "x WROTE b", "y LIKES y"))
    assert [scope["types"] for scope in status(db).settings["scopes"]] == [["LIKES"], ["PART"]]
    assert [db.within("a", "", via=type).method for type in ("PART", "WROTE")] == ["index", "scan"]


def test_a_tree_takes_one_range_a_node_and_a_cycle_one_in_all(store):
    tree = nx.MultiDiGraph(nx.bfs_tree(nx.balanced_tree(3, 4), 0))
    ring = nx.cycle_graph(50, nx.MultiDiGraph)
    for graph, ranges in ((tree, len(tree)), (ring, 1)):
        [scope] = status(store(graph)).settings["scopes"]
        assert scope["out"] == {"nodes": len(graph), "anchors": len(graph), "ranges": ranges}


@pytest.mark.parametrize("ranges", [0, 1, 2])
def test_past_the_budget_searches_walk_down_to_the_anchors(store, ranges):
    graph = random_graph("dag", 4)
    db = store(graph, index=False, scopes=[["A", "B"]], ranges=ranges)
    assert bool(db.index("within").notes) == bool(ranges)
    for direction in ("out", "in"):
        counts = status(db).settings["scopes"][0][direction]
        assert counts["ranges"] <= ranges * counts["nodes"]
        assert 20 * ranges <= counts["anchors"] < counts["nodes"]
    check_indexed(db, graph, random.Random(ranges), [["A", "B"]], 60)


@pytest.mark.parametrize("memory", [0, 12_000, 15_000, 30_000, 50_000])
def test_the_index_keeps_to_its_memory(store, memory):
    graph, rng = random_graph("dag", 5), random.Random(memory)
    db = store(graph, index=False, memory=memory, anchors=dict.fromkeys(sorted(graph)[:30], "replicated"))
    assert db.index("within").notes
    assert memory / 3 <= status(db).size <= memory
    for _ in range(20):
        check(db, graph, rng.choice(sorted(graph)), rng.choice(["", "sea"]), via=rng.choice("ABC"))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("schemes", [["replicated"], ["linked"], ["linked", "replicated"]])
def test_pinned_anchors_change_no_answer(store, shape, schemes):
    graph, rng = random_graph(shape, 6), random.Random(shape)
    pins = {id: rng.choice(schemes) for id in rng.sample(sorted(graph), 40)}
    db = store(graph, scopes=[["A"]], ranges=len(schemes) - 1, anchors=pins)
    check_indexed(db, graph, rng, ["A"], 20)
    for id in list(pins)[:10]:
        check(db, graph, id, "", via="A", direction=rng.choice(["out", "in"]))


def test_a_linked_anchor_does_not_repeat_the_ranges_below_it(store):
    """Each leaf hangs under a chain of its own, which scatters the leaves in preorder."""
    graph = graph_of("top A middle")
    for leaf in range(20):
        nx.add_path(graph, [*(f"{leaf}.{step}" for step in range(4)), f"leaf{leaf}"], type="A")
        graph.add_edge("middle", f"leaf{leaf}", type="A")
    counts = {}
    for scheme in ("replicated", "linked"):
        db = store(graph, ranges=0, anchors={"top": scheme, "middle": "replicated"})
        counts[scheme] = status(db).settings["scopes"][0]["out"]
        assert len(db.within("top", "", method="index", limit=None)) == 22
    assert counts["replicated"]["anchors"] == counts["linked"]["anchors"] == 2
    assert counts["replicated"]["ranges"] - counts["linked"]["ranges"] >= 19


def test_an_executor_builds_the_same_index(store):
    graph = random_graph("dag", 7)
    db = store(graph, index=False)
    with ThreadPoolExecutor(3) as executor:
        db.index("within", executor=executor)
    assert status(db) == status(store(graph))
    check_indexed(db, graph, random.Random(7), ["A", "B"], 10)


def test_graphs_with_nothing_to_index(store):
    assert status(store(nx.MultiDiGraph())).settings["scopes"] == []
    assert ids(store(nx.empty_graph(["a", "b"])).within("a", "", method="index")) == ["a"]
    assert ids(store(graph_of("a A a")).within("a", "", method="index")) == ["a"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scopes": [["CONTAIN"]]}, "scopes: no relationship has the type 'CONTAIN'; did you mean 'CONTAINS'"),
        ({"scopes": [[]]}, "empty scope"),
        ({"scopes": ["CONTAINS"]}, "scopes"),
        ({"ranges": -1}, "ranges must be 0 or more"),
        ({"anchors": {"harbor": "linked"}}, "anchors: no node has the id 'harbor'; did you mean 'harbour'"),
        ({"anchors": {"harbour": "link"}}, "did you mean 'linked'"),
    ],
)
def test_bad_settings_are_refused(store, settings, message):
    with pytest.raises(SettingsError, match=message):
        store(graph_of("harbour CONTAINS yacht"), **settings)
