"""A Neo4j for benchmarks: full-speed Java, OpenGDS, our procedures, and one graph."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import neo4j
import numpy as np

import nearwise
from nearwise.server import LocalServer
from nearwise.server.configuration import free_ports
from nearwise.server.maven import fetch_jars
from nearwise.server.plugin import plugin_jar, plugin_settings
from nearwise.server.release import DEFAULT_VERSION, Release
from nearwise.server.stack import ServiceProcess

from .graphs import Graph
from .timing import TimedOut, once, time_left

_GDS = [
    f"org.neo4j.gds:{name}:2.13.9"
    for name in ("proc", "opengds-extension", "open-write-services", "open-model-catalog")
]
_GDS_OWN = ("annotations", "neo4j-values")  # named like JARs of the server's, but different
_SETTINGS = {
    "dbms.security.procedures.unrestricted": "gds.*",
    "server.memory.pagecache.size": "2g",
    # So that a query which outgrows the heap is refused, and the server lives on.
    "db.memory.transaction.total.max": "2500m",
    "db.transaction.monitor.check.interval": "200ms",
}


class Server:
    """Use it in a `with` block. After `load`, `graph` is what it holds, and `load_seconds` how long that took."""

    version = DEFAULT_VERSION  # the one that this OpenGDS runs in
    graph: Graph
    load_seconds: float

    def __init__(self, home: Path, *, gds: bool = True) -> None:
        [self._service_port], self._service = free_ports([0]), ServiceProcess(home)
        plugins = [plugin_jar(Release(self.version)), *(_gds_jars() if gds else [])]
        settings = _SETTINGS | plugin_settings(f"http://127.0.0.1:{self._service_port}", self._service.token_file)
        self.local = LocalServer(
            home, version=self.version, heap="4g", ports=(0, 0), plugins=plugins, settings=settings
        )

    def __enter__(self) -> "Server":
        with ExitStack() as stack:
            self.connection = stack.enter_context(self.local)
            self.driver = stack.enter_context(
                neo4j.GraphDatabase.driver(
                    self.connection.uri,
                    auth=self.connection.auth,
                    telemetry_disabled=True,
                    notifications_min_severity="OFF",
                )
            )
            self._session = stack.enter_context(self.driver.session(database="neo4j"))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def load(self, graph: Graph) -> None:
        self.graph = graph
        self.load_seconds = once(lambda: self.open().load(graph.source())).seconds

    def open(self, settings: Mapping[str, Any] | None = None) -> Any:
        """nearwise on this database."""
        return self._stack.enter_context(nearwise.open(self.driver, settings=settings))

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Run the service that `CALL nearwise.*` asks, for the length of a `with` block."""
        try:
            self._service.launch(self.connection, self._service_port, detach=False)
            yield
        finally:
            self._service.stop(15)

    def run(self, cypher: str, parameters: Mapping[str, Any] | None = None, **named: Any) -> list[neo4j.Record]:
        """A query's records, by the driver's quickest way. Under the timer, the server stops it at the time limit."""
        with time_left() as seconds:
            try:
                return list(self._session.run(neo4j.Query(cypher, timeout=seconds), parameters, **named))
            except neo4j.exceptions.Neo4jError as error:
                if seconds and "TimedOut" in error.code:
                    raise TimedOut from None
                raise

    def project(self, name: str, types: Sequence[str] | None = None, orientation: str = "NATURAL") -> str:
        """Give OpenGDS the graph under this name, anew. `orientation` may also be REVERSE or UNDIRECTED."""
        self.run("CALL gds.graph.drop($name, false) YIELD graphName RETURN graphName", name=name)
        self.run(
            "CALL gds.graph.project($name, $labels, $types) YIELD graphName RETURN graphName",
            name=name,
            labels=self.graph.label_names,
            types={type: {"orientation": orientation} for type in types or self.graph.type_names},
        )
        return name

    @property
    def element_ids(self) -> np.ndarray:
        """Each node's `elementId`, by node number: a peer's quickest way to name nodes."""
        return self._identities[0]

    @property
    def gds_ids(self) -> np.ndarray:
        """Each node's `id`, by node number: what OpenGDS calls `nodeId`."""
        return self._identities[1]

    @cached_property
    def position(self) -> dict[str | int, int]:
        """The node number of each element id and each OpenGDS id."""
        return {id: number for ids in self._identities for number, id in enumerate(ids.tolist())}

    @cached_property
    def _identities(self) -> tuple[np.ndarray, np.ndarray]:
        [(ids, elements, numbers)] = self.run(
            "MATCH (n) WHERE n._nw_id IS NOT NULL RETURN collect(n._nw_id), collect(elementId(n)), collect(id(n))"
        )
        row = {id: place for place, id in enumerate(ids)}
        order = [row[id] for id in self.graph.ids]
        return np.array(elements, object)[order], np.array(numbers)[order]


def _gds_jars() -> list[Path]:
    """OpenGDS and its dependencies, less the libraries that the server has."""

    def library(jar: Path) -> str:
        return re.sub(r"-\d.*", "", jar.name)

    present = {library(jar) for jar in fetch_jars(Release(DEFAULT_VERSION).artifacts).iterdir()} - set(_GDS_OWN)
    return [jar for jar in sorted(fetch_jars(_GDS).iterdir()) if library(jar) not in present]
