"""The connection to one Neo4j database, with its errors in our words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar
from urllib.parse import unquote

import neo4j
from neo4j import exceptions

from ...errors import StoreError
from .bookmarks import ExpiringBookmarks
from .boot import BootIds

T = TypeVar("T")

WRITE_REFUSALS = (
    "Neo.ClientError.Security.Forbidden",
    "Neo.ClientError.General.ForbiddenOnReadOnlyDatabase",
    "Neo.ClientError.General.WriteOnReadOnlyAccessDatabase",
    "Neo.ClientError.Statement.AccessMode",
)
_RETRY_SECONDS = 30
_REMEDIES = {
    "Neo.ClientError.Security.Unauthorized": "check the login (auth=, or NEO4J_USERNAME and NEO4J_PASSWORD)",
    "Neo.ClientError.Security.AuthenticationRateLimit": "wait a few seconds, and check the user and password",
    **dict.fromkeys(WRITE_REFUSALS, "searching and `index --publish none` only read; all else needs to write"),
    "Neo.ClientError.Database.DatabaseNotFound": "check its name (database=, or NEO4J_DATABASE)",
    "Neo.ClientError.Statement.SyntaxError": "nearwise needs Neo4j 5.26 or later",
}


class RunQuery(Protocol):
    def __call__(self, query: str, /, **parameters: Any) -> list[neo4j.Record]: ...


class Client:
    """Each query sees all that earlier ones saw, on whichever member of a cluster it runs."""

    def __init__(self, driver: neo4j.Driver, database: str | None, address: str, owned: bool) -> None:
        self._driver, self._owned, self.address = driver, owned, address
        self._bookmarks = ExpiringBookmarks()
        self._boot_ids = BootIds(lambda query: [it[0] for it in self.read_unless_refused(query, name=self.database)])
        self.database, self.database_id, self.user = database, "", ""
        self.system_id = ""  # tells apart the servers that were given copies of one database

    @classmethod
    def connect(cls, target: Any, auth: Any, database: str | None) -> Client:
        if isinstance(target, neo4j.Driver):
            client = cls(target, database, "the driver's server", False)
        else:
            if type(target).__module__.startswith("py2neo") and hasattr(target, "service"):
                profile = target.service.profile
                scheme = profile.scheme if profile.protocol == "bolt" else "bolt"
                port = profile.port_number if profile.protocol == "bolt" else 7687
                target, auth, database = (
                    f"{scheme}://{profile.host}:{port}",
                    auth or profile.auth,
                    database or target.name,
                )
            if not isinstance(target, str):
                kind = type(target).__name__
                raise StoreError(f"a store is a folder, a Neo4j URI, a neo4j.Driver or a py2neo.Graph, not {kind}")
            uri, auth = _without_credentials(target, auth)
            client = cls(_driver(uri, auth), database, uri, True)
        try:
            client._identify()
        except BaseException:
            client.close()
            raise
        return client

    def read(self, query: str, /, **parameters: Any) -> list[neo4j.Record]:
        for _ in range(5):
            try:
                with self.reporting(), self.session() as session:
                    return session.execute_read(lambda transaction: list(transaction.run(query, parameters)))
            except StoreError as error:
                # Neo4j reads what is committed, so a node can go while a query is reading it.
                if "EntityNotFound" not in str(getattr(failure := error.__context__, "code", "")):
                    raise
        raise self._explained(failure)

    def write(self, query: str, /, **parameters: Any) -> list[neo4j.Record]:
        return self.transaction(lambda run: run(query, **parameters))

    def transaction(self, work: Callable[[RunQuery], T]) -> T:
        """Do the work in one transaction; it is tried again if that fails for a passing reason."""
        return self.marked_transaction(work)[0]

    def marked_transaction(self, work: Callable[[RunQuery], T]) -> tuple[T, str]:
        with self.reporting(), self.session() as session:
            result = session.execute_write(lambda t: work(lambda query, /, **values: list(t.run(query, values))))
            return result, f"{_bookmark(session)} {self.boot_id}"

    def marked_read(self, query: str, /, **parameters: Any) -> tuple[list[neo4j.Record], str]:
        """Read in one round trip, and get a bookmark that differs after any commit, and after a restart."""
        with self.reporting():
            records, connection, bookmark = self._read_at_once(query, parameters, self._bookmarks)
            return records, f"{bookmark} {self._boot_ids.behind(connection)}"

    def bookmark(self) -> str:
        """The latest bookmark, as `marked_read` gives it."""
        return self.marked_read("RETURN 1")[1]

    @property
    def boot_id(self) -> str:
        """The part of the latest bookmark that changes with a restart."""
        return self._boot_ids.latest

    def read_unless_refused(self, query: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Ask about the server itself. A query that it refuses, as for want of a procedure or a right, gives nothing.

        The bookmark is not kept. It may be the system database's, which Neo4j would merge into every later one.
        """
        with self.reporting():
            try:
                return self._read_at_once(query, parameters, None)[0]
            except exceptions.ClientError as error:
                if error.is_retryable():
                    raise
                return []

    def session(self, **options: Any) -> neo4j.Session:
        if not self._bookmarks.get_bookmarks():
            with self.reporting():
                self._read_at_once("RETURN 1", {}, self._bookmarks)
        return self._session(bookmark_manager=self._bookmarks, **options)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.Neo4jError, exceptions.DriverError, OSError) as error:
            raise self._explained(error) from None

    def close(self) -> None:
        if self._owned:
            self._driver.close()

    def _session(self, **options: Any) -> neo4j.Session:
        # Neo4j warns that id() is deprecated, and of names that nothing has yet; neither is news to a user.
        quiet: Any = "OFF"
        return self._driver.session(database=self.database, notifications_min_severity=quiet, **options)

    def _read_at_once(
        self, query: str, parameters: dict[str, Any], bookmarks: ExpiringBookmarks | None
    ) -> tuple[list[neo4j.Record], neo4j.ServerInfo, str]:
        """The records, the connection that they came by, and the server's bookmark.

        With no bookmark to send, this asks a cluster's leader, which is never behind; failing that, any member.
        """

        def read(runner: neo4j.Session | neo4j.ManagedTransaction) -> tuple[list[neo4j.Record], neo4j.ServerInfo]:
            result = runner.run(query, parameters)
            return list(result), result.consume().server

        mode = neo4j.READ_ACCESS if bookmarks and bookmarks.get_bookmarks() else neo4j.WRITE_ACCESS
        with self._session(bookmark_manager=bookmarks, default_access_mode=mode, fetch_size=-1) as session:
            try:
                records, connection = read(session)
            except (exceptions.Neo4jError, exceptions.DriverError) as error:
                if not error.is_retryable() and "EntityNotFound" not in str(getattr(error, "code", "")):
                    raise
                records, connection = session.execute_read(read)
            return records, connection, _bookmark(session)

    def _identify(self) -> None:
        with self.reporting(), self._session(default_access_mode=neo4j.READ_ACCESS) as session:
            result = session.run("CALL db.info() YIELD id, name")
            self.database_id, self.database = result.single(strict=True)
            if not self._owned:
                self.address = f"bolt://{result.consume().server.address}"
            with suppress(exceptions.ClientError):
                self.system_id = "".join(session.run("CALL dbms.info() YIELD id").value())
            with suppress(exceptions.Neo4jError):  # a server without authentication has no users
                self.user = "".join(map(str, session.run("SHOW CURRENT USER YIELD user").value()))

    def _explained(self, error: BaseException | None) -> StoreError:
        if isinstance(error, exceptions.Neo4jError):
            message = (error.message or "").strip().partition("\n")[0].rstrip(".")
            if "missing key `scheme`" in message:  # what Neo4j says to a driver with no login
                message = "no user and password were given"
            remedy = _REMEDIES.get(error.code or "")
            return StoreError(f"Neo4j at {self.address} refused: {message}" + (f"; {remedy}" if remedy else ""))
        if isinstance(error, exceptions.ServiceUnavailable | exceptions.SessionExpired | OSError):
            remedy = "check the address, or start it (`nearwise neo4j start` for a local one)"
            if self.database_id:
                return StoreError(f"lost the connection to Neo4j at {self.address}; when it is back, run this again")
            return StoreError(f"cannot reach Neo4j at {self.address}; {remedy}")
        return StoreError(f"cannot use Neo4j at {self.address}: " + str(error).partition("\n")[0])


def _driver(uri: str, auth: Any) -> neo4j.Driver:
    try:
        return neo4j.GraphDatabase.driver(
            uri,
            auth=tuple(auth) if isinstance(auth, list) else auth,
            telemetry_disabled=True,
            connection_timeout=10,
            max_transaction_retry_time=_RETRY_SECONDS,
        )
    except (exceptions.DriverError, ValueError) as error:
        raise StoreError(f"{uri} is not a Neo4j address: {error}") from None


def _without_credentials(uri: str, auth: Any) -> tuple[str, Any]:
    """A password in the URI moves to `auth`, so that no message can show it."""
    if isinstance(auth, str) or (isinstance(auth, tuple | list) and not 2 <= len(auth) <= 3):
        raise StoreError('auth is a pair such as ("neo4j", password), or a neo4j.Auth')
    scheme, _, rest = uri.partition("://")
    credentials, at, place = rest.rpartition("@")
    user, _, password = credentials.partition(":")
    return f"{scheme.lower()}://{place}", auth or ((unquote(user), unquote(password)) if at else None)


def _bookmark(session: neo4j.Session) -> str:
    return " ".join(sorted(session.last_bookmarks().raw_values))
