import itertools
from contextlib import ExitStack

import pytest

import nearwise


@pytest.fixture
def store(tmp_path):
    """Opens a new folder that holds a graph, indexed unless told otherwise."""
    numbers = itertools.count()

    def open_store(graph, *, index=True, memory="1GB", **within):
        settings = {"within": within, "index": {"memory": memory}}
        db = stack.enter_context(nearwise.open(tmp_path / str(next(numbers)), settings=settings))
        db.load(graph)
        if index:
            db.index("within")
        return db

    with ExitStack() as stack:
        yield open_store
