"""Path labels: what they hold, how large they are, and the search over path labels of every length."""

import math
from random import Random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nearwise.search.common.scoring import SCORES, UNREACHABLE, scores_of, scoring_of
from nearwise.search.hierarchy.path_label_building import MOST_DIGITS, decode, encode
from nearwise.search.hierarchy.path_labels import paths_of, steps_between
from nearwise.search.hierarchy.two_phase import TwoPhaseSearch
from tests.oracles.hierarchy import Hierarchy
from tests.search.hierarchy.shapes import SHAPES, random_links, random_options, random_set

MILLION = 1_000_000


def path_labels_for(size, links, digits=MOST_DIGITS):
    links = np.array(links, np.int32).reshape(-1, 2)
    parents, children = links[np.argsort(links[:, 0], kind="stable")].T.copy()
    identifiers = np.arange(1, len(parents) + 1) - parents.searchsorted(parents)
    return encode(size, parents, children, identifiers.astype(np.int32), digits)


def all_paths(path_labels):
    return paths_of(path_labels, np.arange(path_labels.size, dtype=np.int32))


def decoded(path_labels):
    offsets, values = decode(all_paths(path_labels), path_labels.bits)
    return [tuple(path.tolist()) for path in np.split(values, offsets[1:-1])]


def search(index, find, near, score="sum", exponent=2, max_distance=math.inf):
    nodes = [np.array(list(side), np.int32) for side in (find, near)]
    ranks = [np.array(list(side.values()), float) for side in (find, near)]
    scoring = scoring_of(SCORES[score], exponent, int(min(max_distance, UNREACHABLE - 1)))
    return scores_of(scoring.score, index.totals(*nodes, *ranks, scoring))


def test_wong_and_bargs_example():
    path_labels = path_labels_for(6, [(0, 1), (1, 2), (2, 3), (2, 4), (2, 5)])
    paths = all_paths(path_labels)
    assert decoded(path_labels)[4:] == [(0, 1, 1, 2), (0, 1, 1, 3)]
    assert paths[4] == 0b01_01_11_00
    assert steps_between(paths[4], paths[5], path_labels.bits) == 2


@settings(max_examples=300)
@given(st.data(), st.integers(1, 40), st.integers(0, MOST_DIGITS))
def test_any_graph_is_recovered_from_its_path_labels(data, size, digits):
    node = st.integers(0, size - 1)
    identifier = st.integers(1, 6) | st.integers(1, 2**21) | st.integers(1, 2**31 - 1)
    tree = {(data.draw(st.integers(0, child - 1)), data.draw(identifier)): child for child in range(1, size)}
    links = tree | data.draw(st.dictionaries(st.tuples(node, identifier), node, max_size=8))
    columns = np.array([(parent, child, number) for (parent, number), child in links.items()], np.int32)
    path_labels = encode(size, *columns.reshape(-1, 3).T.copy(), digits)

    paths = decoded(path_labels)
    node_at = {path: node for node, path in enumerate(paths)}
    assert len(node_at) == size
    assert path_labels.bits <= 2 * digits
    recovered = {(parent, node_at[head,]) for head, parent in enumerate(path_labels.first_parents.tolist())}
    recovered |= {(link & 0xFFFFFFFF, node_at[link >> 32,]) for link in path_labels.more_parents.tolist()}
    for child, path in enumerate(paths):
        if len(path) > 1:
            assert links[node_at[path[:-1]], path[-1]] == child
            recovered.add((node_at[path[:-1]], child))
    assert recovered == {(parent, child) for (parent, _), child in links.items() if parent != child}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("digits", [0, 1, 3, 6, MOST_DIGITS])
def test_short_path_labels_give_the_same_scores(shape, digits):
    """Few digits make a head of most nodes, as only a very large graph otherwise would."""
    for seed in range(15):
        random = Random(f"{shape} {digits} {seed}")
        size = random.choice([5, 12, 40, 100])
        links = random_links(random, shape, size)
        graph = nx.empty_graph(size, nx.MultiDiGraph)
        graph.add_edges_from(links, type="CONTAINS")
        index, oracle = TwoPhaseSearch(path_labels_for(size, links, digits)), Hierarchy(graph)
        for _ in range(3):
            find, near, options = random_set(random, graph), random_set(random, graph), random_options(random)
            expected = oracle.scores(find, near, **options)
            assert search(index, find, near, **options) == pytest.approx([expected.get(f, 0) for f in find], 1e-9, 0)


def _wide_then_deep(child):
    """The worst shape: leaves use up the short identifiers, and below each long one a chain just overflows."""
    return np.where((child <= 2**18) | ((child - 2**18) % 4 == 1), 0, child - 1)


@pytest.mark.parametrize(
    "parent_of",
    [
        pytest.param(lambda child: child - 1, id="chain"),
        pytest.param(lambda child: child * 0, id="star"),
        pytest.param(lambda child: (child - 1) // 10, id="fan-out 10"),
        pytest.param(lambda child: np.random.default_rng(1).integers(0, child), id="random"),
        pytest.param(_wide_then_deep, id="worst"),
    ],
)
def test_a_million_nodes_take_at_most_8_mb(parent_of):
    children = np.arange(1, MILLION)
    path_labels = path_labels_for(MILLION, np.column_stack((parent_of(children), children)))
    assert sum(array.nbytes for array in path_labels.to_bundle().arrays.values()) <= 8_000_000
    assert np.diff(np.sort(all_paths(path_labels))).all()


@pytest.mark.parametrize("closed", [False, True], ids=["chain", "ring"])
def test_a_million_nodes_deep(closed):
    nodes = np.arange(MILLION, dtype=np.int32)
    index = TwoPhaseSearch(
        path_labels_for(MILLION, np.column_stack((nodes, np.roll(nodes, -1)))[: None if closed else -1])
    )
    find, near = nodes[::7].copy(), np.array([300_000, 900_001], np.int32)
    apart = np.abs(find[:, None] - near)
    apart = np.minimum(apart, MILLION - apart) if closed else apart
    totals = index.totals(find, near, np.ones(len(find)), np.ones(2), scoring_of(SCORES["sum"], 1, MILLION))
    np.testing.assert_allclose(totals, (1 / np.maximum(apart, 1)).sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize("score", SCORES)
def test_sets_whose_pairs_are_too_many_to_visit(score):
    """Every record's name is 2 steps from its own price, and 4 from all the others: 10¹⁰ pairs."""
    count = 100_000
    records = np.arange(1, count + 1)
    parents = np.concatenate((records * 0, records, records))
    index = TwoPhaseSearch(path_labels_for(3 * count + 1, np.column_stack((parents, np.arange(1, 3 * count + 1)))))
    names, prices = (dict.fromkeys((records + offset).tolist(), 0.01) for offset in (count, 2 * count))
    own, other = 1e-4 / 4, 1e-4 / 16
    expected = {"sum": own + (count - 1) * other, "max": own, "belief": 1 - (1 - own) * (1 - other) ** (count - 1)}
    np.testing.assert_allclose(search(index, names, prices, score), expected[score], rtol=1e-9)


def test_only_the_latest_near_encodings_are_kept():
    index = TwoPhaseSearch(path_labels_for(101, [(0, child) for child in range(1, 101)]))
    search(index, {1: 1}, {2: 1})
    (first,) = index._encodings.values()
    for other in range(3, 100):
        assert search(index, {1: 1}, {other: 1}) == search(index, {other: 1}, {2: 1}) == 0.25
    assert any(encoding is first for encoding in index._encodings.values())
    assert len(index._encodings) == 32
