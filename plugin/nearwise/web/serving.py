"""Runs the application on a socket."""

from __future__ import annotations

import os
import socket
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from threading import Thread

import uvicorn

from ..database import Database
from ..errors import ServerError
from . import USUAL_PORT, Limits
from .app import create_app

_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Service:
    """It listens from the moment that it is made, and answers once it runs. Port None is the usual or any free one."""

    def __init__(
        self,
        db: Database,
        token: str,
        *,
        host: str = "127.0.0.1",
        port: int | None = None,
        allowed_hosts: Collection[str] = (),
        limits: Limits | None = None,
    ) -> None:
        self._socket = _listen(host, port)
        name = _EVERYWHERE.get(host, host)
        name = f"[{name}]" if ":" in name else name
        self.url = f"http://{name}:{self._socket.getsockname()[1]}"
        configuration = uvicorn.Config(
            create_app(db, token, limits or Limits(), [name, *allowed_hosts]),
            log_level="warning",
            access_log=False,
            server_header=False,
            date_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=120,  # longer than clients keep a connection, so that none finds its own closed
            timeout_graceful_shutdown=10,
        )
        self._server = uvicorn.Server(configuration)

    def run(self) -> None:
        """Answer until a signal comes, and then finish the requests that are under way."""
        with self._socket:
            self._server.run([self._socket])

    @contextmanager
    def in_background(self) -> Iterator[str]:
        """Answer from another thread for the length of a `with` block, which gets the address."""
        thread = Thread(target=self.run, name="nearwise-service", daemon=True)
        thread.start()
        try:
            yield self.url
        finally:
            self._server.should_exit = True
            thread.join()


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family, backlog=1024)
    except OSError as error:
        if port is None:
            return _listen(host, 0)
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise ServerError(f"cannot listen on {host}, port {port}: {reason}; choose another --host or --port") from None
