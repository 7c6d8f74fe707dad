"""Runs calls on threads, so that the server keeps answering, and prepares for later calls while none is under way."""

from __future__ import annotations

import json
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from ..core.parallel import CORES
from ..errors import NearwiseError
from .answering import Answerer
from .fitting import Reply

_KEPT_SECONDS = 120  # for which a finished call waits to be collected; after that, the graph may have changed


class Calls:
    """A kernel can be neither interrupted nor compiled faster. So a call that outlasts its caller's patience goes on,
    and the same call made again collects its reply. Only the event loop's thread calls the methods."""

    def __init__(self, answerer: Answerer) -> None:
        self._answerer, self._threads = answerer, ThreadPoolExecutor(CORES + 4, "nearwise-mcp")
        self._uncollected: dict[str, Future[Reply]] = {}
        self._ended = WeakKeyDictionary[Future[Reply], float]()
        self._warming: Future[None] | None = None
        self._is_closed = False

    def start(self, tool: str, arguments: dict[str, Any]) -> tuple[Future[Reply], Callable[[], object]]:
        """The call's outcome, and a function to call once that has been collected."""
        key, now = json.dumps([tool, arguments], sort_keys=True), time.monotonic()
        kept = self._uncollected.items()
        self._uncollected = {it: each for it, each in kept if now - self._ended.get(each, now) < _KEPT_SECONDS}
        if key not in self._uncollected:
            self._uncollected[key] = self._threads.submit(self._answerer.answer, tool, arguments)
            self._uncollected[key].add_done_callback(self._note_end)
        return self._uncollected[key], lambda: self._uncollected.pop(key, None)

    def warm_up(self) -> None:
        self._warming = self._threads.submit(self._warm_up)

    def close(self) -> bool:
        """Start nothing more. Returns whether all the threads are idle."""
        self._is_closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        return all(each.done() for each in (*self._uncollected.values(), self._warming) if each)

    def _note_end(self, outcome: Future[Reply]) -> None:
        self._ended[outcome] = time.monotonic()

    def _warm_up(self) -> None:
        try:
            for tool, arguments in self._answerer.warm_up_calls():
                wait(list(self._uncollected.values()))  # Numba compiles one kernel at a time, and the agent goes first
                if self._is_closed:
                    return
                with suppress(NearwiseError):  # the agent is told if its own call fails in the same way
                    self._answerer.answer(tool, arguments)
        except Exception as error:
            logging.getLogger("nearwise.mcp").warning("the server could not prepare its searches: %s", error)
