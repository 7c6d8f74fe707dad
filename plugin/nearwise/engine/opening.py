"""From what a user names to a store."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from ..errors import StoreError
from ..stores.embedded import EmbeddedStore
from ..stores.store import Store

_NEO4J = re.compile(r"(neo4j|bolt)(\+s|\+ssc)?://", re.IGNORECASE)


def open_store(target: Any, auth: Any, database: str | None) -> Store:
    if isinstance(target, str) and re.fullmatch(r"[\w.-]{2,}:\d+", target) and not Path(target).is_dir():
        raise StoreError(f"{target} looks like an address; write neo4j://{target}, or ./{target} for a folder")
    if isinstance(target, os.PathLike) or (isinstance(target, str) and target and "://" not in target):
        return EmbeddedStore(Path(target).expanduser())
    if isinstance(target, str) and not _NEO4J.match(target):
        scheme = target.partition("://")[0]
        raise StoreError(f"a store is a folder, or a URI that starts with neo4j:// or bolt://, not {scheme!r}")

    from ..stores.neo4j.client import Client
    from ..stores.neo4j.store import Neo4jStore

    client = Client.connect(target, auth, database)
    try:
        return Neo4jStore(client)
    except BaseException:
        client.close()
        raise
