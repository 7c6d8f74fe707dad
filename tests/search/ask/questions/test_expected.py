"""The questions' labels name nodes that the loaders make."""

import pytest

import nearwise
from tests.search.ask.questions.expected import SOURCES, questions


@pytest.mark.parametrize("name", SOURCES)
def test_every_question_has_answers_in_the_loaded_graph(data, tmp_path, name):
    with nearwise.open(tmp_path / "graph") as db:
        db.load(data / SOURCES[name])
        nodes = {hit.id: hit.properties for label in db.status().labels for hit in db.match(f":{label}", limit=None)}
    for line, question in enumerate(questions(name, data), 1):
        assert question.answers, line
        assert question.answers <= nodes.keys(), line
        if question.property:
            assert all(nodes[answer].get(question.property) is not None for answer in question.answers), line
