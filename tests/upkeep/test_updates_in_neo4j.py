"""An update sends Neo4j only what differs, and leaves there what a full publish would."""

import json
import random
from contextlib import ExitStack

import pytest

import nearwise
import nearwise_cypher
from nearwise.stores.neo4j.client import Client
from tests.oracles import near, within
from tests.upkeep.changes import edit_at_random, library, paper

pytestmark = pytest.mark.keeps_schema

SETTINGS = {"rank": {"words": 300, "rates": {"CITES": [0.7, 0.2]}}, "near": {"index": "labels", "max_distance": 2}}
KINDS = ("near", "within", "rank", "connect")


@pytest.fixture
def client(neo4j_driver, tmp_path, monkeypatch, always_updated):
    """Opens the database with the cache of this name."""
    with ExitStack() as stack:

        def open_with(cache, **options):
            monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path / cache))
            return stack.enter_context(nearwise.open(neo4j_driver, **options))

        yield open_with


def test_writes_follow_the_change(neo4j_driver, client, monkeypatch):
    sent, write = [], Client.write

    def weighing(self, query, /, **parameters):
        sent.append(_size(parameters))
        return write(self, query, **parameters)

    rng, size = random.Random(3), 4_500
    graph, db = library(rng, size), client("first", settings={**SETTINGS, "within": {"scopes": [["SEQUEL"]]}})
    graph.add_edges_from((f"n{number - 1}", f"n{number}", {"type": "SEQUEL"}) for number in range(size) if number % 300)
    db.load(graph)
    monkeypatch.setattr(Client, "write", weighing)
    full, full_size = db.index(), sum(sent)
    for editing, indexing in ((db, db), (client("second"), db), (db, client("third"))):
        indexing.status()  # a client needs a copy from before the change
        with editing.edit() as editor:
            edit_at_random(
                editor,
                graph,
                rng,
                3,
                lambda: paper(rng, size),
                lambda: {"type": rng.choice(["CITES", "SEQUEL"])},
                ["n0"],
            )
        sent.clear()
        report = indexing.index()
        assert report.updated == KINDS
        assert 0 < report.written < full.written / 10
        assert sum(sent) < full_size / 5
    assert _written_by_a_full_publish(neo4j_driver, db) == 0

    for start in ("n0", "n300", list(graph)[-1]):
        everything = {"limit": size, "method": "labels"}
        found = _script(neo4j_driver, "near", find=":Paper", near=[start], options=everything)
        papers = [id for id, labels in graph.nodes(data="labels") if labels == ["Paper"]]
        assert found == pytest.approx(near.scores(graph, papers, [start], max_distance=2))
        found = _script(neo4j_driver, "within", start=start, query="w1", options={"limit": size, "via": "SEQUEL"})
        holders = [id for id, title in graph.nodes(data="title") if "w1" in title.split()]
        assert sorted(found) == sorted(within.within(graph, start, holders, via="SEQUEL"))
    exact = {hit.id: hit.score for hit in db.rank("", limit=None)}
    assert _script(neo4j_driver, "rank", query="", options={"limit": 2 * size}) == pytest.approx(exact, rel=1.01e-3)


def test_other_clients_restore_the_files_from_deltas(neo4j_driver, client, tmp_path, monkeypatch):
    monkeypatch.setattr("nearwise.stores.neo4j.index_files.MOST_DELTAS", 2)
    rng = random.Random(4)
    graph, db, follower = library(rng, 200), client("writer", settings=SETTINGS), client("follower")
    db.load(graph)
    db.index()
    for round, steps in enumerate([2, 3, 0, 2]):
        with db.edit() as editor:
            edit_at_random(editor, graph, rng, 3, lambda: paper(rng, 200), lambda: {"type": "CITES"})
        db.index()
        entry = _manifest(neo4j_driver)["indexes"]["near"]
        assert len(entry["file"].get("steps", ())) == steps
        assert (entry["graph"] is None) == bool(steps), "the first release must not take a delta for the file"
        for name, other in (("follower", follower), (f"new {round}", client(f"new {round}"))):
            assert not other.status().stale
            assert _files(tmp_path / name) == _files(tmp_path / "writer") != set()

    neo4j_driver.execute_query(
        "MATCH (b:_nw_Block {_nw_key: $key}) SET b._nw_data = 'x'", key=entry["file"]["blocks"][-1]
    )
    with pytest.raises(nearwise.StoreError, match=r"the near index .* is damaged"):
        client("unlucky").near(":Paper", "w1")
    assert client("unlucky").index().built == ("near",)
    assert client("last").near(":Paper", "w1", method="labels").method == "labels"


def test_what_others_removed_is_written_again(neo4j_driver, client):
    db = client("only", settings=SETTINGS)
    db.load(library(random.Random(5), 40))
    db.index()
    neo4j_driver.execute_query("MATCH (n {_nw_id: 'n7'}) SET n = {_nw_id: n._nw_id, title: n.title}")
    neo4j_driver.execute_query("MATCH ({_nw_id: 'n9'})-[r]->() SET r = {}")
    neo4j_driver.execute_query("MATCH (w:_nw_Word) WITH w ORDER BY w._nw_size DESC SKIP 20 LIMIT 1 DELETE w")
    with db.edit() as editor:
        editor.update_node("n30", {"title": "new"})
    assert db.index().updated == KINDS
    assert _written_by_a_full_publish(neo4j_driver, db) == 0


def _written_by_a_full_publish(driver, db):
    """An index that is current, but not marked so, is published again by comparing every value in the database."""
    driver.execute_query("MATCH (m:_nw_Manifest) SET m._nw_current = []")
    counting = "MATCH (n) WHERE NOT n:_nw_Block RETURN count(n)"
    count = driver.execute_query(counting).records[0][0]
    report = db.index()
    assert (report.built, report.updated) == (KINDS, ())
    assert driver.execute_query(counting).records[0][0] == count
    return report.written


def _script(driver, name, **parameters):
    records = driver.execute_query(nearwise_cypher.script(name), parameters).records
    assert not any(record["stale"] for record in records)
    return {record["node"]["_nw_id"]: record["score"] for record in records}


def _manifest(driver):
    return json.loads(driver.execute_query("MATCH (m:_nw_Manifest) RETURN m._nw_manifest").records[0][0])


def _files(cache):
    return {path.name for kind in KINDS for path in cache.rglob(f"{kind}-*.nw")}


def _size(value):
    """About the bytes that a query's parameters take."""
    if isinstance(value, dict | list | tuple):
        return sum(map(_size, value.values() if isinstance(value, dict) else value))
    return len(value) if isinstance(value, str | bytes) else 4
