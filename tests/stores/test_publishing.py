"""What `index` writes to a Neo4j that is someone's own, at each level, and what plain Cypher makes of it."""

import gzip
import json
import re
from pathlib import Path

import neo4j
import pytest

import nearwise
import nearwise_cypher
from nearwise.demo import FILMS
from nearwise.stores.neo4j.reading import GraphReader
from tests.stores.contents import dump, own_graph, small_graph

pytestmark = pytest.mark.filterwarnings("error::nearwise.StaleIndexWarning")


@pytest.fixture(autouse=True)
def use_cache(monkeypatch, tmp_path):
    """Switches to the cache of this name. The level "none" is kept in a cache, so no other test may share it."""

    def use(name):
        monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path / name))

    use("first")
    return use


@pytest.fixture
def own(neo4j_driver):
    own_graph(neo4j_driver)
    return neo4j_driver


@pytest.fixture
def read_only(monkeypatch):
    """Community has no roles, but it refuses any write in a session that was opened for reading."""

    def session(self, original=neo4j.Driver.session, **options):
        return original(self, **options | {"default_access_mode": neo4j.READ_ACCESS})

    def switch():
        monkeypatch.setattr(neo4j.Driver, "session", session)
        monkeypatch.setattr(neo4j.Session, "execute_write", neo4j.Session.execute_read)

    return switch


def by_index(db):
    """Answers that need the indexes, which must be current."""
    assert not db.status().stale
    start = db.match("part0")[0].id
    found = {
        "labels": db.near("part", "colour1", method="labels"),
        "index": db.within(start, "colour2", via="CONTAINS", method="index"),
    }
    assert all(hits and hits.method == method for method, hits in found.items())
    return [[(hit.properties["name"], hit.score) for hit in hits] for hits in found.values()]


def sizes(driver):
    nodes, links, *_ = dump(driver)
    properties = (len(row[-1]) for row in nodes + links if row[1] != ["_nw_Manifest"])
    return len(nodes), sum(properties)


def script(driver, name="match", **parameters):
    records = driver.execute_query(nearwise_cypher.script(name), options={}, **parameters).records
    return [(record["node"]["name"], record["stale"]) for record in records]


def test_none_writes_nothing_and_needs_only_the_right_to_read(own, read_only, use_cache):
    before = dump(own)
    read_only()
    with nearwise.open(own) as db:
        with pytest.raises(nearwise.StoreError, match="`index --publish none` only read"):
            db.index()
        report = db.index(publish="none")
        assert (report.publish, report.written, report.nodes_added, report.properties_added) == ("none", 0, 0, 0)
        expected = by_index(db)
    with nearwise.open(own, settings={"index": {"memory": "1GB"}}) as db:  # other settings do not end the level
        assert by_index(db) == expected
        assert db.index().built == ()
        db.drop_index()
        assert not db.status().indexes
        assert db.index("near", "within").publish == "none"
    use_cache("second")
    with nearwise.open(own) as db:
        assert not db.status().indexes
    assert dump(own) == before


def test_private_indexes_follow_changes_by_others(own):
    with nearwise.open(own, settings={"index": {"publish": "none"}}) as db, nearwise.open(own) as reader:
        db.index("near", "within")
        expected = by_index(reader)
        own.execute_query("CREATE (n:Passing) DELETE n")
        assert by_index(reader) == expected
        own.execute_query("MATCH (n {name: 'part7'}) SET n.colour = 'mauve'")
        with pytest.warns(nearwise.StaleIndexWarning):
            assert [hit.caption for hit in reader.match("mauve")] == ["part7"]
        before = dump(own)
        assert "near" in reader.index("near", "within").built
        assert by_index(db) == by_index(reader)
        assert dump(own) == before


def test_a_read_that_began_earlier_does_not_replace_private_indexes(own, monkeypatch):
    def overtaken(self, progress, read=GraphReader.graph):
        monkeypatch.setattr(GraphReader, "graph", read)
        builder.index("near", "within", publish="none")
        return read(self, progress)

    with nearwise.open(own) as builder, nearwise.open(own) as reader:
        monkeypatch.setattr(GraphReader, "graph", overtaken)
        assert by_index(reader)


