import itertools
import random

import pyarrow as pa
import pytest

from nearwise import QueryError
from nearwise_loaders.batches import BATCH_ROWS, NodeBatch, RelationshipBatch, Source
from tests.oracles.within import depths
from tests.search.within.checks import check, check_indexed, ids
from tests.search.within.graphs import QUERIES, SHAPES, graph_of, random_graph


def test_only_links_of_the_type_lead_into_the_scope(store):
    """As in Clifton and Garcia-Molina's Figure 1: d hangs on a dashed link, so solid links do not reach i."""
    graph = graph_of("root SOLID b", "root SOLID c", "c SOLID g", "b DASHED d", "d SOLID i")
    for id in "bgdi":
        graph.nodes[id]["key"] = "dog"
    db = store(graph)
    assert ids(db.within("root", "dog", via="SOLID")) == ["b", "g"]
    assert ids(db.within("root", "dog")) == ["b", "d", "g", "i"]
    assert ids(db.within("root", "dog", max_depth=1)) == ["b"]
    assert ids(db.within("g", "", via="SOLID", direction="in")) == ["c", "g", "root"]
    assert ids(db.within("i", "dog", via="SOLID", direction="both")) == ["d", "i"]


@pytest.mark.parametrize("shape", SHAPES)
def test_both_methods_equal_the_oracle(store, shape):
    graph = random_graph(shape, 0)
    db = store(graph, scopes=[["A"], ["B", "A"], ["A", "B", "C"]])
    check_indexed(db, graph, random.Random(shape), ["A", ["A", "B"], None], 80)


@pytest.mark.parametrize("shape", SHAPES)
def test_what_the_index_does_not_cover_is_scanned_and_says_so(store, shape):
    graph, rng = random_graph(shape, 1), random.Random(shape)
    db = store(graph)
    uncovered = [{"via": ["A", "C"]}, {}, {"via": []}, *({"via": "A", "max_depth": depth} for depth in range(4))]
    for options, direction in itertools.product(uncovered, ["out", "in", "both"]):
        start, query = rng.choice(sorted(graph)), rng.choice(QUERIES)
        assert check(db, graph, start, query, direction=direction, **options) == ["scan", "scan"]
        [note] = db.within(start, query, method="index", direction=direction, **options).notes
        assert ("depths" if "max_depth" in options else "[within] scopes") in note
        assert not db.within(start, query, direction=direction, **options).notes


@pytest.mark.parametrize("limit", [0, 1, 64, 65, 1000])
def test_a_limit_keeps_the_best(store, limit):
    graph = random_graph("dense", 2)
    db = store(graph)
    start = max(graph, key=graph.out_degree)
    assert len(db.within(start, "sea", via="A", limit=None)) > 65
    for query in ("sea", "sea boat", ""):
        check(db, graph, start, query, via="A", limit=limit)


@pytest.mark.parametrize("direction", ["out", "in", "both"])
@pytest.mark.parametrize("method", ["scan", "index"])
def test_each_hit_has_a_shortest_path_from_a_start(store, method, direction):
    graph = random_graph("dense", 3)
    starts = sorted(graph)[:2]
    depth = depths(graph, starts, via="B", direction=direction)
    hits = store(graph).within(starts, "boat", via="B", direction=direction, method=method, limit=None)
    assert len(hits) > 50
    for hit in hits:
        nodes = ids(hit.path.nodes)
        assert (nodes[0] in starts, nodes[-1], len(nodes)) == (True, hit.id, depth[hit.id] + 1)
        for (a, b), link in zip(itertools.pairwise(nodes), hit.path.relationships, strict=True):
            assert link.type == "B"
            assert (link.start, link.end) in {"out": [(a, b)], "in": [(b, a)], "both": [(a, b), (b, a)]}[direction]


def test_starts_may_be_hits_or_none_at_all(store):
    db = store(graph_of("a A b", "b A c", "d A e"))
    assert ids(db.within(db.match("b"), "")) == ["b", "c"]
    assert ids(db.within(db.match("d")[0], "")) == ["d", "e"]
    assert ids(db.within(["b", "b"], "")) == ["b", "c"]
    for method in ("scan", "index"):
        assert not db.within([], "", method=method)
        assert not db.within([], "b", method=method)


def test_a_keyword_that_matches_nothing_is_named(store):
    hits = store(graph_of("harbour A sailing")).within("harbour", "sailng")
    assert (len(hits), hits.unmatched) == (0, {"sailng": ("sailing",)})


def test_without_an_index_auto_scans_and_index_is_refused(store):
    db = store(graph_of("a A b", "b A c"), index=False)
    hits = db.within("a", "c")
    assert (ids(hits), hits.method) == (["c"], "scan")
    with pytest.raises(QueryError, match="nearwise index within"):
        db.within("a", "c", method="index")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "harbor"}, "no node has the id 'harbor'; did you mean 'harbour'"),
        ({"start": ["harbour", "yatch"]}, "did you mean 'yacht'"),
        ({"start": 7}, "start must be a node's id"),
        ({"start": None}, "start must be a node's id"),
        ({"via": "CONTAIN"}, "no relationship has the type 'CONTAIN'; did you mean 'CONTAINS'"),
        ({"via": ["CONTAINS", ["CONTAINS"]]}, "via must be a relationship type"),
        ({"via": 3}, "via must be a relationship type"),
        ({"direction": "inn"}, "did you mean 'in'"),
        ({"max_depth": -1}, "max_depth must be a whole number"),
        ({"max_depth": 1.5}, "max_depth must be a whole number"),
        ({"method": "indx"}, "did you mean 'index'"),
    ],
)
def test_bad_arguments_are_refused(store, arguments, message):
    db = store(graph_of("harbour CONTAINS yacht"), index=False)
    with pytest.raises(QueryError, match=message):
        db.within(**{"start": "harbour", "query": "yacht", **arguments})


class Chain(Source):
    def __init__(self, length):
        super().__init__("chain")
        self.ids = pa.array(range(length)).cast(pa.string())

    def batches(self):
        yield NodeBatch(("End",), self.ids[-1:], pa.record_batch({}))
        for first in range(0, len(self.ids) - 1, BATCH_ROWS):
            ends = self.ids[first + 1 : first + 1 + BATCH_ROWS]
            starts = self.ids[first : first + len(ends)]
            yield NodeBatch(("Link",), starts, pa.record_batch({}))
            yield RelationshipBatch("NEXT", starts, ends, pa.record_batch({}))


def test_a_chain_a_million_nodes_deep(store):
    db = store(Chain(1_000_000))
    for method in ("scan", "index"):
        hits = db.within("0", ":End", method=method)
        assert (ids(hits), hits.method) == (["999999"], method)
        assert ids(db.within("999999", "", direction="in", method=method, limit=2)) == ["999999", "0"]
    assert not db.within("0", ":End", max_depth=999_998)
    assert len(db.within("990000", ":End")[0].path.relationships) == 9_999
    with db.edit() as graph:
        graph.remove_relationship("500000", "NEXT", "500001")
    assert not db.within("0", ":End", method="index")
    assert db.within("500001", ":End", method="index")
