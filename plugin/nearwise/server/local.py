"""Starting and stopping the server of a folder."""

from __future__ import annotations

import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from ..errors import ServerError
from .configuration import free_ports, install_plugins, server_settings, write_first_password
from .connection import DEFAULT_HOME, RECORD_FILE, Connection, Record
from .container import Container
from .process import JavaProcess
from .release import Release

_USUAL_PORTS = (7687, 7474)
_START_SECONDS = 600  # recovery after a crash can be long
_STOP_SECONDS = 120
_PORT_ATTEMPTS = 3
_LOCK_FILE = "server.lock"
_READY = re.compile(r"INFO +Started\.$", re.MULTILINE)

Runner = JavaProcess | Container


class LocalServer:
    """Neo4j Community with its Browser, on loopback, keeping its data and its generated password in `home`.

    - `version`: by default NEARWISE_NEO4J_VERSION, else the one that the folder last ran, else the tested 5.26.
    - `heap`: the most memory for Java's heap, such as "2g".
    - `ports`: the Bolt and HTTP ports to prefer (0 for any); by default the last ones, else 7687 and 7474.
    - `plugins` and `settings`: JAR files and Neo4j settings for this start.
    - `light`: start with half the work and run long queries slower, which suits tests.

    As a context manager, it starts the server, gives its connection, and stops it at the end.
    """

    def __init__(
        self,
        home: str | os.PathLike[str] = DEFAULT_HOME,
        *,
        version: str | None = None,
        heap: str | None = None,
        ports: tuple[int, int] | None = None,
        plugins: Iterable[str | os.PathLike[str]] = (),
        settings: Mapping[str, str] | None = None,
        light: bool = False,
    ) -> None:
        if heap is not None and not re.fullmatch(r"[1-9]\d*[mg]", heap, re.IGNORECASE):
            raise ServerError(f"cannot use the heap size {heap!r}; write one such as 512m or 4g")
        if ports and not all(0 <= port < 65536 for port in ports):
            raise ServerError(f"cannot use the ports {ports}; they go from 0 (any free one) to 65535")
        self.home = Path(home).resolve()
        self._version = version
        self._ports = ports
        self._plugins = [Path(plugin) for plugin in plugins]
        self._settings = dict(settings or {})
        self._process = JavaProcess(self.home, heap=heap, light=light)
        self._container = Container(self.home, heap=heap)

    def start(self, *, detach: bool = True) -> Connection:
        """Start the server unless it runs already, and wait until it answers.

        A detached server outlives its terminal. Otherwise it stays in our process group, and ends with that.
        """
        if connection := self.status():
            return connection
        with self._reporting("start"):
            self._check_folder()
            release = self._release()
            runner = self._choose_runner(release)
            self._prepare(runner, release)
            self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(self.home / _LOCK_FILE):
                return self._connection() or self._boot(runner, release, detach)

    def stop(self) -> bool:
        """Shut the server down cleanly, and say whether it was running. The data stays."""
        if not Record.read(self.home):
            return False
        with self._reporting("stop"), FileLock(self.home / _LOCK_FILE):
            runner = self._last_runner()
            was_running = runner.running()
            runner.stop(_STOP_SECONDS)
            return was_running

    def status(self) -> Connection | None:
        """The connection if the server is running, else None. Waits for a start or a stop that is under way."""
        if not Record.read(self.home):
            return None
        with self._reporting("check"), FileLock(self.home / _LOCK_FILE):
            return self._connection()

    def __enter__(self) -> Connection:
        return self.start(detach=False)

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def _check_folder(self) -> None:
        # In this order, so that a folder which another process is just now setting up is not taken for a stranger's.
        names = [path.name for path in self.home.iterdir()] if self.home.exists() else []
        if any(not name.startswith((_LOCK_FILE, RECORD_FILE)) for name in names) and not Record.read(self.home):
            raise ServerError(f"{self.home} holds other files and no {RECORD_FILE}; name a new or empty folder")

    def _release(self) -> Release:
        record = Record.read(self.home)
        last = record.version if record and record.ports else None
        release = Release.chosen(self._version, last)
        if last and release.number[:2] < Release(last).number[:2]:
            raise ServerError(
                f"Neo4j {release.version} cannot open the data that {last} wrote in {self.home}; "
                "keep that version, or name another folder"
            )
        return release

    def _choose_runner(self, release: Release) -> Runner:
        if not (lacking := JavaProcess.lacks(release)):
            return self._process
        if Container.available():
            return self._container
        raise ServerError(
            f"Neo4j {release.version} needs {lacking}; install that, or run a Docker engine and pip install docker"
        )

    def _prepare(self, runner: Runner, release: Release) -> None:
        runner.prepare(release)

    def _last_runner(self) -> Runner:
        record = Record.read(self.home)
        return self._container if record and record.in_docker else self._process

    def _connection(self) -> Connection | None:
        record, runner = Record.read(self.home), self._last_runner()
        if record and record.ports and runner.running() and self._wait(runner):
            return record.connection
        return None

    def _boot(self, runner: Runner, release: Release, detach: bool) -> Connection:
        record = Record.read(self.home) or Record(secrets.token_hex(16), release.version)
        record.write(self.home)
        self._furnish(record.password)
        record = replace(record, plugins=install_plugins(self.home, self._plugins, record.plugins))
        wanted = self._ports or record.ports or _USUAL_PORTS
        for _ in range(_PORT_ATTEMPTS):
            ports = free_ports(wanted)
            settings = server_settings(release, ports, runner.listen_address, self._settings)
            started = replace(record, version=release.version, ports=ports, in_docker=runner is self._container)
            started.write(self.home)  # first, so that a server whose starter is killed can still be found
            try:
                runner.launch(release, ports, settings, detach=detach)
                if self._wait(runner):
                    return started.connection
                output = runner.output()
            except BaseException:
                self._abandon(runner, record)
                raise
            self._abandon(runner, record)
            if "already in use" not in output:
                break
            wanted = (0, 0)  # another program took a port between our look and the server's start
        raise ServerError(f"Neo4j did not start: {_cause(output)}; see {runner.log}")

    def _furnish(self, password: str) -> None:
        for folder in ("conf", "data/dbms", "import", "logs", "plugins"):
            (self.home / folder).mkdir(parents=True, exist_ok=True)
        (self.home / ".gitignore").write_text("*\n")
        if not (self.home / "data" / "dbms" / "auth.ini").exists():
            write_first_password(self.home, password)

    def _abandon(self, runner: Runner, previous: Record) -> None:
        runner.stop(_STOP_SECONDS)
        previous.write(self.home)

    def _wait(self, runner: Runner) -> bool:
        """Whether the server came up. Its own output says so: an open port could be another program's."""
        deadline = time.monotonic() + _START_SECONDS
        while runner.running():
            if _READY.search(runner.output()):
                return True
            if time.monotonic() > deadline:
                raise ServerError(f"Neo4j did not start within {_START_SECONDS} seconds; see {runner.log}")
            time.sleep(0.1)
        return False

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ServerError(f"cannot {action} the server in {self.home}: {error}") from None


def _cause(output: str) -> str:
    """The line of the server's output that best says why it ended: the innermost cause, else the first error."""
    contributions = re.findall(r"^Caused by: (?:[\w.$]+: )?(.+)", output, re.MULTILINE)
    errors = re.findall(r"(?:ERROR|Error:?|Exception:) +(.+)", output)
    lines: list[str] = [*contributions[-1:], *errors[:1], *output.strip().splitlines()[-1:], "it gave no reason"]
    return lines[0].strip().rstrip(".")[:300]
