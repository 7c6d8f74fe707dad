"""An index that `index` updates, again and again, answers as the oracles do on the graph as it now is."""

import math
import random
import threading
from collections import Counter
from statistics import median

import networkx as nx
import pytest

import nearwise
from nearwise.graph.snapshot import Snapshot
from nearwise.search.rank import updating
from nearwise.stores.embedded import EmbeddedStore
from nearwise.text.matching import TextIndex
from tests.oracles import near, within
from tests.search.near.graphs import WEIGHINGS, random_graph
from tests.upkeep.changes import edit_at_random, library, paper


@pytest.mark.parametrize("weighing", WEIGHINGS)
def test_two_hop_labels_stay_exact(tmp_path, always_updated, weighing):
    rng, (weights, reach) = random.Random(weighing), WEIGHINGS[weighing]
    graph, settings = random_graph(rng, 60, weights)  # it passes 64 nodes, at which a hub's number takes another bit
    with nearwise.open(
        tmp_path / "store", settings={"near": {**settings, "max_distance": reach, "index": "labels"}}
    ) as db:
        db.load(graph)
        db.index("near")
        for _ in range(5):
            with db.edit() as editor:
                node, edge = (
                    lambda: {"labels": [rng.choice(["Film", "Person"])]},
                    lambda: {"type": "OWN", "weight": rng.choice(weights)},
                )
                edit_at_random(editor, graph, rng, rng.choice([2, 5, 15]), node, edge, kept=["n0"])
            assert db.index("near").updated == ("near",)
            links = near.undirected(graph, **settings)
            for a in graph:
                lengths = nx.single_source_dijkstra_path_length(links, a)
                expected = {b: float(length) for b, length in lengths.items() if float(length) <= reach}
                found = {b: db.distance(a, b, method="labels") for b in graph if a <= b}
                assert found == pytest.approx({b: expected.get(b, math.inf) for b in found})


@pytest.mark.parametrize(
    ("ranges", "density", "pinned"), [(64, 0.7, False), (64, 2, False), (1, 1.5, True), (0, 1, True)]
)
def test_scopes_stay_exact(tmp_path, always_updated, ranges, density, pinned):
    rng, graph, types = random.Random(f"{ranges} {density}"), nx.MultiDiGraph(), ["CITES", "HOLDS"]

    def node():
        return {"labels": [rng.choice(["Paper", "Book"])], "title": rng.choice(["red", "red", "red green", "blue"])}

    graph.add_nodes_from((f"n{number}", node()) for number in range(120))
    graph.add_edges_from((f"n{number}", f"n{number}", {"type": type}) for number, type in enumerate(types))
    for _ in range(int(240 * density)):
        ends = sorted(rng.sample(range(120), 2), reverse=rng.random() < 0.1)
        graph.add_edge(*(f"n{end}" for end in ends), type=rng.choice(types))
    pins = {"n0": "linked", "n1": "replicated"} if pinned else {}
    with nearwise.open(tmp_path / "store", settings={"within": {"ranges": ranges, "anchors": pins}}) as db:
        db.load(graph)
        db.index("within")
        for _ in range(8):
            with db.edit() as editor:
                edit_at_random(
                    editor, graph, rng, rng.choice([1, 3, 12]), node, lambda: {"type": rng.choice(types)}, ["n0", "n1"]
                )
            assert db.index("within").updated == ("within",)
            red = [id for id, title in graph.nodes(data="title") if "red" in title]
            for start in ["n0", "n1", *rng.sample(list(graph), 25)]:
                options = {"via": rng.choice(types), "direction": rng.choice(["out", "in", "both"])}
                for query, matches in (("", graph), ("red", red)):
                    hits = db.within(start, query, method="index", limit=None, **options)
                    assert (hits.method, sorted(hit.id for hit in hits)) == (
                        "index",
                        sorted(within.within(graph, start, matches, **options)),
                    )


def test_merged_posting_lists_equal_fresh_ones(tmp_path, always_updated):
    rng, graph = random.Random(6), nx.MultiDiGraph()

    def node():
        def text():
            return " ".join(rng.choices(["a", "a", "a", "élan", "zoo", f"w{rng.randrange(60)}"], k=rng.randrange(4)))

        rare = {f"note{rng.randrange(30)}": [text(), "z" * rng.randrange(1, 5)]} if rng.random() < 0.3 else {}
        return {"labels": [rng.choice(["Paper", "Book"])], "title": text(), **rare}

    graph.add_nodes_from((f"n{number}", node()) for number in range(25))
    graph.add_edges_from((f"n{number}", f"n{number // 2}", {"type": "CITES"}) for number in range(25))
    with nearwise.open(tmp_path / "store") as db:
        db.load(graph)
        db.index("connect")
        for _ in range(12):
            with db.edit() as editor:
                edit_at_random(editor, graph, rng, rng.choice([1, 4, 10]), node, lambda: {"type": "CITES"})
            assert db.index("connect").updated == ("connect",)
            stored = EmbeddedStore(tmp_path / "store").state().base
            merged, fresh = (_inverted_index(snapshot) for snapshot in (stored, Snapshot(stored.graph)))
            assert merged == fresh


