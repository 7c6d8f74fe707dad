"""The real Neo4j that tests share: one for each pytest process, started when first asked for."""

import os

import pytest

from nearwise.server import LocalServer
from nearwise.server.process import JavaProcess
from nearwise.server.release import Release
from nearwise.server.stack import Stack

RELEASE = Release.chosen()


def unavailable(reason):
    """Skip a test that lacks a part, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def require_java():
    if lacking := JavaProcess.lacks(RELEASE):
        unavailable(f"Neo4j needs {lacking}; run make setup")


def throwaway_server(home, *, kind=LocalServer, settings=None, **options):
    """A light server on free ports, not yet started. Use it in a `with` block."""
    require_java()
    settings = {"server.memory.pagecache.size": "256m", **(settings or {})}
    if RELEASE.number >= (2025, 6):  # the default of a new installation; 5.26 stands for Cypher 5
        settings["db.query.default_language"] = "CYPHER_25"
    return kind(home, settings=settings, **{"heap": "1500m", "ports": (0, 0), "light": True, **options})


def driver_of(connection):
    from neo4j import GraphDatabase

    options = {"telemetry_disabled": True, "notifications_min_severity": "OFF"}
    return GraphDatabase.driver(connection.uri, auth=connection.auth, **options)


def empty_database(driver, *, keep_own_schema=False):
    """Drop every constraint, index (Neo4j's own label and type look-ups aside), node and relationship."""
    listings = {
        "CONSTRAINT": "SHOW CONSTRAINTS YIELD name",
        "INDEX": "SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP'",
    }
    with driver.session() as session:
        for kind, listing in listings.items():
            for name in session.run(listing).value():
                if not (keep_own_schema and name.startswith("_nw")):
                    session.run(f"DROP {kind} $name", name=name).consume()
        session.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 10000 ROWS").consume()


@pytest.fixture(scope="session")
def neo4j_server(tmp_path_factory):
    """The `Connection` of the shared server, whose database holds whatever the last test left."""
    with throwaway_server(tmp_path_factory.mktemp("neo4j")) as connection:
        yield connection


@pytest.fixture(scope="module")
def _earlier_tests():
    """The tests of this file that have had the shared server."""
    return []


@pytest.fixture
def neo4j_driver(neo4j_server, request, _earlier_tests):
    """A driver on the shared server, whose database has been emptied.

    Any change of the schema makes Neo4j plan every statement again, which is most of a small test's time. So a file
    that is marked `keeps_schema` starts from nothing, but its later tests find nearwise's own indexes there, empty.
    """
    from neo4j import GraphDatabase

    with GraphDatabase.driver(neo4j_server.uri, auth=neo4j_server.auth, telemetry_disabled=True) as driver:
        empty_database(driver, keep_own_schema=bool(_earlier_tests and request.node.get_closest_marker("keeps_schema")))
        _earlier_tests.append(request.node.name)
        yield driver


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """A second server, with the procedures and the service, which were started on an empty database."""
    stack = throwaway_server(tmp_path_factory.mktemp("stack"), kind=Stack)
    with stack:
        assert stack.warnings == []
        yield stack


@pytest.fixture(scope="session")
def stack_driver(stack):
    with driver_of(stack.status()) as driver:
        yield driver


@pytest.fixture(scope="session")
def stack_films(stack_driver):
    """nearwise on the stack's database, which holds the demo's films, indexed. Tests leave it as they found it."""
    import nearwise
    from nearwise.demo import FILMS

    with nearwise.open(stack_driver) as db:
        assert stack_driver.execute_query("CALL nearwise.match('travolta')").records == []
        db.load(FILMS)
        db.index()
        yield db
