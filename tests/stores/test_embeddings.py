"""Embeddings and excluded properties: never searched, not copied from Neo4j, and still in hits and exports."""

import json
import struct

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nearwise
from nearwise_loaders import NetworkXSource
from tests.stores.contents import dump

pytestmark = [pytest.mark.keeps_schema, pytest.mark.filterwarnings("error::nearwise.StaleIndexWarning")]

VECTOR = [7000.25 + at for at in range(64)]
LEFT_OUT = {"floats": VECTOR, "integers": list(range(8000, 8064)), "written": json.dumps(VECTOR), "packed": b"bytes"}


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def chunks(vector=VECTOR):
    graph = nx.MultiDiGraph()
    graph.add_node("a", label="Chunk", text="alpha", short=[5000.5, 6000.5], **LEFT_OUT)
    graph.add_node("b", label="Chunk", text="beta", note="confidential")
    graph.add_edge("a", "b", type="NEXT", floats=vector, cost=3)
    return NetworkXSource(graph, name="chunks")


def cached(cache):
    return b"".join(path.read_bytes() for path in cache.rglob("*.nw"))


def test_embeddings_have_no_words_and_results_carry_them(db, cache, tmp_path):
    db.load(chunks())
    db.index("near")
    assert [len(db.match(word)) for word in ("7001", "8001", "5000")] == [0, 0, 1]
    assert db.status().left_out == (*(f"Chunk.{name}" for name in sorted(LEFT_OUT)), "NEXT.floats")
    with pytest.raises(nearwise.QueryError, match="'floats', which holds embeddings"):
        db.match("alpha", where={"floats": {"$ne": 0}})
    assert not any(part in cached(cache) for part in (struct.pack("d", VECTOR[1]), b"7001.25"))

    whole = {"text": "alpha", "short": [5000.5, 6000.5], **LEFT_OUT}
    hit, tree = db.near("beta", "alpha")[0], db.connect("alpha beta")[0]
    for node in (db.match("alpha")[0], db.node("a"), hit.reasons[0].node, hit.path.nodes[-1], db.neighbours("b")[0][1]):
        assert node.properties == whole
    for link in (hit.path.relationships[0], tree.relationships[0], db.neighbours("b")[0][0]):
        assert link.properties == {"floats": VECTOR, "cost": 3}
    db.export(tmp_path / "graph.jsonl")
    with nearwise.open(tmp_path / "copy") as copy:
        copy.load(tmp_path / "graph.jsonl")
        assert (copy.node("a").properties, copy.neighbours("b")[0][0].properties["floats"]) == (whole, VECTOR)


@pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")
def test_loads_and_edits_keep_embeddings_and_change_them(db, cache):
    other = VECTOR[::-1]
    db.load(chunks())
    assert not any(db.load(chunks()).changes.values())
    changes = db.load(chunks(other)).changes
    assert (changes["nodes_updated"], changes["relationships_added"], changes["relationships_removed"]) == (0, 1, 1)
    with db.edit() as graph:
        graph.update_node("a", text="gamma", integers=None)
        graph.update_node("b", floats=other)
        graph.update_relationship("a", "NEXT", "b", cost=4)
    assert not db.match("7001")
    assert struct.pack("d", VECTOR[1]) not in cached(cache)
    assert (db.node("a").properties["floats"], db.node("b").properties["floats"]) == (VECTOR, other)
    assert "integers" not in db.node("a").properties
    assert db.neighbours("a")[0][0].properties == {"floats": other, "cost": 4}


def test_settings_bring_an_embedding_back_and_leave_a_property_out(db, reopen, cache):
    db.load(chunks())
    assert db.match("confidential")
    text = {"include": ["Chunk.integers"], "exclude": ["note", "cost"]}
    reopen(settings={"text": text, "near": {"weight_property": "cost"}}).index("near")
    for client in (db, reopen()):
        assert [len(client.match(word)) for word in ("7001", "8001", "confidential")] == [0, 1, 0]
        assert client.match("beta")[0].properties["note"] == "confidential"
        assert client.distance("a", "b") == 3
        assert {"Chunk.note", "Chunk.integers"} & {*client.status().left_out} == {"Chunk.note"}
    assert b"confidential" not in cached(cache)


def test_a_new_embedding_in_neo4j_leaves_the_indexes_current(neo4j_driver):
    with nearwise.open(neo4j_driver) as db:
        db.load(chunks())
        db.index("near")
        neo4j_driver.execute_query("MATCH (n {_nw_id: 'a'}) SET n.floats = $floats", floats=VECTOR[::-1])
        assert db.match("alpha")[0].properties["floats"] == VECTOR[::-1]
        assert not db.status().stale
        assert "7001" not in {node[2].get("_nw_key") for node in dump(neo4j_driver)[0]}
        hit = db.near("beta", "alpha")[0]
    assert hit.path.nodes[-1].properties == {"text": "alpha", "short": [5000.5, 6000.5]}  # it is read after closing


@pytest.mark.parametrize("kind", ["fixed", "nested", "csv", "numpy csv", "json"])
def test_every_loader_gives_embeddings_that_are_known_as_such(tmp_path, kind):
    source = tmp_path / f"chunks.{'parquet' if kind in ('fixed', 'nested') else kind.split()[-1]}"
    if kind in ("fixed", "nested"):
        vectors = pa.array([VECTOR], pa.list_(pa.float32(), 64)) if kind == "fixed" else pa.array([[VECTOR, VECTOR]])
        pq.write_table(pa.table({"id": ["a"], "text": ["alpha"], "vector": vectors}), source)
    elif kind == "json":
        source.write_text(json.dumps([{"id": "a", "text": "alpha", "vector": VECTOR}]))
    else:
        source.write_text(f'id,text,vector\na,alpha,"{VECTOR if kind == "csv" else np.array(VECTOR)}"\n')
    with nearwise.open(tmp_path / "store") as db:
        db.load(source)
        assert not db.match("7001")
        assert "7001.25" in str(db.match("alpha")[0].properties["vector"])
        assert [name.partition(".")[2] for name in db.status().left_out] == ["vector"]
