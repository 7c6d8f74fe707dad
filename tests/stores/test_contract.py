"""What both stores must do alike."""

import datetime as dt
import json
import math
import pickle
from zoneinfo import ZoneInfo

import networkx as nx
import pytest

import nearwise
from nearwise.demo import FILMS
from tests.stores.contents import links_of, nodes_of, small_graph

pytestmark = [pytest.mark.keeps_schema, pytest.mark.filterwarnings("error::nearwise.StaleIndexWarning")]

AWKWARD = ["a`b", "x\\u0060) DETACH DELETE n //", 'it\'s "so"', "$name", "{a}", "日本 語", "[red]\x1b[0m"]


def write_csv(path, *lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def test_a_loaded_graph_reads_back_after_reopening(reopen):
    report = reopen().load(small_graph())
    assert (report.nodes, report.relationships, report.warnings) == (3, 3, ())
    db = reopen()
    assert nodes_of(db)["a"] == (("Film",), {"title": "Alpha wolf", "year": 1997})
    assert links_of(db) == {
        ("p", "ACTED_IN", "a", '{"role": "lead"}'): 1,
        ("p", "ACTED_IN", "b", "{}"): 1,
        ("b", "SEQUEL_OF", "a", "{}"): 1,
    }
    status = db.status()
    assert (status.labels, status.types) == ({"Film": 2, "Person": 1}, {"ACTED_IN": 2, "SEQUEL_OF": 1})
    assert (status.indexes, status.stale) == ({}, False)


def test_every_kind_of_value_survives_and_reloads_as_unchanged(db):
    values = {
        "flag": True,
        "big": 2**63 - 1,
        "whole": 2.0,
        "huge": math.inf,
        "text": "naïve\n😀",
        "empty": "",
        "blob": b"\x00\xff",
        "day": dt.date(1969, 7, 20),
        "clock": dt.time(23, 59, 1, 5),
        "local": dt.datetime(2020, 2, 29, 12, 0, 0, 1),
        "zoned": dt.datetime(2020, 6, 1, 12, tzinfo=ZoneInfo("Europe/Paris")),
        "offset": dt.datetime(2020, 6, 1, 12, tzinfo=dt.timezone(dt.timedelta(hours=-3))),
        "span": dt.timedelta(days=-2, microseconds=7),
        "words": ["a", "b"],
        "reals": [1.5, 2.0],
        "days": [dt.date(2000, 1, 1)],
        "none": [],
    }
    graph = nx.DiGraph()
    graph.add_node("n", **values)
    graph.add_node("nan", value=math.nan, name="x")
    graph.add_edge("n", "n", **values)
    db.load(graph)
    for found in (db.node("n").properties, db.neighbours("n")[0][0].properties):
        assert found == values
        assert {name: type(value) for name, value in found.items()} == {name: type(v) for name, v in values.items()}
    assert not any(db.load(graph).changes.values())


def test_awkward_names_stay_text(db):
    graph = nx.MultiDiGraph()
    for name in AWKWARD:
        graph.add_nodes_from([(name, {"labels": [name, "Plain"], name: name})])
        graph.add_edges_from([(name, name, {"type": name, name: 1})])
    db.load(graph)
    db.index("near")
    assert nodes_of(db) == {name: (tuple(sorted([name, "Plain"])), {name: name}) for name in AWKWARD}
    assert set(db.status().types) == set(AWKWARD)
    for name in AWKWARD:
        assert name in [hit.id for hit in db.near(":Plain", name, limit=None)]
    with db.edit() as edit:
        edit.set_labels(AWKWARD[0], AWKWARD[1])
        edit.update_node(AWKWARD[0], {AWKWARD[1]: 2, AWKWARD[0]: None})
    db.status()
    assert nodes_of(db)[AWKWARD[0]] == ((AWKWARD[1],), {AWKWARD[1]: 2})


def test_reloading_updates_removes_and_keeps_what_users_added(db, tmp_path):
    people = write_csv(tmp_path / "people.csv", "id,name,town", "1,Ann,Oslo", "2,Bob,Rome", "3,Cy,Bern")
    pets = write_csv(tmp_path / "pets.csv", "id,name,people_id", "1,Rex,1", "2,Tom,2", "3,Kit,3")
    db.load(people, pets)
    assert not any(db.load(people, pets).changes.values())
    with db.edit() as graph:
        graph.update_node("people:1", note="mine")
        graph.update_relationship("pets:1", "PEOPLE", "people:1", since=2020)
        graph.add_node("mine", "Note", text="kept")
        graph.add_relationship("mine", "ABOUT", "people:1")

    write_csv(people, "id,name,town", "1,Anne,", "2,Bob,Rome", "4,Di,Riga")
    write_csv(pets, "id,name,people_id", "1,Rex,1", "2,Tom,4")
    changes = db.load(people, pets).changes
    assert (changes["nodes_added"], changes["nodes_updated"], changes["nodes_removed"]) == (1, 2, 2)
    nodes = nodes_of(db)
    assert set(nodes) == {"people:1", "people:2", "people:4", "pets:1", "pets:2", "mine"}
    assert nodes["people:1"][1] == {"id": 1, "name": "Anne", "note": "mine"}
    assert links_of(db) == {
        ("pets:1", "PEOPLE", "people:1", '{"since": 2020}'): 1,
        ("pets:2", "PEOPLE", "people:4", "{}"): 1,
        ("mine", "ABOUT", "people:1", "{}"): 1,
    }


def test_a_node_stays_while_any_source_gives_it(reopen, tmp_path):
    db = reopen(settings={"load": {"*": {"label": "Film", "key": "title", "promote": {"cast": "Person"}}}})
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    first.write_text(json.dumps([{"title": "A", "cast": ["Pat", "Sam"]}]))
    second.write_text(json.dumps([{"title": "B", "cast": ["Pat"]}]))
    db.load(first)
    db.load(second)
    first.write_text(json.dumps([{"title": "A", "cast": ["Lee"]}]))
    db.load(first)
    assert set(nodes_of(db)) == {"Film:A", "Film:B", "Person:Pat", "Person:Lee"}


def test_a_file_that_leaves_its_folder_is_named_and_its_rows_stay(db, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    files = [write_csv(inbox / f"{name}.csv", "id,name", "1,Ann") for name in ("old", "new")]
    db.load(inbox)
    files[0].unlink()
    (warning,) = db.load(inbox).warnings
    assert "old.csv: no longer in the folder" in warning
    assert db.status().nodes == 2


def test_a_changed_networkx_graph_updates_without_doubling(db):
    graph = small_graph()
    graph.add_edge("p", "b", type="ACTED_IN")
    db.load(graph)
    graph.nodes["b"]["title"] = "Gamma ray"
    graph.edges["p", "a", 0]["role"] = "extra"
    db.load(graph)
    assert [hit.id for hit in db.match("gamma")] == ["b"]
    assert not db.match("beta")
    assert links_of(db) == {
        ("p", "ACTED_IN", "a", '{"role": "extra"}'): 1,
        ("p", "ACTED_IN", "b", "{}"): 2,
        ("b", "SEQUEL_OF", "a", "{}"): 1,
    }


def test_a_bad_source_changes_nothing(db, tmp_path):
    db.load(small_graph())
    before = nodes_of(db)
    good = write_csv(tmp_path / "good.csv", "id,name", "1,Ann")
    reserved = nx.Graph()
    reserved.add_node("x", _nw_id="y")
    for bad, cause in ((tmp_path / "absent.csv", "absent.csv"), (reserved, "_nw")):
        with pytest.raises(nearwise.LoadError, match=cause):
            db.load(good, bad)
    assert db.load(good, dry_run=True).changes["nodes_added"] == 1
    assert nodes_of(db) == before


def test_settings_are_kept_with_the_store(reopen):
    reopen(settings={"text": {"exclude": ["Film.title"]}}).load(small_graph())
    assert not reopen().match("wolf")
    assert reopen().match("1997")
    assert reopen(settings={}).match("wolf")


def test_indexes_are_kept_go_stale_and_drop(reopen):
    db = reopen()
    db.load(small_graph())
    assert db.index().built == ("near", "within", "rank", "connect")
    again = reopen().index()
    assert (again.built, again.written) == ((), 0)
    assert reopen().near("film", "pat", method="labels").method == "labels"

    graph = small_graph()
    graph.add_node("c", label="Film", title="New")
    graph.add_edge("p", "c", type="ACTED_IN")
    db.load(graph)
    assert db.status().stale
    with pytest.warns(nearwise.StaleIndexWarning, match="nearwise index") as caught:
        hits = db.near("film", "pat", method="labels")
    assert caught[0].filename == __file__
    assert ([hit.id for hit in hits], hits.method, hits.stale) == (["a", "b", "c"], "scan", True)

    db.index()
    assert not db.status().stale
    with pytest.warns(nearwise.StaleIndexWarning, match="settings"):
        assert reopen(settings={"near": {"weights": {"ACTED_IN": 2}}}).distance("p", "a") == 2
    db.drop_index()
    assert db.status().indexes == {}
    with pytest.raises(nearwise.QueryError, match="nearwise index near"):
        db.near("film", "pat", method="labels")


def test_an_edit_shows_at_once_and_after_reopening(reopen):
    db = reopen()
    db.load(small_graph())
    db.index("near", "within")
    with db.edit() as graph:
        graph.add_node("c", ["Film", "Short"], {"title": "Wolf cub"})
        graph.add_relationship("c", "SEQUEL_OF", "b")
        graph.remove_relationship("p", "ACTED_IN", "b")
        graph.update_node("a", title="Alpha dog", year=None)
    with db.edit() as graph:
        graph.remove_node("p")
        graph.update_relationship("c", "SEQUEL_OF", "b", gap=2)
    for each in (db, reopen()):
        assert [hit.id for hit in each.match("wolf")] == ["c"]
        assert [hit.id for hit in each.within("c", "dog", via="SEQUEL_OF")] == ["a"]
        assert each.distance("c", "a", method="labels") == 2
        assert links_of(each) == {("b", "SEQUEL_OF", "a", "{}"): 1, ("c", "SEQUEL_OF", "b", '{"gap": 2}'): 1}
        assert each.status().labels == {"Film": 3, "Short": 1}
    assert db.status().stale
    db.index("near", "within")
    assert not db.status().stale
    assert nodes_of(db)["a"] == (("Film",), {"title": "Alpha dog"})


def test_an_edit_is_all_or_nothing(db):
    db.load(small_graph())
    before = nodes_of(db), links_of(db)

    def attempt(fault):
        with db.edit() as graph:
            graph.remove_node("a")
            graph.add_node("z", "Film")
            fault(graph)

    for fault, cause in (
        (lambda graph: graph.add_relationship("z", "OF", "a"), "removed earlier"),
        (lambda graph: graph.add_node("b"), "already has"),
        (lambda graph: graph.update_node("pp", x=1), "no node has the id 'pp'"),
        (lambda graph: graph.remove_relationship("b", "ACTED_IN", "p"), "no 'ACTED_IN' relationship"),
        (lambda graph: graph.update_node("b", _nw_id="x"), "_nw"),
    ):
        with pytest.raises(nearwise.QueryError, match=cause):
            attempt(fault)
    assert (nodes_of(db), links_of(db)) == before


def test_an_edit_too_large_to_lay_over_the_graph_is_still_right(db):
    db.load(small_graph())
    with db.edit() as graph:
        for number in range(5_100):
            graph.add_relationship(graph.add_node(f"n{number}", "Extra", number=number), "IN", "a")
    with db.edit() as graph:
        graph.remove_node("n7")
    assert db.status().types["IN"] == 5_099
    assert db.distance("n5099", "p") == 2


def test_an_export_loads_back_the_same(db, tmp_path):
    db.load(small_graph())
    db.index("near")
    db.export(tmp_path / "all.jsonl.gz")
    with nearwise.open(tmp_path / "copy") as copy:
        copy.load(tmp_path / "all.jsonl.gz")
        assert (nodes_of(copy), links_of(copy)) == (nodes_of(db), links_of(db))


def test_both_stores_give_the_same_answers_in_the_same_order(neo4j_driver, tmp_path):
    def answers(target):
        with nearwise.open(target) as db:
            db.load(FILMS)
            db.index()
            found = db.near("movie", "hanks"), db.rank("drama"), db.within("Series:Middle-earth"), db.match("person")
            return *found, db.connect("bacon hanks"), [hit.path for hit in found[0]]

    assert answers(neo4j_driver) == answers(tmp_path / "films")


def test_results_convert_and_outlive_the_database(reopen):
    with reopen() as db:
        graph = small_graph()
        graph.nodes["a"].update(title="<b>Alpha</b>", score=5)
        db.load(graph)
        hits, trees = db.near("film", "pat nobody"), db.connect("alpha pat")
    assert hits.unmatched == {"nobody": ()}
    assert (hits[0].reasons[0].node.id, hits[0].reasons[0].distance) == ("p", 1)
    assert pickle.loads(pickle.dumps(hits))[0].path == hits[0].path
    assert hits[:1].method == hits.method
    frame = hits.to_pandas()
    assert (list(frame["id"]), list(frame["score"]), frame["properties.score"][0]) == (["a", "b"], [1, 1], 5)
    assert set(hits.to_networkx().edges()) == {("p", "a"), ("p", "b")}
    assert set(trees[:1].to_networkx().edges()) == {("p", "a")}
    assert "&lt;b&gt;Alpha" in hits._repr_html_()
    with pytest.raises(AttributeError):
        hits[0].score = 2
    with pytest.raises(nearwise.StoreError, match="closed"):
        db.match("alpha")


def test_an_empty_graph_indexes_and_searches(db):
    db.load(nx.Graph())
    db.index()
    assert [len(found) for found in (db.match("a"), db.near("a", "b"), db.rank(""), db.connect("a b"))] == [0] * 4
