"""With the plugin, a client reads only what others have changed."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import nearwise
from benchmarks.writers import graph_in_copy, graph_in_neo4j, write_at_random, writing
from nearwise.database import reader_of
from nearwise.stores.neo4j import feed
from tests.stores.conftest import FEED_SIZE
from tests.stores.contents import dump, links_of, nodes_of, small_graph

pytestmark = pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")

OVERFLOW = f"UNWIND range(0, {FEED_SIZE}) AS i CREATE (:Filler)"


@pytest.fixture
def run(plugin_driver):
    return lambda query, /, **parameters: plugin_driver.execute_query(query, parameters).records


@pytest.fixture
def indexed(plugin_driver, open_client, full_reads):
    db = open_client("first", plugin_driver)
    db.load(small_graph())
    db.index("near", "within", publish="files")
    full_reads.clear()
    return db


@pytest.fixture
def papers(run):
    """The ids of a small graph of the user's own, and some more that new nodes will get."""
    [(keys,)] = run(
        "UNWIND range(1, 40) AS i CREATE (a:Paper {title: 'old', year: i})-[:CITES {page: i}]->(b:Paper {title: 'x'}) "
        "RETURN collect(id(a)) + collect(id(b))"
    )
    return [*keys, *range(max(keys) + 1, max(keys) + 40)]


def changes(run, cursor="", limit=None):
    return run("CALL nearwise.changes($cursor, $limit)", cursor=cursor, limit=limit)[0].values()


def test_the_feed_holds_the_ids_of_what_was_committed_and_nothing_of_ours(run, plugin_driver):
    cursor, *unknown = changes(run)
    assert unknown == [None, None]
    [(a, r, b)] = run("CREATE (a:Film {title: 'secret'})-[r:SEQUEL_OF]->(b) RETURN id(a), id(r), id(b)")
    later, *touched = changes(run, cursor)
    assert touched == [sorted([a, b]), [r]]
    assert changes(run, cursor, 2)[1:] == [None, None]
    for wrong in (None, "x", later + "0", later + "x", cursor.split(":")[0] + ":-1"):
        assert changes(run, wrong) == [later, None, None]

    with plugin_driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (n) SET n.title = 'never'").consume()
        transaction.rollback()
    run("MATCH (n)-[r]->() SET n._nw_length = 1, r._nw_weight = 2 CREATE (:_nw_Word {_nw_key: 'x'})")
    run("MATCH (n:_nw_Word) DELETE n")
    assert changes(run, later) == [later, [], []]


def test_an_overflow_fails_no_commit_and_is_reported(run):
    for commits in ([OVERFLOW], [f"UNWIND range(0, {FEED_SIZE // 2}) AS i CREATE (:Filler)"] * 2):
        cursor = changes(run)[0]
        for statement in commits:
            run(statement)
        cursor, *unknown = changes(run, cursor)
        assert unknown == [None, None]
        [(key,)] = run("CREATE (n) RETURN id(n)")
        assert changes(run, cursor)[1:] == [[key], []]


def test_each_search_sees_the_commit_before_it_and_keeps_the_indexes(indexed, run, full_reads):
    base = reader_of(indexed).store.state().base
    for count in range(12):
        run("MATCH (n {_nw_id: 'b'}) SET n.title = $title", title=f"whale{count}")
        with pytest.warns(nearwise.StaleIndexWarning, match="changed since it was indexed"):
            assert [hit.id for hit in indexed.near(f"whale{count}", "pat")] == ["b"]
    state = reader_of(indexed).store.state()
    assert (state.base, len(state.change), full_reads) == (base, 1, [])

    run("MATCH (n {_nw_id: 'b'}) SET n.title = 'Beta fish'")
    hits = indexed.near("film", "pat", method="labels")
    assert (len(hits), hits.stale, indexed.status().stale, full_reads) == (2, False, False, [])


def test_our_own_edit_is_not_taken_for_anothers(indexed, run, full_reads):
    with indexed.edit() as graph:
        graph.add_relationship(graph.add_node("c", "Film", title="Gamma"), "SEQUEL_OF", "b")
        graph.remove_node("a")
    assert not indexed.match("gamma").stale
    run("MATCH (n {_nw_id: 'c'}) SET n.title = 'Delta'")
    assert indexed.match("delta").stale
    assert not full_reads


