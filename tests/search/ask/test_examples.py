"""The example questions that are made from a graph."""

import networkx as nx
import pytest

import nearwise
from nearwise.database import reader_of
from nearwise.demo import FILMS
from nearwise.engine.reader import no_elements
from nearwise.search.ask.examples import examples


def examples_of(db):
    return reader_of(db).run(None, examples, no_elements)[0]


def star(start, type, end):
    """Three starts that lead to one end."""
    graph = nx.DiGraph()
    graph.add_node("end", label=end, name="Zenith")
    for name in ("Alder", "Birch", "Cedar"):
        graph.add_node(name, label=start, name=name)
        graph.add_edge(name, "end", type=type)
    return graph


@pytest.mark.parametrize(
    "source", [FILMS, "chinook/Chinook_Sqlite.sqlite", "northwind-clean"], ids=["films", "sql", "csv"]
)
def test_every_example_is_answered_by_a_pattern_that_uses_all_its_words(source, request, tmp_path):
    with nearwise.open(tmp_path / "graph") as db:
        db.load(source if source == FILMS else request.getfixturevalue("data") / source)
        answers = [db.ask(question) for question in examples_of(db)]
    assert len({hits.reading.pattern for hits in answers}) == 6
    assert all(hits and hits.method == "pattern" and not hits.reading.unused and not hits.notes for hits in answers)
    assert {len(hits[0].path.relationships) for hits in answers} == {0, 1, 2}


@pytest.mark.parametrize(
    ("start", "type", "end", "question"),
    [
        ("Person", "WORKED_AT", "Company", "Who worked at Zenith?"),
        ("Person", "BORN_IN", "City", "Which people were born in Zenith?"),
        ("cities", "locatedIn", "countries", "Which cities are located in Zenith?"),
        ("Book", "WRITTEN_BY", "Author", "Which books were written by Zenith?"),
        ("Employee", "REPORTS_TO", "Employee", "Which employees report to Zenith?"),
        ("products", "CATEGORY", "categories", "Which products are in the category Zenith?"),
        ("Recipe", "HAS_INGREDIENT", "Ingredient", "Which recipes have the ingredient Zenith?"),
        ("Album", "ARTIST", "Artist", "Which albums does Zenith have?"),
        ("Customer", "SUPPORT_REP", "Employee", "Who is the support rep of Alder?"),
    ],
)
def test_a_type_is_worded_by_its_grammar(start, type, end, question, tmp_path):
    with nearwise.open(tmp_path / "graph") as db:
        db.load(star(start, type, end))
        assert examples_of(db)[0] == question


@pytest.mark.parametrize(
    ("graph", "language"),
    [
        (star("tbl_x1", "FK_17", "{0}"), "english"),
        (star("Person", "WORKED_AT", "Company"), "german"),
        (nx.path_graph(3), "english"),
        (nx.empty_graph(1), "english"),
    ],
)
def test_no_example_is_better_than_a_clumsy_one(graph, language, tmp_path):
    with nearwise.open(tmp_path / "graph", settings={"text": {"language": language}}) as db:
        db.load(graph)
        assert examples_of(db) == []
