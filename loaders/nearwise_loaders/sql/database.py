"""Connects to a SQL database in one read-only snapshot transaction, and keeps its password out of messages."""

from __future__ import annotations

import datetime as dt
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from .. import files
from ..batches import SourceError

_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
_EXTRAS = {"psycopg": "postgresql", "pymysql": "mysql"}
_MYSQL_SNAPSHOT = [
    "SET SESSION time_zone = '+00:00'",
    "SET SESSION net_write_timeout = 3600",  # The server must wait while a batch is handled.
    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",
]
_SNAPSHOT = {
    "sqlite": ["BEGIN"],
    "postgresql": [
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        "SET LOCAL TimeZone = 'UTC'",
        "SET LOCAL DateStyle = 'ISO'",
        "SET LOCAL IntervalStyle = 'iso_8601'",
        "SET LOCAL extra_float_digits = 3",
        "SET LOCAL synchronize_seqscans = off",  # Rows with no key are numbered in the order of the scan.
    ],
    "mysql": _MYSQL_SNAPSHOT,
    "mariadb": _MYSQL_SNAPSHOT,
}
_SECRET_OPTION = re.compile(r"pass|pwd|secret|token|odbc_connect", re.IGNORECASE)
_DAYS_AND_TIME = re.compile(r"P(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?")


class SqlDatabase:
    """A database given by a URL, an engine or the path of a SQLite file. `name` holds no password."""

    def __init__(self, target: str | os.PathLike[str] | sa.URL | sa.Engine) -> None:
        self._engine = target if isinstance(target, sa.Engine) else None
        self._url = target.url if isinstance(target, sa.Engine) else _url(target)
        url = self._url
        secret = [name for name in url.query if _SECRET_OPTION.search(name)]
        self._secrets = [url.password, *(value for name in secret for value in url.normalized_query[name])]
        self.name: str | None
        if url.get_backend_name() != "sqlite":
            public = sa.URL.create(
                url.get_backend_name(), url.username, None, url.host, url.port, url.database, url.query
            )
            self.place = public.difference_update_query(secret).render_as_string()
            # Another user or option is still the same database.
            kind = url.get_backend_name().replace("mariadb", "mysql")
            address = {name: value for name, value in url.query.items() if name in ("host", "port", "unix_socket")}
            port = url.port or {"postgresql": 5432, "mysql": 3306}.get(kind)
            same = sa.URL.create(kind, None, None, url.host, port, url.database, address).render_as_string()
            self.name = same if url.database else self.place  # the default database depends on the user
        elif url.database and url.database != ":memory:":
            self.name = self.place = str(Path(url.database.removeprefix("file:")).expanduser().resolve())
        else:
            self.name, self.place = None, "SQLite in memory"

    @property
    def has_snapshots(self) -> bool:
        """False for the other kinds that SQLAlchemy can reach, such as SQL Server and Oracle."""
        return self._url.get_backend_name() in _SNAPSHOT

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """A connection on which every read sees the database as it was at the first, if it `has_snapshots`."""
        with ExitStack() as stack:
            remedy = "check the address, its options and the password, and that the server is up"
            with self.reporting(self.place, remedy, TypeError, ValueError, RuntimeError):  # drivers raise these too
                connection = stack.enter_context((self._engine or self._new_engine(stack)).connect())
                if self._engine:
                    stack.enter_context(_detached_from_pool(connection))
                for statement in _SNAPSHOT.get(connection.dialect.name, []):
                    connection.exec_driver_sql(statement)
                if connection.dialect.driver == "psycopg":
                    _register_time_loaders(connection.connection.driver_connection)
            with self.reporting(self.place, "check that it is a sound database that you may read"):
                yield connection

    @contextmanager
    def reporting(self, place: str, remedy: str, *others: type[Exception]) -> Iterator[None]:
        """Turn a driver's error into one line, without the password."""
        caught: tuple[type[Exception], ...] = (sa.exc.SQLAlchemyError, *others)
        try:
            yield
        except caught as error:
            cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0][:300]
            for secret in filter(None, self._secrets):
                cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
            raise SourceError(f"{place}: {cause}; {remedy}") from None

    def _new_engine(self, stack: ExitStack) -> sa.Engine:
        if self._url.get_backend_name() == "sqlite" and self.name:
            uri = f"{_unzipped(Path(self.name), stack).as_uri()}?mode=ro"
            return sa.create_engine("sqlite://", creator=lambda: sqlite3.connect(uri, uri=True), poolclass=sa.NullPool)
        try:
            patient = "connect_timeout" in self._url.query or self._url.get_driver_name() not in _EXTRAS
            return sa.create_engine(
                self._url, poolclass=sa.NullPool, connect_args={} if patient else {"connect_timeout": 15}
            )
        except sa.exc.NoSuchModuleError:
            raise SourceError(
                f"{self.place}: not a kind of database that can be read; use a sqlite, postgresql, mysql or mariadb URL"
            ) from None
        except ImportError as error:
            package = {"psycopg": "'psycopg[binary]'"}.get(self._url.get_driver_name(), error.name)
            raise SourceError(f"{self.place}: its driver is not installed; run pip install {package}") from None