def test_a_follower_takes_up_new_indexes_without_a_full_read(indexed, plugin_driver, open_client, run, full_reads):
    follower = open_client("second", plugin_driver)
    follower.match("alpha")
    full_reads.clear()
    run("MATCH (p:Person) CREATE (p)-[:ACTED_IN]->(:Film {title: 'Gamma'})")
    indexed.index("near", "within", publish="all")
    before = dump(plugin_driver)
    hits = follower.near("film", "pat", method="labels")
    assert (len(hits), hits.stale, full_reads) == (3, False, [])
    assert dump(plugin_driver) == before


def test_ids_that_move_between_nodes(indexed, plugin_driver, open_client, run, full_reads):
    steps = {
        "MATCH (n {_nw_id: 'a'}) SET n._nw_id = 'renamed'": 0,
        "MATCH (m {_nw_id: 'renamed'}), (n {_nw_id: 'b'}) SET m._nw_id = 'b', n._nw_id = 'a'": 0,
        "MATCH (n {_nw_id: 'p'}), (a {_nw_id: 'a'}) DETACH DELETE n CREATE (a)-[:BY]->(:Person {_nw_id: 'p'})": 0,
        "MATCH (n {_nw_id: 'b'}) REMOVE n._nw_id": 0,
        "MATCH (n {_nw_id: 'a'}) CREATE (n)-[:COPIED]->(:Copy {_nw_id: 'a'})": 1,
        "MATCH (n:Person) SET n.name = 'Kim'": 0,
        "MATCH (n {_nw_id: 'a'}) WITH n ORDER BY id(n) LIMIT 1 DETACH DELETE n": 1,
    }
    for at, (statement, expected_reads) in enumerate(steps.items()):
        run(statement)
        full_reads.clear()
        followed = nodes_of(indexed), links_of(indexed)
        assert len(full_reads) == expected_reads, statement
        fresh = open_client(f"fresh{at}", plugin_driver)
        assert followed == (nodes_of(fresh), links_of(fresh)), statement


def test_the_copy_equals_the_graph_after_each_random_commit(papers, plugin_driver, open_client, full_reads, tmp_path):
    db, draw = open_client("own", plugin_driver), random.Random(1)
    before = dump(plugin_driver)
    db.index("within", publish="none")
    assert dump(plugin_driver) == before
    with plugin_driver.session() as session:
        for _ in range(30):
            write_at_random(session, papers[::3], draw)
            assert graph_in_copy(db, tmp_path) == graph_in_neo4j(plugin_driver)
    change = reader_of(db).store.state().change
    assert len(change.added.nodes.row_groups) < 10 < len(change)
    assert len(full_reads) == 1


def test_what_the_feed_misses_is_found_by_a_later_full_read(indexed, run, full_reads, monkeypatch):
    with monkeypatch.context() as deaf:
        deaf.setattr(feed, "_CHANGES", feed._CHANGES + " RETURN cursor, [] AS a, [] AS b")
        run("MATCH (n {_nw_id: 'b'}) SET n.title = 'whale'")
        assert not indexed.match("whale")
    later = time.time() + 24 * 3600
    monkeypatch.setattr(time, "time", lambda: later)
    assert indexed.match("whale")
    assert len(full_reads) == 1


def test_the_copy_ends_equal_under_eight_writers(
    papers, plugin_server, plugin_driver, open_client, run, full_reads, tmp_path
):
    db = open_client("own", plugin_driver)
    db.index("within", publish="none")

    def finds_its_own_commit(word):
        run("CREATE (:Note {text: $word})", word=word)
        return len(db.match(word)) == 1

    def search_for_a_while(counts, name):
        until, reads = sum(counts) + 40, len(full_reads)
        for turn in range(1000):
            assert all(pool.map(finds_its_own_commit, [f"{name}{turn}a", f"{name}{turn}b"]))
            if sum(counts) > until:
                break
        assert len(full_reads) == reads

    with ThreadPoolExecutor(2) as pool:
        with writing(plugin_driver, papers, pause=0.1) as counts:
            search_for_a_while(counts, "first")
        assert graph_in_copy(db, tmp_path) == graph_in_neo4j(plugin_driver)

        with writing(plugin_driver, papers, pause=0.1) as counts:
            run(OVERFLOW)
            assert db.status().labels["Filler"] == FEED_SIZE + 1
            search_for_a_while(counts, "overflowed")
            plugin_server.stop()
            plugin_server.start(detach=False)
            db.status()
            search_for_a_while(counts, "restarted")
    assert graph_in_copy(db, tmp_path) == graph_in_neo4j(plugin_driver)
    assert len(full_reads) == 3
