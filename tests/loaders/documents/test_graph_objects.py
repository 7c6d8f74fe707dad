"""Data that is already a graph: its sources, and the export to JSON Lines."""

import datetime as dt
import gzip
import json
import math
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import py2neo
import pytest

from nearwise_loaders import (
    BatchBuilder,
    JsonSource,
    NetworkXSource,
    Py2neoSource,
    SourceError,
    XmlSource,
    write_json_lines,
)
from tests.loaders.documents.reading import read, saved

CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
VALUES = {
    "whole float": 2.0,
    "integer": 2,
    "least": -(2**63),
    "tiny": 5e-324,
    "negative zero": -0.0,
    "nan": math.nan,
    "infinities": [math.inf, -math.inf, 1.0],
    "true": True,
    "text": 'a "line"\nbreak \u2028 \x00 \\u0060 é 👩‍💻',
    "empty": "",
    "looks tagged": '{"$date":"2001-01-01"}',
    "$date": "no date",
    "none": [],
    "bytes": b"\x00\xff",
    "date": dt.date(1, 1, 1),
    "dates": [dt.date(1997, 6, 27)],
    "time": dt.time(23, 59, 59, 1),
    "local": dt.datetime(1997, 6, 27, 1, 2, 3, 4),
    "offset": dt.datetime(1997, 6, 27, tzinfo=dt.timezone(dt.timedelta(hours=5, minutes=30))),
    "zoned": dt.datetime(2021, 10, 31, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Paris")),
    "duration": dt.timedelta(days=-100_000, microseconds=1),
}


def sample(kind):
    graph = kind()
    graph.add_node("a", label="Person", name="Ada", born=1815)
    graph.add_node("b", label="Film", title="Été", rating=7.5, seen=True)
    graph.add_edges_from([("a", "b", {"type": "SAW", "times": 1}), ("a", "b", {"type": "SAW", "times": 2}), ("b", "b")])
    return graph


@pytest.mark.parametrize("kind", CLASSES)
def test_each_edge_of_each_class_is_one_relationship(kind):
    graph = read(NetworkXSource(sample(kind)))
    assert graph.labels == {"a": ("Person",), "b": ("Film",)}
    assert graph.nodes["a"] == {"name": "Ada", "born": 1815}
    assert graph.pairs("SAW") == [("a", "b")] * (2 if kind().is_multigraph() else 1)
    assert graph.pairs("RELATED") == [("b", "b")]


def test_labels_defaults_and_numpy_values():
    source = nx.Graph()
    source.add_node("Valjean")
    source.add_node(np.int64(1), labels={"B", "A"}, label="shown", x=np.float32(0.5), v=np.arange(2), gone=None)
    source.add_node((0, 1), label=7, nested={"a": [1]}, big=2**70)
    graph = read(NetworkXSource(source))
    assert graph.labels == {"Valjean": ("Node",), "1": ("A", "B"), "(0, 1)": ("Node",)}
    assert graph.nodes == {
        "Valjean": {"name": "Valjean"},
        "1": {"label": "shown", "x": 0.5, "v": [0, 1]},
        "(0, 1)": {"label": 7, "nested": '{"a":[1]}', "big": str(2**70)},
    }
    assert source.nodes[1]["labels"] == {"A", "B"}


def test_ids_that_collide_as_text_are_refused():
    with pytest.raises(SourceError, match="1 and '1' would share the id"):
        read(NetworkXSource(nx.Graph([(1, "1")])))


def test_py2neo_subgraph():
    ada, twin, film = py2neo.Node("Person", "Author", name="Ada"), py2neo.Node(name="Ada"), py2neo.Node("Film", n=7)
    film.__primarylabel__, film.__primarykey__ = "Film", "n"
    graph = read(Py2neoSource(py2neo.Relationship(ada, "SAW", film, on=dt.date(2001, 2, 3)) | twin))
    [(start, type, end, properties)] = graph.relationships
    assert len(graph.nodes) == 3
    assert (graph.labels[start], type, end) == (("Author", "Person"), "SAW", "Film:7")
    assert properties == {"on": dt.date(2001, 2, 3)}


def test_builder_converts_no_value():
    values = [1, 1.0, True, "1", [1], [1.0], [], None, VALUES["local"], VALUES["offset"], VALUES["zoned"]]
    builder = BatchBuilder()
    for number, value in enumerate(values * 2):
        builder.add_node(("A",), str(number), {"x": value, "n": number})
    rows = {row["n"]: row.get("x") for batch in builder.drain() for row in batch.properties.to_pylist()}
    assert [str(rows[number]) for number in sorted(rows)] == [str(value) for value in values * 2]


@pytest.mark.parametrize("name", ["graph.jsonl", "graph.jsonl.gz", "graph.json"])
def test_an_export_loads_back_the_same(tmp_path, name):
    source = nx.MultiDiGraph()
    source.add_node("Film:1|é", labels=["A b", "`C`"], **VALUES)
    source.add_node(2, labels=[], integer=2.0)
    source.add_edges_from([(2, "Film:1|é", {"type": "a b", **VALUES}), (2, 2), (2, 2)])
    assert write_json_lines(NetworkXSource(source).batches(), tmp_path / name) == (2, 3)

    back = read(JsonSource(tmp_path / name))
    assert back.text() == read(NetworkXSource(source)).text()
    assert back.nodes["Film:1|é"]["zoned"].utcoffset() == dt.timedelta(hours=1)
    assert back.nodes["Film:1|é"].keys() == VALUES.keys()
    written = (tmp_path / name).read_bytes()
    for line in (gzip.decompress(written) if name.endswith(".gz") else written).splitlines():
        json.loads(line, parse_constant=pytest.fail)


def test_a_failed_export_leaves_what_was_there(tmp_path):
    def batches():
        yield from NetworkXSource(sample(nx.Graph)).batches()
        raise KeyboardInterrupt

    path = saved(tmp_path / "graph.jsonl", before := '{"type":"node","id":"old"}')
    with pytest.raises(KeyboardInterrupt):
        write_json_lines(batches(), path)
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, before)]


