"""Bookmarks are no versions of the data: other databases move them, and a restore repeats them or takes them back."""

import json
import shutil

import pytest

from nearwise.core.files import checksum
from nearwise.stores.neo4j import bookmarks, boot
from tests.stores.contents import small_graph

pytestmark = pytest.mark.server

FIRST_REMARKS = ["bookmark", "doubt", "rest", "rested_at", "faithful", "prefixes", "generation", "cut_off"]
FIRST_REMARKS += ["unpublished", "graph", "foreign", "files", "damaged"]


def create(driver, name):
    driver.execute_query("CREATE (:Person {name: $name})", name=name, bookmark_manager_=None)


def latest_bookmark(driver):
    with driver.session() as session:
        session.run("RETURN 1").consume()
        return session.last_bookmarks().raw_values


def names(results):
    return sorted(hit.properties["name"] for hit in results)


@pytest.mark.parametrize("edition", ["community", "another"])
def test_clients_opened_around_a_new_user_share_a_cache(edition, any_driver, open_client, full_reads, monkeypatch):
    open_client("loader", any_driver).load(small_graph())
    if edition == "another":  # it asks the system database all along
        monkeypatch.setattr(boot, "_COMMUNITY", "none")
        monkeypatch.setattr(boot, "_TRUST", 0)
    first = open_client("shared", any_driver)
    first.match("alpha")
    any_driver.execute_query("CREATE USER passing SET PASSWORD 'long enough'")
    try:
        second = open_client("shared", any_driver)
        full_reads.clear()
        assert not any(client.match("alpha").stale for _ in range(8) for client in (first, second))
        assert not full_reads
    finally:
        any_driver.execute_query("DROP USER passing")


def test_clients_follow_a_restore(plugin_server, plugin_driver, open_client, tmp_path):
    server, connection, driver = plugin_server, plugin_server.status(), plugin_driver
    login = {"target": connection.uri, "auth": connection.auth}
    create(driver, "Kept")
    shutil.copytree(server.home / "data", tmp_path / "backup")  # of an idle database, whose log has every commit
    for name in ("Lost", "Gone"):
        create(driver, name)
    before = latest_bookmark(driver)
    searcher, editor, sleeper, closed = (open_client(cache, **login) for cache in "abcd")
    routed = open_client("e", **login | {"target": connection.uri.replace("bolt", "neo4j")})
    borrower = open_client("f", driver)
    for client in (searcher, editor, sleeper, closed, routed, borrower):
        assert names(client.match(":Person")) == ["Gone", "Kept", "Lost"]
    closed.close()

    server.stop()
    shutil.rmtree(server.home / "data")
    shutil.copytree(tmp_path / "backup", server.home / "data")
    assert server.start(detach=False).uri == connection.uri

    assert names(searcher.match(":Person")) == names(routed.match(":Person")) == ["Kept"]
    for name in ("New", "Newer"):
        create(driver, name)
    assert latest_bookmark(driver) == before
    for client in (sleeper, borrower, open_client("d", **login), searcher):
        assert names(client.match(":Person")) == ["Kept", "New", "Newer"]
    with editor.edit() as graph:
        graph.add_node("edited", "Person", name="Edited")
    assert names(editor.match(":Person")) == ["Edited", "Kept", "New", "Newer"]


def test_a_pause_costs_a_search_no_further_round_trip(neo4j_driver, open_client, queries, monkeypatch):
    db = open_client("own", neo4j_driver)
    db.load(small_graph())
    db.match("alpha")
    monkeypatch.setattr(bookmarks, "_LIFETIME", 0)
    queries.clear()
    assert db.match("alpha")
    assert len(queries) == 1


def test_a_replica_of_the_first_release_is_taken_over(neo4j_driver, open_client, tmp_path):
    with open_client("old", neo4j_driver) as db:
        db.load(small_graph())
        db.index("near")
    (folder,) = (tmp_path / "old/graphs").iterdir()
    (copy,) = folder.glob("copy-*")
    shutil.copytree(copy, folder, dirs_exist_ok=True)  # the first release kept its one copy in the folder itself
    shutil.rmtree(copy)
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["checksum"]
    manifest["remarks"] = {key: manifest["remarks"][key] for key in FIRST_REMARKS}
    manifest["remarks"]["bookmark"] = " ".join(latest_bookmark(neo4j_driver))
    manifest["checksum"] = checksum(json.dumps(manifest).encode())
    (folder / "manifest.json").write_text(json.dumps(manifest))
    database_id = neo4j_driver.execute_query("CALL db.info() YIELD id").records[0]["id"]
    folder.rename(folder.with_name(checksum(f"{database_id} neo4j".encode())))

    hits = open_client("old", neo4j_driver).near("film", "pat", method="labels")
    assert (len(hits), hits.method, hits.stale) == (2, "labels", False)
    assert list(folder.parent.iterdir()) == [folder]
