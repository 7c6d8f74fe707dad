"""Weights at the edges of what fixed-point numbers can hold."""

import networkx as nx
import pytest

import nearwise


def chain(folder, weights):
    graph = nx.DiGraph()
    nx.add_path(graph, "abcd", type="STEP")
    graph.add_edge("a", "z", type="WALL")
    db = nearwise.open(folder, settings={"near": {"weights": weights}})
    db.load(graph)
    return db


def test_recurring_fractions_add_up_to_the_bound(tmp_path):
    with chain(tmp_path, {"STEP": 2 / 3}) as db:
        assert db.distance("a", "d", max_distance=2) == pytest.approx(2)


@pytest.mark.parametrize(("weights", "cause"), [({"WALL": 1e19}, "too far apart"), ({"WAL": 3}, "mean 'WALL'")])
def test_weights_that_cannot_be_meant_are_refused_without_an_index(tmp_path, weights, cause):
    with chain(tmp_path, weights) as db, pytest.raises(nearwise.SettingsError, match=cause):
        db.distance("a", "b")
