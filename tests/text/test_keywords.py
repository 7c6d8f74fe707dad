"""The grammar, the postings and BM25."""

import math
import random
import re

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearwise

NODES = {
    "face": ("Movie", {"title": "Face/Off", "year": 1997, "tags": ["john", "travolta film"]}),
    "john": ("Person", {"name": "John Travolta", "note": "a famous face"}),
    "band": ("Band", {"name": "AC/DC", "plays": "C++ at 12:30", "rating": 4.5, "sales": 2e10}),
    "swiss": ("City", {"name": "Zürich Straße Łódź ＷＩＤＥ", "full name": "Acme™"}),
    "tokyo": ("City", {"name": "東京都庁 tower"}),
    "record": ("Album", {"name": "York"}),
    "paper": ("News", {"name": "York"}),
    "hindi": ("ethnic_group", {"name": "हिन्दी"}),
}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    graph = nx.Graph()
    graph.add_nodes_from((id, {"label": label, **properties}) for id, (label, properties) in NODES.items())
    with nearwise.open(tmp_path_factory.mktemp("text")) as db:
        db.load(graph)
        yield db


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("TRAVOLTA john", "face john"),
        ('"john travolta"', "john"),
        ("“john travolta”", "john"),
        ('"travolta john"', ""),
        ('"john trav*"', ""),
        ('"john trav"*', "john"),
        ("trav*", "face john"),
        ("title:face", "face"),
        ("Title:fa*", "face"),
        ('name:"john travolta"', "john"),
        ('"full name":acme', "swiss"),
        ("face -title:face", "john"),
        ("face -:Person", "face"),
        ("-city -face -band -york", "hindi"),
        (":City", "swiss tokyo"),
        (":cities tower", "tokyo"),
        (":travolta", ""),
        ("movies", "face"),
        ('"movie"', ""),
        ("people", "john"),
        ("alba", ""),
        ("new york", ""),
        ("EthnicGroups", "hindi"),
        ("ethnic_group", "hindi"),
        ("AC/DC", "band"),
        ("DC/AC", ""),
        ("C++", "band"),
        ("12:30", "band"),
        ("ac-", "band"),
        ('ac "', "band"),
        ("ac - * : '", "band"),
        ("1997", "face"),
        ("4.5 20000000000", "band"),
        ("zurich strasse lodz wide acme", "swiss"),
        ("京都", "tokyo"),
        ("東京都", "tokyo"),
        ("庁", "tokyo"),
        ("東都", ""),
        ('"都庁 tower"', "tokyo"),
        ("हिन्दी", "hindi"),
        ("ह", ""),
        ("", ""),
    ],
)
def test_what_a_query_matches(db, query, ids):
    assert sorted(hit.id for hit in db.match(query)) == ids.split()


def test_a_keyword_that_matches_nothing_is_named_with_near_spellings(db):
    assert db.match('travotla :Movi "jon travolta" face').unmatched == {
        "travotla": ("travolta",),
        ":Movi": (":Movie",),
        '"jon travolta"': ("john travolta",),
    }


@settings(max_examples=250)
@given(st.text() | st.lists(st.sampled_from([*"\"“”-:* '\\`東\ud800\u0301", "title", "face", "Movie"])).map("".join))
def test_no_text_is_a_syntax_error(db, query):
    hits = db.match(query, limit=None)
    assert all(hit.id in NODES and hit.score >= 0 for hit in hits)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda db: db.match("a" * 10_001), "limit is 10,000"),
        (lambda db: db.match(" ".join(f"w{n}" for n in range(501))), "limit is 500"),
        (lambda db: db.match(None), "string"),
        (lambda db: db.match("a", limit=-1), "limit"),
        (lambda db: db.near("movie", ["jonh"]), "did you mean 'john'"),
        (lambda db: db.near("movie", [7]), "not 7"),
        (lambda db: db.near("movie", 7), "not by 7"),
        (lambda db: db.near("movie", {"john": -1}), "rank of 'john'"),
        (lambda db: db.near("movie", {"john": "high"}), "must be a number"),
        (lambda db: db.index("nera"), "did you mean 'near'"),
    ],
)
def test_what_cannot_be_searched_is_refused_by_name(db, call, cause):
    with pytest.raises(nearwise.QueryError, match=cause):
        call(db)


@pytest.mark.parametrize("seed", range(6))
def test_matches_and_scores_equal_a_plain_reading(tmp_path, seed):
    rng = random.Random(seed)
    vocabulary = ["ab", "abc", "b", "c", "d9", "e"]

    def properties():
        def value():
            return rng.choice(" ,-").join(rng.choices(vocabulary, k=rng.randint(0, 5)))

        return {"x": value(), "y": [value() for _ in range(rng.randint(0, 2))]}

    def count(id, field, pattern):
        values = [nodes[id]["x"]] * (field != "y") + nodes[id]["y"] * (field != "x")
        return sum(len(re.findall(rf"(?=\b{pattern}\b)", re.sub("[,-]", " ", value))) for value in values)

    nodes = {f"n{number}": properties() for number in range(40)}
    graph = nx.Graph()
    graph.add_nodes_from(nodes.items())
    with nearwise.open(tmp_path / "graph") as db:
        db.load(graph)
        for _ in range(4):
            lengths = {id: count(id, None, r"\w+") for id in nodes}
            mean = sum(lengths.values()) / len(nodes)
            for _ in range(15):
                expected, query = dict.fromkeys(nodes, 0.0), {}
                for _ in range(rng.randint(1, 2)):
                    field, star = rng.choice([None, None, "x", "y"]), rng.choice(["", "", "*"])
                    phrase = " ".join(rng.choices(vocabulary, k=rng.choice([1, 1, 2])))
                    query[f'{f"{field}:" if field else ""}"{phrase}"{star}'] = field, phrase + r"\w*" * len(star)
                for field, pattern in query.values():
                    counts = {id: found for id in nodes if (found := count(id, field, pattern))}
                    idf = math.log(1 + (len(nodes) - len(counts) + 0.5) / (len(counts) + 0.5))
                    expected = {
                        id: score + idf * counts[id] * 2.2 / (counts[id] + 1.2 * (0.25 + 0.75 * lengths[id] / mean))
                        for id, score in expected.items()
                        if id in counts
                    }
                hits = db.match(" ".join(query), limit=None)
                assert {hit.id: hit.score for hit in hits} == pytest.approx(expected)
                assert db.match(" ".join(query), limit=3) == hits[:3]
            with db.edit() as edit:
                gone, changed = rng.sample(sorted(nodes), 2)
                edit.remove_node(gone)
                del nodes[gone]
                nodes[changed], nodes[f"{gone}+"] = properties(), properties()
                edit.update_node(changed, nodes[changed])
                edit.add_node(f"{gone}+", "Node", nodes[f"{gone}+"])
