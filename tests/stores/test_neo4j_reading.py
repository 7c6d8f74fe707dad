"""Reading from Neo4j: by ids, in pages, and whatever the values are."""

import json

import numpy as np
import pytest

import nearwise
from nearwise.core.parallel import silent
from nearwise.graph.omissions import NO_OMISSIONS, PLACEHOLDER, Omissions
from nearwise.stores.neo4j import paging
from nearwise.stores.neo4j.client import Client
from nearwise.stores.neo4j.projection import vector_properties
from nearwise.stores.neo4j.reading import GraphReader

pytestmark = [pytest.mark.keeps_schema, pytest.mark.filterwarnings("error::nearwise.StaleIndexWarning")]

UNDECODABLE = {
    "datetime({epochSeconds: 1700000000000})": "+55840-11-08T22:13:20Z",
    "date({year: -44, month: 3, day: 15})": "-0044-03-15",
    "date({year: 0})": "0000-01-01",
    "localdatetime({year: 10000})": "+10000-01-01T00:00:00",
    "datetime('2020-01-02T03:04:05[SystemV/AST4]')": "2020-01-02T03:04:05-04:00[SystemV/AST4]",
    "[date('2020-01-02'), date({year: 12345})]": ["2020-01-02", "+12345-01-01"],
}
EXTREME = [
    "datetime('0001-01-01T00:00:00+14:00')",
    "datetime('9999-12-31T23:59:59-12:00')",
    "datetime('1850-01-01T00:00:00[Europe/Amsterdam]')",
    "datetime('2100-07-01T00:00:00[America/New_York]')",
    "[datetime('2020-01-01T00:00:00Z'), datetime('9999-12-31T23:59:59-12:00')]",
    "[datetime('2020-01-01T00:00:00+02:00'), datetime('2020-01-01T00:00:00[Asia/Tokyo]')]",
    "localdatetime('0001-01-01T00:00:00')",
    "date('9999-12-31')",
    "time('23:59:59.999999999+18:00')",
    "duration({seconds: 9000000000000000000})",
    "duration({months: 100000000000})",
    "[point({x: 1, y: 2, z: 3})]",
    "0.0 / 0.0",
    "[]",
]


@pytest.fixture
def client(neo4j_driver):
    return Client.connect(neo4j_driver, None, None)


@pytest.mark.parametrize("copies", [1, 120])
def test_values_that_the_driver_cannot_decode_are_text(neo4j_driver, tmp_path, copies):
    values = ", ".join(f"v{at}: {value}" for at, value in enumerate(UNDECODABLE))
    expected = {f"v{at}": text for at, text in enumerate(UNDECODABLE.values())}
    neo4j_driver.execute_query(
        f"UNWIND range(1, $copies) AS i CREATE (:Event {{name: 'launch', {values}}})-[:AT {{{values}}}]->"
        "(:Place {name: 'pad', at: point({x: 1, y: 2})})",
        copies=copies,
    )
    with nearwise.open(neo4j_driver) as db:
        db.index("within")
        hits = db.match("launch 55840", limit=None)
        assert [hit.properties for hit in hits] == [{"name": "launch", **expected}] * copies
        assert db.neighbours(hits[0].id)[0][0].properties == expected
        neo4j_driver.execute_query("CREATE (n:Passing) DELETE n")
        assert not db.status().stale
        db.export(tmp_path / "graph.jsonl")
        with db.edit() as graph:
            graph.update_node(hits[0].id, name="landing")
    lines = [json.loads(line) for line in (tmp_path / "graph.jsonl").read_text().splitlines()]
    assert [line["properties"] for line in lines if line["type"] == "relationship"] == [expected] * copies
    assert neo4j_driver.execute_query("MATCH (n {name: 'landing'}) RETURN n.v0.year").records[0][0] == 55840


