"""The service over a real socket, on a folder."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from urllib.parse import unquote

import httpx
import networkx
import psutil
import pytest

import nearwise
from nearwise.demo import FILMS
from nearwise.engine.results.formats import as_json
from nearwise.web import Limits, responses
from nearwise.web.serving import Service

TOKEN = "a-token-for-the-tests"
NEAR = {"find": "movie", "near": "Travolta Cage"}


@contextmanager
def client_of(db, **options):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with (
        Service(db, TOKEN, port=0, **options).in_background() as url,
        httpx.Client(base_url=url, headers=headers, timeout=None, trust_env=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("films")) as db:
        db.load(FILMS)
        yield db


@pytest.fixture(scope="module")
def client(db):
    with client_of(db, allowed_hosts=["search.test"], limits=Limits(results=100, request_bytes=10_000)) as client:
        yield client


def ask(client, route, **question):
    response = client.post(f"/api/{route}", json=question)
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize(
    ("route", "question"),
    [
        ("ask", {"question": "Which movies did John Woo direct?"}),
        ("ask", {"question": "a dragon", "label": "Movie", "seeds": {"Movie:Grease": 2}}),
        ("near", NEAR),
        ("near", {**NEAR, "metric": "specific"}),
        ("near", {"find": "genre", "near": {"Movie:Grease": 2}, "score": "max", "max_distance": 3, "limit": None}),
        ("within", {"start": ["Series:Middle-earth"], "query": "dragon", "via": "CONTAINS"}),
        ("rank", {"query": "science fiction", "label": "Person", "global_weight": 0.5}),
        ("match", {"query": "john", "limit": 4}),
        ("near", {**NEAR, "where": {"year": {"$between": [1980, 1989]}}}),
    ],
)
def test_hits_are_pythons_in_the_documented_shape(route, question, client, db):
    answer, hits = responses.Hits(**ask(client, route, **question)), getattr(db, route)(**question)
    assert hits
    assert answer.method == hits.method
    assert [(h.id, h.score, h.caption, h.properties) for h in answer.results] == [
        (h.id, h.score, h.caption, h.properties) for h in hits
    ]


def test_a_question_has_readings_to_choose_from(client):
    question = "people of Face/Off"
    first = responses.Hits(**ask(client, "ask", question=question, choice=0))
    second = responses.Hits(**ask(client, "ask", question=question, choice=1))
    assert [first.reading.pattern, second.reading.pattern] == first.readings[:2] == second.readings[:2]
    assert {hit.id for hit in first.results} != {hit.id for hit in second.results}
    assert "choice cannot be 99" in client.post("/api/ask", json={"question": question, "choice": 99}).json()["error"]


def test_trees_distances_reasons_and_paths(client, db):
    trees = responses.Trees(**ask(client, "connect", query="bacon keanu", limit=2, cypher=True))
    assert [[n.id for n in tree.nodes] for tree in trees.results] == [
        [n.id for n in tree.nodes] for tree in db.connect("bacon keanu", limit=2)
    ]
    assert (trees.cypher.plain, trees.cypher.call.split("\n")[0]) == (
        None,
        "CALL nearwise.connect('bacon keanu', {limit: 2})",
    )
    assert responses.Distance(**ask(client, "distance", a="travolta", b="cage")).distance == 2
    assert ask(client, "distance", a="travolta", b="cage", max_distance=1)["distance"] is None

    [hit] = responses.Hits(**ask(client, "near", **NEAR, limit=1, reasons=True, paths=True)).results
    assert [(each.node.caption, each.distance) for each in hit.reasons] == [("John Travolta", 1), ("Nicolas Cage", 1)]
    assert [node.id for node in hit.path.nodes] == [node.id for node in db.near(**NEAR)[0].path.nodes]
    assert client.get("/api/status").json() == as_json(db.status())


def test_keywords_pick_a_start_or_list_the_candidates(client):
    answer = ask(client, "within", start="middle earth", query="dragon", cypher=True)
    assert [node["id"] for node in answer["start"]] == ["Series:Middle-earth"]
    assert all("['Series:Middle-earth']" in answer["cypher"][form] for form in ("call", "plain"))
    several = client.post("/api/within", json={"start": "john"})
    assert several.status_code == 409
    assert "John Woo" in {node.caption for node in responses.Error(**several.json()).candidates}
    assert "did you mean 'travolta'" in client.post("/api/within", json={"start": "travolte"}).json()["error"]


def test_completions_and_examples_have_the_documented_shape(client):
    [found] = responses.Completions(**ask(client, "complete", text="Films with john tr", limit=3)).completions
    assert dict(found) == {"typed": "john tr", "name": "John Travolta", "labels": ["Person"], "property": None}
    assert "limit cannot be -1" in client.post("/api/complete", json={"text": "a", "limit": -1}).json()["error"]
    assert len(responses.Examples(**client.get("/api/examples").json()).questions) == 6


def test_a_node_gives_its_neighbours_a_stretch_at_a_time(client, db):
    everyone = [node.id for _, node in db.neighbours("Movie:Grease")]
    answer = responses.Neighbourhood(**ask(client, "node", id="Movie:Grease", offset=2, limit=3))
    assert ([each.node.id for each in answer.neighbours], answer.degree) == (everyone[2:5], len(everyone))


def test_highlights_are_the_words_as_written_and_a_new_generation_is_served(tmp_path):
    graph = networkx.Graph()
    graph.add_node("n", name="Crème BRÛLÉE, cremation", tags=["東京タワー", "tart"], year=1999)
    with nearwise.open(tmp_path) as db, nearwise.open(tmp_path) as other:
        db.load(networkx.path_graph(["a", "b"]))
        with client_of(db) as client:
            assert ask(client, "match", query="brulee")["results"] == []
            other.load(graph)
            assert ask(client, "match", query="creme brul* 1999 東京 -pie")["highlight"] == [
                *("1999", "BRÛLÉE", "Crème", "東京")
            ]
            assert "within" in ask(client, "index", kinds=["within"])["built"]
            other.load(networkx.path_graph(["c", "d"]))
            assert ask(client, "within", start="a")["stale"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": ""}, 401),
        ({"Authorization": f"Bearer {TOKEN}x"}, 401),
        ({"Authorization": f"Basic {TOKEN}"}, 401),
        ({"Host": "other.test"}, 403),
        ({"Host": "127.0.0.1.other.test:80"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8", "Origin": "http://localhost:8"}, 200),
        ({"Host": "Search.test", "Origin": "https://search.test"}, 200),
    ],
)
def test_the_token_the_host_and_the_origin_are_checked(headers, status, client):
    assert client.post("/api/near", json=NEAR, headers=headers).status_code == status
    assert status == 200 or client.post("/procedures/status", json={}, headers=headers).status_code == status


def test_every_route_with_data_needs_the_token_and_is_described(client):
    bare = {"Authorization": ""}
    paths = client.get("/openapi.json", headers=bare).json()["paths"]
    assert paths.pop("/health")
    assert client.get("/health", headers=bare).json() == {"ok": True}
    names = ("near", "within", "rank", "connect", "match", "distance", "node", "status", "index")
    assert set(paths) == {f"/api/{name}" for name in (*names, "ask", "complete", "examples")}
    for path, methods in paths.items():
        [(method, description)] = methods.items()
        assert description["security"]
        assert client.request(method, path, headers=bare).status_code == 401
    assert "default-src 'self'" in client.get("/").headers["content-security-policy"]


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        ('{"find": "movie"}', 400, "near is missing"),
        ('{"find": "a", "near": "b", "limt": 1}', 400, "did you mean 'limit'"),
        ('{"find": "a", "near": "b", "limit": "1"}', 400, "limit cannot be '1'"),
        ('{"find": "a", "near": "b", "limit": -1}', 400, "0 or more"),
        ('{"find": "a", "near": "b", "exponent": NaN}', 400, "finite"),
        ('{"find": "a", "near": ["Movie:Greese"]}', 400, "did you mean 'Movie:Grease'"),
        ('{"find": "person", "near": "movie", "limit": null}', 400, "over 100 results"),
        ('{"find": "person", "near": "movie", "limit": 101}', 400, "over 100 results"),
        ("[1]", 400, "must be a JSON object"),
        ("{", 400, "must be a JSON object"),
        pytest.param(" " * 10_001, 413, "larger than 10,000 bytes", id="large"),
        pytest.param([b" " * 6_000] * 2, 413, "larger than 10,000 bytes", id="chunked"),
    ],
)
def test_bad_requests_get_one_line(body, status, message, client):
    content = iter(body) if isinstance(body, list) else body
    response = client.post("/api/near", content=content, headers={"Content-Type": "application/json"})
    assert response.status_code == status
    assert message in response.json()["error"]


def test_time_and_the_size_of_an_answer_are_bounded(db, monkeypatch):
    with client_of(db, limits=Limits(response_bytes=1000)) as client:
        assert "lower the limit" in client.post("/api/near", json=NEAR).json()["error"]

    def held_up(*arguments, near=db.near, **options):
        refused.wait(30)
        return near(*arguments, **options)

    refused = threading.Event()
    monkeypatch.setattr(db, "near", held_up)
    with client_of(db, limits=Limits(seconds=0.01)) as client:
        status = client.post("/api/near", json=NEAR).status_code
        refused.set()
    assert status == 504


def test_the_command_prints_an_address_that_works_and_ends_on_a_signal(db):
    command = [sys.executable, "-m", "nearwise", "serve", "--db", db.status().location, "--port", "0", "--json"]
    environment = {name: value for name, value in os.environ.items() if name != "NEARWISE_TOKEN"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment) as child:
        try:
            url, _, token = json.loads(child.stdout.readline())["page"].partition("/#token=")
            assert {link.laddr.ip for link in psutil.Process(child.pid).net_connections()} == {"127.0.0.1"}
            headers = {"Authorization": f"Bearer {unquote(token)}"}
            assert httpx.get(f"{url}/api/status", headers=headers, timeout=None, trust_env=False).json()["nodes"]
            with pytest.raises(nearwise.ServerError, match="choose another --host or --port"):
                Service(db, TOKEN, port=int(url.rpartition(":")[2]))
        finally:
            child.send_signal(signal.SIGTERM)
        assert b"Traceback" not in child.communicate()[1]
