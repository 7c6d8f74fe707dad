"""The procedures in a real Neo4j, held to Python's answers."""

import json
import math
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import httpx
import neo4j
import psutil
import pytest
from typer.testing import CliRunner

import nearwise
from nearwise.cli import app
from nearwise.database import reader_of
from nearwise.demo import FILMS
from nearwise.stores.neo4j import replica
from nearwise.stores.neo4j.reading import GraphReader
from nearwise.web import Limits, workers
from nearwise.web.serving import Service
from tests.chromium import chromium, loopback_page  # noqa: F401

TRAVOLTA, CAGE, BACON = "Person:John Travolta", "Person:Nicolas Cage", "Person:Kevin Bacon"


@pytest.fixture
def db(stack_films):
    return stack_films


@pytest.fixture
def run(stack_driver, db):
    with stack_driver.session() as session:
        yield lambda query, /, **parameters: list(session.run(query, parameters))


@pytest.fixture
def api(stack, db):
    headers = {"Authorization": f"Bearer {stack.service.token()}"}
    with httpx.Client(base_url=stack.service.url(), headers=headers, timeout=None, trust_env=False) as client:
        yield client


@pytest.fixture
def newcomer(run, db):
    """Makes a node that nearwise did not load, and removes it afterwards."""
    make = "MATCH (t {_nw_id: $id}) CREATE (t)-[:ACTED_IN]->(n:Movie:New {title: 'Phenomenon'}) RETURN elementId(n)"
    yield lambda: run(make, id=TRAVOLTA)[0][0]
    run("MATCH (n:New) DETACH DELETE n")
    db.index()


@pytest.fixture
def no_feed(monkeypatch):
    """Clients in this process read the whole graph after a change, as they do when the feed has overflowed."""
    monkeypatch.setattr(replica, "touched_since", lambda *_: None)


def scored(records):
    return [(record["node"].element_id, record["score"]) for record in records]


def expected(hits):
    assert hits
    return [(hit.element_id, pytest.approx(hit.score, rel=1e-12)) for hit in hits]


def names(elements):
    return [each.element_id for each in elements]


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("ask", ["Who directed the movies that Travolta's co-actors acted in?"], {}),
        ("ask", ["a 'dragon\\"], {"label": "Movie", "seeds": {CAGE: 0.5}, "limit": 5}),
        ("near", ["movie", "Travolta Cage"], {}),
        ("near", ["person", [TRAVOLTA, CAGE]], {"score": "belief", "exponent": 1, "max_distance": 2, "limit": None}),
        ("near", ["movie", {TRAVOLTA: 0.5, CAGE: 2}], {"method": "scan", "limit": 3}),
        ("near", ["movie", "Travolta Cage"], {"metric": "specific"}),
        ("within", ["Series:Middle-earth", "dragon"], {"via": ["CONTAINS"]}),
        ("within", [[BACON], ""], {"direction": "both", "max_depth": 2, "limit": 30}),
        ("rank", ["science fiction"], {"label": "Person", "normalize": True}),
        ("rank", [""], {}),
        ("rank", ["cage"], {"where": {"$or": [{"year": {"$in": [1987, 1996]}}, {"name": {"$ilike": "woo"}}]}}),
        ("match", ["trávolta '\\"], {}),
    ],
)
def test_a_procedure_and_the_call_that_the_page_offers_equal_python(name, arguments, options, run, db, api):
    hits = getattr(db, name)(*arguments, **options)
    places = ", ".join(f"$given[{at}]" for at in range(len(arguments) + 1))
    records = run(f"CALL nearwise.{name}({places})", given=[*arguments, options])
    assert scored(records) == expected(hits)
    assert {(record["method"], record["stale"]) for record in records} == {(hits.method, False)}

    inputs = {"ask": ["question"], "near": ["find", "near"], "within": ["start", "query"]}.get(name, ["query"])
    answer = api.post(f"/api/{name}", json={**dict(zip(inputs, arguments, strict=True)), **options, "cypher": True})
    assert scored(run(answer.json()["cypher"]["call"])) == expected(hits)


