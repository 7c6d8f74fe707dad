"""JSON and JSON Lines as nested records, and the streaming parser."""

import datetime as dt
import gzip
import json
import random
import tracemalloc

import pytest

from nearwise_loaders import JsonSource, SourceError
from nearwise_loaders.documents import json_reader
from nearwise_loaders.documents.limits import MAX_DEPTH
from nearwise_loaders.values import MAX_VALUE_BYTES
from tests.loaders.documents.reading import read, saved

MOVIES = {"movies-*": {"label": "Movie", "promote": {"cast": "Person"}}}


@pytest.fixture
def load(tmp_path):
    return lambda content, settings=None, name="films.json": read(JsonSource(saved(tmp_path / name, content), settings))


def test_wikipedia_movies_load_together(data):
    paths = sorted((data / "wikipedia-movies").glob("*.json"))
    films = [film for path in paths for film in json.loads(path.read_bytes())]
    graph = read(*(JsonSource(path, MOVIES) for path in paths))
    assert len(graph.labelled("Movie")) == len(films) == 7551
    assert len(graph.pairs("CAST")) == 43_976
    assert {row["name"] for row in graph.labelled("Person")} == {" ".join(n.split()) for f in films for n in f["cast"]}
    with_cage = {graph.nodes[film]["title"] for film, person in graph.pairs("CAST") if person == "Person:Nicolas Cage"}
    assert with_cage >= {"Moonstruck", "Face/Off", "Ghost Rider"}
    assert not graph.warnings


def test_a_key_that_is_missing_or_repeats_loses_no_record(load):
    graph = load([{"h": "a", "n": 1}, {"h": "a", "n": 2}, {"h": None, "n": 3}, {"n": 3}], {"films": {"key": "h"}})
    assert (graph.nodes["films:a"]["n"], graph.nodes["films:a#2"]["n"], len(graph.nodes)) == (1, 2, 4)
    assert "2 of 4 records of films lack the key h" in graph.warnings[0]
    assert "1 of 4 records of films repeat a key (first 'a')" in graph.warnings[1]


def test_ids_without_a_key_outlast_edits_and_differ_between_files(load):
    before = [{"title": "A", "year": 1}, {"title": "B"}, {"title": "B"}, {"x": 1, "y": 2}]
    after = [{"title": "New"}, {"y": 2, "x": 1}, {"title": "B"}, {"title": "A", "year": 2}, {"title": "B"}]
    ids = load(before).nodes.keys()
    assert len(ids) == 4
    assert ids < load(after).nodes.keys()
    assert ids.isdisjoint(load(before, name="other/films.json").nodes)


def test_nested_objects_are_children_in_order(load):
    graph = load([{"id": 1, "studio": {"name": "S"}, "cuts": [{"n": 2}, "loose", None, [{"n": 1}]], "none": None}])
    assert graph.nodes["films:1"] == {"id": 1}
    cuts = [graph.nodes[id] for id in graph.children("films:1") if graph.labels[id] == ("cuts",)]
    assert cuts == [{"n": 2}, {"value": "loose"}, {"n": 1}]
    assert graph.labelled("studio") == [{"name": "S"}]


def test_a_nested_object_that_recurs_with_its_key_is_one_node(load):
    user = {"id": 7, "home": {"city": "Oslo"}}
    graph = load([{"id": 1, "user": user}, {"id": 2, "user": user}])
    assert graph.children("films:1") == graph.children("films:2") == ["user:7"]
    assert (len(graph.nodes), graph.warnings) == (4, [])


def test_values_that_neo4j_cannot_hold(load):
    row = {"big": 2**64, "mixed": [1, "a"], "holes": [1, None], "grid": [[1], [2]], "both": [1, 2.5], "zip": "00501"}
    graph = load([row | {"half": "\ud83d", "\ud83d": 1, "_id": {"$oid": "ab"}, "": 0}])
    assert graph.nodes["films:ab"] == {
        "big": str(2**64),
        "mixed": '[1,"a"]',
        "holes": "[1,null]",
        "grid": "[[1],[2]]",
        "both": [1.0, 2.5],
        "zip": "00501",
        "half": "\\ud83d",
        "\\ud83d": 1,
        "_id": "ab",
        "_": 0,
    }


def test_an_object_at_the_top_is_the_root(load):
    content = {"page": 1, "films": [{"id": 1}, {"id": 2}]}
    graph = load(content)
    assert (graph.labelled("root"), len(graph.labelled("films"))) == ([{"page": 1}], 2)
    assert load(content, {"page": {"label": ""}}, "page.json").nodes.keys() == {"films:1", "films:2"}


