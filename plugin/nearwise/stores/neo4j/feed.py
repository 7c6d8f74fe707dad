"""Asks the plugin's change feed which nodes and relationships have been touched."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Longs
from .client import Client

_CHANGES = "CALL nearwise.changes($cursor, $limit) YIELD cursor, nodes, relationships"
_COPIES = "SHOW DATABASES YIELD name WHERE name = $name RETURN count(*)"


class Touched(NamedTuple):
    """Neo4j's own ids, ascending, and the cursor from which to ask next."""

    nodes: Longs
    relationships: Longs
    cursor: str


def latest_cursor(client: Client) -> str | None:
    """None where there is no feed to follow. In a cluster, a member's feed misses what was committed on the others."""
    for cursor, *_ in client.read_unless_refused(_CHANGES, cursor="", limit=0):
        if [record[0] for record in client.read_unless_refused(_COPIES, name=client.database)] == [1]:
            return f"{client.boot_id} {cursor}"
    return None


def touched_since(client: Client, cursor: str, limit: int) -> Touched | None:
    """None if more than `limit` were touched, or if the feed cannot tell, as after an overflow or a restart."""
    boot_id, _, position = cursor.partition(" ")
    if boot_id == client.boot_id:  # which also changes with the login's privileges
        for latest, nodes, relationships in client.read_unless_refused(_CHANGES, cursor=position, limit=limit):
            if nodes is not None:
                return Touched(np.array(nodes, np.int64), np.array(relationships, np.int64), f"{boot_id} {latest}")
    return None