def test_where_takes_cyphers_dates_and_a_propertys_list(run, db, newcomer):
    made = newcomer()
    run("MATCH (n:New) SET n.seen = datetime('2020-01-02T01:00[Europe/Oslo]'), n.years = [1978, 1997]")
    search = "MATCH (n:New) CALL nearwise.ask('Which movies did John Travolta act in?', {where: %s}) YIELD node "
    for where in ("{seen: n.seen}", "{seen: {`$gt`: date('2020-01-01')}}"):
        assert [record[0] for record in run(search % where + "RETURN elementId(node)")] == [made]
    assert {record[0] for record in run(search % "{year: {`$in`: n.years}}" + "RETURN node.year")} == {1978, 1997}
    with pytest.raises(neo4j.exceptions.ClientError, match="did you mean 'year'"):
        run("CALL nearwise.match('movie', {where: {yaer: 1997}})")


def test_ask_yields_its_reading_and_evidence(run, db):
    hits = db.ask("how many people directed Face/Off")
    [record] = run("CALL nearwise.ask('how many people directed Face/Off', {paths: true})")
    assert names(record["path"].nodes) == names(hits[0].path.nodes)
    assert (record["reading"]["unused"], record["notes"]) == (["many"], list(hits.notes))
    assert names(row[0] for row in run(record["reading"]["cypher"])) == names(hits)


def test_connect_yields_pythons_trees(run, db):
    records, trees = run("CALL nearwise.connect('bacon keanu', {limit: 3})"), db.connect("bacon keanu", limit=3)
    assert len(trees) == 3
    for record, tree in zip(records, trees, strict=True):
        assert names([record["root"], *record["nodes"]]) == names([tree.root, *tree.nodes])
        assert names(record["relationships"]) == names(tree.relationships)
        assert (record["score"], record["complete"]) == (tree.score, True)


def test_paths_and_reasons_are_real_elements(run, db):
    records = run("CALL nearwise.near('genre', 'Travolta Cage', {paths: true, reasons: true})")
    for record, hit in zip(records, db.near("genre", "Travolta Cage"), strict=True):
        assert names(record["path"].nodes) == names(hit.path.nodes)
        assert names(record["path"].relationships) == names(hit.path.relationships)
        given = [(reason["node"].element_id, reason["distance"]) for reason in record["reasons"]]
        assert given == [(reason.node.element_id, reason.distance) for reason in hit.reasons]
    [record] = run("CALL nearwise.rank('dragon', {reasons: true, limit: 1})")
    assert [reason["share"] for reason in record["reasons"]] == [r.share for r in db.rank("dragon")[0].reasons]


def test_distance(run, db):
    both = "MATCH (a {_nw_id: $a}), (b {_nw_id: $b}) RETURN nearwise.distance(a, b), nearwise.distance(a, null), "
    [record] = run(both + "nearwise.distance($a, 'cage', {max_distance: 1})", a=TRAVOLTA, b=CAGE)
    assert list(record) == [db.distance(TRAVOLTA, CAGE), None, math.inf]
    [[specific]] = run("RETURN nearwise.distance($a, $b, {metric: 'specific'})", a=TRAVOLTA, b=CAGE)
    assert specific == db.distance(TRAVOLTA, CAGE, metric="specific") > 2


def test_an_uncommitted_node_is_not_taken_for_its_keywords(run):
    with pytest.raises(neo4j.exceptions.ClientError, match="no node has the id 'Travolta'"):
        run("CREATE (n {_nw_id: 'Travolta'}) RETURN nearwise.distance(n, 'cage')")


def test_status_is_pythons(run, db):
    [record], status = run("CALL nearwise.status()"), db.status()
    for name in ("nodes", "relationships", "labels", "types", "stale"):
        assert record[name] == getattr(status, name)
    assert {name: it["size"] for name, it in record["indexes"].items()} == {
        name: it.size for name, it in status.indexes.items()
    }


