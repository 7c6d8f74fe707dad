"""Writers that are killed, run out of room, or lose their server."""

import itertools
import json
import subprocess
import sys
import warnings
from pathlib import Path

import psutil
import pytest

import nearwise
from nearwise.stores import store
from nearwise.stores.neo4j import client
from tests.faults.victim import OPERATIONS, source
from tests.servers import throwaway_server
from tests.stores.contents import nodes_of

pytestmark = [pytest.mark.keeps_schema, pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")]


@pytest.fixture(scope="module")
def victim():
    command, root = [sys.executable, "-m", "tests.faults.victim"], Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def attempt(location, operation, **fault):
            print(json.dumps({"location": location, "operation": operation, **fault}), file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield attempt


def answers(db):
    status = db.status()
    found = db.near(":A", "word1", limit=None), db.within("n6", limit=None), db.rank("word2", method="solve")
    return (
        nodes_of(db),
        status.types,
        [[(hit.id, round(hit.score, 6)) for hit in sorted(hits, key=str)] for hits in found],
    )


def prepare(db, operation):
    """An indexed store; for `index`, one whose graph has changed since."""
    db.load(source(0))
    db.index()
    if operation == "index":
        db.load(source(1))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The answers before and after each operation, where nothing goes wrong."""
    found = {}
    for operation in ("load", "index", "edit"):
        with nearwise.open(tmp_path_factory.mktemp(operation)) as db, warnings.catch_warnings(action="ignore"):
            prepare(db, operation)
            before = answers(db)
            OPERATIONS[operation](db)
            found[operation] = before, answers(db)
    return found


def check_sound(db, location, operation, before, after):
    """Old or new. A load into Neo4j goes batch by batch, so it may also be between them, if it says so."""
    if (found := answers(db)) not in (before, after):
        assert (operation, "auth" in location) == ("load", True)
        assert db.status().stale
        assert db.near(":A", "word1").stale
        assert before[0].keys() & after[0].keys() <= found[0].keys() <= before[0].keys() | after[0].keys()
    return found


@pytest.mark.parametrize("operation", ["load", "index", "edit"])
def test_a_writer_that_is_killed_again_and_again_loses_nothing(location, reopen, victim, expected, operation):
    prepare(reopen(), operation)
    before, after = expected[operation]
    step = {"index": 9, "load": 2, "edit": 2}[operation] if "auth" in location else 1
    for point in itertools.count(0, step):
        outcome = victim(location, operation, point=point)
        with reopen() as db:
            found = check_sound(db, location, operation, before, after)
        if outcome != "killed" or (operation == "edit" and found == after):
            break
    assert outcome in ("done", "killed")
    assert point >= 2
    assert found == after
    db = reopen()
    assert operation != "index" or not db.status().stale
    db.index()
    assert not db.near(":A", "word1", method="labels").stale
    assert answers(db) == after
    assert "auth" in location or not list(Path(location["target"]).glob("*.tmp"))


@pytest.mark.parametrize("operation", ["load", "index", "edit"])
def test_a_disk_without_room_leaves_the_old_state(location, reopen, victim, expected, operation):
    prepare(reopen(), operation)
    before, after = expected[operation]
    for room in (0, 500, 2_000, 4_000, 8_000, 1_000_000):
        if (outcome := victim(location, operation, room=room)) == "done":
            break
        assert outcome.startswith("refused: cannot write")
        assert answers(reopen()) == before
    # For Neo4j this disk holds only the cache, which a client can do without.
    assert (outcome, room > 0) == ("done", "auth" not in location)
    assert answers(reopen()) == after


def test_a_dead_writers_lock_does_not_last(location, reopen, victim):
    db = reopen()
    db.load(source(0))
    assert victim(location, "hold") == "killed"
    with db.edit() as graph:
        graph.update_node("n5", text="alive")
    assert db.match("alive")


def test_a_second_writer_is_refused_while_readers_go_on(reopen, monkeypatch):
    monkeypatch.setattr(store, "LOCK_WAIT", 0.2)
    first, second = reopen(), reopen()
    first.load(source(0))
    with first.edit() as graph:
        graph.update_node("n5", text="pending")
        with pytest.raises(nearwise.StoreError, match="another writer"):
            second.load(source(1))
        assert (len(second.match("word0")), len(second.match("pending"))) == (4, 0)
    assert second.match("pending")


@pytest.mark.server
def test_neo4j_dying_or_running_out_of_room_in_mid_write(tmp_path, expected, monkeypatch):
    monkeypatch.setattr(client, "_RETRY_SECONDS", 0.1)
    server = throwaway_server(tmp_path / "neo4j")

    def java():
        (process,) = (p for p in psutil.Process().children(True) if f"--home-dir={tmp_path}" in " ".join(p.cmdline()))
        return process

    def fail_during(operation, step, fault):
        def progress(title, done, total):
            if title == step and faults:
                faults.pop()()

        faults = [fault]
        with pytest.raises(nearwise.StoreError, match="Neo4j at"):
            operation(progress=progress)

    def restarted():
        server.stop()
        connection = server.start()
        return nearwise.open(connection.uri, auth=connection.auth)

    with server as connection:
        with nearwise.open(connection.uri, auth=connection.auth) as db:
            prepare(db, "load")
            fail_during(lambda progress: db.load(source(1), progress=progress), "Writing relationships", java().kill)
        with restarted() as db:
            check_sound(db, {"auth": True}, "load", *expected["load"])
            db.load(source(1))
            fail_during(db.index, "Publishing to nodes", lambda: java().rlimit(psutil.RLIMIT_FSIZE, (0, 0)))
            java().kill()
        with restarted() as db:
            with pytest.warns(nearwise.StaleIndexWarning, match="cut off"):
                assert answers(db) == expected["load"][1]
            db.index()
            assert not db.status().stale
            assert answers(db) == expected["load"][1]
