"""The command line, through its real entry point."""

import gc
import io
import json
import re
import socket
import subprocess
import sys
import time
import tomllib
import warnings

import pytest

import nearwise
from nearwise.cli import main
from nearwise.demo import FILMS
from tests.stores.contents import dump, own_graph


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    thresholds = gc.get_threshold()

    def run(*arguments, notes=False):
        monkeypatch.setattr(sys, "argv", ["nearwise", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        passing = ("note: compiling" if notes else "note", "progress")
        return ended.value.code or 0, out, [line for line in err.splitlines() if not line.startswith(passing)]

    yield run
    gc.unfreeze()
    gc.set_threshold(*thresholds)


@pytest.fixture
def films(run):
    assert run("load", FILMS)[1].startswith("Loaded 178 nodes and 341 relationships.")
    assert run("index")[1].startswith("Built near")
    return run


def test_the_demo_runs_every_search(run):
    code, out, err = run("demo")
    assert (code, err) == (0, [])
    assert out.index("Face/Off") < out.index("Smaug") < out.index("Wachowski") < out.index("←ACTED_IN─ Kevin Bacon")


def test_the_demo_and_a_printed_statement_run_in_neo4j(run, neo4j_driver, neo4j_server, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", neo4j_server.password)
    assert "Face/Off" in run("demo", "--db", neo4j_server.uri)[1]
    monkeypatch.setenv("NEO4J_URI", neo4j_server.uri)
    for search in (("near", "movie", "Travolta Cage"), ("within", "Middle-earth", "dragon", "--via", "CONTAINS")):
        expected = json.loads(run(*search, "--limit", 2, "--json")[1])["results"]
        records = neo4j_driver.execute_query(run("cypher", *search, "--limit", 2)[1]).records
        assert [record["score"] for record in records] == pytest.approx([hit["score"] for hit in expected])
        assert records[0]["node"]["_nw_id"] == expected[0]["id"]


def test_index_says_what_it_adds_and_asks_before_doubling_a_graph(
    run, neo4j_driver, neo4j_server, monkeypatch, tmp_path
):
    def answering(answer, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.StringIO(answer))
            for stream in (sys.stdin, sys.stderr):
                patch.setattr(stream, "isatty", lambda: True, raising=False)
            code, _, err = run("index", "within", *arguments, notes=True)
        return code, "\n".join(err)

    own_graph(neo4j_driver)
    neo4j_driver.execute_query("MATCH (n:Part) SET n.vector = range(1, 64)")
    for name, value in ("NEO4J_URI", neo4j_server.uri), ("NEO4J_PASSWORD", neo4j_server.password):
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path))
    before = dump(neo4j_driver)
    estimate = re.search(r"add about (\d+) nodes and \d+ properties to Neo4j", run("index", "within", "--dry-run")[1])
    code, said = answering("n\n")
    assert (code, estimate[0] in said, "Write them?" in said) == (1, True, True)
    assert dump(neo4j_driver) == before
    assert answering("y\n")[0] == 0
    assert len(dump(neo4j_driver)[0]) == len(before[0]) + int(estimate[1])
    code, said = answering("", "--publish", "none")
    assert (code, f"remove about {estimate[1]} nodes" in said, "Write them?" in said) == (0, True, False)
    assert dump(neo4j_driver) == before
    assert "Left out of searches: Part.vector.\nPublished to Neo4j: none." in run("status")[1]
    assert run("index", "within", "--publish", "all")[0] == 0  # a script is not asked


def test_hits_say_why_and_explain_shows_a_path(films):
    out = films("near", "movie", "Travolta Cage", "--limit", 1, "--explain")[1]
    assert "Face/Off  Movie  John Travolta at 1, Nicolas Cage at 1  Movie:Face/Off" in out
    assert "Face/Off ←ACTED_IN─ John Travolta" in out


def test_a_question_is_answered_under_its_reading(films):
    reading, _, hit, path = films("ask", "Who", "directed", "Face/Off?", "--explain")[1].splitlines()[:4]
    assert reading == 'Read as (Movie "Face/Off")<-[DIRECTED]-(Person)'
    assert "John Woo" in hit
    assert path.strip() == "Face/Off ←DIRECTED─ John Woo"
    assert "Face/Off  Movie  1997" in films("ask", "when was Face/Off made")[1]
    assert json.loads(films("ask", "when was Face/Off made", "--json")[1])["reading"]["property"] == "year"
    assert films("cypher", "ask", "who directed Grease")[1].startswith("MATCH (movie:Movie)<-[:DIRECTED]-")
    assert "has no plain statement" in films("cypher", "ask", "a loan shark")[2][0]


def test_a_match_outside_the_caption_is_shown(films):
    assert "Face/Off  Movie  year: 1997  Movie:Face/Off" in films("match", "face 1997")[1]
    assert re.search(r"\(Movie:Be Cool\)  about: .*loan shark", films("connect", "shark thurman", "--limit", 1)[1])


def test_an_empty_answer_says_what_to_try(films):
    assert "try --direction in" in films("within", "Genre:Thriller", "cage", notes=True)[2][-1]
    assert "--max-distance inf" in films("distance", "Movie:Grease", "Person:Peter Jackson", notes=True)[2][-1]
    assert "run `nearwise load`" in films("status", "--db", "other")[1]


def test_records_with_no_links_and_no_names(run, tmp_path):
    (tmp_path / "lines.csv").write_text("speaker,speech\nCaesar,The ides are come\n")
    assert 'promote = { FIELD = "Label" } under [load."lines"]' in run("load", "lines.csv", notes=True)[2][0]
    assert "Caesar, The ides are come  lines  its own match  lines:1" in run("near", "lines", "ides")[1]


def test_a_store_is_no_source_and_another_store_is_offered(run):
    run("load", FILMS, "--db", "films.nearwise")
    assert run("match", "grease")[2][0].endswith("or add --db films.nearwise")
    assert "a store is not a source" in run("load", "films.nearwise")[2][0]


def test_shared_options_before_the_verb_reach_every_verb_and_no_argument(run):
    assert json.loads(run("--json", "neo4j", "status")[1]) == {"running": False}
    assert "'grease'" in json.loads(run("--json", "cypher", "match", "grease")[1])["statement"]
    assert run("--db", "any", "near", "movie")[0] == 2


def test_where_is_json_or_short_comparisons(films):
    def ids(*flags):
        return [hit["id"] for hit in json.loads(films("near", "movie", "travolta", "--json", *flags)[1])["results"]]

    with nearwise.open("graph.nearwise") as db:
        where = {"year": {"$gte": 1977, "$lt": 1990}, "title": {"$ne": "Staying Alive"}}
        expected = [hit.id for hit in db.near("movie", "travolta", where=where)]
    assert "Movie:Grease" in expected
    assert ids("--where", json.dumps(where)) == expected
    assert ids("--where", "year>=1977", "--where", "year < 1990", "--where", "title!=Staying Alive") == expected
    assert ids("--where", 'year="1978"') == []
    assert [films("match", "movie", "--where", wrong)[0] for wrong in ("year", "{year: 1}", "yaer=1")] == [2, 2, 1]
    assert "plain Cypher has no where" in films("cypher", "match", "movie", "--where", "year=1978")[2][0]
    assert "movie.year = 1978" in films("cypher", "ask", "movies of John Travolta", "--where", "year=1978")[1]


def test_json_equals_python(films):
    with nearwise.open("graph.nearwise") as db:
        for arguments, hits in (
            (("near", "movie", "hanks", "ryan", "--require", "all"), db.near("movie", "hanks ryan", require="all")),
            (("near", "person", "Movie:Grease"), db.near("person", ["Movie:Grease"])),
            (("match", "-movie", "john", "--limit", "all"), db.match("-movie john", limit=None)),
            (("rank", "--label", "Genre"), db.rank("", label="Genre")),
            (("within", "Series:Toy Story", "--via", "CONTAINS"), db.within("Series:Toy Story", via="CONTAINS")),
        ):
            found = json.loads(films("--json", *arguments)[1])["results"]
            assert [(hit["id"], hit["score"]) for hit in found] == [(hit.id, hit.score) for hit in hits] != []
    assert films("distance", "travolta", "cage")[1] == "2\n"
    assert json.loads(films("status", "--json")[1])["labels"]["Movie"] == 46
    assert json.loads(films("connect", "bacon", "hanks", "--json")[1])["results"][0]["root"]["id"]


def test_the_specific_metric_is_searched_and_has_no_plain_cypher(films):
    with nearwise.open("graph.nearwise") as db:
        hits = db.near("movie", "cage", metric="specific")
        length = db.distance("Person:John Travolta", "Person:Nicolas Cage", metric="specific")
    found = json.loads(films("near", "movie", "cage", "--metric", "specific", "--json")[1])["results"]
    assert [(hit["id"], hit["score"]) for hit in found] == [(hit.id, hit.score) for hit in hits] != []
    assert float(films("distance", "travolta", "cage", "--metric", "specific")[1]) == pytest.approx(length)
    for search in ("near", "distance"):
        code, _, (line,) = films("cypher", search, "travolta", "cage", "--metric", "specific")
        assert code == 1
        assert "plain Cypher has no metric 'specific'" in line


def test_a_start_that_fits_several_nodes_lists_them(films):
    code, _, (line,) = films("within", "matrix")
    assert code == 1
    assert "'Series:The Matrix'" in line
    assert "'Movie:The Matrix Reloaded'" in line


def test_a_keyword_that_matches_nothing_is_no_error(films):
    code, out, _ = films("match", "travotla")
    assert (code, out.splitlines()[-1]) == (0, "Nothing matches 'travotla'; did you mean 'travolta'?")


def test_text_cannot_drive_the_terminal(run, tmp_path):
    (tmp_path / "things.json").write_text(json.dumps([{"id": 1, "name": "evil \x1b]0;title\x07 [red]x[/red]"}]))
    run("load", "things.json")
    for arguments in (("match", "evil"), ("connect", "evil"), ("near", "evil", "evil")):
        assert "evil \\x1b]0;title\\x07 [red]x[/red]" in run(*arguments)[1]


def test_a_dry_run_prints_settings_that_load_the_same(run, tmp_path, data):
    code, plan, _ = run("load", data / "northwind-clean", "--dry-run")
    assert code == 0
    assert tomllib.loads(plan)["load"]
    assert not list(tmp_path.iterdir())
    inferred = json.loads(run("load", data / "northwind-clean", "--json", "--db", "first")[1])
    (tmp_path / "nearwise.toml").write_text(plan)
    planned = json.loads(run("load", data / "northwind-clean", "--json")[1])
    assert (planned["labels"], planned["types"]) == (inferred["labels"], inferred["types"])


def test_each_fault_is_one_line_and_changes_nothing(run, tmp_path, neo4j_driver, neo4j_server, monkeypatch):
    (tmp_path / "bad.toml").write_text("[near]\nmax_distanse = 3\n")
    monkeypatch.setenv("NEO4J_PASSWORD", "wrong-sesame")
    before = dump(neo4j_driver)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for arguments, cause in (
            (("load", "absent.csv"), "absent.csv"),
            (("load", FILMS, "--settings", "bad.toml"), "did you mean 'max_distance'"),
            (("load", FILMS, "--db", neo4j_server.uri), "check the login"),
            (("load", FILMS, "--db", f"neo4j://127.0.0.1:{unused.getsockname()[1]}"), "cannot reach Neo4j"),
            (("near", "movie", "cage"), "no store at graph.nearwise"),
            (("index",), "no store at graph.nearwise"),
            (("status", "--db", "bad.toml"), "is a file"),
        ):
            code, out, (line,) = run(*arguments)
            assert (code, out) == (1, "")
            assert cause in line
            assert "sesame" not in line
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]
    assert dump(neo4j_driver) == before