def test_each_level_holds_the_same_from_above_and_from_below(own, use_cache):
    def users(content):
        return [node for node in content[0] if not node[1][0].startswith("_nw")], content[1]

    def ours(content):
        return {node[1][0] for node in content[0] if node[1][0].startswith("_nw")}, [row[0] for row in content[2]]

    before, seen = dump(own), {}
    with nearwise.open(own) as db:
        for step, level in enumerate(("none", "files", "all", "files", "none", "all", "none")):
            size = sizes(own)
            report = db.index("near", "within", publish=level)
            assert bool(report.built) == (step == 0)
            assert by_index(db) == seen.setdefault("answers", by_index(db))
            content, (nodes, properties) = dump(own), sizes(own)
            assert ours(content) == seen.setdefault(level, ours(content))
            assert report.nodes_added == nodes - size[0]
            assert report.properties_added == pytest.approx(properties - size[1], abs=16)  # the witnesses
            if level == "all":
                assert script(own, query="part3") == [("part3", False)]
            else:
                assert users(content) == users(before)
                with pytest.raises(neo4j.exceptions.ClientError, match="--publish all"):
                    script(own, query="part3")
            if level == "none":
                assert content == before
                continue
            use_cache(f"client {step}")
            with nearwise.open(own) as other:
                assert by_index(other) == seen["answers"]
                assert other.index("near", "within") == nearwise.IndexReport(
                    (), report.built + report.kept, (), 0, publish=level
                )
            assert dump(own) == content
    assert seen["files"][0] == {"_nw_Manifest", "_nw_Block"}


def test_going_down_keeps_the_record_of_a_load(neo4j_driver, use_cache):
    with nearwise.open(neo4j_driver) as db:
        db.load(small_graph())
        loaded = sizes(neo4j_driver)
        db.index("near")
        db.index("near", publish="none")
        assert sizes(neo4j_driver) == loaded
        with db.edit() as graph:
            graph.update_node("a", title="Alpha bear")
        assert db.near("film", "bear")
    use_cache("second")
    with nearwise.open(neo4j_driver) as db:
        assert db.index("near").publish == "none"
        assert db.load(small_graph()).changes["nodes_updated"] == 1


@pytest.mark.parametrize("level", ["files", "none"])
def test_a_step_down_that_was_cut_off_is_finished(own, level):
    def interrupt(title, done, total):
        if title.startswith("Removing"):
            raise KeyboardInterrupt

    before = dump(own)
    with nearwise.open(own) as db:
        db.index("near", "within")
        with pytest.raises(KeyboardInterrupt):
            db.index("near", "within", publish=level, progress=interrupt)
        assert db.index("near", "within").publish == level
        assert by_index(db)
    assert [node for node in dump(own)[0] if node[1][0] not in ("_nw_Manifest", "_nw_Block")] == before[0]
    assert level == "files" or dump(own) == before


def test_a_reader_with_private_indexes_leaves_what_others_published(own, read_only, use_cache):
    with nearwise.open(own) as db:
        db.index("near")
    before = dump(own)
    use_cache("second")
    read_only()
    with nearwise.open(own) as db:
        assert "cannot remove" in db.index("near", "within", publish="none").notes[-1]
        assert by_index(db)
        assert db.index("near", "within").notes == ()
    assert dump(own) == before


def test_a_dry_run_says_what_a_run_adds_and_keeps_nothing(own):
    before = dump(own)
    with nearwise.open(own) as db:
        assert db.index("near", publish="files", dry_run=True).nodes_added < 10
        planned = db.index("near", dry_run=True)
        with pytest.raises(nearwise.QueryError, match="did you mean 'files'"):
            db.index(publish="file")
        assert (dump(own), db.status().indexes) == (before, {})
        done = db.index("near")
    assert planned.nodes_added == done.nodes_added == len(dump(own)[0]) - len(before[0])
    assert (planned.built, planned.properties_added, planned.written) == (done.built, done.properties_added, 0)


def test_settings_that_do_not_fit_leave_no_constraint(own):
    before = dump(own)
    with nearwise.open(own, settings={"near": {"weights": {"ABSENT": 2}}}) as db, pytest.raises(nearwise.SettingsError):
        db.index("near")
    assert dump(own) == before


