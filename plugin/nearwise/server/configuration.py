"""A server's configuration before it starts: its ports, neo4j.conf, initial password and plugins."""

from __future__ import annotations

import hashlib
import re
import secrets
import shutil
import socket
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from ..errors import ServerError
from .connection import LOOPBACK, USER, write_private
from .release import Release

_HASH_ROUNDS = 1024
_DEFAULTS = {
    # Without this, LOAD CSV reads any file that the user can.
    "server.directories.import": "import",
    # Half a gigabyte of empty log files otherwise.
    "db.tx_log.preallocate": "false",
    # Otherwise a stop idles for seconds after the last connection has closed.
    "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
}


def free_ports(wanted: Sequence[int]) -> tuple[int, ...]:
    """For each wanted port, that port if it is free on the loopback address, else any free one. 0 asks for any."""
    with ExitStack() as probes:
        ports = []
        for port in wanted:
            probe = probes.enter_context(socket.socket())
            if sys.platform == "linux":  # so that connections that linger from the last run do not count as use
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((LOOPBACK, 0 if port in ports else port))
            except OSError:
                probe.bind((LOOPBACK, 0))
            ports.append(probe.getsockname()[1])
        return tuple(ports)


def server_settings(release: Release, ports: Sequence[int], listen: str, extra: Mapping[str, str]) -> dict[str, str]:
    """All of a server's settings. `extra` may override the defaults, but not the addresses or the privacy settings."""
    fixed = {"server.default_listen_address": listen, "server.https.enabled": "false", **release.privacy_settings}
    for connector, port in zip(("bolt", "http"), ports, strict=True):
        fixed[f"server.{connector}.enabled"] = "true"
        fixed[f"server.{connector}.listen_address"] = f"{listen}:{port}"
        fixed[f"server.{connector}.advertised_address"] = f"{LOOPBACK}:{port}"
    for name, value in extra.items():
        if name in fixed:
            raise ServerError(f"the Neo4j setting {name} is fixed for a local server; leave it out")
        if not re.fullmatch(r"[\w.]+", name) or not value.isprintable():
            raise ServerError(f"the Neo4j setting {name!r} must have a dotted name and a value of one line")
    return {**_DEFAULTS, **extra, **fixed}


def write_settings(home: Path, settings: Mapping[str, str]) -> None:
    lines = [f"{name}={value}\n".replace("\\", "\\\\") for name, value in settings.items()]
    write_private(home / "conf" / "neo4j.conf", "".join(["# nearwise rewrites this file at every start.\n", *lines]))


def written_setting(home: Path, name: str) -> str | None:
    """A setting of the server's last start."""
    try:
        lines = (home / "conf" / "neo4j.conf").read_text(encoding="utf-8").splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return next((line.partition("=")[2] for line in lines if line.startswith(f"{name}=")), None)


def write_first_password(home: Path, password: str) -> None:
    """Write the salted hash that a new database takes its password from.

    This is the file that `neo4j-admin dbms set-initial-password` writes, but that command takes seconds, and shows
    the password in the process list.
    """
    salt = secrets.token_bytes(32)
    digest = salt + password.encode()
    for _ in range(_HASH_ROUNDS):
        digest = hashlib.sha256(digest).digest()
    write_private(home / "data" / "dbms" / "auth.ini", f"{USER}:SHA-256,{digest.hex()},{salt.hex()},{_HASH_ROUNDS}:\n")


def install_plugins(home: Path, jars: Sequence[Path], previous: Sequence[str]) -> tuple[str, ...]:
    """Replace the plugins of the last start with these, and return their names. The user's own JARs stay."""
    for jar in jars:
        if not jar.is_file():
            raise ServerError(f"the plugin {jar} is not a file; check the path")
    folder = home / "plugins"
    outside = [jar for jar in jars if jar.parent.resolve() != folder]
    for name in {*previous} - {jar.name for jar in jars}:
        (folder / name).unlink(missing_ok=True)
    for jar in outside:
        shutil.copyfile(jar, folder / jar.name)
    return tuple(jar.name for jar in outside)
