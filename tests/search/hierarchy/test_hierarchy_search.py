import math
from itertools import pairwise
from random import Random

import networkx as nx
import pytest

import nearwise
from nearwise.errors import QueryError, SettingsError
from tests.oracles.hierarchy import Hierarchy
from tests.search.hierarchy.shapes import SHAPES, indexed, random_graph, random_options, random_set, scores_of

METHODS = ("scan", "labels")


def hierarchy(*links, type="CONTAINS"):
    graph = nx.MultiDiGraph()
    graph.add_edges_from(links, type=type)
    return graph


def check_searches(db, graph, random, count, types=("CONTAINS",)):
    oracle = Hierarchy(graph, types)
    for _ in range(count):
        find, near, options = random_set(random, graph), random_set(random, graph), random_options(random)
        expected = oracle.scores(find, near, **options)
        a, b = random.choice(list(find)), random.choice(list(near))
        reach = options.get("max_distance", math.inf)
        for method in METHODS:
            hits = db.near(find, near, metric="hierarchy", method=method, limit=None, **options)
            assert hits.method == method
            assert scores_of(hits) == pytest.approx(expected, rel=1e-9, abs=0)
            found = db.distance(a, b, metric="hierarchy", method=method, max_distance=options.get("max_distance"))
            assert found == oracle.distance(a, b, reach)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_both_methods_equal_the_oracle(tmp_path, shape, seed):
    random, types = Random(f"{shape} {seed}"), ["CONTAINS", "HAS"]
    graph = random_graph(random, shape, 700 if shape == "deep" else 200, types)
    with indexed(tmp_path, graph, {"near": {"hierarchy": types}}) as db:
        check_searches(db, graph, random, 8 if shape == "deep" else 20, types)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", SHAPES)
def test_labels_are_right_at_once_after_edits(tmp_path, shape, seed):
    random = Random(f"edits {shape} {seed}")
    graph = random_graph(random, shape, 80)
    with indexed(tmp_path, graph) as db:
        for turn in range(12):
            with db.edit() as editor:
                for step in range(random.choice([1, 1, 6])):
                    edit_at_random(editor, graph, random, f"new {turn} {step}")
            check_searches(db, graph, random, 4)
    with nearwise.open(tmp_path) as db:
        check_searches(db, graph, random, 4)
        db.index("near")
        check_searches(db, graph, random, 4)


def edit_at_random(editor, graph, random, new):
    node, other = random.choices(sorted(graph), k=2)
    parent, child, type = random.choice(sorted(graph.edges(data="type")))
    action = random.choice(["add", "link", "unlink", "move", "remove", "annotate"])
    if action == "add":
        graph.add_node(other := editor.add_node(new, "Item"))
    if action in ("unlink", "move"):
        editor.remove_relationship(parent, type, child)
        graph.remove_edges_from([(parent, child, key) for key, e in graph[parent][child].items() if e["type"] == type])
        other = child
    if action in ("add", "link", "move"):
        editor.add_relationship(node, "CONTAINS", other)
        graph.add_edge(node, other, type="CONTAINS")
    if action == "remove":
        editor.remove_node(node)
        graph.remove_node(node)
    if action == "annotate":
        editor.update_relationship(parent, type, child, note=new)


def test_searches_go_on_when_edits_remove_the_whole_hierarchy(tmp_path):
    with indexed(tmp_path, hierarchy("ab")) as db:
        with db.edit() as editor:
            editor.remove_relationship("a", "CONTAINS", "b")
        for method in METHODS:
            assert scores_of(db.near(["a", "b"], ["b"], metric="hierarchy", method=method)) == {"b": 1}


@pytest.mark.parametrize("method", METHODS)
def test_a_common_child_is_no_way_between_parents(tmp_path, method):
    with indexed(tmp_path, hierarchy("ac", "bc")) as db:
        assert db.distance("a", "b") == 2
        assert db.distance("a", "b", metric="hierarchy", method=method) == math.inf


@pytest.mark.parametrize("method", METHODS)
def test_distance_is_unbounded_unless_a_bound_is_passed(tmp_path, method):
    with indexed(tmp_path, hierarchy(*pairwise(map(str, range(400))))) as db:
        assert db.distance("399", "0", metric="hierarchy", method=method) == 399
        assert db.distance("399", "0", metric="hierarchy", method=method, max_distance=398) == math.inf


