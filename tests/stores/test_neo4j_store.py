"""What only Neo4j has: graphs that others made, and changes that others make."""

import socket

import neo4j
import pytest

import nearwise
import nearwise_cypher
from nearwise.database import reader_of
from nearwise.demo import FILMS
from nearwise.stores.neo4j import bookmarks, replica
from tests.servers import empty_database
from tests.stores.contents import dump, small_graph

pytestmark = [pytest.mark.keeps_schema, pytest.mark.filterwarnings("error::nearwise.StaleIndexWarning")]


@pytest.fixture
def indexed(neo4j_driver):
    with nearwise.open(neo4j_driver) as db:
        db.load(small_graph())
        db.index("near", "within")
        yield db


def test_a_graph_of_the_users_own_is_left_exactly_as_it_was(neo4j_driver, data):
    empty_database(neo4j_driver)  # of nearwise's own schema too
    for statement in filter(str.strip, (data / "neo4j-movies/movies.cypher").read_text().split(";\n")):
        neo4j_driver.execute_query(statement)
    before = dump(neo4j_driver)
    with nearwise.open(neo4j_driver) as db:
        db.index()
        hit = db.near("movie", "Hanks Ryan")[0]
        assert hit.properties["title"] in ("You've Got Mail", "Sleepless in Seattle", "Joe Versus the Volcano")
        assert hit.id == hit.element_id
        assert not any(name.startswith("_nw") for name in hit.properties)
        nodes, links, *_ = dump(neo4j_driver)
        assert [link[:4] for link in links] == [link[:4] for link in before[1]]
        theirs = {id: (labels, properties) for id, labels, properties in before[0]}
        for id, labels, properties in nodes:
            rest = (
                [name for name in labels if name[:3] != "_nw"],
                {k: v for k, v in properties.items() if k[:3] != "_nw"},
            )
            assert rest == theirs.get(id, ([], {}))
        db.drop_index()
    assert dump(neo4j_driver) == before


def test_every_way_to_name_the_server(indexed, neo4j_server):
    from py2neo import Graph

    uri, auth = neo4j_server.uri, neo4j_server.auth
    for target, options in (
        (uri, {"auth": auth}),
        (uri.replace("bolt", "neo4j"), {"auth": auth, "database": "neo4j"}),
        (uri.replace("//", f"//{auth[0]}:{auth[1]}@"), {}),
        (Graph(uri, auth=auth), {}),
    ):
        with nearwise.open(target, **options) as db:
            assert [hit.id for hit in db.match("pat")] == ["p"]
            assert auth[1] not in repr(db) + repr(db.status())


def test_failures_to_connect_name_their_cause(neo4j_server):
    with pytest.raises(nearwise.StoreError, match="check the login") as caught:
        nearwise.open(neo4j_server.uri.replace("//", "//neo4j:sesame@"))
    assert "sesame" not in str(caught.value)
    with pytest.raises(nearwise.StoreError, match="no user and password were given; check the login"):
        nearwise.open(neo4j_server.uri)
    with pytest.raises(nearwise.StoreError, match="check its name"):
        nearwise.open(neo4j_server.uri, auth=neo4j_server.auth, database="absent")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for scheme in ("bolt", "neo4j"):
            with pytest.raises(nearwise.StoreError, match="cannot reach Neo4j"):
                nearwise.open(f"{scheme}://127.0.0.1:{unused.getsockname()[1]}")


def test_a_new_client_fills_its_cache_without_writing(indexed, neo4j_driver, monkeypatch, tmp_path):
    def bookmark():
        with neo4j_driver.session() as session:
            session.run("RETURN 1").consume()
            return session.last_bookmarks().raw_values

    before = bookmark()
    monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path / "elsewhere"))
    with nearwise.open(neo4j_driver) as db:
        assert db.near("film", "pat", method="labels") == indexed.near("film", "pat", method="labels")
    assert list((tmp_path / "elsewhere").rglob("near-*.nw"))
    assert bookmark() == before


def test_a_search_is_one_round_trip(indexed, queries):
    for search in (lambda: indexed.near("film", "pat")[0].path, lambda: indexed.connect("alpha pat")):
        queries.clear()
        assert search()
        assert len(queries) == 1


def test_a_caller_that_knows_the_latest_commit_spares_the_round_trip(indexed, queries, monkeypatch):
    def trips(commit):
        queries.clear()
        with reader_of(indexed).store.after_commit(commit):
            indexed.match("alpha")
        return len(queries)

    monkeypatch.setattr(bookmarks, "_TRUST", 600)
    assert [trips(commit) for commit in (7, 7, None, 8, 8)] == [1, 0, 1, 1, 0]
    monkeypatch.setattr(bookmarks, "_TRUST", 0)
    assert trips(8) == 1


def test_a_load_downloads_the_record_of_sources_once(indexed, queries):
    indexed.load(small_graph())
    assert sum("RETURN b._nw_key, b._nw_data" in query for query in queries) == 1


