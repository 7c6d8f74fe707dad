"""GEXF, GML, Pajek, Cytoscape and GraphML files, as NetworkX and the graph editors write them."""

import json

import networkx as nx
import pytest

from tests.loaders.loaded import load, refusal

WRITERS = {
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
    "cyjs": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
    "json": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
}


def loaded(folder, name, text, encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return load(folder / name)


@pytest.mark.parametrize("suffix", WRITERS)
def test_what_networkx_writes_loads_as_the_same_graph(suffix, tmp_path):
    original = nx.DiGraph(nx.les_miserables_graph().edges(data=True))
    WRITERS[suffix](original, tmp_path / f"novel.{suffix}")
    graph = load(tmp_path)
    names = {id: row.get("label") or row["name"] for id, row in graph.nodes.items()}
    edges = [(names[start], names[end], row["weight"]) for start, _, end, row in graph.relationships]
    assert sorted(edges) == sorted(original.edges(data="weight"))
    assert (len(graph.nodes), set(graph.labels.values()), graph.warnings) == (77, {("Node",)}, [])


@pytest.mark.parametrize("name", ["sea.gexf", "sea.xml"])
def test_gexf_beyond_what_networkx_accepts(name, tmp_path):
    graph = loaded(
        tmp_path,
        name,
        """<?xml version="1.0" encoding="ISO-8859-1"?>
        <gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
        <meta><creator>Gephi</creator></meta>
        <graph defaultedgetype="undirected" mode="dynamic" timeformat="dateTime">
        <attributes class="node"><attribute id="a" title="ice" type="boolean"><default>false</default></attribute>
          <attribute id="b" title="fish" type="liststring"/></attributes>
        <attributes class="node" mode="dynamic"><attribute id="c" title="boats" type="short"/></attributes>
        <attributes class="edge"><attribute id="a" title="key" type="string"/></attributes>
        <nodes><node id="1" label="Bodø"><viz:color hex="#ff0000"/><attvalues><attvalue for="a" value="true"/>
          <attvalue for="b" value='[cod, "ling, dried"]'/><attvalue for="c" value="3" timestamp="2030-01-01T00:00:00"/>
          <attvalue for="c" value="4" timestamp="2031-01-01T00:00:00"/></attvalues></node>
          <node id="2" label="Norway"><nodes><node id="3" label="Oslo"/></nodes></node></nodes>
        <edges><edge source="3" target="1" kind="ferry" type="directed"/><edge source="3" target="1" kind="rail">
          <attvalues><attvalue for="a" value="x"/></attvalues></edge><edge source="3" target="9"/></edges>
        </graph></gexf>""",
        "latin-1",
    )
    assert graph.nodes["1"] == {"label": "Bodø", "ice": True, "fish": ["cod", "ling, dried"], "boats": [3, 4]}
    assert graph.nodes["3"] == {"label": "Oslo", "ice": False}
    assert graph.links == {("3", "ferry", "1"), ("3", "rail", "1"), ("2", "CONTAINS", "3"), ("3", "RELATED", "9")}
    assert graph.dangling == ["9"]


def test_gml_as_igraph_and_yed_write_it(tmp_path):
    graph = loaded(
        tmp_path,
        "sea.gml",
        'Creator "yFiles"\nVersion 1\ngraph\n[\n directed 0\n node [ id 0 label "Bodø &amp; co" depth 1e-05\n'
        ' graphics [ x 1.0 fill "#FF0000" ] ]\n node [ id 1 name "graph [\n\nOslo" gid 0 ]\n'
        ' edge [ source 1 target 0 label "ferry" ]\n edge [ source 1 target 0 label "rail" ]\n]\n',
    )
    assert graph.rows == [{"label": "Bodø & co", "depth": 1e-05}, {"name": "graph [\n\nOslo"}]
    assert graph.links == {("1", "ferry", "0"), ("1", "rail", "0"), ("0", "CONTAINS", "1")}
    assert loaded(tmp_path, "map.gml", "<map><port><name>Oslo</name></port></map>").types == {"CONTAINS": 1}


def test_pajek_with_every_kind_of_section(tmp_path):
    graph = loaded(
        tmp_path,
        "sea.paj",
        '% ports\r\n*Network sea\r\n*Vertices 4\r\n1 "St John\'s" 0.1 0.2 0.5 box ic Red\r\n2 "Oslo"\r\n3 Oslo\r\n\r\n'
        '*Arcs :1 "ferry"\r\n1 2 2.5 c Blue\r\n*Edges\r\n2 3\r\n*Arcslist\r\n4 1 2\r\n*Matrix\r\n0 0 1 0\r\n'
        "*Partition size\r\n*Vertices 4\r\n1\r\n",
    )
    assert graph.nodes == {"1": {"label": "St John's"}, "2": {"label": "Oslo"}, "3": {"label": "Oslo"}, "4": {}}
    assert ("1", "ferry", "2", {"weight": 2.5}) in graph.relationships
    assert sorted(start + end for start, _, end in graph.links) == ["12", "13", "23", "41", "42"]
    assert graph.warned("left out its partition size")


NODES = [
    {"data": {"id": "1", "name": "Oslo", "shared_name": "Oslo", "SUID": 1}},
    {"data": {"id": "2", "label": "Bodø"}},
]
EDGES = [{"data": {"id": "3", "source": "1", "target": "2", "interaction": "ferry"}}]


@pytest.mark.parametrize("name", ["sea.cyjs", "sea.json"])
@pytest.mark.parametrize(
    "document",
    [
        {"format_version": "1.0", "data": {"name": "sea"}, "elements": {"nodes": NODES, "edges": EDGES}},
        {"nodes": NODES, "edges": EDGES},
        {"elements": NODES + EDGES, "style": []},
        [each | {"group": "nodes"} for each in NODES] + EDGES,
    ],
    ids=["desktop", "grouped", "flat", "array"],
)
def test_the_shapes_of_cytoscape(document, name, tmp_path):
    graph = loaded(tmp_path, name, json.dumps(document))
    assert (graph.rows, graph.relationships) == ([{"name": "Oslo"}, {"label": "Bodø"}], [("1", "ferry", "2", {})])


def test_records_that_are_wrapped_in_data_are_no_graph(tmp_path):
    assert ("posts",) in loaded(tmp_path, "posts.json", json.dumps(NODES)).labels.values()


@pytest.mark.parametrize("suffix", ["graphml", "json"])
@pytest.mark.parametrize(
    ("nodes", "labels", "first"),
    [
        ({0: {"label": "Oslo"}, 1: {"label": "Bodø"}}, {"Node"}, {"label": "Oslo"}),
        ({"Oslo": {"label": "Oslo"}, "Bodø": {"label": "Bodø"}}, {"Node"}, {"label": "Oslo"}),
        ({at: {"label": f"P{at}", "name": "x"} for at in range(1200)}, {"Node"}, {"label": "P0", "name": "x"}),
        ({0: {"label": "Port", "name": "Oslo"}, 1: {"label": "Boat"}}, {"Port", "Boat"}, {"name": "Oslo"}),
        ({"Oslo": {"label": "Port"}, "Fram": {"label": "Boat"}}, {"Port", "Boat"}, {"name": "Oslo"}),
        ({at: {"label": "AB"[at % 2], "sea": "N"} for at in range(4)}, {"A", "B"}, {"sea": "N"}),
        ({"TP53": {"note": "a gene"}}, {"Node"}, {"note": "a gene", "name": "TP53"}),
        ({"Oslo": {"land_name": "Norway"}}, {"Node"}, {"land_name": "Norway", "id": "Oslo"}),
        ({"n0": {"note": "a port"}}, {"Node"}, {"note": "a port"}),
        ({"oslo": {"title": "Oslo"}}, {"Node"}, {"title": "Oslo"}),
    ],
)
def test_labels_and_ids_that_are_names(nodes, labels, first, suffix, tmp_path):
    original, path = nx.Graph(), tmp_path / f"g.{suffix}"
    original.add_nodes_from(nodes.items())
    if suffix == "graphml":
        nx.write_graphml(original, path)
    else:
        path.write_text(json.dumps(nx.node_link_data(original, edges="links")))
    graph = load(path)
    assert ({label for (label,) in graph.labels.values()}, graph.rows[0]) == (labels, first)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.gv", "anything", "Graphviz DOT is not read"),
        ("g.txt", "// ports\nstrict digraph {\n a -> b\n}", "Graphviz DOT is not read"),
        ("g.gdf", "nodedef>name VARCHAR", "GUESS GDF is not read"),
        ("g.gml", "graph [ edge [ source 1 target 2 ] ]", "not readable as GML"),
        ("g.net", "*Vertices 1\n*Arcs\n1 x\n", "line 3: not readable as Pajek"),
        ("g.gexf", "<gexf><graph><nodes><node/></nodes></graph></gexf>", "a <node> has no id"),
        ("g.gexf", "<ports/>", "not readable as GEXF"),
        ("g.cyjs", '{"elements": {"edges": [{"data": {"source": "a"}}]}}', 'element 1 has no "target"'),
    ],
)
def test_a_file_that_is_not_read_is_refused_by_name(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    assert message in refusal(tmp_path / name)


@pytest.mark.parametrize("start", ["", '<?xml version="1.0" standalone="yes"?>', '<!DOCTYPE a [<!ENTITY x "y">]>'])
def test_html_entities_need_no_doctype(start, tmp_path):
    assert loaded(tmp_path, "a.xml", f'{start}<a b="&aring;">Bod&oslash;</a>').rows == [{"b": "å", "text": "Bodø"}]
    for element in ("<a>&fjord;</a>", '<a b="&fjord;"/>'):
        (tmp_path / "a.xml").write_text(start + element)
        assert "&fjord; is not declared" in refusal(tmp_path / "a.xml")
