"""Floors for the quality on held-out questions. `make bench ARGS=ask` reports the figures."""

import pytest

import nearwise
from benchmarks.questions import load, question_sets

FLOORS = {
    "metaqa": [0.85, 0.85, 0.8],
    "worldcup": [0.9, 0.6, 0.9],
    "2wiki": [0.94],
    "cacm": [0.37],
    "northwind": [0.85],
    "mondial": [0.85],
    "chinook": [0.85],
}


@pytest.mark.slow
@pytest.mark.parametrize("graph", FLOORS)
def test_held_out_questions_are_answered(graph, data, tmp_path):
    load(graph, data, tmp_path)
    with nearwise.open(tmp_path) as db:
        for each, floor in zip(question_sets(graph, data), FLOORS[graph], strict=True):
            held_out = each.half(held_out=True)
            sample = held_out._replace(questions=held_out.questions[:100])
            assert sample.mean_score(lambda text, limit: db.ask(text, limit=limit)) >= floor, each.title