def test_calls_compose_with_match(run, db):
    records = run(
        """MATCH (p:Person) WHERE p.name IN ['John Travolta', 'Nicolas Cage']
           WITH collect({node: p, score: size(p.name)}) AS people
           MATCH (m:Movie) WHERE m.year < 2000
           WITH people, collect(m) AS old
           CALL nearwise.near(old, people, {limit: 1}) YIELD node, score
           MATCH (node)<-[:DIRECTED]-(director) RETURN node, score, director.name AS director"""
    )
    old = [hit for hit in db.match(":Movie", limit=None) if hit.properties["year"] < 2000]
    assert scored(records) == expected(db.near(old, {TRAVOLTA: 13, CAGE: 12}, limit=1))
    assert records[0]["director"] == "John Woo"
    assert run("MATCH (n:Nobody) WITH collect(n) AS none CALL nearwise.rank(none) YIELD node RETURN node") == []


def test_a_change_is_found_and_marked_stale_until_the_index_is_called(run, db, newcomer):
    element = newcomer()
    records = run("MATCH (n:New) CALL nearwise.near('person', n, {limit: 1}) YIELD node, score, stale RETURN *")
    with pytest.warns(nearwise.StaleIndexWarning):
        assert scored(records) == expected(db.near("person", [element], limit=1))
    assert records[0]["stale"]
    assert run("CALL nearwise.status()")[0]["stale"]

    [report] = run("CALL nearwise.index()")
    assert "near" in report["built"]
    [record] = run("CALL nearwise.match('phenomenon')")
    assert (record["node"].element_id, record["stale"]) == (element, False)
    assert not db.status().stale


def test_a_copy_of_a_node_is_itself_and_not_its_original(run, db, newcomer):
    run("MATCH (c {_nw_id: $id}) CREATE (n:New {_nw_id: $id})-[:LIKES]->(:New {name: 'Zzyzx'})", id=CAGE)
    db.index()
    [record] = run("MATCH (n:New {_nw_id: $id}) CALL nearwise.within(n, 'zzyzx') YIELD node RETURN node", id=CAGE)
    assert record["node"]["name"] == "Zzyzx"


def test_searches_go_on_across_a_reindex(stack_driver, db, newcomer):
    done = Event()

    def search():
        seen = []
        with stack_driver.session() as session:
            while not seen or not done.wait(0.05):
                seen += session.run("CALL nearwise.near('movie', 'Travolta Cage', {limit: 1})").value("node")
        return {node["title"] for node in seen}

    with ThreadPoolExecutor(4) as pool:
        clients = [pool.submit(search) for _ in range(4)]
        try:
            newcomer()
            assert db.index().built
        finally:
            done.set()
    assert [client.result() for client in clients] == [{"Face/Off"}] * 4


def test_reading_a_changed_graph_does_not_count_against_the_time_limit(stack_driver, newcomer, no_feed):
    slow = {"find": "person", "near": "movie", "limit": None, "paths": True}
    reading, answered = Event(), Event()

    def dawdle(*_):
        reading.set()
        answered.wait(30)

    newcomer()
    with (
        nearwise.open(stack_driver) as db,
        ThreadPoolExecutor(1) as pool,
        Service(db, "token", port=0, limits=Limits(seconds=1e-3)).in_background() as url,
    ):
        options = {"headers": {"Authorization": "Bearer token"}, "timeout": None, "trust_env": False}
        pool.submit(db._store._replica.refresh, dawdle)
        assert reading.wait(30)
        try:
            assert httpx.post(f"{url}/api/near", json=slow, **options).json()["stale"]
        finally:
            answered.set()


def test_the_request_that_reads_a_changed_graph_waits_no_longer_than_others(
    stack_driver, newcomer, no_feed, monkeypatch
):
    reading, answered = Event(), Event()

    def dawdle(*arguments, read=GraphReader.graph):
        reading.set()
        assert answered.wait(30)
        return read(*arguments)

    def is_stale():
        options = {"headers": {"Authorization": "Bearer token"}, "timeout": None, "trust_env": False}
        return httpx.post(f"{url}/api/match", json={"query": "grease"}, **options).json()["stale"]

    monkeypatch.setattr(workers, "_PATIENCE", 0.02)
    with (
        nearwise.open(stack_driver) as db,
        ThreadPoolExecutor(1) as pool,
        Service(db, "token", port=0).in_background() as url,
    ):
        assert not is_stale()
        newcomer()
        monkeypatch.setattr(GraphReader, "graph", dawdle)
        first = pool.submit(is_stale)
        try:
            assert reading.wait(30)
            while not first.done():
                assert is_stale()
            assert first.result()
            assert reader_of(db).store.catching_up()
        finally:
            answered.set()
        assert db.status().stale


