"""Completing the name at the end of a text."""

import random

import networkx as nx
import pytest

import nearwise
from nearwise.database import reader_of
from nearwise.engine.reader import no_elements
from nearwise.search.ask.completion import complete


def completions(db, text, limit=8):
    return reader_of(db).run(None, lambda view: complete(view, text, limit), no_elements)[0]


@pytest.fixture
def db(tmp_path):
    graph = nx.DiGraph()
    for name in ("AC/DC", "The Who", "In Cars", "Cage", "Norwegian Wood", "No Remorse", "Tracks of Tears", "東京都庁"):
        graph.add_node(name, label="Track", name=name, about="a norse saga that is told at some length")
    for first, last in [("Leonie", "Köhler"), ("Leonie", "Adams"), ("Karl", "Lee")]:
        graph.add_node(last, label="Customer", first_name=first, last_name=last, country="Norway", likes=["Bebop"])
    graph.add_edge("Köhler", "Cage", type="BOUGHT")
    with nearwise.open(tmp_path / "graph") as db:
        db.load(graph)
        yield db


def test_what_people_type(db):
    expected = {
        "who bought acd": [("acd", "AC/DC")],
        "who bought AC/": [("AC/", "AC/DC")],
        "🙂 «beb": [("beb", "Bebop")],
        "leo": [("leo", "Leonie Köhler"), ("leo", "Leonie Adams")],
        "Leonie ": [("Leonie ", "Leonie Köhler"), ("Leonie ", "Leonie Adams")],
        "What did Leonie K": [("Leonie K", "Leonie Köhler")],
        "What did kohl": [("kohl", "Leonie Köhler")],
        "customers in Nor": [("Nor", "Norwegian Wood"), ("Nor", "Norway")],
        "who is in Ca": [("in Ca", "In Cars"), ("Ca", "Cage")],
        "who likes beb": [("beb", "Bebop")],
        "谁买了東京": [("東京", "東京都庁")],
    }
    assert {text: [each[:2] for each in completions(db, text)] for text in expected} == expected
    assert completions(db, "in norwa") == [("norwa", "Norway", ("Customer",), "country")]
    assert len(completions(db, "leo", limit=1)) == 1
    for text in ("", " ", "?!", "c", "the", "which tracks", "who bought Cage", "Leonie?", "saga", "x " * 5000):
        assert completions(db, text) == [], text


def test_completions_follow_edits(db):
    db.index()
    with db.edit() as edit:
        edit.remove_node("Köhler")
        edit.add_node("new", labels=["Track"], properties={"name": "Leopard"})
    assert {each.name for each in completions(db, "leo")} == {"Leonie Adams", "Leopard"}
    assert completions(db, "kohl") == []


def test_one_word_finds_the_names_that_a_scan_finds(tmp_path):
    rng = random.Random(0)
    names = {" ".join("".join(rng.choices("xyz", k=4)) for _ in range(rng.randint(1, 3))) for _ in range(150)}
    graph = nx.Graph()
    graph.add_nodes_from((name, {"label": "Thing", "name": name}) for name in names)
    with nearwise.open(tmp_path / "graph") as db:
        db.load(graph)
        for typed in {"".join(rng.choices("xyz", k=rng.choice([3, 4]))) for _ in range(40)}:
            found = [each.name for each in completions(db, f"what is {typed}", 1000)]
            assert sorted(found) == sorted(name for name in names - {typed} if f" {typed}" in f" {name}")
            assert found == sorted(found, key=lambda name: not name.startswith(typed))
