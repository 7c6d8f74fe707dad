"""Readers beside a writer, and Ctrl-C."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import nearwise
from nearwise.stores import store
from tests.faults.victim import source

READER = """
import sys, threading, nearwise
closed = threading.Event()
threading.Thread(target=lambda: sys.stdin.read() or closed.set(), daemon=True).start()
with nearwise.open(sys.argv[1]) as db:
    sizes = set()
    while not closed.is_set():
        if (size := len(db.within("n4", limit=None))) not in sizes:
            sizes.add(size)
            print(size, flush=True)
"""

BUILDER = """
import signal, sys, nearwise
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
def progress(title, done, total):
    if total > 100 and done == 1:
        print("busy", flush=True)
try:
    nearwise.open(sys.argv[1]).index("rank", progress=progress)
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")
def test_threads_search_through_loads_edits_and_indexing(reopen):
    db, finished = reopen(), threading.Event()
    db.load(source(1))
    expected = db.near(":A", "word1", limit=None)

    def read(each):
        searches = 0
        while not finished.wait(0.005):
            assert each.near(":A", "word1", limit=None) == expected
            searches += 1
        return searches

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read, each) for each in (db, reopen())]
        try:
            for turn in range(2):
                db.index("near")
                with db.edit() as graph:
                    graph.add_node(f"edited{turn}", "C")
                db.load(nx.empty_graph([f"loaded{turn}"]))
        finally:
            finished.set()
        assert all(reader.result() for reader in readers)


def test_another_process_sees_only_whole_states(tmp_path):
    with nearwise.open(tmp_path) as db:
        db.load(source(0))
        command = [sys.executable, "-W", "ignore", "-c", READER, tmp_path]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
            assert reader.stdout.readline() == "8\n"
            for turn in range(12):
                db.load(source(1 - turn % 2))
                db.index("within")
                if turn == 0:
                    assert reader.stdout.readline() == "12\n"
            reader.stdin.close()
            assert reader.stdout.read() == ""
    assert reader.returncode == 0


def test_writers_in_threads_take_turns(reopen, monkeypatch):
    monkeypatch.setattr(store, "LOCK_WAIT", 600)  # the first of them may be compiling
    db = reopen()
    db.load(source(0))

    def count_up(each):
        for _ in range(3):
            with each.edit() as graph:
                graph.update_node("n0", count=each.node("n0").properties.get("count", 0) + 1)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(count_up, (db, db, reopen())))
    assert reopen().node("n0").properties["count"] == 9


def test_ctrl_c_stops_a_long_build_and_leaves_the_store_as_it_was(tmp_path):
    graph = nx.gnm_random_graph(20_000, 100_000, seed=1, directed=True)
    nx.set_node_attributes(graph, {node: f"a{node} b{node // 2} c{node // 3}" for node in graph}, "text")
    with nearwise.open(tmp_path, settings={"rank": {"threshold": 1e-9}}) as db:
        db.load(graph)
        with subprocess.Popen([sys.executable, "-c", BUILDER, tmp_path], stdout=subprocess.PIPE, text=True) as builder:
            try:
                assert builder.stdout.readline() == "busy\n"
                builder.send_signal(signal.SIGINT)
                assert builder.communicate(timeout=60)[0].endswith("stopped\n")
            finally:
                builder.kill()
        assert db.status().indexes == {}
        assert db.index("within").built == ("within",)