@pytest.mark.parametrize("hide", ["DETACH DELETE n", "SET n._nw_id = 'Movie:Another'"])
def test_what_the_transaction_cannot_see_is_left_out(hide, stack_driver, db):
    """Community has no roles, but a transaction's own changes hide a node from it just as a role would."""
    with stack_driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(f"MATCH (n:Movie {{title: 'Face/Off'}}) {hide}").consume()
        first, *others = db.near("movie", "Travolta Cage")
        assert first.id == "Movie:Face/Off"
        assert scored(transaction.run("CALL nearwise.near('movie', 'Travolta Cage')")) == expected(others)
        trees = [tree for tree in db.connect("travolta cage") if first.id not in {node.id for node in tree.nodes}]
        found = transaction.run("CALL nearwise.connect('travolta cage')").value("nodes")
        assert list(map(names, found)) == [names(tree.nodes) for tree in trees]
        paths = transaction.run("CALL nearwise.near('\"john woo\"', 'cage', {paths: true})").value("path")
        assert paths == [None]
        assert transaction.run("RETURN nearwise.distance('Movie:Face/Off', 'cage')").value() == [None]
        movies = transaction.run("CALL nearwise.status()").single()["labels"]["Movie"]
        assert movies == db.status().labels["Movie"] - ("DELETE" in hide)
        transaction.rollback()


def test_only_index_writes_and_a_reader_may_not(stack_driver, run):
    modes = dict(map(tuple, run("SHOW PROCEDURES YIELD name, mode WHERE name STARTS WITH 'nearwise.'")))
    assert {name for name, mode in modes.items() if mode != "READ"} == {"nearwise.index"}
    with stack_driver.session(default_access_mode=neo4j.READ_ACCESS) as session:
        assert session.run("CALL nearwise.match('grease')").single()
        with pytest.raises(neo4j.exceptions.ClientError, match=r"(?i)read access|not allowed"):
            session.run("CALL nearwise.index()").consume()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("near('movie', 'cage', {limt: 1})", "there is no option 'limt'; did you mean 'limit'?"),
        ("near('movie', 'cage', {url: 'elsewhere'})", "there is no option 'url'"),
        ("near('movie', 'cage', {find: 'person'})", "find is an argument"),
        ("near('movie', 'cage', {limit: -1})", "limit must be a whole number"),
        ("near('movie', 'cage', {exponent: date()})", "the option exponent cannot be"),
        ("near('movie', null)", "near takes keywords, a node, or a list"),
        ("near('movie', [{node: 'Movie:Grease'}])", "a score in near must be a number"),
        ("near('movie', ['Movie:Greese'])", "no node has the id 'Movie:Greese'"),
        ("within('john')", "'john' fits several nodes"),
        ("index(['nearby'])", "did you mean 'near'"),
    ],
)
def test_bad_arguments_are_refused_without_naming_other_nodes(call, message, run):
    with pytest.raises(neo4j.exceptions.ClientError) as refusal:
        run(f"CALL nearwise.{call}")
    assert message in refusal.value.message
    assert not any(name in refusal.value.message for name in ("Grease", "Travolta"))


def test_a_service_that_is_down_or_serves_something_else(stack, run, api, tmp_path):
    def refusal():
        with pytest.raises(neo4j.exceptions.ClientError) as raised:
            run("CALL nearwise.match('grease')")
        return raised.value.message

    other = api.post("/procedures/match", json={"database": "other", "arguments": {"query": "x"}, "config": {}})
    assert (other.status_code, "another database" in other.text) == (421, True)
    page, token, port = stack.page(), stack.service.token(), api.base_url.port
    stack.service.stop(15)
    try:
        assert stack.page() is None
        assert "run `nearwise neo4j start`" in refusal()
        with nearwise.open(tmp_path / "films") as folder:
            folder.load(FILMS)
            with Service(folder, token, port=port).in_background():
                assert "this call came from another database" in refusal()
                stack.start(detach=False)
                assert "another program has the service's port" in stack.warnings[0]
            with Service(folder, "another-token-entirely", port=port).in_background():
                assert "another token" in refusal()
    finally:
        stack.start(detach=False)
    assert stack.page() == page
    assert run("CALL nearwise.match('grease')")


