"""rank.cypher gives Python's answers."""

import neo4j
import pytest

import nearwise
from nearwise_cypher import script
from tests.search.rank.graphs import ONE_WAY, TWO_WAY, random_graph
from tests.servers import empty_database

SETTINGS = {"rank": {"rates": TWO_WAY, "profiles": {"one-way": {"rates": ONE_WAY, "damping": 0.5}}}}


@pytest.fixture(scope="module")
def driver(neo4j_server):
    with neo4j.GraphDatabase.driver(neo4j_server.uri, auth=neo4j_server.auth, telemetry_disabled=True) as driver:
        empty_database(driver)
        yield driver


@pytest.fixture(scope="module")
def db(driver):
    with nearwise.open(driver, settings=SETTINGS) as db:
        db.load(random_graph("two-way", 1))
        db.index("rank")
        yield db


def run(driver, query, **options):
    return driver.execute_query(script("rank"), query=query, options=options).records


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ("cat", {}),
        ("cat", {"limit": 50}),
        ("cat dog", {}),
        ("cat dog eel", {"require": "any", "normalize": True}),
        ("cat dog", {"global_weight": 0.5, "label": "tools", "limit": 5}),
        ("cat nothing", {}),
        ("cat nothing", {"require": "any"}),
        ("old", {}),
        ("", {"label": "Paper"}),
        ("cat", {"profile": "one-way"}),
        ("cat", {"limit": 0}),
        ({"n0001": 3, "n0002": 0.5}, {}),
    ],
)
def test_the_script_equals_python(db, driver, query, options):
    rows, hits = run(driver, query, **options), db.rank(query, **options)
    assert [row["node"]["_nw_id"] for row in rows] == [hit.id for hit in hits]
    assert [row["score"] for row in rows] == pytest.approx([hit.score for hit in hits], rel=1e-4, abs=0)
    assert all(row["settled"] and not row["stale"] for row in rows)


def test_lists_answer_without_pushing(db, driver):
    rows = run(driver, "cat", tolerance=0.5)
    assert [(row["node"]["_nw_id"], row["settled"]) for row in rows] == [(hit.id, True) for hit in db.rank("cat")]


def test_an_answer_in_doubt_says_so(db, driver):
    exact = {hit.id: hit.score for hit in db.rank("cat dog", limit=None)}
    rows = run(driver, "cat dog", tolerance=0.001, limit=30)
    assert rows
    assert all(not row["settled"] and row["score"] <= exact[row["node"]["_nw_id"]] * 1.0001 for row in rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"profile": "none"}, "No rank index for the profile none"), ({"require": "most"}, "all or any")],
)
def test_a_wrong_option_is_named(db, driver, options, message):
    with pytest.raises(neo4j.exceptions.Neo4jError, match=message):
        run(driver, "cat", **options)


def test_a_changed_graph_is_stale(db, driver):
    with driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("CREATE (:Paper)")
        assert {row["stale"] for row in transaction.run(script("rank"), {"query": "cat", "options": {}})} == {True}
        transaction.rollback()


def test_in_neo4j_even_a_large_graphs_rare_words_have_lists(db, driver, monkeypatch):
    monkeypatch.setattr("nearwise.search.rank.model._SMALL", 0)
    with nearwise.open(driver, settings=SETTINGS) as other:
        other.drop_index()
        other.index("rank")
        summary = other.status().indexes["rank"].settings
    assert summary["listed_words"] == summary["words"]