def test_an_export_replaces_only_an_export(tmp_path):
    for _ in range(2):
        write_json_lines(NetworkXSource(sample(nx.Graph)).batches(), tmp_path / "graph.jsonl.gz")
    for name, cause in (("films.json", "not an earlier export"), ("films.csv", "suffix .jsonl")):
        with pytest.raises(OSError, match=cause):
            write_json_lines([], saved(tmp_path / name, "[]"))
        assert (tmp_path / name).read_text() == "[]"


APOC = [
    {"type": "node", "id": "0", "labels": ["User"], "properties": {"name": "Adam", "place": {"x": 1}}},
    {"type": "node", "id": "1"},
    {"id": "0", "type": "relationship", "label": "KNOWS", "start": {"id": "0", "labels": ["User"]}, "end": {"id": "1"}},
]


@pytest.mark.parametrize(
    "content",
    ["\n".join(map(json.dumps, APOC)), APOC, {"nodes": APOC[:2], "rels": APOC[2:]}],
    ids=["lines", "array", "object"],
)
def test_the_forms_that_apoc_writes(tmp_path, content):
    graph = read(JsonSource(saved(tmp_path / "all.json", content)))
    assert graph.nodes == {"0": {"name": "Adam", "place": '{"x":1}'}, "1": {}}
    assert graph.labels == {"0": ("User",), "1": ()}
    assert graph.relationships == [("0", "KNOWS", "1", {})]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"type": "node"}', 'the node has no "id"'),
        ('{"title": "stray"}', '"type" is "node" or "relationship"'),
        ('{"type": "node", "id": 5, "properties": {"x": {"$date": "June"}}}', "'June' is not a \\$date"),
        ('{"type": "relationship", "label": "", "start": 0, "end": 1}', "cannot be a label or a type"),
    ],
)
def test_a_bad_line_of_an_export_is_named(tmp_path, line, cause):
    path = saved(tmp_path / "all.jsonl", "\n".join([*map(json.dumps, APOC), line, json.dumps(APOC[0])]))
    with pytest.raises(SourceError, match=f"all.jsonl, line 4: .*{cause}"):
        read(JsonSource(path))


