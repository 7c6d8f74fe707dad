"""`where` equals filtering the unlimited result, and means what the same filter means to neo4j-graphrag."""

import datetime as dt
import random
from decimal import Decimal
from functools import partial
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pytest
from neo4j_graphrag.filters import get_metadata_filter

import nearwise
from nearwise.search.common import filtering
from nearwise.search.common.options import SEARCHES
from tests.oracles.where import passes, random_condition, random_properties

pytestmark = pytest.mark.keeps_schema

WORDS = ["red", "green", "blue"]
SETTINGS = {"near": {"index": "both"}}


def random_graph(rng, size=120):
    """A tree of parts, each made by some of a few makers."""
    graph = nx.MultiDiGraph()
    for node in range(size):
        text = " ".join(rng.choices([*WORDS, "grey"], k=rng.randint(1, 4)))
        graph.add_node(f"n{node}", labels=["Part"], text=text, **random_properties(rng))
        if node:
            graph.add_edge(f"n{rng.randrange(node)}", f"n{node}", type="CONTAINS")
    for name in ("Ada Quill", "Bo Marsh", "Cy Fenn"):
        graph.add_node(name, labels=["Maker"], name=name, **random_properties(rng))
        for node in rng.choices(range(size), k=size // 3):
            graph.add_edge(name, f"n{node}", type="MADE")
    return graph


def calls(db, rng):
    """Each search with each of its declared methods and metrics, and the method that must then have run."""
    options = {name: {each.name: each.choices for each in search.options} for name, search in SEARCHES.items()}
    word, other = rng.sample(WORDS, 2)
    ranked = {f"n{node}": rng.random() for node in rng.sample(range(100), 60)}
    yield partial(db.match, rng.choice([word, f"{word} {other}", f"-{word}"])), "index"
    yield partial(db.ask, "Which parts has Ada Quill made?"), "pattern"
    yield partial(db.ask, f"{word} {other} zzyzx", seeds=rng.choice([None, ranked])), "text"
    for metric in options["near"]["metric"]:
        for method in options["near"]["method"]:
            if metric == "shortest" or method in ("auto", "scan") or (metric, method) == ("hierarchy", "labels"):
                sets = rng.choice([word, ":Part", ranked]), rng.choice([f"{word} {other}", ["n3", "n70"]])
                chosen = {name: rng.choice(options["near"][name]) for name in ("score", "require")}
                yield partial(db.near, *sets, metric=metric, method=method, **chosen), method
    for method in options["within"]["method"]:
        query = rng.choice(["", word, f"{word} {other}"])
        yield partial(db.within, rng.choice(["n0", "n1"]), query, via="CONTAINS", method=method), method
    for method in options["rank"]["method"]:
        query = rng.choice([word, f"{word} {other}", f"{word} -{other}", ranked])
        chosen = {"label": rng.choice([None, "Part"]), "require": rng.choice(options["rank"]["require"])}
        yield partial(db.rank, query, method=method, **chosen), method
    yield partial(db.rank, ""), "solve"


def check(db, rng, rounds, is_indexed):
    narrowed = total = 0
    for _ in range(rounds):
        for call, method in calls(db, rng):
            where, limit, everything = random_condition(rng), rng.choice([1, 3, 10, None]), call(limit=None)
            passing = [hit for hit in everything if passes(where, hit.properties)]
            hits, case = call(where=where, limit=limit), (call, where, limit)
            assert hits.method == method or method == "auto" or not is_indexed, case
            if (call.func, method) == (db.rank, "index"):
                # This method is approximate, and its scores vary a little with the limit even without `where`.
                scores = {hit.id: hit.score for hit in passing}
                assert [hit.score for hit in hits] == pytest.approx(list(scores.values())[:limit], rel=0.01), case
                assert [hit.score for hit in hits] == pytest.approx([scores[hit.id] for hit in hits], rel=0.01), case
            else:
                assert [hit.id for hit in hits] == [hit.id for hit in passing[:limit]], case
                assert [hit.score for hit in hits] == pytest.approx([hit.score for hit in passing[:limit]], rel=1e-8)
            narrowed, total = narrowed + (0 < len(passing) < len(everything)), total + 1
    assert narrowed > total / 2


@pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")
def test_it_equals_filtering_the_unlimited_result(reopen, monkeypatch):
    rng, db = random.Random(18), reopen(settings=SETTINGS)
    db.load(random_graph(rng))
    db.index()
    check(db, rng, 4, is_indexed=True)
    with monkeypatch.context() as patch:  # test the candidates by their own rows, as in a large graph
        patch.setattr(filtering, "_SMALL_GRAPH", 0)
        patch.setattr(filtering, "_ROWS_PER_CANDIDATE", 0)
        check(db, rng, 2, is_indexed=True)
        with db.edit() as edit:
            edit.remove_node("n119")
            for node in range(10, 30):
                edit.update_node(f"n{node}", random_properties(rng))
            edit.add_node("new", ["Part"], {"text": "red blue", **random_properties(rng)})
            edit.add_relationship("n1", "CONTAINS", "new")
        check(db, rng, 1, is_indexed=False)
    check(db, rng, 1, is_indexed=False)


def test_it_means_what_neo4j_graphrag_means_and_so_does_the_cypher_of_a_reading(neo4j_driver):
    rng = random.Random(7)
    conditions, theirs, parameters = [random_condition(rng) for _ in range(60)], [], {}
    for number, (test, values) in enumerate(map(get_metadata_filter, conditions)):
        theirs.append(test.replace("$param_", f"$p{number}_"))
        parameters |= {name.replace("param_", f"p{number}_"): value for name, value in values.items()}

    def passing(tests):
        """For each test, the parts that pass it in Neo4j. One statement has them all, since planning takes longest."""
        statement = f"MATCH (node:Part) RETURN node._nw_id, [{', '.join(tests)}] ORDER BY node._nw_id"
        rows = neo4j_driver.execute_query(statement, parameters).records
        return [[id for id, passed in rows if passed[at]] for at in range(len(tests))]

    with nearwise.open(neo4j_driver) as db:
        db.load(random_graph(rng))
        written = {}
        for where, expected in zip(conditions, passing(theirs), strict=True):
            assert sorted(hit.id for hit in db.match(":Part", where=where, limit=None)) == expected, where
            if statement := db.ask("Which parts has Ada Quill made?", where=where).reading.cypher:
                written[statement.partition("\n  AND ")[2].partition("\nRETURN")[0].replace("part.", "node.")] = (
                    expected
                )
    assert len(written) > 40
    assert dict(zip(written, passing(written), strict=True)) == written


OSLO = ZoneInfo("Europe/Oslo")
MOMENTS = {
    "day": lambda n: dt.date(2020, 1, n),
    "local": lambda n: dt.datetime(2020, 1, n),
    "zoned": lambda n: dt.datetime(2020, 1, n, 1, tzinfo=OSLO),
    "written": lambda n: f"2020-01-0{n}",
    "hour": dt.time,
    "length": lambda n: dt.timedelta(n),
}


def dated_graph():
    graph = nx.DiGraph()
    graph.add_node("ada", labels=["Maker"], name="Ada Quill", vector=[0.5] * 100)
    for n in (1, 2, 3):
        graph.add_node(f"p{n}", labels=["Part"], n=n, secret="s", **{name: it(n) for name, it in MOMENTS.items()})
        graph.add_edge("ada", f"p{n}", type="MADE", since=n)
    return graph


def test_dates_and_their_iso_text_compare_as_instants(neo4j_driver):
    second = ["2020-01-02", "2020-01-02T01:00+01:00", dt.date(2020, 1, 2), MOMENTS["zoned"](2)]
    with nearwise.open(neo4j_driver) as db:
        db.load(dated_graph())
        for name in ("day", "local", "zoned"):
            cases = [(each, [2]) for each in second] + [
                ({"$gt": "2020-01-01T12:00"}, [2, 3]),
                ({"$ne": second[0]}, [1, 3]),
            ]
            for test, expected in cases:
                hits = db.ask("Which parts has Ada Quill made?", where={name: test})
                assert [hit.properties["n"] for hit in hits] == expected
                records = neo4j_driver.execute_query(hits.reading.cypher).records
                assert sorted(record[0]["n"] for record in records) == expected, hits.reading.cypher
        for where in ({"written": second[3]}, {"hour": "02:00"}, {"hour": dt.time(2)}, {"length": dt.timedelta(2)}):
            hits = db.ask("Which parts has Ada Quill made?", where=where)
            assert ([hit.id for hit in hits], hits.reading.cypher) == (["p2"], None)
            assert "no statement" in hits.notes[0]


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("parts"), settings={"text": {"exclude": ["secret"]}}) as db:
        db.load(dated_graph())
        yield db


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({}, [1, 2, 3]),
        ({"n": {"$GT": 1, "$lt": 3}}, [2]),
        ({"n": {"$in": np.array([1, 3])}}, [1, 3]),
        ({"n": {"$in": {np.float32(1), Decimal(2)}}}, [1, 2]),
        ({"n": {"$between": (-(10**400), float("inf"))}}, [1, 2, 3]),
        ({"n": {"$gt": 10**30}}, []),
        ({"n": 1}, [1]),
        ({"n": True}, []),
    ],
)
def test_values_as_python_programs_have_them(where, expected, parts):
    assert [hit.properties["n"] for hit in parts.within("ada", ":Part", where=where)] == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Day": 1}, "no node has the property 'Day'; did you mean 'day'"),
        ({"$or": [{"n": 1}, {"lenght": 1}]}, "did you mean 'length'"),
        ({"since": 1}, "only relationships have 'since'"),
        ({"secret": "s"}, r"\[text\] exclude"),
        ({"vector": {"$ne": 1}}, "holds embeddings"),
        ({"n": {"gte": 1}}, r"no operator 'gte'; did you mean '\$gte'"),
        ({"$nor": []}, r"did you mean '\$or'"),
        ({"$gt": 1}, "under a property's name"),
        ({"$or": []}, "one or more conditions"),
        ({"n": {"$or": [1, 2]}}, "joins whole conditions"),
        ({"n": {}}, "needs a value"),
        ({"n": None}, "lacks the property never passes"),
        ({"n": float("nan")}, "not nan"),
        ({"n": {"$in": "12"}}, "takes a list"),
        ({"n": {"$between": [1]}}, "the lowest and the highest"),
        ({"n": {"$like": 1}}, "takes text"),
        ({"n": "\ud800"}, "not valid Unicode"),
        ("n = 1", "takes a map"),
    ],
)
def test_a_wrong_condition_is_refused_even_if_nothing_matches(where, message, parts):
    searches = parts.ask, parts.match, parts.rank, partial(parts.near, "part"), partial(parts.within, "ada")
    for search in searches:
        with pytest.raises(nearwise.QueryError, match=message):
            search("zzyzx", where=where)


@pytest.mark.parametrize(
    ("where", "note"),
    [
        ({"n": "1"}, "'n' holds numbers, which cannot be compared with '1'"),
        ({"n": [1, 2]}, "$in tests for one of several"),
        ({"day": "last week"}, "'day' holds dates"),
        ({"written": {"$like": "%01%"}}, "% is no wildcard"),
    ],
)
def test_a_condition_that_can_hardly_be_meant_gets_a_note(where, note, parts):
    searches = parts.ask, parts.match, parts.rank, partial(parts.near, "part"), partial(parts.within, "ada")
    for hits in (search("part", where=where) for search in searches):
        assert not hits
        assert note in " ".join(hits.notes)
