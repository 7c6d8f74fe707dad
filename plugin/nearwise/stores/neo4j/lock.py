"""One writer at a time, across all clients of a database.

The lock is a node under a uniqueness constraint, created in a transaction that never commits. A second writer's
creation waits for that transaction, which ends when its connection does; and nothing is left behind.
"""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from neo4j import exceptions

from ...errors import StoreError
from .client import Client

CONSTRAINT = "_nw_writer"
_TAKE = "CREATE (:_nw_Writer {_nw_key: 1})"
_CLASH = "CREATE (:_nw_Writer {_nw_key: $key}), (:_nw_Writer {_nw_key: $key})"


def ensure_constraint(client: Client) -> bool:
    """Create the lock's constraint unless it exists, and say whether it was created.

    Even `IF NOT EXISTS` needs the right to create constraints, and `SHOW` the right to list them. Two nodes that clash,
    in a transaction that never commits, need only the right to write.
    """
    with client.reporting(), client.session() as session:  # closing it rolls back
        try:
            session.begin_transaction().run(_CLASH, key=secrets.token_hex(8)).consume()
        except exceptions.ConstraintError:
            return False
    client.write(f"CREATE CONSTRAINT {CONSTRAINT} IF NOT EXISTS FOR (w:_nw_Writer) REQUIRE w._nw_key IS UNIQUE")
    return True


def drop_constraint(client: Client) -> None:
    client.write(f"DROP CONSTRAINT {CONSTRAINT} IF EXISTS")


@contextmanager
def writer_lock(client: Client, wait: float) -> Iterator[Callable[[], None]]:
    """Yields a function that fails if the lock has been lost, as it is when the server restarts."""
    session, mutex = client.session(), threading.Lock()
    try:
        with client.reporting():
            # A time-out would end the holder's transaction too, so a first one only waits its turn.
            turn = session.begin_transaction(timeout=wait)
            try:
                turn.run(_TAKE).consume()
                turn.rollback()
            except exceptions.Neo4jError as error:
                if not any(word in (error.code or "") for word in ("TimedOut", "Timeout", "LockClientStopped")):
                    raise
                busy = f"another writer is changing the database at {client.address}; try again when it has finished"
                raise StoreError(busy) from None
            holder = session.begin_transaction(timeout=0)
            holder.run(_TAKE).consume()

        def check() -> None:
            with mutex, client.reporting():
                holder.run("RETURN 1").consume()

        yield check
    finally:
        with suppress(exceptions.Neo4jError, exceptions.DriverError, OSError):
            session.close()
