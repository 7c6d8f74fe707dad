"""What is published to Neo4j, and the plain script that reads it."""

from random import Random

import networkx as nx
import pytest
from neo4j.exceptions import ClientError

from nearwise_cypher import script
from tests.search.hierarchy.shapes import SHAPES, indexed, random_graph, random_options, random_set, scores_of

pytestmark = pytest.mark.keeps_schema


def run(driver, find, near, **options):
    return driver.execute_query(script("hierarchy"), find=find, near=near, options=options).records


def check(db, driver, find, near, **options):
    records = run(driver, find, near, limit=10_000, **options)
    expected = scores_of(db.near(find, near, metric="hierarchy", limit=None, **options))
    assert {r["node"]["_nw_id"]: r["score"] for r in records} == pytest.approx(expected, rel=1e-9, abs=0)
    assert not any(record["stale"] for record in records)
    return [record["node"]["_nw_id"] for record in records], list(expected)


def small_tree():
    graph = nx.MultiDiGraph()
    graph.add_edges_from(["ab", "ac", "cd", "ce", "ef", "bg", "cg", "gh"], type="CONTAINS")
    graph.add_edge("f", "b", type="MENTIONS")
    return graph


def test_the_script_equals_python(neo4j_driver):
    """One graph holds every shape, because Neo4j plans the script again for each new graph."""
    random = Random(1)
    parts = [random_graph(random, shape, 400 if shape == "deep" else 100) for shape in SHAPES]
    parts = [nx.relabel_nodes(part, {id: f"{number}{id}" for id in part}) for number, part in enumerate(parts)]
    with indexed(neo4j_driver, nx.union_all(parts)) as db:
        for shape, part in zip(SHAPES, parts, strict=True):
            for _ in range(4 if shape == "deep" else 12):
                check(db, neo4j_driver, random_set(random, part), random_set(random, part), **random_options(random))
        for require in ("any", "all"):
            ours, expected = check(db, neo4j_driver, ":Item", "red green", require=require, max_distance=4)
            assert ours == expected
            assert ours
        assert check(db, neo4j_driver, ":Item", "green purple", require="all", max_distance=1) == ([], [])
        assert len(run(neo4j_driver, ":Item", "red green", max_distance=2)) == 10


def test_labels_are_on_nodes_and_edge_identifiers_on_relationships(neo4j_driver):
    with indexed(neo4j_driver, small_tree()):
        nodes = neo4j_driver.execute_query(
            "MATCH (n:Node) RETURN n._nw_id, toInteger(last(split(elementId(n), ':'))), n._nw_path"
        ).records
        links = neo4j_driver.execute_query("MATCH (a)-[r]->(b) RETURN a._nw_id + b._nw_id, r._nw_edge").records
    key = {id: key for id, key, _ in nodes}
    paths = {"b": ("a", 1), "c": ("a", 2), "d": ("a", 2, 1), "e": ("a", 2, 2), "f": ("a", 2, 2, 1), "h": ("g", 1)}
    assert {id: path for id, _, path in nodes if path} == {id: [key[p[0]], *p[1:]] for id, p in paths.items()}
    expected = {"ab": 1, "ac": 2, "cd": 1, "ce": 2, "cg": 3, "ef": 1, "bg": 1, "gh": 1, "fb": None}
    assert dict(map(tuple, links)) == expected


def test_after_an_edit_python_is_right_and_the_script_says_stale(neo4j_driver):
    with indexed(neo4j_driver, small_tree()) as db:
        with db.edit() as graph:
            graph.remove_relationship("c", "CONTAINS", "e")
            graph.add_relationship("h", "CONTAINS", "e")
        hits = db.near(["f"], ["h"], metric="hierarchy")
        assert (hits.method, scores_of(hits)) == ("labels", {"f": 0.25})
        assert run(neo4j_driver, {"f": 1}, {"h": 1})[0]["stale"]
        db.index("near")
        assert check(db, neo4j_driver, ["f"], ["h"]) == (["f"], ["f"])


def test_the_script_refuses_what_python_does(neo4j_driver):
    with indexed(neo4j_driver, small_tree()):
        for options in ({"score": "most"}, {"require": "some"}, {"exponent": -1}, {"max_distance": "far"}):
            with pytest.raises(ClientError, match=next(iter(options))):
                run(neo4j_driver, {"a": 1}, {"b": 1}, **options)
        with pytest.raises(ClientError, match="from 0 to 1"):
            run(neo4j_driver, {"a": 1}, {"b": 2}, score="belief")
    with (
        indexed(neo4j_driver, small_tree(), {"near": {"hierarchy": []}}),
        pytest.raises(ClientError, match="No hierarchy"),
    ):
        run(neo4j_driver, {"a": 1}, {"b": 1})
