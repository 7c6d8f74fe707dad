"""The bookmarks that a client sends with its queries, and the latest one that it knows of."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from neo4j.api import BookmarkManager

_LIFETIME = 1.0  # seconds; no database is stopped, restored and started in less
_TRUST = 1.0  # seconds; in a cluster, the member that gave a bookmark may have been behind the caller's
_COMMIT: ContextVar[int | None] = ContextVar("commit", default=None)


class ExpiringBookmarks(BookmarkManager):
    """A bookmark manager that forgets its bookmarks once the server has been silent for a moment.

    After a restore, an old bookmark can lie in the future, and Neo4j makes a query that carries it wait in vain.
    """

    def __init__(self) -> None:
        self._held: frozenset[str] = frozenset()
        self._answered_at = -math.inf
        self._mutex = threading.Lock()

    def get_bookmarks(self) -> Collection[str]:
        with self._mutex:
            return self._unexpired()

    def update_bookmarks(self, previous_bookmarks: Collection[str], new_bookmarks: Collection[str]) -> None:
        with self._mutex:
            self._held = self._unexpired().difference(previous_bookmarks).union(new_bookmarks)
            self._answered_at = time.monotonic()

    def _unexpired(self) -> frozenset[str]:
        return self._held if time.monotonic() < self._answered_at + _LIFETIME else frozenset()


class Bookmarks:
    """Finds the latest bookmark: by a round trip, or from what a procedure inside the server has just seen.

    A bookmark that was fetched after some commit stands for as long as that commit is the latest.
    """

    def __init__(self, fetch: Callable[[], str]) -> None:
        self._fetch = fetch
        self._seen: tuple[int | None, str, float] = (None, "", 0.0)

    def latest(self, expected: str | None) -> str:
        """Only a bookmark that is as expected comes without a round trip."""
        commit, now = _COMMIT.get(), time.monotonic()
        seen_commit, bookmark, seen_at = self._seen
        if commit is not None and (commit, expected) == (seen_commit, bookmark) and now < seen_at + _TRUST:
            return bookmark
        bookmark = self._fetch()
        if commit is not None:
            self._seen = commit, bookmark, now
        return bookmark

    @contextmanager
    def after_commit(self, commit: int | None) -> Iterator[None]:
        token = _COMMIT.set(commit)
        try:
            yield
        finally:
            _COMMIT.reset(token)