@pytest.mark.parametrize("kind", CLASSES)
def test_files_that_networkx_wrote_equal_the_graph(tmp_path, kind):
    source = sample(kind)
    expected = read(NetworkXSource(source)).text()
    nx.write_graphml(source, tmp_path / "g.graphml.gz")
    assert read(XmlSource(tmp_path / "g.graphml.gz")).text() == expected
    source.add_edge((0, 1), 5, weight=math.nan)
    for edges in ("edges", "links"):
        path = saved(tmp_path / "g.json", json.dumps(nx.node_link_data(source, edges=edges), sort_keys=True))
        assert read(JsonSource(path)).text() == read(NetworkXSource(source)).text()


@pytest.mark.parametrize("link", [{"source": "B", "target": "A"}, {"from": "B", "to": "A"}])
def test_links_by_name(tmp_path, link):
    (tmp_path / "g.json").write_text(json.dumps({"nodes": [{"name": "A"}, {"name": "B"}], "links": [link]}))
    nodes, links = JsonSource(tmp_path / "g.json").batches()
    assert (nodes.ids.to_pylist(), links.starts.to_pylist(), links.ends.to_pylist()) == (["A", "B"], ["B"], ["A"])


def test_the_labels_of_vis_js_are_captions(tmp_path):
    (tmp_path / "g.json").write_text('{"nodes": [{"id": 1, "label": "One"}], "edges": [{"from": 1, "to": 1}]}')
    nodes, _ = JsonSource(tmp_path / "g.json").batches()
    assert (nodes.labels, nodes.properties.to_pylist()) == (("Node",), [{"label": "One"}])


def test_d3_links_by_position(tmp_path):
    content = {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 1, "target": 0, "value": 3}]}
    graph = read(JsonSource(saved(tmp_path / "g.json", content)))
    assert (graph.nodes["1"], graph.relationships) == ({"name": "B"}, [("1", "RELATED", "0", {"value": 3})])


@pytest.mark.parametrize(
    "content",
    [
        {"nodes": [{"name": "web"}]},
        {"nodes": [{"name": "web"}], "links": [{"href": "/next"}]},
        {"nodes": [{"name": "web"}], "links": [], "users": [{"name": "root"}]},
    ],
)
def test_records_that_only_resemble_a_graph_stay_records(tmp_path, content):
    assert read(JsonSource(saved(tmp_path / "cluster.json", content))).labelled("nodes") == [{"name": "web"}]


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">
<key id="c" for="node" attr.name="colour" attr.type="string"><default>red</default></key>
<key id="n" for="all" attr.name="n" attr.type="long"/>
<key id="r" for="edge" attr.name="roles" attr.type="string" attr.list="string"/>
<key id="y" for="node" yfiles.type="nodegraphics"/>
<graph>
<node id="a" labels=":Person:Actor"><data key="labels">:Person:Actor</data><data key="n">1</data></node>
<node id="g"><data key="y"><y:Shape><y:NodeLabel>A group</y:NodeLabel></y:Shape></data>
  <graph><node id="b"><data key="label">Bea</data><data key="c">blue</data></node></graph></node>
<edge source="a" target="b" label="KNOWS"><data key="label">KNOWS</data><data key="r">["x","y"]</data></edge>
</graph></graphml>"""


def test_graphml_of_other_tools(tmp_path):
    path = saved(tmp_path / "g.xml", GRAPHML)
    graph = read(XmlSource(path))
    assert graph.labels == {"a": ("Person", "Actor"), "g": ("Node",), "b": ("Bea",)}
    assert graph.nodes["a"] == {"colour": "red", "n": 1}
    assert graph.nodes["g"] == {"colour": "red", "text": "A group"}
    assert graph.children("g") == ["b"]
    assert ("a", "KNOWS", "b", {"roles": ["x", "y"]}) in graph.relationships
    assert {"colour": "blue", "label": "Bea"} in read(XmlSource(path, {"g": {"label": "Thing"}})).labelled("Thing")


def test_a_graphml_value_of_the_wrong_type_is_named(tmp_path):
    with pytest.raises(SourceError, match="line 7: n is declared as long but is 'one'"):
        read(XmlSource(saved(tmp_path / "g.xml", GRAPHML.replace(">1<", ">one<"))))