def test_an_update_that_is_only_tried_or_is_interrupted_leaves_no_file(tmp_path, always_updated):
    def interrupt(title, done, total):
        if title.startswith("Ranking words"):
            raise KeyboardInterrupt

    with nearwise.open(tmp_path) as db:
        db.load(library(random.Random(7), 50))
        db.index()
        with db.edit() as editor:
            editor.update_node("n7", {"title": "new"})
        before = sorted(tmp_path.iterdir())
        assert "rank" in db.index(dry_run=True).updated
        assert sorted(tmp_path.iterdir()) == before
        with pytest.raises(KeyboardInterrupt):
            db.index(progress=interrupt)
        assert sorted(tmp_path.iterdir()) == before
        assert not [
            thread
            for thread in threading.enumerate()
            if thread.name.startswith(("nearwise-writer", "nearwise-background"))
        ]
        assert "rank" in db.index().updated


def test_only_the_rank_lists_that_a_change_reaches_are_built_again(tmp_path, monkeypatch):
    rng, size = random.Random(1), 6_000
    graph, rebuilt, lists_for = library(rng, size), [], updating.lists_for

    def counting(solver, postings, words, *rest):
        rebuilt.append(len(words))
        return lists_for(solver, postings, words, *rest)

    monkeypatch.setattr(updating, "lists_for", counting)
    settings = {"rank": {"words": "all", "rates": {"CITES": [0.7, 0.2]}}}
    with nearwise.open(tmp_path / "store", settings=settings) as db:
        db.load(graph)
        db.index("rank")
        before = graph.copy()
        for _ in range(5):
            with db.edit() as editor:
                edit_at_random(editor, graph, rng, 4, lambda: paper(rng, 2 * size), lambda: {"type": "CITES"})
            assert db.index("rank").updated == ("rank",)
        summary = db.status().indexes["rank"].settings
        assert summary["listed_words"] == summary["words"]
        assert 0 < median(rebuilt) < summary["words"] / 10  # one round links the node that all others lead to

        # The words that a stale list would get wrong are those of the changed nodes and their neighbours.
        changed = {id for edge in nx.symmetric_difference(*_over_all_nodes(before, graph)).edges for id in edge}
        nearby = {other for id in changed & {*graph} for other in (id, *nx.all_neighbors(graph, id))}
        words = sorted({word for id in nearby for word in graph.nodes[id]["title"].split()})
        right = Counter()
        for word in rng.sample(words, 150):
            exact, hits = db.rank(word, method="solve", limit=30), db.rank(word, method="index")
            scores = {hit.id: hit.score for hit in exact}
            right.update(scores.get(hit.id, 0) >= exact[len(hits) - 1].score * (1 - 1e-6) for hit in hits)
        assert right[True] / right.total() >= 0.98


def test_drift_calls_for_a_fresh_build_which_depends_on_the_graph_alone(tmp_path):
    rng, everything = random.Random(2), ("near", "within", "rank", "connect")
    graph, settings = library(rng, 1_500), {"rank": {"words": 20}, "near": {"index": "labels"}}
    with nearwise.open(tmp_path / "edited", settings=settings) as db:
        db.load(graph)
        assert db.index().updated == ()
        reports = []
        for _ in range(3):  # each round changes 2% of the graph
            with db.edit() as editor:
                for id in rng.sample(list(graph), 120):
                    graph.nodes[id]["title"] += " again"
                    editor.update_node(id, {"title": graph.nodes[id]["title"]})
                editor.add_relationship(id, "CITES", "n0")
                graph.add_edge(id, "n0", type="CITES")
            reports.append(db.index())
            assert not db.status().stale
    assert [report.built for report in reports] == [everything] * 3
    assert [report.updated for report in reports] == [everything, everything, ()]
    with nearwise.open(tmp_path / "fresh", settings=settings) as db:
        db.load(graph)
        db.index()
    for kind in everything:
        edited, fresh = ([path.name for path in (tmp_path / name).glob(f"{kind}-*")] for name in ("edited", "fresh"))
        assert edited == fresh != []


def _inverted_index(snapshot):
    postings = TextIndex(snapshot).postings
    [bundle] = (bundle for name, bundle in snapshot.made.items() if name.startswith("text"))
    arrays = {name: (array.dtype, array.tolist()) for name, array in bundle.arrays.items()}
    arrays["words.slots"] = [postings.words.find(word) for word in postings.words]
    arrays["value_properties"] = [postings.properties[code] for code in postings.value_properties]
    return arrays, sorted(postings.properties)


def _over_all_nodes(*graphs):
    simple = [nx.DiGraph(graph) for graph in graphs]
    for graph in simple:
        graph.add_nodes_from(id for other in graphs for id in other)
    return simple
