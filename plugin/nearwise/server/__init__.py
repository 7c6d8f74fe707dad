"""Runs a local Neo4j Community server, which listens only on the loopback address."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .connection import Connection, stored_connection

if TYPE_CHECKING:
    from .local import LocalServer

__all__ = ["Connection", "LocalServer", "stored_connection"]


def __getattr__(name: str) -> type[LocalServer]:
    # Every command looks for a stored connection, and few of them manage a process.
    if name == "LocalServer":
        from .local import LocalServer

        return LocalServer
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
