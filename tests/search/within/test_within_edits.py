import random

import pytest

from tests.search.within.checks import check_indexed, ids
from tests.search.within.graphs import SHAPES, TYPES, graph_of, random_graph, text


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ranges", [0, 1, 64])
def test_the_index_is_right_after_each_edit(store, shape, ranges):
    graph, rng = random_graph(shape, ranges, size=120), random.Random(f"{shape} {ranges}")
    pins = {id: rng.choice(["linked", "replicated"]) for id in rng.sample(sorted(graph), 25)}
    db = store(graph, scopes=[["A"], ["A", "B"]], ranges=ranges, anchors=pins)
    for step in range(10):
        with db.edit() as editor:
            for turn in range(rng.choice([1, 2, 12])):
                change(editor, graph, rng, f"new{step}.{turn}")
        check_indexed(db, graph, rng, ["A", ["A", "B"]], 8)


def change(editor, graph, rng, new_id):
    """Make one random change to the store and to the oracle's graph."""
    a, b = rng.choices(sorted(graph), k=2)
    start, end, type = rng.choice(sorted(graph.edges(data="type")))
    match rng.choice(["node", "link", "link", "text", "weight", "unlink", "unlink", "unlink", "remove"]):
        case "node":
            editor.add_node(new_id, "Odd", text=text(rng))
            for pair in [(a, new_id), (new_id, b)][: rng.randint(0, 2)]:
                editor.add_relationship(pair[0], "A", pair[1])
                graph.add_edge(*pair, type="A")
            graph.add_node(new_id)
        case "link":
            type = rng.choice(TYPES)
            editor.add_relationship(a, type, b)
            graph.add_edge(a, b, type=type)
        case "text":
            editor.update_node(a, text=text(rng))
        case "weight":
            editor.update_relationship(start, type, end, weight=rng.random())
        case "unlink":
            editor.remove_relationship(start, type, end)
            graph.remove_edges_from([(start, end, k) for k, data in graph[start][end].items() if data["type"] == type])
        case "remove":
            editor.remove_node(a)
            graph.remove_node(a)


def scope(db, start, **options):
    hits = db.within(start, "", method="index", limit=None, **options)
    assert hits.method == "index"
    return "".join(sorted(ids(hits)))


def test_breaking_a_cycle_and_closing_it_again(store):
    db = store(graph_of("a A b", "b A c", "c A a", "c A d"))
    with db.edit() as graph:
        graph.remove_relationship("c", "A", "a")
    assert [scope(db, start) for start in "abc"] == ["abcd", "bcd", "cd"]
    with db.edit() as graph:
        graph.add_relationship("d", "A", "b")
    assert [scope(db, start) for start in "abcd"] == ["abcd", "bcd", "bcd", "bcd"]


def test_a_removed_node_takes_what_lay_beyond_it_and_may_return_without_its_links(store):
    db = store(graph_of("a A b", "b A c", "a A d"))
    with db.edit() as graph:
        graph.remove_node("b")
        graph.remove_node("d")
    assert (scope(db, "a"), scope(db, "c", direction="both")) == ("a", "c")
    with db.edit() as graph:
        graph.add_node("d", "Item")
    assert (scope(db, "a"), scope(db, "d", direction="in")) == ("a", "d")


def test_types_may_come_and_go(store):
    db = store(graph_of("a A b", "b B c"), scopes=[["A", "B"]])
    with db.edit() as graph:
        graph.remove_relationship("b", "B", "c")
    assert scope(db, "a", via=["A", "B"]) == "ab"
    with db.edit() as graph:
        graph.add_relationship("a", "NEW", "c")
    assert ids(db.within("a", "", method="index")) == ["a", "b", "c"]
    assert scope(db, "a", via=["A", "B"]) == "ab"