def _url(target: str | os.PathLike[str] | sa.URL) -> sa.URL:
    if isinstance(target, os.PathLike) or (isinstance(target, str) and "://" not in target):
        return sa.URL.create("sqlite", database=os.fspath(target))
    try:
        url = sa.make_url(target)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # The URL is not shown: no one can tell which part is the password.
    if url is None or (url.get_backend_name() != "sqlite" and _is_ambiguous(url)):
        raise SourceError("the database URL is malformed; write kind://user:password@host:port/database, with @ as %40")
    if url.drivername in ("http", "https", "ftp", "s3", "gs"):
        raise SourceError(f"{url.drivername}://{url.host}: files are not fetched; download it, and load the copy")
    return url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))


def _is_ambiguous(url: sa.URL) -> bool:
    """Whether a raw @ has put part of a password where messages would show it."""
    shown = "".join([url.host or "", url.database or "", *url.query])
    return "@" in shown or bool(re.search(r"\?(.*&)?(password|passwd|pwd)=", f"{url.username}:{url.password}"))


def _unzipped(path: Path, stack: ExitStack) -> Path:
    with files.open_binary(path) as file:
        if path.suffix.lower() != ".gz":
            return path
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "database.sqlite"
        with copy.open("wb") as unzipped:
            shutil.copyfileobj(file, unzipped)
    return copy


@contextmanager
def _detached_from_pool(connection: sa.Connection) -> Iterator[None]:
    """A connection from the user's pool must not go back with our session settings."""
    if connection.dialect.name != "sqlite":
        connection.execution_options(isolation_level=connection.default_isolation_level)
        connection.detach()
    yield


def _register_time_loaders(connection: Any) -> None:
    """Read as text what Python's types cannot hold: infinity, years BC, 24:00, and intervals with months."""
    import psycopg
    from psycopg.adapt import Loader

    def lenient(strict: Any) -> type[Loader]:
        class Lenient(Loader):
            def __init__(self, oid: int, context: Any = None) -> None:
                self._strict = strict(oid, context)

            def load(self, data: Any) -> Any:
                try:
                    return self._strict.load(data)
                except psycopg.DataError:
                    return bytes(data).decode()

        return Lenient

    class Interval(Loader):
        def load(self, data: Any) -> Any:
            text = bytes(data).decode()
            if not (found := _DAYS_AND_TIME.fullmatch(text)):
                return text
            days, hours, minutes, seconds = (Decimal(part or 0) for part in found.groups())
            microseconds = int((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1_000_000)
            return dt.timedelta(microseconds=microseconds) if abs(microseconds) < 2**63 else text

    adapters = connection.adapters
    for name in ("date", "time", "timetz", "timestamp", "timestamptz"):
        adapters.register_loader(name, lenient(adapters.get_loader(adapters.types[name].oid, psycopg.pq.Format.TEXT)))
    adapters.register_loader("interval", Interval)
