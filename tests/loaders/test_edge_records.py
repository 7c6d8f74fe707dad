"""Records that are edges become relationships, whatever holds them."""

import pytest

from tests.loaders.loaded import load
from tests.loaders.shapes import PORTS, captioned, check, saved

FACTS = "Ada knows Bo; Ada knows Cy; Bo visits Hull"
TRIPLES = [fact.split() for fact in FACTS.split("; ")]
STAFF = "Ada employs Bo; Bo joins Acme"
KINDS = {"Person": 2, "Firm": 1}
NODES = [
    {"id": id, "name": name, "type": kind}
    for id, name, kind in [("n1", "Ada", "Person"), ("n2", "Bo", "Person"), ("n3", "Acme", "Firm")]
]
EDGES = [{"source": "n1", "target": "n2", "relation": "employs"}, {"source": "n2", "target": "n3", "relation": "joins"}]


def lines(rows, delimiter):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def table(records):
    names = list(dict.fromkeys(name for record in records for name in record))
    return lines([names, *([record.get(name, "") for name in names] for record in records)], ",")


def elements(tag, records):
    return "".join(
        f"<{tag} " + " ".join(f'{name}="{value}"' for name, value in each.items()) + "/>" for each in records
    )


def wrapped(record, *kept):
    return {name: record[name] for name in kept} | {"properties": {n: v for n, v in record.items() if n not in kept}}


@pytest.mark.parametrize(
    "header",
    ["source,target", "from,to", "src,dst", "fromId,toId", "node1,node2", "start_node,end_node", "origin,destination"],
)
def test_the_usual_names_of_ends(header, tmp_path):
    files = {"ports.csv": PORTS, "ferries.csv": f"{header},hours\n1,2,9\n2,3,14\n3,4,20\n3,6,1\n"}
    graph = check(tmp_path, files, {"ports": 5}, "Hull FERRIES Cork; Cork FERRIES Brest; Brest FERRIES Vigo")
    assert (graph.dangling, graph.relationships[0][3]) == (["ports:6"], {"hours": 9})


GRAPHS = {
    "two tables": {"nodes.csv": table(NODES), "edges.csv": table(EDGES)},
    "one table": {"all.csv": table(NODES + EDGES)},
    "parquet": {"nodes.parquet": NODES, "edges.parquet": EDGES},
    "a table and a document": {"nodes.csv": table(NODES), "edges.jsonl": EDGES},
    "mixed lines": {"all.jsonl": NODES + EDGES},
    "node-link": {"g.json": {"nodes": NODES, "links": EDGES}},
    "within a container": {"g.json": {"result": {"vertices": NODES, "arcs": EDGES}}},
    "wrappers": {
        "g.json": {
            "graph": {
                "nodes": {node["id"]: wrapped(node, "type") for node in NODES},
                "edges": [wrapped(edge, "source", "target") for edge in EDGES],
            }
        }
    },
    "xml": {"g.xml": f"<net><nodes>{elements('node', NODES)}</nodes><ties>{elements('tie', EDGES)}</ties></net>"},
    "reserved columns": {
        "all.csv": "_id,_labels,name,_start,_end,_type\n7,:Person,Ada,,,\n8,:Person,Bo,,,\n9,:Firm,Acme,,,\n"
        ",,,7,8,employs\n,,,8,9,joins\n"
    },
    "gremlin": {
        "v.csv": "~id,~label,name:String\n1,Person,Ada\n2,Person,Bo\n3,Firm,Acme\n",
        "e.csv": "~id,~from,~to,~label\n1,1,2,employs\n2,2,3,joins\n",
    },
    "by name": {
        "memory.jsonl": [
            *({"type": "entity", "name": node["name"], "entityType": node["type"]} for node in NODES),
            {"type": "relation", "from": "Ada", "to": "Bo", "relationType": "employs"},
            {"type": "relation", "from": "Bo", "to": "Acme", "relationType": "joins"},
        ]
    },
    "ends in two tables": {
        "Person.csv": "id,name\nn1,Ada\nn2,Bo\n",
        "Firm.csv": "id,name\nn3,Acme\n",
        "ties.csv": table(EDGES),
    },
}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_has_its_labels_and_types_in_any_container(name, tmp_path):
    assert check(tmp_path, GRAPHS[name], KINDS, STAFF).warnings == []


