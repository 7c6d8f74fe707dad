"""Fixtures that run a test once for each store."""

from contextlib import ExitStack

import pytest

import nearwise


@pytest.fixture(params=["folder", "neo4j"])
def location(request, tmp_path):
    """What `nearwise.open` needs to open an empty store, in any process."""
    if request.param == "folder":
        return {"target": str(tmp_path / "graph.nearwise")}
    request.getfixturevalue("neo4j_driver")
    server = request.getfixturevalue("neo4j_server")
    return {"target": server.uri, "auth": server.auth}


@pytest.fixture
def reopen(location):
    """Opens that store, as often as it is called."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(nearwise.open(**location, **options))
