"""What `index` chooses, what it says, and what is refused."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import nearwise
from nearwise import QueryError, SettingsError
from tests.oracles import near as oracle
from tests.search.near.graphs import assert_scores, pairs, random_graph


@pytest.fixture
def loaded(tmp_path):
    def open_loaded(graph, memory="1GB", folder="graph", **settings):
        db = nearwise.open(tmp_path / folder, settings={"near": settings, "index": {"memory": memory}})
        db.load(graph)
        return db

    return open_loaded


def named(graph):
    return nx.MultiDiGraph(nx.relabel_nodes(nx.DiGraph(list(graph.edges)), "n{}".format))


def chosen(db):
    return db.status().indexes["near"].settings


SMALL = named(nx.barabasi_albert_graph(200, 2, seed=1))
TANGLED = named(nx.gnm_random_graph(1500, 9000, seed=1))


@pytest.mark.parametrize(
    ("index", "methods"),
    [("auto", "labels hubs"), ("both", "labels hubs"), ("labels", "labels"), ("hubs", "hubs"), ("none", "")],
)
def test_every_method_works_whichever_index_was_built(loaded, index, methods):
    db = loaded(SMALL, index=index)
    assert db.index("near").notes == ()
    assert chosen(db)["methods"] == [*methods.split(), "scan"]
    for method in ("hubs", "labels"):
        hits = db.near(list(SMALL), ["n5", "n150"], method=method, limit=None)
        assert (hits.method, hits.notes) == (method, ())
        assert_scores(pairs(hits), oracle.scores(SMALL, SMALL, ["n5", "n150"]))


def test_a_graph_without_separators_gets_what_fits_and_is_told(loaded):
    db = loaded(TANGLED, memory="200kB")
    notes = " ".join(db.index("near").notes)
    assert "raise [index] memory" in notes
    assert "near will use scan" in notes
    assert db.status().indexes["near"].size == 0
    for method in ("auto", "hubs", "labels"):
        hits = db.near(list(TANGLED), ["n5"], method=method, limit=None)
        assert hits.method == "scan"
        assert any("raise [index] memory" in note for note in hits.notes) == (method != "auto")
        assert_scores(pairs(hits), oracle.scores(TANGLED, TANGLED, ["n5"]))


@pytest.mark.parametrize(("index", "more"), [("labels", {}), ("hubs", {"hub_count": 100})])
def test_the_estimate_is_close_to_the_size(loaded, index, more):
    db = loaded(TANGLED, index=index, max_distance=3, **more)
    db.index("near")
    size = db.status().indexes["near"].size
    for share, fits in [(0.7, False), (1.3, True)]:
        db = loaded(TANGLED, memory=int(size * share), index=index, max_distance=3, **more)
        db.index("near")
        assert db.status().indexes["near"].size == size * fits


def test_hubs_are_cut_to_the_budget(loaded):
    db = loaded(SMALL, memory="40kB", index="hubs", hub_share=1)
    [note] = db.index("near").notes
    assert f"Only {chosen(db)['hubs']} hubs" in note
    assert 0 < db.status().indexes["near"].size <= 40_000


def test_a_few_hubs_shrink_the_index(loaded):
    sizes = []
    for count in (0, 5, 20):
        db = loaded(SMALL, index="hubs", hub_count=count)
        db.index("near")
        assert chosen(db)["hubs"] == count
        sizes.append(db.status().indexes["near"].size)
    assert sizes[0] > sizes[1] > 2 * sizes[2]


def test_labels_of_a_long_chain_stay_short(loaded):
    db = loaded(named(nx.path_graph(5000)), index="labels", max_distance=math.inf)
    db.index("near")
    assert db.distance("n0", "n4999", method="labels") == 4999
    assert db.status().indexes["near"].size < 5000 * 4 * 40


def test_an_executor_builds_the_same_index(loaded, tmp_path):
    graph, weighed = random_graph(random.Random(0), 300, [1, 2.5])
    with ThreadPoolExecutor(3) as threads:
        for folder, executor in [("here", None), ("there", threads)]:
            loaded(graph, folder=folder, hub_share=0.3, **weighed).index("near", executor=executor)
    [here], [there] = ((tmp_path / folder).glob("near-*") for folder in ("here", "there"))
    assert here.read_bytes() == there.read_bytes()


@pytest.mark.parametrize("size", [0, 1])
def test_a_graph_without_relationships(loaded, size):
    db = loaded(nx.empty_graph(["alone"][:size]), weights={"ANY": 2})
    db.index("near")
    for method in ("auto", "scan", "hubs", "labels"):
        assert pairs(db.near("alone", "alone", method=method)) == [("alone", 1.0)][:size]


def test_after_an_edit_scan_stands_in(loaded):
    db = loaded(named(nx.path_graph(5)))
    db.index("near")
    with db.edit() as graph:
        graph.remove_node("n2")
        graph.add_relationship("n0", "SHORT_CUT", "n4")
    hits = db.near(["n1", "n3", "n4"], ["n0"], method="labels")
    assert (pairs(hits), hits.method) == ([("n1", 1), ("n4", 1), ("n3", 0.25)], "scan")
    assert "out of date" in hits.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"score": "summ"}, "did you mean 'sum'"),
        ({"require": "some"}, "require cannot be"),
        ({"metric": "short"}, "did you mean 'shortest'"),
        ({"method": "label"}, "did you mean 'labels'"),
        ({"exponent": -1}, "exponent must be"),
        ({"max_distance": math.nan}, "max_distance must be"),
        ({"method": "hubs"}, "run `nearwise index near`"),
        ({"score": "belief"}, "ranks from 0 to 1, not 2"),
    ],
)
def test_bad_arguments_are_refused(loaded, options, message):
    with pytest.raises(QueryError, match=message):
        loaded(SMALL).near(["n1"], {"n2": 2}, **options)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weights": {"ROAD": 0}}, "finite number above 0"),
        ({"weights": {"RAOD": 2}}, "did you mean 'ROAD'"),
        ({"weight_property": "mile"}, "did you mean 'miles'"),
        ({"weight_property": "miles"}, "from 'a' to 'b' has miles = -3"),
        ({"weight_property": "surface"}, "has surface = 'tar'"),
        ({"max_distance": -1}, "0 or more"),
        ({"index": "hub"}, "did you mean 'hubs'"),
        ({"hub_share": 2}, "from 0 to 1"),
        ({"hub_share": 0.1, "hub_count": 3}, "keep one"),
    ],
)
def test_bad_settings_are_refused(loaded, settings, message):
    graph = nx.DiGraph([("a", "b", {"type": "ROAD", "miles": -3, "surface": "tar"})])
    with pytest.raises(SettingsError, match=message):
        loaded(graph, **settings).index("near")


@pytest.mark.parametrize("weights", [[1e-9, 3e-9], [1e-3, 1e12], [1e30, 3e30], [1 / 3, 1 / 7]])
def test_weights_of_any_size(loaded, weights):
    graph = nx.DiGraph([("a", "b", {"weight": weights[0]}), ("b", "c", {"weight": weights[1]})])
    db = loaded(graph, weight_property="weight", max_distance=math.inf, index="both")
    db.index("near")
    for method in ("scan", "hubs", "labels"):
        assert db.distance("a", "b", method=method) == pytest.approx(weights[0], rel=1e-11, abs=0)
        assert db.distance("a", "c", method=method) == pytest.approx(sum(weights), rel=1e-11, abs=0)
