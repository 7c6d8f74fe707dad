"""`reading.cypher` gives the pattern's hits on a real Neo4j, whatever the names hold. Neo4j is the oracle."""

import random

import networkx as nx
import pytest

import nearwise
from nearwise.database import ask_in_detail
from nearwise.search.common.options import AskOptions

pytestmark = pytest.mark.keeps_schema

# Each with the word that a question calls it by.
LABELS = {"Band": "bands", "Odd `Disc`": "discs", "Return": "returns", "Hall \\u0060": "halls"}
TYPES = {"PLAYED": "played", "SIGNED `BY`": "signed", "KNOWS": "know", "hired\\'s": "hired"}
VALUES = ["Oslo", "Li'ma", "Calm", "Wi\\ld", "1990"]
MARKS = ["'", '"', "\\", "`", "\\u0027", "$x", "{}", "\n", "//", "/*", " ) DELETE ", "é", "😀", "\t", ""]
SYLLABLES = ["ka", "lo", "mi", "ru", "ze", "to", "vy"]


def random_graph(rng):
    graph = nx.MultiDiGraph()
    for number in range(24):
        first, last = ("".join(rng.choices(SYLLABLES, k=2)).title() for _ in range(2))
        name = f"{rng.choice(MARKS)}{first} {rng.choice(MARKS)} {last}"
        name = graph.nodes["n0"]["name"].upper() if number == 1 else name  # two nodes go by one name
        labels = rng.sample(list(LABELS), rng.choice([1, 1, 1, 2]))
        properties = {"home `town`": rng.choice(["Oslo", "OSLO", "Li'ma"]), "moods": rng.sample(["Calm", "Wi\\ld"], 1)}
        graph.add_node(f"n{number}", labels=labels, name=name, founded=rng.choice([1990, 1991]), **properties)
    for _ in range(90):  # with loops and parallel relationships
        graph.add_edge(*rng.choices(list(graph), k=2), type=rng.choice(list(TYPES)))
    return graph


def random_question(rng, graph):
    a, b = (graph.nodes[rng.choice(list(graph))]["name"] for _ in range(2))
    things, others = rng.choices(list(LABELS.values()), k=2)
    verb, second = rng.choices(list(TYPES.values()), k=2)
    return rng.choice(
        [
            f"which {things} {verb} {a}",
            f"{things} {verb} by {a}",
            f"which {things} {verb} {others} that {second} {a}",
            f"{things} that {verb} {a} and {b}",
            f"{things} that {verb} {a} or {b}",
            f"{things} that {verb} the same {others} as {a}",
            f"{things} with the same home town as {a}",
            f"{things} from {rng.choice(VALUES)} that {verb} {a}",
            f"players founded in {rng.choice([1990, 1991])}",
            f"home town of {things} {verb} by {a.split()[-1]}",
        ]
    )


@pytest.mark.parametrize("seed", range(2))
def test_the_statement_gives_the_hits_and_their_numbers_of_paths(seed, neo4j_driver):
    rng, checked = random.Random(seed), 0
    graph = random_graph(rng)
    with nearwise.open(neo4j_driver) as db:
        db.load(graph)
        for _ in range(30):
            question, options = random_question(rng, graph), AskOptions(limit=None)
            choice = rng.randrange(len(ask_in_detail(db, question, options, 0).readings[:2]))
            hits = ask_in_detail(db, question, options, choice).results
            if statement := hits.reading.cypher:
                rows = neo4j_driver.execute_query(statement, routing_="r").records
                assert {row[0].element_id: row["paths"] for row in rows} == {
                    hit.element_id: hit.score for hit in hits
                }, statement
                checked += 1
    assert checked >= 15
