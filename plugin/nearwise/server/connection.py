"""A local server's address and password, and the state file that keeps them. This module imports nothing heavy."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ..errors import ServerError

DEFAULT_HOME = Path("neo4j.nearwise")
LOOPBACK = "127.0.0.1"
USER = "neo4j"
STATE_FILE = "server.json"


def stored_connection(home: str | os.PathLike[str] = DEFAULT_HOME) -> Connection | None:
    """Read how to reach the server of a folder, without checking that it is running.

    Args:
        home: The server's folder.

    Returns:
        The connection that the server had when it last started, or None if it has never started.

    Raises:
        ServerError: The folder's server.json is damaged, or only another user may read it.
    """
    state = ServerState.read(Path(home))
    return state.connection if state and state.ports else None


@dataclass(frozen=True)
class Connection:
    """What a driver or a person needs to log in to a local server.

    Attributes:
        uri: The Bolt address, such as "bolt://127.0.0.1:7687".
        user: The user's name.
        password: The generated password, which `repr` leaves out.
        browser: The address of Neo4j Browser.
    """

    uri: str
    user: str
    password: str = field(repr=False)
    browser: str

    @property
    def auth(self) -> tuple[str, str]:
        """The user and the password, as the `auth` argument of `nearwise.open` and of Neo4j's driver takes them."""
        return self.user, self.password


@dataclass(frozen=True)
class ServerState:
    """What a server's folder remembers between starts, in a file that only its owner can read."""

    password: str = field(repr=False)
    version: str
    ports: tuple[int, ...] = ()  # Bolt and HTTP; none before the first start
    plugins: tuple[str, ...] = ()  # the files that we put in plugins/, as opposed to the user's own
    in_docker: bool = False

    @property
    def connection(self) -> Connection:
        bolt, http = self.ports
        return Connection(f"bolt://{LOOPBACK}:{bolt}", USER, self.password, f"http://{LOOPBACK}:{http}/browser/")

    @classmethod
    def read(cls, home: Path) -> ServerState | None:
        path = home / STATE_FILE
        try:
            stored = json.loads(path.read_bytes())
            return cls(**{**stored, "ports": tuple(stored["ports"]), "plugins": tuple(stored["plugins"])})
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise ServerError(f"cannot read {path}: {error.strerror}; only the server's owner may") from None
        except (ValueError, TypeError, KeyError):
            raise ServerError(f"{path} is damaged; restore it, or move {home} away to start afresh") from None

    def write(self, home: Path) -> None:
        write_private(home / STATE_FILE, json.dumps(asdict(self), indent=2) + "\n")


def write_private(path: Path, text: str) -> None:
    """Replace a file atomically with one that only its owner can read."""
    temporary = path.with_name(f"{path.name}.new")
    temporary.unlink(missing_ok=True)
    with os.fdopen(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    temporary.replace(path)