@pytest.mark.parametrize(
    "files",
    [
        {"facts.tsv": lines(TRIPLES, "\t")},
        {"kb.txt": lines(TRIPLES, "|")},
        {"quoted.csv": lines([[f'"{cell}"' for cell in each] for each in TRIPLES], ",")},
        {"trailing.tsv": lines([[*each, ""] for each in TRIPLES], "\t")},
        {"facts.csv": lines([["subject", "predicate", "object"], *TRIPLES], ",")},
        {"facts.jsonl": [dict(zip(("head", "relation", "tail"), each, strict=True)) for each in TRIPLES]},
        {"triples.json": TRIPLES},
        {"train.txt": lines(TRIPLES, "\t"), "notes.txt": "Nothing to load.\n"},
    ],
    ids=lambda files: next(iter(files)),
)
def test_triples(files, tmp_path):
    check(tmp_path, files, {"Node": 4}, FACTS)


@pytest.mark.parametrize(
    "text", ["# a ring\n5\t6\n6\t7\n7\t5", "% weighted\n5 6 0.5\n6  7 2\n7 5 1\n", "# From To\n5 6\n6 7\n7 5\n"]
)
def test_an_edge_list_with_no_header(text, tmp_path):
    check(tmp_path, {"ring.txt": text}, {"Node": 3}, "5 RING 6; 6 RING 7; 7 RING 5")


def test_adjacency_lists(tmp_path):
    parts = [{"bom-ref": f"pkg:pypi/{name}@2", "name": name} for name in ("app", "web", "log")]
    app, web, log = (part["bom-ref"] for part in parts)
    needs = [{"ref": app, "dependsOn": [web, log]}, {"ref": web, "dependsOn": [log]}, {"ref": log}]
    files = {"bom.json": {"metadata": {"component": parts[0]}, "components": parts[1:], "dependencies": needs}}
    links = "app DEPENDS_ON web; app DEPENDS_ON log; web DEPENDS_ON log"
    assert "CONTAINS" not in check(tmp_path, files, {"component": 1, "components": 2}, links).types
    graph = load(saved(tmp_path, {"sea.json": {"Hull": ["Cork", "Bari"], "Cork": ["Hull"]}}))
    assert captioned(graph) == ["sea:Cork RELATED sea:Hull", "sea:Hull RELATED sea:Bari", "sea:Hull RELATED sea:Cork"]


def test_a_row_with_two_ends_may_be_a_thing_of_its_own(tmp_path):
    files = {"ports.csv": PORTS, "mail.csv": "from,to,title,body\nHull,Cork,Fog,We wait.\nCork,Brest,Sun,We sail.\n"}
    check(tmp_path, files, {"ports": 5, "mail": 2}, "Fog FROM Hull; Fog TO Cork; Sun FROM Cork; Sun TO Brest")


def test_ranges_translations_and_nested_pairs_are_no_edges(tmp_path):
    files = {
        "ports.csv": PORTS,
        "shifts.csv": "start,end\n1,3\n2,4\n3,5\n",
        "fares.csv": "from,to,price\n1,2,10\n3,4,20\n",
        "phrases.csv": "source,target\nOK,OK\nWe will leave the port at noon if the fog has gone,Mittags\n",
        "trips.jsonl": [{"id": 1, "edges": [["a", "b"], ["b", "c"]]}],
    }
    check(tmp_path, files, {"ports": 5, "shifts": 3, "fares": 2, "phrases": 2, "trips": 1}, "")


def test_with_inference_off_the_ends_of_declared_edges_are_their_own_nodes(tmp_path):
    graph = load(saved(tmp_path, GRAPHS["two tables"]), {"edges": {"infer": False, "join": True}})
    assert graph.links == {("Node:n1", "EDGES", "Node:n2"), ("Node:n2", "EDGES", "Node:n3")}


@pytest.mark.parametrize("name", ["two tables", "mixed lines", "node-link", "xml"])
def test_inference_can_be_turned_off(name, tmp_path):
    graph = load(saved(tmp_path, GRAPHS[name]), {"*": {"infer": False}})
    assert graph.types.keys() <= {"CONTAINS", "RELATED"}
    assert not KINDS.keys() & {label for labels in graph.labels.values() for label in labels}
