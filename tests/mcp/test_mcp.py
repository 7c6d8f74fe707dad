"""`nearwise mcp`, through the official client. One test for each store starts the real command."""

import json
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import networkx as nx
import pytest
from anyio.from_thread import start_blocking_portal
from jsonschema import Draft202012Validator
from mcp import Client, StdioServerParameters

import nearwise
from nearwise.demo import FILMS
from nearwise.mcp import MIN_REPLY_SIZE, REPLY_SIZE
from nearwise.mcp.answering import Answerer
from nearwise.mcp.calls import Calls
from nearwise.mcp.serving import create_server
from nearwise.search.common.options import SEARCHES

pytestmark = pytest.mark.keeps_schema

TRAVOLTA, CAGE = "Person:John Travolta", "Person:Nicolas Cage"
CALLS = [
    ("ask", {"question": "Who directed the movies that John Travolta acted in?"}),
    ("ask", {"question": "hobbits and a dragon", "label": "Movie", "where": {"year": {"$gt": 2010}}}),
    ("match", {"query": "john", "limit": None}),
    ("near", {"find": "movie", "near": "Travolta Cage", "where": {"year": {"$lt": 2000}}}),
    ("near", {"find": ":Person", "near": {TRAVOLTA: 0.5, CAGE: 2}, "score": "max", "limit": 3}),
    ("within", {"start": "Series:Middle-earth", "query": "dragon", "via": "CONTAINS"}),
    ("rank", {"query": [TRAVOLTA], "label": "Genre"}),
]


class Agent:
    """The asynchronous client, for a test that is not."""

    def __init__(self, portal, client):
        self._portal, self._client = portal, client

    def tools(self):
        return self._portal.call(self._client.list_tools).tools

    def result(self, tool, **arguments):
        return self._portal.call(self._client.call_tool, tool, arguments)

    def __call__(self, tool, **arguments):
        result = self.result(tool, **arguments)
        assert not result.is_error, result.content[0].text
        assert json.loads(result.content[0].text) == json.loads(json.dumps(result.structured_content))
        return json.loads(result.content[0].text)

    def error(self, tool, **arguments):
        result = self.result(tool, **arguments)
        assert result.is_error
        return result.content[0].text


@contextmanager
def connected(server):
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(Client(server)) as client:
        yield Agent(portal, client)


@contextmanager
def agent_of(db, size=REPLY_SIZE, seconds=600, answerer=Answerer):
    calls = Calls(answerer(db, size, seconds))
    with connected(create_server(calls, size, seconds)) as agent:
        yield agent
    calls.close()


def test_the_official_client_lists_the_tools_and_gets_pythons_answers(location, reopen):
    db = reopen()
    db.load(FILMS)
    login = dict(zip(("NEO4J_USERNAME", "NEO4J_PASSWORD"), location.get("auth", ()), strict=False))
    arguments = ["-m", "nearwise", "mcp", "--db", location["target"], "--time-limit", "600"]
    with connected(StdioServerParameters(command=sys.executable, args=arguments, env=os.environ | login)) as agent:
        tools = {tool.name: tool for tool in agent.tools()}
        assert tools.keys() == {"schema", "node", *SEARCHES}
        assert all(tool.annotations.read_only_hint for tool in tools.values())
        for name, search in SEARCHES.items():
            assert {each.name for each in search.inputs + search.options} <= tools[name].input_schema[
                "properties"
            ].keys()

        for name, given in CALLS:
            Draft202012Validator(tools[name].input_schema).validate(given)
            reply, hits = agent(name, **given), getattr(db, name)(**given)
            assert reply["count"] == len(hits) > 0
            for shown, hit in zip(reply["results"], hits, strict=True):
                assert (shown["id"], shown["caption"], shown["properties"]) == (hit.id, hit.caption, hit.properties)
                assert shown["score"] == pytest.approx(hit.score, rel=1e-5)
                assert shown.get("path", [hit.id])[::2] == [node.id for node in (hit.path.nodes if hit.path else [hit])]
                if name in ("near", "rank"):
                    assert [each["id"] for each in shown["reasons"]] == [each.node.id for each in hit.reasons[:3]]
        assert agent("ask", **CALLS[0][1])["reading"]["cypher"] == db.ask(**CALLS[0][1]).reading.cypher

        trees = agent("connect", query="bacon keanu", limit=2)["results"]
        for shown, tree in zip(trees, db.connect("bacon keanu", limit=2), strict=True):
            assert shown["nodes"] == [node.id for node in tree.nodes]
            assert shown["relationships"] == [[it.start, f"-{it.type}->", it.end] for it in tree.relationships]
        assert agent("distance", a="travolta", b=CAGE)["distance"] == db.distance(TRAVOLTA, CAGE)

        groups = agent("node", id="Movie:Face/Off")["relationships"]
        listed = [(group["type"], each["id"]) for group in groups for each in group["nodes"]]
        assert sorted(listed) == sorted((link.type, node.id) for link, node in db.neighbours("Movie:Face/Off"))
        schema, status = agent("schema"), db.status()
        assert {label: each["count"] for label, each in schema["labels"].items()} == status.labels
        assert schema["relationships"]["(Person)-[ACTED_IN]->(Movie)"] == status.types["ACTED_IN"]


