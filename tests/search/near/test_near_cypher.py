"""near.cypher and distance.cypher against Python, on a real Neo4j."""

import math
import random
import re

import networkx as nx
import pytest
from neo4j.exceptions import ClientError

import nearwise
import nearwise_cypher
from nearwise_loaders import NetworkXSource
from tests.oracles import near as oracle
from tests.search.near.graphs import WEIGHINGS, assert_scores, pairs, random_graph, random_options, random_set

CASES = [
    ("unit", {"hub_share": 0.1}),
    ("unit", {"index": "hubs", "hub_count": 0}),
    ("fractional", {"index": "hubs", "hub_share": 1}),
    ("large", {"hub_share": 0.1}),
    ("fine", {"index": "labels"}),
    ("unbounded", {"index": "none"}),
]


def run(driver, name, options=(), **given):
    """Neo4j plans anew, for seconds, when a parameter's type or length changes, but it does not look inside maps."""
    script = "CYPHER replan=skip " + re.sub(r"\$(find|near|a|b)\b", r"$given.\1", nearwise_cypher.script(name))
    return driver.execute_query(script, options=dict(options), given=given).records


def near(driver, find, near, **options):
    return [(row["node"]["_nw_id"], row["score"]) for row in run(driver, "near", options, find=find, near=near)]


def assert_same(found, hits):
    assert [id for id, _ in found] == [hit.id for hit in hits]
    assert_scores(found, dict(pairs(hits)))


def test_the_scripts_equal_python(neo4j_driver):
    """Each case loads over the last, since emptying the database would drop the plans."""
    for weighing, index in CASES:
        rng, (weights, reach) = random.Random(f"{weighing} {index}"), WEIGHINGS[weighing]
        graph, weighed = random_graph(rng, 50, weights)
        db = nearwise.open(neo4j_driver, settings={"near": {"max_distance": reach, **weighed, **index}})
        db.load(NetworkXSource(graph, name="random"))
        db.index("near")
        for method in ["auto", "scan", "hubs", "labels"]:
            for sets in [
                (random_set(rng, graph), random_set(rng, graph)),
                ("film", "red blue"),
                ("person red", "film"),
            ]:
                options = random_options(rng, reach)
                options["max_distance"] = rng.choice([options["max_distance"]] * 4 + [reach * 1.5, reach * 0.75])
                options |= {"require": rng.choice(["any", "all"]), "limit": rng.choice([3, 99])}
                assert_same(near(neo4j_driver, *sets, method=method, **options), db.near(*sets, **options))
            a, furthest = rng.choice(list(graph)), rng.choice([reach, reach, math.inf])
            expected = oracle.distances(graph, a, max_distance=furthest, **weighed)
            for b in [a, *rng.sample(list(graph), 6)]:
                rows = run(neo4j_driver, "distance", {"method": method, "max_distance": furthest}, a=a, b=b)
                assert [row.values() for row in rows] == [[expected.get(b, math.inf), False]]


def test_a_vast_tie_is_broken_as_in_python(neo4j_driver):
    rng, graph = random.Random(0), nx.MultiDiGraph()
    for number in rng.sample(range(900), 900):
        graph.add_node(f"n{number}", labels=[rng.choice(["Film", "Film", "Person"])])
        graph.add_edge(f"n{number}", rng.choice(["left", "right"]), type="IN")
    graph.add_edge("left", "right", type="IN")
    db = nearwise.open(neo4j_driver)
    db.load(graph)
    db.index("near")
    for method, limit in [("scan", 10), ("scan", 400), ("labels", 10)]:
        hits = db.near(":Film", ["n1"], limit=limit)
        assert_same(near(neo4j_driver, ":Film", ["n1"], method=method, limit=limit), hits)


def test_the_scripts_read_the_index_and_notice_changes(neo4j_driver):
    db = nearwise.open(neo4j_driver)
    db.load(nx.path_graph(["first", "second", "third"]))
    db.index("near")
    neo4j_driver.execute_query("MATCH (a {name: 'first'}), (c {name: 'third'}) CREATE (a)-[:SHORT_CUT]->(c)")
    for method, distance in [("labels", 2), ("hubs", 2), ("scan", 1)]:
        [hit] = run(neo4j_driver, "near", {"method": method}, find="third", near="first")
        assert (hit["score"], hit["stale"]) == (distance**-2, True)
        [row] = run(neo4j_driver, "distance", {"method": method}, a="first", b="third")
        assert row.values() == [distance, True]
    # A node that was not indexed is no Find node, though it has the label.
    neo4j_driver.execute_query("MATCH (a {name: 'first'}) CREATE (a)-[:SHORT_CUT]->(:Node {name: 'fourth'})")
    found = run(neo4j_driver, "near", {"method": "scan"}, find=":Node", near="first")
    assert [hit["node"]["name"] for hit in found] == ["first", "second", "third"]

    for options, message in [({"score": "mean"}, "score must be"), ({"max_distance": -1}, "0 or more")]:
        with pytest.raises(ClientError, match=message):
            near(neo4j_driver, "third", "first", **options)
    with pytest.raises(ClientError, match="only metric shortest"):
        near(neo4j_driver, "third", "first", metric="specific")
    with pytest.raises(ClientError, match="only metric shortest"):
        run(neo4j_driver, "distance", {"metric": "specific"}, a="first", b="third")
    with pytest.raises(ClientError, match="No node has the id fourth"):
        run(neo4j_driver, "distance", a="first", b="fourth")
    db.drop_index()
    with pytest.raises(ClientError, match="nearwise index near"):
        run(neo4j_driver, "distance", a="first", b="third")
