"""After any sequence of edits, loads, other people's changes, reopenings and re-indexings, every search is right.

A failure prints the steps that led to it. NEARWISE_SEEDS=50 tries more sequences.
"""

import os
import random
import warnings
from contextlib import suppress
from pprint import pformat

import networkx as nx
import pytest

import nearwise
from nearwise import StaleIndexWarning
from tests.stateful.model import Model, Stranger
from tests.stateful.searches import RATES, WEIGHING, check_all

SEEDS = int(os.environ.get("NEARWISE_SEEDS", "0"))
KINDS = ["near", "within", "rank", "connect"]


@pytest.mark.parametrize("seed", range(SEEDS or 3))
def test_in_a_folder(tmp_path, request, seed):
    if seed % 3:
        request.getfixturevalue("always_updated")
    Machine(f"folder {seed}", lambda: tmp_path / "graph.nearwise").run(steps=40)


@pytest.mark.parametrize("seed", range(SEEDS or 1))
def test_in_neo4j(neo4j_driver, tmp_path, monkeypatch, always_updated, seed):
    rng = random.Random(seed)

    def as_one_of_three_clients():
        """Each has a cache of its own, which may be missing or behind."""
        monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path / rng.choice("abc")))
        return neo4j_driver

    Machine(f"neo4j {seed}", as_one_of_three_clients, Stranger(neo4j_driver)).run(steps=40)


class Machine:
    def __init__(self, seed, target, stranger=None):
        self.rng, self.target, self.stranger = random.Random(seed), target, stranger
        self.model = Model(self.rng)
        pins = {"root": "linked", "stem": "replicated"}
        settings = {
            "near": {**WEIGHING, "index": "both", "hub_count": 2},
            "within": {
                "scopes": [["CONTAINS"], ["CITES", "CONTAINS"]],
                "ranges": self.rng.randint(0, 2),
                "anchors": pins,
            },
            "rank": {"rates": RATES},
            "connect": {"cluster_size": 3},
        }
        self.db = nearwise.open(target(), settings=settings)

    def run(self, steps):
        actions = [self.edit] * 8 + [self.failed_edit, self.load, self.load, self.reopen, self.reopen]
        actions += [self.index, self.index, self.index_one] + [self.foreign_change] * (4 if self.stranger else 0)
        try:
            self.model.first_load(self.db)
            # Each round has every action, in a new order.
            rounds = [action for _ in range(steps) for action in self.rng.sample(actions, len(actions))]
            for action in [self.index, *rounds[:steps]]:
                self.model.history.append(action.__name__)
                action()
                with warnings.catch_warnings(action="ignore", category=StaleIndexWarning):
                    check_all(self.db, self.model.graph, self.rng)
        except BaseException as error:
            error.add_note(f"The steps were:\n{pformat(self.model.history, width=120)}")
            raise
        finally:
            self.db.close()

    def edit(self):
        with self.db.edit() as editor:
            for _ in range(self.rng.choice([1, 1, 2, 5])):
                self.model.change(editor)

    def failed_edit(self):
        before = self.model.graph.copy()
        with suppress(KeyboardInterrupt), self.db.edit() as editor:
            self.model.change(editor)
            self.model.change(editor)
            raise KeyboardInterrupt
        self.model.graph = before

    def load(self):
        self.model.load_feed(self.db)

    def reopen(self):
        self.db.close()
        self.db = nearwise.open(self.target())

    def index(self):
        self.db.index()
        self.indexed = self.model.graph.copy()
        assert not self.db.status().stale
        assert not self.db.match("red").stale

    def index_one(self):
        self.db.index(self.rng.choice(KINDS))
        self.indexed = self.model.graph.copy()

    def foreign_change(self):
        before = self.model.graph.copy()
        for _ in range(self.rng.choice([1, 3])):
            self.model.change(self.stranger)
        if not any(nx.utils.graphs_equal(self.model.graph, graph) for graph in (before, self.indexed)):
            with pytest.warns(StaleIndexWarning):
                assert self.db.match("red").stale
            assert self.db.status().stale
        # Searches ration their readings of a busy database, and `status` does not.
        self.db.status()