def test_an_object_whose_names_are_data_is_a_list_of_records(load):
    assert load({"7": {"a": 1}, "8": {"b": 2}}).nodes == {
        "films:7": {"key": "7", "a": 1},
        "films:8": {"key": "8", "b": 2},
    }
    assert len(load({"users": {f"u{n}": {"age": n} for n in range(12)}}).labelled("users")) == 12


def test_promote(load):
    rows = [
        {"id": 1, "cast": ["Zoë  Kazan ", "", None, {"name": "Al", "role": "Bob"}], "genre": "a; b"},
        {"id": 2, "cast": "Zoe\u0308\u00a0Kazan", "secret": {"x": 1}},
    ]
    settings = {"promote": {"cast": "Person", "genre": "G"}, "split": {"genre": ";"}, "relationships": {"genre": "IS"}}
    graph = load(rows, {"films": settings | {"exclude": ["secret"]}})
    assert graph.nodes.keys() == {"films:1", "films:2", "Person:Zoë Kazan", "Person:Al", "G:a", "G:b"}
    assert graph.nodes["films:1"] == {"id": 1}
    assert ("films:1", "CAST", "Person:Al", {"role": "Bob"}) in graph.relationships
    assert (len(graph.pairs("CAST")), len(graph.pairs("IS"))) == (3, 2)


def test_a_setting_that_names_no_field_warns(load):
    [warning] = load([{"cast": ["A"]}], {"fil*": {"promote": {"kast": "Person"}}}).warnings
    assert "no record of films has 'kast'" in warning


def test_declared_references_within_a_file_and_to_another(tmp_path):
    films = [{"id": 1, "code": "x", "after": ["y", "gone"], "studio_id": 5.0, "a": 1, "b": "|"}, {"id": 2, "code": "y"}]
    references = {"after": "films.code", "studio_id": "studios.id", "a, b": "halls.p, q"}
    settings = {"films": {"references": references}, "studios": {"label": "Studio"}, "halls": {"key": ["p", "q"]}}
    files = {"films": films, "studios": [{"id": 5}], "halls": [{"p": 1, "q": "|"}]}
    graph = read(*(JsonSource(saved(tmp_path / f"{name}.json", rows), settings) for name, rows in files.items()))
    assert graph.pairs("STUDIO") == [("films:1", "Studio:5")]
    assert graph.pairs("HALLS") == [("films:1", "halls:1|\\|")]
    assert ("films:1", "films:2") in graph.pairs("AFTER")
    assert [end for _, _, end, _ in graph.dangling] == ["films.code=gone"]


def test_references_are_inferred_and_the_plan_gives_the_same_graph(tmp_path):
    posts = [{"id": 1, "userId": 2, "tagId": 99}, {"id": 2, "userId": 1, "parent_id": 1}]
    source = JsonSource(
        saved(tmp_path / "db.json", {"posts": posts, "users": [{"id": 1}, {"id": 2}], "tags": [{"id": 1}]})
    )
    plan, graph = source.plan(), read(source)
    assert plan["posts"] == {
        "label": "posts",
        "key": "id",
        "references": {"userId": "users.id", "parent_id": "posts.id"},
    }
    assert graph.pairs("USER") == [("posts:1", "users:2"), ("posts:2", "users:1")]
    assert read(JsonSource(source.path, plan)).text() == graph.text()


def test_declared_types(load):
    settings = {"films": {"types": {"on": "date", "at": "time", "n": "text"}}}
    assert load([{"on": "2001-02-03", "at": "10:30:00", "n": 1}], settings).labelled("films") == [
        {"on": dt.date(2001, 2, 3), "at": dt.time(10, 30), "n": "1"}
    ]
    with pytest.raises(SourceError, match=r"films\.on is not all of type date .*June"):
        load([{"on": "June"}], settings)


