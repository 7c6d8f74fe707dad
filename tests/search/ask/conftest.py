import networkx as nx
import pytest

import nearwise
from nearwise.demo import FILMS

_NODES = {
    "Person": "Ada Stone, Boris Vale, Clara Wren, Dmitri Holt, Edda Marsh",
    "Paper": "Sorting Networks, Lazy Heaps, Sparse Cuts",
    "Topic": "Chess, Jazz",
    "Company": "Acme, Globex",
    "Country": "Canada, Norway",
}
_LINKS = """
Ada Stone KNOWS Boris Vale, Boris Vale KNOWS Clara Wren, Ada Stone MANAGES Edda Marsh, Clara Wren MANAGES Ada Stone,
Ada Stone LIKES Chess, Boris Vale LIKES Chess, Clara Wren LIKES Jazz, Ada Stone WORKS_AT Acme, Edda Marsh WORKS_AT Acme,
Boris Vale WORKS_AT Globex, Acme LOCATED_IN Canada, Globex LOCATED_IN Norway, Ada Stone WROTE Sorting Networks,
Boris Vale WROTE Sorting Networks, Boris Vale WROTE Lazy Heaps, Dmitri Holt WROTE Sparse Cuts,
Lazy Heaps CITES Sorting Networks, Sparse Cuts CITES Lazy Heaps
"""


@pytest.fixture(scope="session")
def office_graph():
    """A few people, with their companies, tastes and papers."""
    graph = nx.MultiDiGraph()
    for label, names in _NODES.items():
        for name in names.split(", "):
            graph.add_node(name, labels=[label], name=name)
    nx.set_node_attributes(graph, {"Ada Stone": 1964, "Boris Vale": 1971, "Edda Marsh": 1964}, "born")
    graph.nodes["Sparse Cuts"]["abstract"] = "We partition planar meshes by removing a few separating edges."
    for link in " ".join(_LINKS.split()).split(", "):
        [kind] = [word for word in link.split() if word.isupper()]
        graph.add_edge(*link.split(f" {kind} "), type=kind)
    graph.add_edge("Dmitri Holt", "Lazy Heaps", type="REVIEWED", summary="A marvellous amortization argument")
    return graph


@pytest.fixture(scope="module")
def office_folder(office_graph, tmp_path_factory):
    with nearwise.open(folder := tmp_path_factory.mktemp("office")) as db:
        db.load(office_graph)
    return folder


@pytest.fixture(scope="module")
def office(office_folder):
    with nearwise.open(office_folder) as db:
        yield db


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("films")) as db:
        db.load(FILMS)
        yield db