def test_a_mistyped_option_is_not_a_keyword(films):
    code, _, err = films("match", "john", "--limt", "3")
    assert code == 2
    assert "--limt" in re.sub(r"\x1b\[[\d;]*m", "", " ".join(err))  # some build servers force colour


def test_cypher_says_what_its_scripts_read_differently(run):
    code, out, (line,) = run("cypher", "match", "trav*")
    assert (code, "'trav*'" in out, "prefixes" in line) == (0, True, True)
    assert "plain Cypher has no connect" in run("cypher", "connect", "bacon hanks")[2][0]


def test_watch_follows_changes(films):
    command = [sys.executable, "-m", "nearwise", "index", "--watch", "--interval", "0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher, nearwise.open("graph.nearwise") as db:
        try:
            assert watcher.stdout.readline().startswith("Already current")
            with db.edit() as graph:
                graph.remove_node("Movie:Grease")
            deadline = time.monotonic() + 120
            while db.status().stale and time.monotonic() < deadline:
                time.sleep(0.1)
            assert not db.status().stale
        finally:
            watcher.terminate()


def test_a_warm_search_imports_nothing_heavy(films):
    films("near", "movie", "cage")
    command = [sys.executable, "-X", "importtime", "-m", "nearwise", "near", "movie", "cage"]
    times = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in times.splitlines()}
    assert "numba" in imported
    assert not imported & {"pandas", "networkx", "sqlalchemy", "neo4j", "pyarrow.compute", "scipy.linalg"}