ROWS = [{"id": 1, "title": "L'été à Besançon", "cast": ["André", "François"], "zip": "00501"}, {"id": 2, "in": "NA"}]
TEXT = json.dumps(ROWS, ensure_ascii=False, indent=2)
LINES = [json.dumps(row, ensure_ascii=False) for row in ROWS]
SAVED = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(TEXT.encode()),
    "crlf": TEXT.replace("\n", "\r\n"),
    "escaped": json.dumps(ROWS),
    "lines": "\n".join(LINES),
    "lines with blanks": "\r\n\r\n".join(["", *LINES, " "]),
    "lines with cr": "\r".join(LINES),
    "joined files": "".join(f"\ufeff{line}\n" for line in LINES) + "\x1a",
    "one after another": "".join(json.dumps(row, indent=2) for row in ROWS),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_they_are_saved(load, form):
    graph = load(SAVED[form])
    assert graph.nodes == {"films:1": ROWS[0], "films:2": ROWS[1]}
    assert bool(graph.warnings) == (form == "cp1252")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": the file is empty"),
        ('[\n{"a": 1},\n]', ", line 3: .*remove the comma"),
        ('// note\n[{"a": 1}]', ", line 1: .*no comments"),
        ("[{'a': 1}]", ", line 1: .*double quotes"),
        ('[{"a": 1}\n{"a": 2}]', ", line 2: expected ',' or ']'"),
        ('[{"a": 1},\n{"a": ', ", line 2: the file ends too soon"),
        ('[{"a": 1},\n{"a": "x', ", line 2: the file ends within a string"),
        ('[\n{"a": "C:\\dir"}]', ", line 2: .*invalid escape"),
        ('[\n{"a": "x\ny"}]', ", line 2: .*line break"),
        ('[{"a": ' + "9" * 5000 + "}]", ", line 1: a number has thousands of digits"),
        ('[{"a": "éééé"},\n{"a": "'.encode() + b'\xeb"}]', ", line 2: byte 0xeb"),
        (
            '{"a": "' + "x" * 1000 + '"}\n' + '{"a": "long enough to fill buffers"}\n' * 40_000 + "{oops}",
            ", line 40002: ",
        ),
    ],
    ids=range(12),
)
def test_errors_give_file_line_and_cause(load, content, message):
    with pytest.raises(SourceError, match=rf"films\.json{message}"):
        load(content)


def test_a_repeated_name_warns(load):
    assert "has 'a' more than once" in load('[{"a": 1, "a": 2}]').warnings[0]


@pytest.mark.parametrize(("opener", "closer"), [('{"a":', "}"), ("[", "]")])
def test_nesting_is_limited(load, opener, closer):
    def nested(depth):
        return '{"a":' + opener * (depth - 1) + "1" + closer * (depth - 1) + "}"

    assert load(nested(MAX_DEPTH)).nodes
    for depth in (MAX_DEPTH + 1, 1_000_000):
        with pytest.raises(SourceError, match=f"line 1: nested more than {MAX_DEPTH} levels"):
            load(nested(depth))


def test_value_size_is_limited(load):
    assert len(load([{"id": 1, "a": "x" * 3_000_000}]).nodes["films:1"]["a"]) == 3_000_000
    with pytest.raises(SourceError, match="line 2: a value is larger than 64 MB"):
        load('[\n{"a": "' + "x" * (MAX_VALUE_BYTES + 1) + '"}]')


def random_value(rng, depth):
    roll = rng.random()
    if depth and roll < 0.35:
        return {
            name: random_value(rng, depth - 1) for name in rng.sample(["a", "b", "c", "name", "é\n"], rng.randrange(4))
        }
    if depth and roll < 0.6:
        return [random_value(rng, depth - 1) for _ in range(rng.randrange(4))]
    return rng.choice([None, True, -12.5e-7, 10**20, 7, "", 'é"\\👩' * rng.randrange(30)])


@pytest.mark.parametrize("seed", range(40))
def test_streaming_changes_nothing(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    value = {"top": [random_value(rng, 5) for _ in range(6)], "more": random_value(rng, 5)}
    path = saved(tmp_path / "x.json", json.dumps(value, indent=rng.choice([None, 1]), ensure_ascii=seed % 2))
    whole = read(JsonSource(path)).text()
    monkeypatch.setattr(json_reader, "WINDOW", 32)
    with json_reader.open_json(path, "utf-8") as reader:
        assert [reader.whole(each) for each in reader.documents()] == [value]
    assert read(JsonSource(path)).text() == whole


def test_a_large_file_is_never_held_whole(tmp_path):
    path, row = tmp_path / "big.json", json.dumps({"text": "x" * 50_000})
    with path.open("w") as file:
        file.writelines(['{"data": {"rows": [', *[row + ","] * 3_999, row, "]}}"])
    tracemalloc.start()
    try:
        count = sum(len(batch) for batch in JsonSource(path).batches() if getattr(batch, "labels", None) == ("rows",))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        size = path.stat().st_size
        path.unlink()
    assert count == 4_000
    assert peak < size / 2