def test_values_at_the_limits_of_their_types_are_found_and_exported(neo4j_driver, tmp_path):
    for value in EXTREME:
        neo4j_driver.execute_query(f"CREATE (:Odd {{name: 'odd', value: {value}}})")
    with nearwise.open(neo4j_driver) as db:
        db.index("within")
        neo4j_driver.execute_query("CREATE (n:Passing) DELETE n")
        assert sum("value" in hit.properties for hit in db.match("odd", limit=None)) == len(EXTREME)
        db.export(tmp_path / "graph.jsonl")
    assert "object at" not in (tmp_path / "graph.jsonl").read_text()
    with nearwise.open(tmp_path / "copy") as db:
        assert db.load(tmp_path / "graph.jsonl").nodes == len(EXTREME)


def test_reading_by_ids_gives_what_a_full_read_gives(neo4j_driver, client):
    neo4j_driver.execute_query(
        "UNWIND range(0, 299) AS i CREATE (a:Chunk {n: i, note: 'x', vector: [j IN range(0, i) | j / 2.0]})"
        "-[:NEXT {n: i, note: 'y', vector: range(0, i)}]->(:Other {n: -i, note: 'z'}), (:_nw_Word)"
    )
    reader = GraphReader(client, Omissions(exclude=("Chunk.no*", "NEXT.note")))
    graph = reader.graph(silent).graph
    everything = np.arange(max(graph.node_keys.max(), graph.relationship_keys.max()) + 10)
    nodes, links = reader.nodes(everything), reader.relationships(everything)
    assert dict(zip(nodes.keys, nodes.table, strict=True)) == dict(zip(graph.node_keys, graph.nodes, strict=True))
    ends = graph.node_keys[graph.starts], graph.node_keys[graph.ends]
    assert sorted(zip(links.keys, links.starts, links.ends, links.table, strict=True)) == sorted(
        zip(graph.relationship_keys, *ends, graph.relationships, strict=True)
    )
    assert (len(nodes.keys), len(links.keys)) == (600, 300)
    for names, row in [*nodes.table, *links.table]:
        assert row["note"] == ("z" if names == ("Other",) else PLACEHOLDER)
        assert (row.get("vector") == PLACEHOLDER) == (row["n"] >= 63)


def test_pages_are_bounded_in_bytes(neo4j_driver, client, monkeypatch):
    neo4j_driver.execute_query("UNWIND range(1, 3000) AS i CREATE (:Small {n: i})")
    neo4j_driver.execute_query("UNWIND range(1, 640) AS i CREATE (:Large {text: $text})", text="word " * 4000)
    sizes = []

    def measured(*arguments, original=paging.read_or_refuse, **parameters):
        records = original(*arguments, **parameters)
        sizes.append(sum(len(str(record["values"])) for record in records))
        return records

    monkeypatch.setattr(paging, "read_or_refuse", measured)
    monkeypatch.setattr(paging, "_PAGE_BYTES", 2 << 20)
    assert len(GraphReader(client, NO_OMISSIONS).graph(silent).graph.nodes) == 3640
    assert max(sizes) < 4 << 20 < 12 << 20 < sum(sizes)
    assert len(sizes) < 20


def test_only_a_property_of_long_vectors_alone_is_skipped_by_name(neo4j_driver, client):
    neo4j_driver.execute_query(
        "UNWIND range(1, 600) AS i CREATE (:Chunk {vector: $long, short: $long[..64], "
        "mixed: CASE WHEN i % 9 = 0 THEN 'text' ELSE $long END})-[:ABOUT {vector: $long}]->(:Other {vector: 'word'})",
        long=[0.5] * 256,
    )
    graph = GraphReader(client, Omissions()).graph(silent).graph
    assert vector_properties(client, graph.node_keys) == {"Chunk": ["vector"], "ABOUT": ["vector"]}
    assert {(names[0], row["vector"], row.get("mixed")) for names, row in [*graph.nodes, *graph.relationships]} == {
        ("Chunk", PLACEHOLDER, PLACEHOLDER),
        ("Chunk", PLACEHOLDER, "text"),
        ("ABOUT", PLACEHOLDER, None),
        ("Other", "word", None),
    }
    graph = GraphReader(client, Omissions(include=("Chunk.vector",))).graph(silent).graph
    assert {len(row["vector"]) for names, row in graph.nodes if names == ("Chunk",)} == {256}
    assert {row["vector"] for _, row in graph.relationships} == {PLACEHOLDER}