def test_an_edit_sends_no_schema_command_once_the_constraint_exists(neo4j_driver, queries):
    with nearwise.open(neo4j_driver) as db:
        db.load(small_graph())
        assert any("CREATE CONSTRAINT" in query for query in queries)
        queries.clear()
        with db.edit() as graph:
            graph.update_node("a", title="Other")
    assert queries
    assert not any("CONSTRAINT" in query or "INDEX" in query for query in queries)


def test_failed_indexes_do_not_stop_a_publish(own):
    """A value that is too long for a range index makes it fail as it fills. One such index has a name of ours."""
    own.execute_query("CREATE (:Essay {text: $text}), (:_nw_Word {_nw_key: $text})", text="long " * 2_000)
    for name, schema in ("essays", "(n:Essay) ON (n.text)"), ("_nw_Word", "(n:_nw_Word) ON (n._nw_key)"):
        own.execute_query(f"CREATE INDEX {name} FOR {schema}")
        with pytest.raises(neo4j.exceptions.Neo4jError):
            own.execute_query("CALL db.awaitIndex($name)", name=name)
    with nearwise.open(own) as db:
        db.index("near", "within")
        assert by_index(db)
    assert script(own, query="part3") == [("part3", False)]
    assert own.execute_query("SHOW INDEXES YIELD name, state WHERE state = 'FAILED'").records[0]["name"] == "essays"


@pytest.mark.parametrize("way", ["shifted", "elsewhere"])
def test_plain_cypher_notices_that_nodes_have_other_ids(neo4j_driver, way):
    """All counts stay the same, as in a migration of the store."""
    neo4j_driver.execute_query("UNWIND range(0, 39) AS i CREATE (:Part {name: 'part' + i, _nw_id: toString(i)})")
    moves = {
        "shifted": "WITH collect(n) AS nodes, collect(properties(n)) AS rows UNWIND range(0, 39) AS i "
        "WITH nodes[i] AS n, rows[i - 1] AS row SET n = row",
        "elsewhere": "CREATE (m:Part) SET m = properties(n) DELETE n",
    }
    searches = {"match": {"query": "part3"}, "distance": {"a": "3", "b": "3"}}  # the others begin as `match` does
    with nearwise.open(neo4j_driver) as db:
        db.index()
        neo4j_driver.execute_query(f"MATCH (n:Part) {moves[way]}")
        if way == "shifted":
            for name, parameters in searches.items():
                with pytest.raises(neo4j.exceptions.ClientError, match="ids of the nodes have changed"):
                    script(neo4j_driver, name, **parameters)
        else:
            assert script(neo4j_driver, query="part3") == []
            assert {stale for _, stale in script(neo4j_driver, "rank", query="")} == {True}
        db.index()
    assert script(neo4j_driver, query="part3") == [("part3", False)]


def test_printed_statements_of_this_release_and_the_first_answer_without_warnings(neo4j_driver):
    released = json.loads(gzip.decompress((Path(__file__).parents[1] / "formats/1/statements.json.gz").read_bytes()))
    with nearwise.open(neo4j_driver) as db:
        db.load(FILMS)
        db.index()
        expected = {
            "match": db.match("loan shark"),
            "near": db.near("movie", "Travolta Cage"),
            "hierarchy": db.near("movie", "Smaug", metric="hierarchy"),
            "within": db.within("Series:Middle-earth", "dragon", via="CONTAINS"),
            "rank": db.rank("hobbit", label="Person", limit=1),
        }
    for name, statement in released.items():
        records, summary, _ = neo4j_driver.execute_query(statement)
        if name == "distance":
            assert records[0].values() == [2.0, False]
        else:
            assert [(row["node"]["_nw_id"], row["stale"]) for row in records] == [(h.id, False) for h in expected[name]]
            assert records
        assert warnings_in(summary) == []
    for name in nearwise_cypher.NAMES:  # planning them all would take long, and these names are what Neo4j warns of
        keys = {record[0] for record in neo4j_driver.execute_query("CALL db.propertyKeys()").records}
        assert {*re.findall(r"\.(_nw\w+)", nearwise_cypher.script(name))} <= keys
    assert warnings_in(neo4j_driver.execute_query(nearwise_cypher.statement("match", query="shark")).summary) == []


def warnings_in(summary):
    return [each.status_description for each in summary.gql_status_objects if each.raw_severity == "WARNING"]