def test_calls_and_the_page_answer_from_the_indexes_at_each_level(run, api, db):
    call = "CALL nearwise.near('movie', 'Travolta Cage', {method: 'labels'}) YIELD node, score, method, stale"
    request = {"find": "movie", "near": "Travolta Cage", "method": "labels", "cypher": True}
    hits = db.near("movie", "Travolta Cage")
    try:
        for level in ("files", "none"):
            db.index(publish=level)
            assert scored(records := run(call)) == expected(hits)
            assert {(record["method"], record["stale"]) for record in records} == {("labels", False)}
            assert run("CALL nearwise.index([]) YIELD built, written")[0].values() == [[], 0]
            answer = api.post("/api/near", json=request).json()
            assert ([hit["id"] for hit in answer["results"]], answer["method"]) == ([hit.id for hit in hits], "labels")
            assert answer["cypher"]["plain"] is None
            assert "--publish all" in answer["cypher"]["caveats"][0]
    finally:
        db.index(publish="all")
    assert api.post("/api/near", json=request).json()["cypher"]["plain"]


def test_a_start_without_the_extra_says_what_to_install(stack, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    done = CliRunner().invoke(app, ["neo4j", "start", "--home", str(stack.home)])
    assert (done.exit_code, "pip install '.[service]'" in done.stderr) == (0, True)


def test_no_secret_shows_in_a_process_list_a_log_or_the_settings(stack, run):
    shown = [str(psutil.Process(int(file.read_text())).cmdline()) for file in stack.home.glob("*.pid")]
    assert len(shown) == 2
    shown += [log.read_text() for log in stack.home.glob("logs/*.log")] + [str(run("SHOW SETTINGS"))]
    assert not any(secret in text for text in shown for secret in (stack.service.token(), stack.status().password))
    assert stack.service.token_file.stat().st_mode & 0o777 == 0o600


def test_the_commands_print_the_page_and_write_the_plugin(stack, tmp_path):
    def command(*arguments):
        return CliRunner().invoke(app, ["neo4j", *map(str, arguments)], catch_exceptions=False).stdout

    page = json.loads(command("start", "--home", stack.home, "--json"))["page"]
    assert page == f"{stack.service.url()}/#token={stack.service.token()}"
    assert "nearwise.url=http://127.0.0.1:9000\n" in command("plugin", tmp_path / "plugins", "--port", 9000)
    written = tmp_path / "plugins/nearwise.jar"
    assert written.read_bytes() == (stack.home / "plugins/nearwise.jar").read_bytes()
    with zipfile.ZipFile(written) as jar:
        assert "nearwise/Procedures.class" in jar.namelist()


def test_the_neo4j_browser_draws_a_call_and_a_plain_statement(chromium, stack, db):  # noqa: F811
    connection = stack.status()
    printed = CliRunner().invoke(app, ["cypher", "near", "movie", "Travolta Cage", "--limit", "4"]).stdout
    call = "CALL nearwise.near('movie', 'Travolta Cage', {limit: 3}) YIELD node, score RETURN node, score"
    with loopback_page(chromium, permissions=["clipboard-write"], viewport={"width": 900, "height": 700}) as page:
        page.goto(connection.browser)
        page.get_by_test_id("username").fill(connection.user)
        page.get_by_test_id("password").fill(connection.password)
        page.get_by_test_id("connect").click()
        page.get_by_text("You are connected as user").wait_for()
        for statement, count in ((call, 3), (printed, 4)):
            page.locator("#monaco-main-editor").click()
            page.evaluate("text => navigator.clipboard.writeText(text)", statement)
            page.keyboard.press("Control+V")
            page.keyboard.press("Control+Enter")
            drawn = page.get_by_test_id("frame").first.locator("svg g.node")
            drawn.nth(count - 1).wait_for()
            titles = drawn.evaluate_all("nodes => nodes.map(node => node.__data__.propertyMap.title)")
            assert sorted(titles) == sorted(hit.caption for hit in db.near("movie", "Travolta Cage", limit=count))
