"""Finds the database's latest bookmark: by a round trip, or from what a procedure inside the server has just seen."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .client import Client

_TRUST = 1.0  # seconds; in a cluster, the member that gave a bookmark may have been behind the caller's
_COMMIT: ContextVar[int | None] = ContextVar("commit", default=None)


class Bookmarks:
    """A bookmark that was fetched after some commit stands for as long as that commit is the latest."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._seen: tuple[int | None, str, float] = (None, "", 0.0)

    def latest(self, expected: str | None) -> str:
        """Only a bookmark that is as expected comes without a round trip."""
        commit, now = _COMMIT.get(), time.monotonic()
        seen_commit, bookmark, seen_at = self._seen
        if commit is not None and (commit, expected) == (seen_commit, bookmark) and now < seen_at + _TRUST:
            return bookmark
        bookmark = self._client.marked_read("RETURN 1")[1]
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