def test_only_protocol_reaches_standard_output_and_the_server_ends_with_its_input(films, tmp_path):
    hello = {"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}
    messages = [
        {"id": 1, "method": "initialize", "params": hello},
        {"method": "notifications/initialized"},
        {"id": 2, "method": "tools/call", "params": {"name": "match", "arguments": {"query": "grease"}}},
    ]
    command = [sys.executable, "-m", "nearwise", "mcp", "--time-limit", "600", "--db"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, films.status().location], **pipes) as server:
        print(*(json.dumps({"jsonrpc": "2.0", **each}) for each in messages), sep="\n", file=server.stdin, flush=True)
        replies = [json.loads(server.stdout.readline()) for _ in range(2)]
        assert (server.communicate()[0], server.returncode) == ("", 0)
    assert replies[1]["result"]["structuredContent"]["results"][0]["id"] == "Movie:Grease"
    failed = subprocess.run([*command, tmp_path / "none"], input="", capture_output=True, text=True)
    assert (failed.returncode, failed.stdout, "there is no store" in failed.stderr) == (1, "", True)


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("films")) as db:
        db.load(FILMS)
        yield db


def test_errors_and_empty_answers_say_what_to_try(films):
    with agent_of(films) as agent:
        assert "did you mean 'match'" in agent.error("mach", query="x")
        assert "did you mean 'limit'" in agent.error("match", query="x", limt=1)
        assert "query is missing" in agent.error("match")
        assert "'sum', 'max' or 'belief'" in agent.error("near", find="a", near="b", score="mean")
        assert "did you mean 'year'? The schema tool" in agent.error("match", query="x", where={"yaer": 1})
        assert "did you mean 'Movie'? The schema tool" in agent.error("schema", label="Movvie")
        assert "did you mean 'ACTED_IN'" in agent.error("node", id=CAGE, via="ACTS_IN")
        assert "Find ids with match" in agent.error("rank", query=["Travolta"])
        assert TRAVOLTA in agent.error("node", id="john")
        assert "did you mean 'travolta'" in agent("match", query="travotla")["notes"][0]
        assert "No hit passes where" in agent("match", query="movie", where={"year": 1})["notes"][0]
        assert "another direction" in agent("within", start="Genre:Thriller", query="cage")["notes"][0]
        assert "Near nodes themselves" in agent("near", find=":Person", near=CAGE, max_distance=1)["notes"][0]
        assert "may be more" in agent("match", query="movie")["notes"][0]
        assert "a larger one" in agent("distance", a=TRAVOLTA, b=CAGE, max_distance=1)["notes"][0]


def test_arguments_are_taken_as_agents_write_them(films):
    with agent_of(films) as agent:
        expected = agent("near", find="movie", near=[CAGE], where={"year": 1997})
        assert expected["count"]
        assert agent("near", find="movie", near=CAGE, where='{"year": 1997}', score=None) == expected
        assert agent("near", find="movie", near=json.dumps([CAGE]), where={"year": 1997}) == expected


def test_an_agent_can_choose_another_reading(films):
    with agent_of(films) as agent:
        first = agent("ask", question="the people of Toy Story")
        number, other = next(iter(first["other_readings"].items()))
        second = agent("ask", question="the people of Toy Story", choice=int(number))
    assert other.startswith(second["reading"]["pattern"])
    assert second["results"] != first["results"]
    assert second["other_readings"]["0"].startswith(first["reading"]["pattern"])


def test_neighbours_come_in_pages_for_each_type(films):
    acted = [node.id for link, node in films.neighbours(TRAVOLTA) if link.type == "ACTED_IN"]
    with agent_of(films) as agent:
        reply = agent("node", id="travolta", via="ACTED_IN", limit=2, offset=1)
        [group] = reply["relationships"]
        assert (group["count"], [each["id"] for each in group["nodes"]]) == (len(acted), acted[1:3])
        assert "offset" in reply["notes"][0]
        assert agent("node", id=TRAVOLTA, direction="in")["relationships"] == []


