"""What a store holds, read through the public interface."""

import json
from collections import Counter

import networkx as nx


def nodes_of(db):
    """Every node: an exclusion alone matches all the others."""
    return {hit.id: (hit.labels, dict(hit.properties)) for hit in db.match("-zzzzzz", limit=None)}


def links_of(db):
    links = (link for id in nodes_of(db) for link, _ in db.neighbours(id) if link.start == id)
    return Counter((link.start, link.type, link.end, json.dumps(link.properties, sort_keys=True)) for link in links)


def small_graph():
    graph = nx.MultiDiGraph()
    graph.add_node("a", label="Film", title="Alpha wolf", year=1997)
    graph.add_node("b", label="Film", title="Beta fish")
    graph.add_node("p", label="Person", name="Pat")
    graph.add_edge("p", "a", type="ACTED_IN", role="lead")
    graph.add_edge("p", "b", type="ACTED_IN")
    graph.add_edge("b", "a", type="SEQUEL_OF")
    return graph


def dump(driver):
    """All that Neo4j holds, ours included."""
    queries = (
        "MATCH (n) RETURN elementId(n) AS id, labels(n), properties(n) ORDER BY id",
        "MATCH (a)-[r]->(b) RETURN elementId(r) AS id, elementId(a), type(r), elementId(b), properties(r) ORDER BY id",
        "SHOW INDEXES YIELD name, createStatement RETURN name, createStatement ORDER BY name",
        "SHOW CONSTRAINTS YIELD name, createStatement RETURN name, createStatement ORDER BY name",
    )
    return [[record.values() for record in driver.execute_query(query).records] for query in queries]


def own_graph(driver):
    """A tree of parts that nearwise did not load, with a constraint and an index of its owner's."""
    driver.execute_query("CREATE CONSTRAINT parts FOR (n:Part) REQUIRE n.name IS UNIQUE")
    driver.execute_query("CREATE INDEX colours FOR (n:Part) ON (n.colour)")
    driver.execute_query(
        "UNWIND range(0, 29) AS i CREATE (n:Part {name: 'part' + i, colour: 'colour' + i % 3, code: 'c' + i}) "
        "WITH collect(n) AS parts UNWIND range(1, 29) AS i WITH parts[(i - 1) / 2] AS a, parts[i] AS b, i "
        "CREATE (a)-[:CONTAINS {position: i}]->(b)"
    )
