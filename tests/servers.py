"""The real Neo4j that tests share: one for each pytest process, started when first asked for."""

import os

import pytest

from nearwise.server import LocalServer
from nearwise.server.process import JavaProcess
from nearwise.server.release import Release

RELEASE = Release.chosen()


def unavailable(reason):
    """Skip a test that lacks a part, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def require_java():
    if lacking := JavaProcess.lacks(RELEASE):
        unavailable(f"Neo4j needs {lacking}; run make setup")


def throwaway_server(home, *, settings=None, **options):
    """A light server on free ports, not yet started. Use it in a `with` block."""
    require_java()
    settings = {"server.memory.pagecache.size": "256m", **(settings or {})}
    return LocalServer(home, settings=settings, **{"heap": "1500m", "ports": (0, 0), "light": True, **options})


def empty_database(driver):
    """Drop every constraint, index (Neo4j's own label and type look-ups aside), node and relationship."""
    with driver.session() as session:
        for name in session.run("SHOW CONSTRAINTS YIELD name").value():
            session.run("DROP CONSTRAINT $name", name=name).consume()
        for name in session.run("SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP'").value():
            session.run("DROP INDEX $name", name=name).consume()
        session.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 10000 ROWS").consume()


@pytest.fixture(scope="session")
def neo4j_server(tmp_path_factory):
    """The `Connection` of the shared server, whose database holds whatever the last test left."""
    with throwaway_server(tmp_path_factory.mktemp("neo4j")) as connection:
        yield connection


@pytest.fixture
def neo4j_driver(neo4j_server):
    """A driver on the shared server, whose database has been emptied."""
    from neo4j import GraphDatabase

    with GraphDatabase.driver(neo4j_server.uri, auth=neo4j_server.auth, telemetry_disabled=True) as driver:
        empty_database(driver)
        yield driver
