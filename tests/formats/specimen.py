"""The store that is kept for each format. `python -m tests.formats.specimen` writes the current format's, once."""

import base64
import datetime as dt
import gzip
import json
import sys
import tempfile
from pathlib import Path

import neo4j
import networkx as nx

import nearwise
from nearwise.core.files import FORMAT
from nearwise_loaders import NetworkXSource
from tests.servers import throwaway_server

SETTINGS = {"near": {"weights": {"CITES": 1.5}}, "text": {"exclude": ["secret"]}}


def source(shelves=3):
    graph = nx.MultiDiGraph()
    graph.add_node("library", label="Place", name="Bibliothèque 東京", secret="hidden")
    for shelf in range(shelves):
        graph.add_node(f"shelf{shelf}", label="Place", name=f"Shelf {shelf}", height=shelf / 2)
        graph.add_edge("library", f"shelf{shelf}", type="CONTAINS", position=shelf)
        for book in range(4 * shelf, 4 * shelf + 4):
            graph.add_node(
                f"book{book}", label="Book", title=["sea story", "sailing"][book % 2], tags=["a", f"t{book}"]
            )
            graph.add_edge(f"shelf{shelf}", f"book{book}", type="CONTAINS")
            graph.add_edge(f"book{book}", f"book{book // 3}", type="CITES")
    return NetworkXSource(graph, name="library")


def answers(db, *, indexed=True):
    """Results by each index, as JSON."""
    method = (lambda name: name) if indexed else lambda name: "auto"
    found = {
        "match": db.match('"sea story" -t2', limit=None),
        "words": db.match("bibliotheque 東京 -hidden"),
        "labels": db.near("book", "t5", method=method("labels"), limit=None),
        "hubs": db.near("book", "t5", method=method("hubs"), limit=None),
        "hierarchy": db.near("book", "t5", metric="hierarchy", method=method("labels"), limit=None),
        "within": db.within("shelf1", "sailing", via="CONTAINS", method=method("index")),
        "rank": db.rank("t7", method=method("index"), limit=3),
    }
    hits = {name: {hit.id: round(hit.score, 3) for hit in each} for name, each in found.items()}
    return hits | {"connect": sorted(node.id for node in db.connect("t1 t4", method=method("clusters"))[0].nodes)}


def edit(db):
    with db.edit() as graph:
        graph.add_node("note", "Note", text="sea story", written=dt.date(2001, 2, 3))
        graph.add_relationship("shelf1", "CONTAINS", "note")
        graph.remove_node("book11")


def _dump(driver):
    nodes = driver.execute_query("MATCH (n) RETURN id(n) AS key, labels(n), properties(n) ORDER BY key").records
    query = "MATCH (a)-[r]->(b) RETURN id(r) AS key, id(a), type(r), id(b), properties(r) ORDER BY key"
    rows = {"nodes": nodes, "relationships": driver.execute_query(query).records}
    return json.dumps(rows, default=lambda data: {"bytes": base64.b64encode(data).decode()})


def _write(folder):
    expected = {}
    for name in ("indexed", "edited"):
        with nearwise.open(folder / name, settings=SETTINGS) as db:
            db.load(source())
            db.index()
            if name == "edited":
                edit(db)
            expected[name] = answers(db)
        (folder / name / "lock").unlink(missing_ok=True)
    (folder / "answers.json").write_text(json.dumps(expected, indent=1) + "\n")
    with (
        tempfile.TemporaryDirectory() as home,
        throwaway_server(Path(home)) as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth, notifications_min_severity="OFF") as driver,
        nearwise.open(driver, settings=SETTINGS) as db,
    ):
        db.load(source())
        db.index()
        (folder / "neo4j.json.gz").write_bytes(gzip.compress(_dump(driver).encode(), mtime=0))


if __name__ == "__main__":
    if (target := Path(__file__).with_name(str(FORMAT))).exists():
        sys.exit(f"{target} exists, and what a release wrote must stay as it is")
    _write(target)
