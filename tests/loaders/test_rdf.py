"""RDF in each of its syntaxes."""

import datetime as dt
import json
import socket

import pytest
from pyoxigraph import RdfFormat, parse, serialize

from tests.loaders.loaded import load, refusal, typed

SEA = "http://sea.example/"
TURTLE = f"""@prefix : <{SEA}> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:fram a :Boat, :Museum ; :name "Framskipet"@no, "Fram"@en ; :tons 402 ; :beam 11.5 ; :built "1892-10-26"^^xsd:date ;
    :homePort :Old_Oslo ; :captain [ :name "Otto" ] ; :route ( :Old_Oslo :bodo ) ; :masts ( "fore" "main" ) .
:bodo :label "Bodø" . :bodo :label "Bodø" .
"""


def saved(folder, name, content):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return folder / name


@pytest.mark.parametrize("suffix", ["ttl", "nt", "nq", "trig", "rdf", "jsonld"])
def test_every_syntax_gives_the_same_graph(suffix, tmp_path):
    text = serialize(parse(TURTLE, RdfFormat.TURTLE), format=RdfFormat.from_extension(suffix)).decode()
    graph = load(path := saved(tmp_path, f"sea.{suffix}", text))
    [captain] = (id for id in graph.nodes if id.startswith("_:"))
    fram = {"name": ["Fram", "Framskipet"], "tons": 402, "beam": 11.5, "built": dt.date(1892, 10, 26)}
    assert typed(graph.nodes) == typed(
        {
            f"{SEA}fram": fram | {"masts": ["fore", "main"]},
            f"{SEA}bodo": {"label": "Bodø"},
            f"{SEA}Old_Oslo": {"local_name": "Old Oslo"},
            captain: {"name": "Otto"},
        }
    )
    assert (graph.labels[f"{SEA}fram"], graph.labels[captain]) == (("Boat", "Museum"), ("Resource",))
    assert graph.types == {"HOME_PORT": 1, "CAPTAIN": 1, "ROUTE": 2}
    assert (f"{SEA}fram", "ROUTE", f"{SEA}bodo", {"position": 1}) in graph.relationships
    assert load(path) == graph


def test_turtle_and_triples_are_known_by_their_content(tmp_path):
    for text in (TURTLE, f"<{SEA}fram> <{SEA}homePort> <{SEA}oslo> .\n"):
        assert load(saved(tmp_path, "dump.txt", text)).types["HOME_PORT"] == 1


def test_a_context_is_never_fetched(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/terms"
        boat = {"id": f"{SEA}fram", "type": "Boat", "port": f"{SEA}oslo", "owner": {"@context": {"@import": address}}}
        path = saved(tmp_path, "fram.json", {"@context": [address, {"x": f"{SEA}x"}], **boat})
        graph = load(path)
        assert (graph.labels[f"{SEA}fram"], graph.nodes[f"{SEA}fram"]["port"]) == (("Boat",), f"{SEA}oslo")
        assert graph.warned("is not fetched", "save it beside the file as terms.jsonld")
        saved(tmp_path, "terms.jsonld", {"@context": {"id": "@id", "port": {"@id": f"{SEA}port", "@type": "@id"}}})
        graph = load(path)
        assert (f"{SEA}fram", "PORT", f"{SEA}oslo") in graph.links
        assert not graph.warnings
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_schema_org_markup(tmp_path):
    book = {
        "@context": "https://schema.org",
        "@type": "Book",
        "name": "Ice",
        "author": {"@type": "Person", "name": "Ida"},
    }
    graph = load(saved(tmp_path, "books.json", [book, book | {"name": "Snow"}]))
    assert sorted(graph.labels.values()) == [("Book",), ("Book",), ("Person",), ("Person",)]
    assert (graph.types, graph.warnings) == ({"AUTHOR": 2}, [])


def test_bad_files(tmp_path):
    assert "line 2" in refusal(saved(tmp_path, "a.ttl", f"@prefix : <{SEA}> .\n:a :b ; .\n"))
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(9))
    laughs = f'<!DOCTYPE r [<!ENTITY e0 "ha">{entities}]><r>&e9;</r>'
    assert "expands past" in refusal(saved(tmp_path, "a.rdf", laughs))