def test_a_changed_property_is_noticed_and_only_changes_are_published(indexed, neo4j_driver):
    neo4j_driver.execute_query("MATCH (n {_nw_id: 'b'}) SET n.title = 'Beta whale'")
    with pytest.warns(nearwise.StaleIndexWarning):
        assert [hit.id for hit in indexed.near("whale", "pat")] == ["b"]
    assert indexed.status().stale
    before = dump(neo4j_driver)
    assert 0 < indexed.index("near", "within").written <= 12
    after = dump(neo4j_driver)
    users = [[node for node in each[0] if node[1][0][:3] != "_nw"] for each in (before, after)]
    assert users[0] == users[1]
    assert not indexed.status().stale
    assert not indexed.near("whale", "pat").stale


def test_a_commit_that_changes_nothing_is_no_cause_for_a_warning(indexed, neo4j_driver):
    neo4j_driver.execute_query("CREATE (:Passing)")
    neo4j_driver.execute_query("MATCH (n:Passing) DELETE n")
    assert indexed.near("film", "pat", method="labels").method == "labels"


def test_an_edit_that_is_undone_is_published_again(indexed, neo4j_driver):
    for title in ("Other", "Beta fish"):
        with indexed.edit() as graph:
            graph.update_node("b", title=title)
    assert indexed.status().stale
    assert indexed.index("near", "within").written == 0
    assert not indexed.status().stale
    assert "near" in neo4j_driver.execute_query("MATCH (m:_nw_Manifest) RETURN m._nw_current").records[0][0]


def test_a_restless_database_warns_without_a_scan_for_each_search(indexed, neo4j_driver, queries, monkeypatch):
    monkeypatch.setattr(replica, "_REST", 10_000)
    for count in range(12):
        neo4j_driver.execute_query("MATCH (n {_nw_id: 'a'}) SET n.views = $count", count=count)
        with pytest.warns(nearwise.StaleIndexWarning):
            assert indexed.match("alpha")[0].properties["views"] == count
    assert 1 <= sum("collect(id(n)) AS keys" in query for query in queries) <= 6

    # The node that has b's id is no longer b, exactly as when Neo4j gives a deleted node's id to a new one.
    neo4j_driver.execute_query("MATCH (n {_nw_id: 'b'}) SET n = {title: 'Usurper'}")
    neo4j_driver.execute_query("MATCH (n {_nw_id: 'p'}) DETACH DELETE n")
    with pytest.warns(nearwise.StaleIndexWarning, match="being written to"):
        assert [hit.id for hit in indexed.match("-zzz")] == ["a"]
    assert indexed.status().nodes == 2


def test_values_that_python_lacks_are_searchable_and_untouched(neo4j_driver):
    neo4j_driver.execute_query(
        "CREATE (:Place {name: 'Here', at: point({x: 1, y: 2}), stay: duration('P1M'), "
        "seen: datetime('2020-01-02T03:04:05.123456789Z')})"
    )
    with nearwise.open(neo4j_driver) as db:
        (hit,) = db.match("here 2020")
        assert (hit.properties["at"].x, hit.properties["seen"].nanosecond) == (1, 123456789)
        with db.edit() as graph:
            graph.update_node(hit.id, name="There")
        assert db.match("there")[0].properties == {**hit.properties, "name": "There"}


def test_a_copied_node_gets_an_id_of_its_own(indexed, neo4j_driver):
    neo4j_driver.execute_query("MATCH (n {_nw_id: 'p'}) CREATE (m:Person) SET m = properties(n)")
    indexed.index("near", "within")
    assert len({hit.id for hit in indexed.match("pat")}) == 2


def test_an_edit_of_a_node_that_was_deleted_meanwhile_is_refused(indexed, neo4j_driver):
    def edit():
        with indexed.edit() as graph:
            graph.add_relationship(graph.add_node("c", "Film"), "SEQUEL_OF", "b")
            neo4j_driver.execute_query("MATCH (n {_nw_id: 'b'}) DETACH DELETE n")

    with pytest.raises(nearwise.StoreError, match="none of it was made"):
        edit()
    assert indexed.status().nodes == 2


def test_the_match_script_equals_python(neo4j_driver):
    def run(statement, **parameters):
        records = neo4j_driver.execute_query(statement, parameters).records
        return [(node["_nw_id"], pytest.approx(score), stale) for node, score, stale in records]

    script = nearwise_cypher.script("match")
    with pytest.raises(neo4j.exceptions.ClientError, match="nearwise index"):
        run(script, query="loan", options={})
    with nearwise.open(neo4j_driver) as db:
        db.load(FILMS)
        with db.edit() as graph:
            graph.add_node("odd", "Movie", title="Zürich `tick` u0060 it's $money")
        db.index("within")
        for query in ("loan shark", ":Movie 1997", "movies", '"john travolta" People', "Face/Off", "ZÜRICH", "absent"):
            assert run(script, query=query, options={}) == [(hit.id, hit.score, False) for hit in db.match(query)]
        awkward = "`tick` \\u0060 it's $money \\ \n"
        assert [id for id, *_ in run(nearwise_cypher.statement("match", query=awkward))] == ["odd"]
    neo4j_driver.execute_query("CREATE (:Later)")
    assert run(script, query="travolta", options={})[0][2] is True


def test_the_scripts_read_keywords_alike():
    scripts = [nearwise_cypher.script(name) for name in nearwise_cypher.NAMES if name != "distance"]
    assert len({script.split("<choose>")[1].split("</choose>")[0] for script in scripts}) == 1
