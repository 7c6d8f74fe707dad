"""What `nearwise neo4j start` runs: a folder's Neo4j, the procedures in it, and the service behind them."""

from __future__ import annotations

import os
import re
import secrets
import sys
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock

from ..errors import ServerError
from ..web import INSTALL, READY, USUAL_PORT, is_installed, page_address
from .configuration import free_ports, written_setting
from .connection import DEFAULT_HOME, LOOPBACK, Connection, ServerState, write_private
from .daemon import Daemon
from .local import LocalServer, Runner
from .plugin import URL_SETTING, plugin_jar, plugin_settings
from .process import JavaProcess
from .release import Release

_START_SECONDS = 300
_STOP_SECONDS = 15


class Stack(LocalServer):
    """A `LocalServer` with the procedures installed, and with the HTTP service that they call.

    After a start, `warnings` says which parts are missing, and what to do about them.
    """

    def __init__(self, home: str | os.PathLike[str] = DEFAULT_HOME, **options: Any) -> None:
        super().__init__(home, **options)
        self.service = ServiceProcess(self.home)
        self.warnings: list[str] = []

    def start(self, *, detach: bool = True) -> Connection:
        """Start Neo4j and the service, or whichever of them is not running."""
        self.warnings = []
        connection = super().start(detach=detach)
        with self._reporting("start"), self._service_lock():
            port = self._plugin_port()
            if port is None and not self.warnings:
                self.warnings.append("Neo4j was started without the procedures; stop and start it to get them")
            if not is_installed():
                self.warnings.append(f"the procedures and the page need the service: {INSTALL}, and start again")
            elif not self.service.running():
                try:
                    self.service.launch(connection, port, detach=detach)
                except ServerError as error:
                    self.warnings.append(str(error))
        return connection

    def stop(self) -> bool:
        self._stop_service()
        return super().stop()

    def page(self) -> str | None:
        """The search page's address, with its token, if the service is running."""
        with self._reporting("check"):
            url = self.service.url()
            return url and page_address(url, self.service.token())

    def _prepare(self, runner: Runner, release: Release) -> None:
        super()._prepare(runner, release)
        if not self.status():
            self._stop_service()  # a service that outlived its Neo4j would keep the old server's address
        if not isinstance(runner, JavaProcess):
            return self.warnings.append("Neo4j in Docker gets no procedures; docker-compose.yml has them")
        try:
            self._plugins = list(dict.fromkeys([*self._plugins, plugin_jar(release)]))
        except ServerError as error:
            return self.warnings.append(str(error))
        [port] = free_ports([0 if self._ports == (0, 0) else self._plugin_port() or USUAL_PORT])
        self._settings |= plugin_settings(f"http://{LOOPBACK}:{port}", Path(self.service.token_file.name))
        return None

    def _stop_service(self) -> None:
        if ServerState.read(self.home):
            with self._reporting("stop"), self._service_lock():
                self.service.stop(_STOP_SECONDS)

    def _plugin_port(self) -> int | None:
        return urlsplit(written_setting(self.home, URL_SETTING) or "").port

    def _service_lock(self) -> FileLock:
        return FileLock(self.home / "service.lock")


class ServiceProcess(Daemon):
    """`nearwise serve` on the folder's Neo4j. Its arguments and its log hold neither the token nor the password."""

    def __init__(self, home: Path) -> None:
        self.token_file = home / "service.token"
        super().__init__(home / "service.pid", home / "logs" / "service.log", f"--token-file={self.token_file}")

    def launch(self, connection: Connection, port: int | None, *, detach: bool) -> None:
        """Start the service, and wait until it listens."""
        if not self.token_file.exists():
            write_private(self.token_file, secrets.token_urlsafe(24) + "\n")
        command = [sys.executable, "-P", "-m", "nearwise", "serve", f"--db={connection.uri}", self._marker]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
        environment |= {"NEO4J_USERNAME": connection.user, "NEO4J_PASSWORD": connection.password}
        if cache := environment.get("NEARWISE_CACHE"):
            environment["NEARWISE_CACHE"] = str(Path(cache).absolute())
        self._spawn(command + [f"--port={port}"] * (port is not None), environment, detach=detach)
        deadline = time.monotonic() + _START_SECONDS
        while self.running() and time.monotonic() < deadline:
            if self.url():
                return
            time.sleep(0.05)
        self.stop(0)
        last = ["it gave no reason", *self.output().strip().splitlines()][-1].removeprefix("error: ")
        if last.startswith("cannot listen"):
            raise ServerError(f"another program has the service's port, {port}; stop and start Neo4j to take a new one")
        raise ServerError(f"the service did not start: {last}; see {self.log}")

    def url(self) -> str | None:
        found = re.search(rf"^{READY} .*\npage: (\S+)/\n", self.output(), re.MULTILINE) if self.running() else None
        return found[1] if found else None

    def token(self) -> str:
        return self.token_file.read_text().strip()
