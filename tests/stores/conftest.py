from contextlib import ExitStack

import pytest

import nearwise


@pytest.fixture(params=["folder", "neo4j"])
def reopen(request, tmp_path):
    """Opens one store, empty at first, as often as it is called."""
    target = tmp_path / "graph.nearwise" if request.param == "folder" else request.getfixturevalue("neo4j_driver")
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(nearwise.open(target, **options))


@pytest.fixture
def db(reopen):
    return reopen()
