"""The life cycle of a folder's Neo4j server, which runs as a Java process or in Docker."""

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
from .connection import DEFAULT_HOME, STATE_FILE, Connection, ServerState
from .container import Container
from .process import JavaProcess
from .release import Release

_DEFAULT_PORTS = (7687, 7474)
_START_SECONDS = 600  # recovery after a crash can be long
_STOP_SECONDS = 120
_PORT_ATTEMPTS = 3
_LOCK_FILE = "server.lock"
_READY = re.compile(r"INFO +Started\.$", re.MULTILINE)

Runner = JavaProcess | Container


class LocalServer:
    """Neo4j Community with its Browser, on the loopback address, with its data and generated password in one folder.

    The server runs on an installed Java, from JARs that Maven fetches on first use. Without those tools, it runs in
    Docker. As a context manager, a `LocalServer` starts the server, gives its `Connection`, and stops the server at the
    end.

    Args:
        home: The server's folder, which is made on the first start.
        version: The version of Neo4j: 5.26.x, or a calendar release such as "2026.08.1". The default is
            NEARWISE_NEO4J_VERSION, else the version that the folder last ran, else the tested 5.26.
        heap: The most memory for Java's heap, such as "512m" or "2g".
        ports: The Bolt and HTTP ports to prefer, with 0 for any free one. The default is the last ones, else 7687 and
            7474. A port that is taken is replaced by a free one.
        plugins: The JAR files to install for this start, in place of those of the last start.
        settings: Further Neo4j settings for this start. The addresses and the privacy settings cannot be changed.
        light: Whether to tune Java for a quick start, at some cost to long queries. This suits tests.

    Attributes:
        home: The absolute path of the server's folder.

    Raises:
        ServerError: `heap` or `ports` is malformed.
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
        """Start the server unless it is running already, and wait until it answers.

        Args:
            detach: Whether the server outlives the terminal. Otherwise it stays in the caller's process group, and ends
                with that group.

        Returns:
            The running server's address and login.

        Raises:
            ServerError: The folder holds other files or a newer version's data; the version, a plugin or a setting
                cannot be used; neither Java with Maven nor Docker is available; or Neo4j fails to start.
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
        """Shut the server down cleanly, or kill it if that takes over two minutes. The data stays.

        Returns:
            Whether the server was running.

        Raises:
            ServerError: The folder cannot be read, or another user runs the server.
        """
        if not ServerState.read(self.home):
            return False
        with self._reporting("stop"), FileLock(self.home / _LOCK_FILE):
            runner = self._last_runner()
            was_running = runner.running()
            runner.stop(_STOP_SECONDS)
            return was_running

    def status(self) -> Connection | None:
        """Check whether the server is running, after waiting for any start or stop that is under way.

        Returns:
            The server's address and login if it is running, else None.

        Raises:
            ServerError: The folder cannot be read, or a server that is starting does not come up in time.
        """
        if not ServerState.read(self.home):
            return None
        with self._reporting("check"), FileLock(self.home / _LOCK_FILE):
            return self._connection()

    def __enter__(self) -> Connection:
        """Start the server without detaching it, and return its connection."""
        return self.start(detach=False)

    def __exit__(self, *exception: object) -> None:
        """Stop the server.

        Args:
            *exception: The error that ended the block, if any. It is not suppressed.
        """
        self.stop()

    def _check_folder(self) -> None:
        # List the files before reading the state, or a folder that another process is setting up could look foreign.
        names = [path.name for path in self.home.iterdir()] if self.home.exists() else []
        if any(not name.startswith((_LOCK_FILE, STATE_FILE)) for name in names) and not ServerState.read(self.home):
            raise ServerError(f"{self.home} holds other files and no {STATE_FILE}; name a new or empty folder")

    def _release(self) -> Release:
        state = ServerState.read(self.home)
        last = state.version if state and state.ports else None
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
        state = ServerState.read(self.home)
        return self._container if state and state.in_docker else self._process

    def _connection(self) -> Connection | None:
        state, runner = ServerState.read(self.home), self._last_runner()
        if state and state.ports and runner.running() and self._wait_until_ready(runner):
            return state.connection
        return None

    def _boot(self, runner: Runner, release: Release, detach: bool) -> Connection:
        state = ServerState.read(self.home) or ServerState(secrets.token_hex(16), release.version)
        state.write(self.home)
        self._create_folders(state.password)
        state = replace(state, plugins=install_plugins(self.home, self._plugins, state.plugins))
        wanted = self._ports or state.ports or _DEFAULT_PORTS
        for _ in range(_PORT_ATTEMPTS):
            ports = free_ports(wanted)
            settings = server_settings(release, ports, runner.listen_address, self._settings)
            started = replace(state, version=release.version, ports=ports, in_docker=runner is self._container)
            started.write(self.home)  # first, so that a server whose starter is killed can still be found
            try:
                runner.launch(release, ports, settings, detach=detach)
                if self._wait_until_ready(runner):
                    return started.connection
                output = runner.output()
            except BaseException:
                self._roll_back(runner, state)
                raise
            self._roll_back(runner, state)
            if "already in use" not in output:
                break
            wanted = (0, 0)  # another program took a port between the probe and the server's start
        raise ServerError(f"Neo4j did not start: {_cause(output)}; see {runner.log}")

    def _create_folders(self, password: str) -> None:
        for folder in ("conf", "data/dbms", "import", "logs", "plugins"):
            (self.home / folder).mkdir(parents=True, exist_ok=True)
        (self.home / ".gitignore").write_text("*\n")
        if not (self.home / "data" / "dbms" / "auth.ini").exists():
            write_first_password(self.home, password)

    def _roll_back(self, runner: Runner, previous: ServerState) -> None:
        runner.stop(_STOP_SECONDS)
        previous.write(self.home)

    def _wait_until_ready(self, runner: Runner) -> bool:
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
    causes = re.findall(r"^Caused by: (?:[\w.$]+: )?(.+)", output, re.MULTILINE)
    errors = re.findall(r"(?:ERROR|Error:?|Exception:) +(.+)", output)
    lines: list[str] = [*causes[-1:], *errors[:1], *output.strip().splitlines()[-1:], "it gave no reason"]
    return lines[0].strip().rstrip(".")[:300]