def test_keywords_and_require_all(tmp_path):
    graph = random_graph(Random(1), "dag", 150)
    red, green, blue = (
        [n for n, c in graph.nodes(data="colour") if c == colour] for colour in ("red", "green", "blue")
    )
    one, other = (Hierarchy(graph).scores(red, near, max_distance=3) for near in (green, blue))
    with indexed(tmp_path, graph) as db:
        hits = db.near("red", "green blue", metric="hierarchy", require="all", max_distance=3, limit=None)
        assert hits.method == "labels"
        assert scores_of(hits) == pytest.approx({node: one[node] * other[node] for node in one if node in other})
        assert 0 < len(hits) < len(red)
        assert not db.near("red", "purple", metric="hierarchy")
        assert not db.near([], "red", metric="hierarchy")


def test_xml_containment_needs_no_setting(tmp_path):
    shop = tmp_path / "shop.xml"
    shop.write_text(
        """<shop>
          <aisle name="left"><ticket name="opera"><price amount="80"/></ticket><ticket name="circus"/></aisle>
          <aisle name="right"><ticket name="zoo"/></aisle>
        </shop>"""
    )
    with indexed(tmp_path / "store", shop) as db:
        hits = db.near("ticket", "price", metric="hierarchy", method="labels")
        assert [hit.properties["name"] for hit in hits] == ["opera", "circus", "zoo"]
        assert [hit.score for hit in hits] == pytest.approx([1, 1 / 9, 1 / 25])


def test_without_an_index_auto_scans_and_labels_is_refused(tmp_path):
    with nearwise.open(tmp_path) as db:
        db.load(hierarchy("ab", "ac"))
        assert db.near(["b"], ["c"], metric="hierarchy").method == "scan"
        with pytest.raises(QueryError, match="nearwise index near"):
            db.near(["b"], ["c"], metric="hierarchy", method="labels")


@pytest.mark.parametrize(("method", "message"), [("hubs", "serves metric 'shortest'"), ("lables", "mean 'labels'")])
def test_other_methods_are_refused(tmp_path, method, message):
    with indexed(tmp_path, hierarchy("ab")) as db, pytest.raises(QueryError, match=message):
        db.distance("a", "b", metric="hierarchy", method=method)


def test_a_graph_with_no_hierarchy_names_the_setting(tmp_path):
    graph = hierarchy("ab", type="OWNS")
    with indexed(tmp_path, graph) as db, pytest.raises(QueryError, match=r"near\.hierarchy.*'OWNS'"):
        db.near(["a"], ["b"], metric="hierarchy")


def test_an_unknown_type_is_refused_with_near_spellings(tmp_path):
    with nearwise.open(tmp_path, settings={"near": {"hierarchy": ["CONTAIN"]}}) as db:
        db.load(hierarchy("ab"))
        with pytest.raises(SettingsError, match="did you mean 'CONTAINS'"):
            db.index("near")


@pytest.mark.parametrize("built", [False, True])
@pytest.mark.parametrize("shape", ["dag", "cycles"])
def test_a_hit_shows_its_nearest_near_nodes_and_the_way_to_the_first(tmp_path, shape, built):
    random = Random(shape)
    graph = random_graph(random, shape, 60)
    oracle, near = Hierarchy(graph), random.sample(sorted(graph), 8)
    with nearwise.open(tmp_path) as db:
        db.load(graph)
        if built:
            db.index("near")
        hits = db.near(list(graph), near, metric="hierarchy", limit=None)
        assert len(hits) > 8
        for hit in hits:
            nearest = sorted((oracle.distance(hit.id, other), other) for other in near)[:5]
            assert [(r.distance, r.node.id) for r in hit.reasons] == [each for each in nearest if each[0] < math.inf]
            ids, links = [node.id for node in hit.path.nodes], hit.path.relationships
            assert (ids[0], len(links), ids[-1]) == (hit.id, *nearest[0])
            climbs = next((i for i, link in enumerate(links) if link.end != ids[i]), len(links))
            expected = [(b, a) for a, b in pairwise(ids[: climbs + 1])] + list(pairwise(ids[climbs:]))
            assert [(link.start, link.end, link.type) for link in links] == [(*e, "CONTAINS") for e in expected]


def test_past_the_budget_there_are_no_labels_and_the_search_scans(tmp_path):
    with nearwise.open(tmp_path, settings={"index": {"memory": 100}}) as db:
        db.load(hierarchy(*pairwise(map(str, range(400)))))
        assert any("Path labels need" in note for note in db.index("near").notes)
        hits = db.near(["0"], ["10"], metric="hierarchy", method="labels")
        assert (hits.method, scores_of(hits)) == ("scan", {"0": 0.01})
        assert "no path labels" in hits.notes[0]
