from contextlib import ExitStack

import neo4j
import pytest

import nearwise
from nearwise.server.configuration import free_ports
from nearwise.server.plugin import plugin_jar
from nearwise.stores.neo4j.reading import GraphReader
from tests.servers import RELEASE, driver_of, empty_database, require_java, throwaway_server

FEED_SIZE = 5000  # of the server with the plugin


@pytest.fixture
def db(reopen):
    return reopen()


@pytest.fixture
def full_reads(monkeypatch):
    """A list that grows by one whenever a client in this process reads the whole graph."""
    reads = []

    def counted(*arguments, read=GraphReader.graph, **options):
        reads.append(arguments)
        return read(*arguments, **options)

    monkeypatch.setattr(GraphReader, "graph", counted)
    return reads


@pytest.fixture
def queries(monkeypatch):
    """The text of each query that the driver sends from now on."""
    sent = []
    for runner in (neo4j.Session, neo4j.ManagedTransaction, neo4j.Transaction):

        def run(self, query, *more, original=runner.run, **named):
            sent.append(query)
            return original(self, query, *more, **named)

        monkeypatch.setattr(runner, "run", run)
    return sent


@pytest.fixture
def open_client(monkeypatch, tmp_path):
    """Opens a client on the cache of this name."""
    with ExitStack() as stack:

        def opened(cache, target, **options):
            monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path / cache))
            return stack.enter_context(nearwise.open(target, **options))

        yield opened


@pytest.fixture(scope="session")
def plugin_server(tmp_path_factory):
    """A running server with the plugin and no service. Tests may restart it, which keeps its ports."""
    require_java()
    options = {
        "plugins": [plugin_jar(RELEASE)],
        "ports": free_ports([0, 0]),
        "settings": {"dbms.nearwise.feed_size": str(FEED_SIZE)},
    }
    server = throwaway_server(tmp_path_factory.mktemp("plugin"), **options)
    with server:
        yield server


@pytest.fixture
def plugin_driver(plugin_server):
    """A driver on that server, whose database has been emptied."""
    with driver_of(plugin_server.status()) as driver:
        empty_database(driver)
        yield driver


@pytest.fixture(params=["neo4j", "plugin"])
def any_driver(request):
    """A driver on an empty database, without the plugin and with it."""
    return request.getfixturevalue(f"{request.param}_driver")