def test_replies_fit_say_what_was_cut_and_hold_no_embedding(location, reopen):
    is_wide = "auth" not in location  # Neo4j is slow to plan the statements for many labels and properties
    rng, graph = random.Random(5), nx.MultiDiGraph()
    hidden = {"vector": [0.123456] * 100, "as_text": str([0.123456] * 100), "secret": "123456"}
    for node in range(150):
        text = "common " + " ".join(rng.choices(["ärger", 'a "b"', "c\n"], k=rng.choice([1, 100, 3000])))
        more = {f"p{node}_{at}": at for at in range(300 * (is_wide and node == 0))}
        graph.add_node(
            f"n{node}", labels=[f"L{node % (40 if is_wide else 3)}"], text=text, tags=["t"] * 200, **hidden, **more
        )
        graph.add_edge("n0", f"n{node}", type=f"T{node % 3}", note=text[:500], **hidden)
    db = reopen(settings={"text": {"exclude": ["secret"]}})
    db.load(graph)
    for size in (MIN_REPLY_SIZE, REPLY_SIZE):
        with agent_of(db, size) as agent:
            for tool, arguments in [
                ("schema", {}),
                ("schema", {"label": "L0"}),
                ("node", {"id": "n0", "limit": 1000}),
                ("connect", {"query": "L1 L2", "limit": 100}),
                *(("near", {"find": "common", "near": ["n0"], "limit": limit}) for limit in (3, 20, None)),
            ]:
                text = (result := agent.result(tool, **arguments)).content[0].text
                assert not result.is_error, text
                assert len(text) <= size
                assert "123456" not in text
                assert "_nw_" not in text
                if tool in ("node", "near") or (size == MIN_REPLY_SIZE and is_wide):
                    assert "cut" in result.structured_content
            reply = result.structured_content
            shown = [each["id"] for each in reply["results"]]
            assert shown == [hit.id for hit in db.near("common", ["n0"], limit=len(shown))]
            assert (reply["count"], f"only the first {len(shown)} results" in reply["cut"]) == (150, True)
            assert len(text) > size / 2


def test_calls_at_once_all_wait_for_a_changed_graph(neo4j_driver):
    with nearwise.open(neo4j_driver) as db, ThreadPoolExecutor(4) as threads:
        answerer = Answerer(db, REPLY_SIZE, 600)
        assert answerer.answer("match", {"query": "newcomer"})["count"] == 0
        neo4j_driver.execute_query("CREATE (:Person {name: 'Newcomer'})")
        replies = threads.map(answerer.answer, ["match"] * 4, [{"query": "newcomer"}] * 4)
        assert [reply["count"] for reply in replies] == [1] * 4


def test_the_schema_follows_edits(tmp_path):
    with nearwise.open(tmp_path) as db, agent_of(db) as agent:
        with db.edit() as edit:
            edit.add_node("a", "Ship", {"name": "Fram", "built": 1892})
            edit.add_node("b", "Ship", {"name": "Gjøa", "built": 1872})
        assert agent("schema")["labels"]["Ship"]["properties"]["built"] == {"type": "numbers", "range": [1872, 1892]}
        with db.edit() as edit:
            edit.update_node("b", name="Maud")
            edit.add_relationship("a", "BEFORE", "b", years=25)
        schema = agent("schema", label="ships")
        assert schema["labels"]["Ship"]["properties"]["name"] == {"type": "text", "values": ["Fram", "Maud"]}
        assert schema["relationships"] == {"(Ship)-[BEFORE]->(Ship)": 1}
        assert list(schema["relationship_properties"]["BEFORE"]) == ["years"]


def test_a_slow_call_is_refused_in_time_and_collected_by_the_next(films):
    release, runs = Event(), []

    class Held(Answerer):
        def answer(self, tool, arguments):
            runs.append(tool)
            release.wait()
            return super().answer(tool, arguments)

    with agent_of(films, seconds=0.05, answerer=Held) as agent:
        try:
            assert "Make the same call again" in agent.error("match", query="grease")
            assert agent.tools()
        finally:
            release.set()
        while (result := agent.result("match", query="grease")).is_error:
            assert "Make the same call again" in result.content[0].text
        assert (result.structured_content["results"][0]["id"], runs) == ("Movie:Grease", ["match"])


def test_the_calls_that_warm_the_server_up_are_valid(films):
    answerer = Answerer(films, REPLY_SIZE, 600)
    replies = {tool: answerer.answer(tool, arguments) for tool, arguments in answerer.warm_up_calls()}
    assert all(replies[tool]["count"] for tool in ("ask", "match", "near", "within", "rank", "connect"))
