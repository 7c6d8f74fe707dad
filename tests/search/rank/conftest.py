from contextlib import ExitStack
from itertools import count

import pytest

import nearwise


@pytest.fixture
def loaded(tmp_path):
    """Opens a new store that holds a graph, with these `[rank]` settings."""
    numbers = count()
    with ExitStack() as stack:

        def load(graph, *, memory="1GB", **rank):
            settings = {"rank": rank, "index": {"memory": memory}}
            db = stack.enter_context(nearwise.open(tmp_path / f"{next(numbers)}.nearwise", settings=settings))
            db.load(graph)
            return db

        yield load
