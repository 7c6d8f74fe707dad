"""Real PostgreSQL and MariaDB servers, on loopback and free ports."""

import itertools
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.servers import unavailable

_numbers = itertools.count()


@pytest.fixture(scope="session")
def postgresql_server():
    """The URL of a server's own database, for its superuser."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    initdb, postgres = (_program(name, folders, "postgresql") for name in ("initdb", "postgres"))
    password = secrets.token_hex(8)
    with _home("postgres") as (home, account):
        (home / "password").write_text(password)
        setup = [initdb, "-D", "data", "-U", "tester", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        subprocess.run([*setup, "--encoding=UTF8", "--locale=C"], check=True, capture_output=True, **account)
        port = _free_port()
        command = [postgres, "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        url = sa.URL.create("postgresql+psycopg", "tester", password, "127.0.0.1", port, "postgres")
        with _running(command, url, home, account, signal.SIGINT):
            yield url


@pytest.fixture(scope="session")
def mariadb_server():
    """The URL of a server, with no database, for a user who may do anything."""
    install, mariadbd = (_program(name, ["/usr/sbin"], "mariadb-server") for name in ("mariadb-install-db", "mariadbd"))
    password = secrets.token_hex(8)
    with _home("mysql") as (home, account):
        (home / "user.sql").write_text(f"GRANT ALL ON *.* TO tester@'127.0.0.1' IDENTIFIED BY '{password}';\n")
        options = ["--no-defaults", f"--datadir={home}/data", "--innodb-log-file-size=8M", "--skip-name-resolve"]
        subprocess.run([install, *options, "--skip-test-db"], check=True, capture_output=True, **account)
        port = _free_port()
        command = [mariadbd, *options, "--bind-address=127.0.0.1", f"--port={port}", f"--socket={home}/socket"]
        command += [f"--init-file={home}/user.sql", "--character-set-server=utf8mb4"]
        url = sa.URL.create("mysql+pymysql", "tester", password, "127.0.0.1", port)
        with _running(command, url, home, account, signal.SIGTERM):
            yield url


class ScratchDatabase:
    """An empty database. `url` is written as users write it, with no driver."""

    def __init__(self, url):
        self._url = url
        self.kind = url.get_backend_name()
        self.url = url.set(drivername=self.kind).render_as_string(hide_password=False)

    @classmethod
    def on(cls, server):
        name = f"test{next(_numbers)}"
        cls(server).run(f"CREATE DATABASE {name}")
        return cls(server.set(database=name))

    def run(self, *statements):
        engine = sa.create_engine(self._url, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
        with engine.connect() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
        return self


@pytest.fixture
def sqlite(tmp_path):
    return ScratchDatabase(sa.URL.create("sqlite", database=str(tmp_path / "test.db"))).run("PRAGMA journal_mode = WAL")


@pytest.fixture
def postgresql(postgresql_server):
    return ScratchDatabase.on(postgresql_server)


@pytest.fixture
def mariadb(mariadb_server):
    return ScratchDatabase.on(mariadb_server)


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def closed_port():
    """A port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def _program(name, folders, package):
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    return shutil.which(name, path=path) or unavailable(f"{name} is missing; install the package {package}")


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def _home(user):
    """A folder for a server, and how to run a program there. The servers refuse root, so root runs them as `user`."""
    is_root = os.geteuid() == 0
    # Root's TMPDIR may be closed to other users.
    with tempfile.TemporaryDirectory(prefix=f"nearwise-{user}-", dir="/tmp" if is_root else None) as folder:
        account = {"cwd": folder}
        if is_root:
            shutil.chown(folder, user, user)
            account |= {"user": user, "group": user, "extra_groups": []}
        yield Path(folder), account


@contextmanager
def _running(command, url, home, account, stop):
    log = home / "log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, **account) as process:
        try:
            deadline = time.monotonic() + 120
            while not _answers(url):
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield
        finally:
            process.send_signal(stop)


def _answers(url):
    try:
        ScratchDatabase(url).run("SELECT 1")
    except sa.exc.OperationalError:
        return False
    return True
