"""Cached properties that threads share."""

import threading

import networkx as nx

import nearwise
from nearwise.core.caching import cached_property
from nearwise.database import reader_of
from nearwise.graph.edited import EditedSnapshot


def in_threads(*calls):
    """Whether they all ended."""
    threads = [threading.Thread(target=call, daemon=True) for call in calls]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(20)
    return not any(thread.is_alive() for thread in threads)


def test_a_value_is_made_once():
    made, both_asked = [], threading.Event()

    class Shared:
        @cached_property
        def value(self):
            made.append(1)
            both_asked.wait(0.2)
            return len(made)

    shared = Shared()
    assert in_threads(lambda: shared.value, lambda: shared.value)
    assert (shared.value, made) == (1, [1])


def test_two_threads_read_an_edited_snapshot_in_opposite_orders(tmp_path, monkeypatch):
    with nearwise.open(tmp_path / "db") as db:
        db.load(nx.DiGraph([("a", "b"), ("b", "c")]))
        db.index("near")
        with db.edit() as edit:
            edit.remove_node("c")
    splicing, splice = threading.Event(), EditedSnapshot._number_relationships

    def slowly(snapshot):
        splicing.set()
        threading.Event().wait(0.2)  # for the other thread to ask
        return splice(snapshot)

    monkeypatch.setattr(EditedSnapshot, "_number_relationships", slowly)
    with nearwise.open(tmp_path / "db") as db:
        snapshot = reader_of(db).store.state().snapshot
        assert in_threads(lambda: snapshot.delta, lambda: splicing.wait(20) and snapshot.starts)
        assert splicing.is_set()
        assert len(snapshot.starts) == 1
