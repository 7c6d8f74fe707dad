"""A client's cache folder for one database and login.

It holds a copy of the graph for each choice of properties to leave out. Under `publish = "none"` it also holds the
settings, which Neo4j's manifest holds otherwise.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...core.files import checksum, damaged, write_file
from ...errors import StoreError
from ...graph.omissions import Omissions
from ..folder import Folder
from .client import Client


class Private(NamedTuple):
    """What a client keeps when `index` publishes nothing."""

    settings: Mapping[str, Any]
    is_withdrawn: bool  # false until what a higher level left in Neo4j has been removed


class ClientCache:
    def __init__(self, client: Client) -> None:
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self.path = self._home(client)
        self._private = self.path / "private.json"

    @property
    def is_temporary(self) -> bool:
        return self._scratch is not None

    def copy_for(self, omissions: Omissions) -> Path:
        """A copy's fingerprint depends on what it leaves out, so clients that differ in that cannot share one."""
        return self.path / f"copy-{checksum(repr(omissions).encode())}"

    def delete_other_copies(self, omissions: Omissions) -> None:
        """They may hold properties that are now excluded. The first release kept its copy in the folder itself."""
        with suppress(OSError, StoreError):
            for path in {*self.path.glob("copy-*")} - {self.copy_for(omissions)}:
                Folder(path, "").clear()  # the manifest goes first, so a client that uses this copy reads a new one
                shutil.rmtree(path, ignore_errors=True)
            Folder(self.path, "").clear()

    def private(self) -> Private | None:
        try:
            return Private(**json.loads(self._private.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise StoreError(f"cannot read {self._private}: {error.strerror}") from None
        except (TypeError, ValueError):
            remedy = "delete it, and run `nearwise index --publish none`"
            raise damaged(str(self._private), "it cannot be read", remedy) from None

    def keep_private(self, private: Private | None) -> None:
        try:
            if private is None:
                self._private.unlink(missing_ok=True)
            else:
                self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
                write_file(self._private, [json.dumps(private._asdict()).encode()])
        except OSError as error:
            raise StoreError(f"cannot write {self._private}: {error.strerror}") from None

    def locked(self, wait: float) -> AbstractContextManager[None]:
        """One builder of private indexes at a time."""
        return Folder(self.path, "").locked(wait)

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def _home(self, client: Client) -> Path:
        from platformdirs import user_cache_path

        graphs = Path(os.environ.get("NEARWISE_CACHE") or user_cache_path("nearwise")).absolute() / "graphs"
        login = f"{client.database_id} {client.user}"
        path = graphs / checksum(f"{login} {client.system_id} {client.database}".encode())
        with suppress(OSError):  # the first release did not tell a database from a restored copy of it
            (graphs / checksum(login.encode())).rename(path)
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(path, os.W_OK):
                return path
        except OSError:
            pass
        try:
            self._scratch = tempfile.TemporaryDirectory(prefix="nearwise-", ignore_cleanup_errors=True)
        except OSError:
            raise StoreError(f"cannot write the cache at {path}; set NEARWISE_CACHE to a folder of yours") from None
        return Path(self._scratch.name)
