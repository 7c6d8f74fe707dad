"""Tells one run of a database from the next.

A bookmark holds the number of the latest commit, and a restore from backup makes those numbers come round again. But no
restore happens without a stop. So a bookmark names a state of the data only together with a boot id, which changes at
each start. Nothing is written to find the boot id, and any login may ask for it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import neo4j

from ...core.files import checksum

_COMMUNITY = "community"
_TRUST = 5.0  # seconds, in other editions, where a database can be stopped and restored under open connections
_EDITION = "CALL dbms.components() YIELD edition RETURN edition"
_SERVER_START = "CALL dbms.queryJmx('java.lang:type=Runtime') YIELD attributes RETURN attributes.StartTime.value"
_DATABASE_START = "SHOW DATABASES YIELD name, lastStartTime WHERE name = $name RETURN toString(lastStartTime)"
_PRIVILEGES = "SHOW USER PRIVILEGES AS COMMANDS"  # they too change what a login reads, without a commit to its database


class BootIds:
    """No connection outlives its server, so the boot id is asked for once for each connection.

    `ask` gives the first column of a query's answer, or nothing if the server refuses the query.
    """

    def __init__(self, ask: Callable[[str], list[Any]]) -> None:
        self._ask = ask
        self._known: WeakKeyDictionary[neo4j.ServerInfo, tuple[str, float]] = WeakKeyDictionary()
        self.latest = ""

    def behind(self, connection: neo4j.ServerInfo) -> str:
        """The boot id of the database that has just answered on this connection."""
        boot_id, good_until = self._known.get(connection, ("", 0))
        if time.monotonic() >= good_until:
            is_community = _COMMUNITY in self._ask(_EDITION)
            queries = [_SERVER_START] if is_community else [_SERVER_START, _DATABASE_START, _PRIVILEGES]
            boot_id = checksum(repr([sorted(set(map(str, self._ask(query)))) for query in queries]).encode())
            self._known[connection] = boot_id, math.inf if is_community else time.monotonic() + _TRUST
        self.latest = boot_id
        return boot_id
