import random

import neo4j
import networkx as nx
import pytest

import nearwise
from nearwise.search.match import indexing
from nearwise_cypher import script, statement
from tests.search.within.graphs import random_graph


def run(driver, starts, query, **options):
    """Neo4j plans anew for each size of parameter, which is slow, so these are padded to one size."""
    given = {"start": starts * 2, "query": query.ljust(20), "options": options}
    return driver.execute_query(script("within"), given).records


def ids(rows):
    return [row["node"]["_nw_id"] for row in rows]


@pytest.fixture
def graph():
    """A and B are acyclic, with too many ranges for all to be anchors; C has a large cycle; NEXT is a chain."""
    graph = random_graph("dag", 8, size=500)
    graph.add_edges_from((b, a, {"type": "C"}) for a, b, type in list(graph.edges(data="type"))[::2] if type == "C")
    nx.add_path(graph, [f"n{number}" for number in range(300)], type="NEXT")
    graph.nodes["n299"]["text"] = "treasure"
    graph.nodes["n298"]["text"] = "sea " * 200 + "boat " * 130  # past what a signed byte holds
    return graph


@pytest.fixture
def db(neo4j_driver, graph, monkeypatch):
    monkeypatch.setattr(indexing, "_TABLE_BYTES", 10**9)  # whatever ids the shared server hands out
    scopes = [["A", "B"], ["C"], ["NEXT"], ["A", "B", "C", "NEXT"]]
    first, second = list(graph)[:2]
    within = {"scopes": scopes, "ranges": 8, "anchors": {first: "linked", second: "replicated"}}
    with nearwise.open(neo4j_driver, settings={"within": within}) as db:
        db.load(graph)
        db.index("within")
        yield db


def test_the_script_equals_python(db, neo4j_driver, graph):
    rng, ends = random.Random(0), {"out": list(graph)[:8], "in": list(graph)[440:450], "both": list(graph)}
    for _ in range(90):
        direction = rng.choice(["out", "out", "in", "in", "both"])
        starts = rng.sample(rng.choice([ends[direction], ends[direction], list(graph)]), rng.choice([1, 1, 2]))
        query = rng.choice(["sea", "Boat", "kelp", "sea boat", "wind sea boat", "", ":Even", "odd wind", "none"])
        options = {
            "via": rng.choice([["B", "A"], ["A", "B"], "C", "NEXT", None, "A"]),
            "direction": direction,
            "max_depth": rng.choice([None] * 9 + [0, 2, 10**9]),
            "limit": rng.choice([5, 500]),
        }
        rows, hits = run(neo4j_driver, starts, query, **options), db.within(starts, query, **options)
        assert ids(rows) == [hit.id for hit in hits], (starts, query, options)
        assert [row["score"] for row in rows] == pytest.approx([hit.score for hit in hits])
        assert not any(row["stale"] for row in rows)

    for query in ("sea boat", "boat kelp sea"):
        for limit in (2, 500):
            options = {"via": "NEXT", "direction": "out", "max_depth": None, "limit": limit}
            assert ids(run(neo4j_driver, ["n9"], query, **options)) == [h.id for h in db.within("n9", query, **options)]
    pasted = statement("within", start="n5", query="treasure", options={"via": "NEXT"})
    assert ids(neo4j_driver.execute_query(pasted).records) == ["n299"]
    for starts, options, message in [
        (["n1", "z"], {}, "start has an id"),
        (["n1"], {"via": "Z"}, "no relationship has the type Z"),
        (["n1"], {"direction": "up"}, "direction must be"),
        (["n1"], {"max_depth": -1}, "max_depth must be"),
    ]:
        with pytest.raises(neo4j.exceptions.Neo4jError, match=message):
            run(neo4j_driver, starts, "sea", **options)


def test_the_script_reads_the_ranges_only_while_they_seem_current(db, neo4j_driver):
    def treasure_from(start):
        return [row["stale"] for row in run(neo4j_driver, [start], "treasure", via="NEXT")]

    # The counts stay the same, so the ranges, and they alone, still say that the chain is whole.
    neo4j_driver.execute_query("MATCH (a {_nw_id: 'n9'})-[link:NEXT]->() DELETE link CREATE (a)-[:NEXT]->(a)")
    assert treasure_from("n0") == [False]
    neo4j_driver.execute_query("MATCH (a)-[loop:NEXT]->(a) DELETE loop")
    assert (treasure_from("n0"), treasure_from("n10")) == ([], [True])
    db.index("connect")
    assert (treasure_from("n0"), treasure_from("n10")) == ([], [False])
    db.index("within")
    assert (treasure_from("n0"), treasure_from("n10")) == ([], [False])
