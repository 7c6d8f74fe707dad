"""The threads that answer requests, and the limit on how long a client waits for one."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import get_ident
from typing import Any

from numba.core import event
from starlette.responses import Response

from ..core.parallel import CORES
from . import Limits
from .errors import HttpError, error_response, json_response

_PATIENCE = 0.5  # seconds


class Workers:
    def __init__(self, limits: Limits, catching_up: Callable[[], int | None]) -> None:
        self._limits, self._catching_up = limits, catching_up
        self._answered_at = -math.inf
        self._searchers = ThreadPoolExecutor(CORES + 4, "nearwise-search")
        self._writer = ThreadPoolExecutor(1, "nearwise-index")
        self._compiler = _CompilerWatch()
        event.register("numba:compile", self._compiler)

    async def answer(self, work: Callable[[], Any]) -> Response:
        """The JSON that `work` returns, or a refusal. The clock restarts for compiling, and for reading the graph."""
        threads = []

        def respond() -> Response:
            threads.append(get_ident())
            return self._respond(work)

        outcome = asyncio.wrap_future(self._searchers.submit(respond))
        began = restarted = time.monotonic()
        while (left := restarted + self._limits.seconds - time.monotonic()) > 0:
            if (await asyncio.wait([outcome], timeout=min(left, _PATIENCE)))[0]:
                self._answered_at = time.monotonic()
                return outcome.result()
            reading = self._catching_up()
            if reading in threads and self._answered_at > began + _PATIENCE:
                # It fell to this request to read the graph, while others are answered from the last copy. So is it.
                return await self.answer(work)
            restarted = max(restarted, time.monotonic() - (0 if reading else self._compiler.idle_seconds()))
        # A request that still waits its turn is dropped. A kernel cannot be interrupted, and runs to its end.
        outcome.cancel()
        message = f"no answer within {self._limits.seconds:g} s; try again, narrow the search, or run `nearwise index`"
        return error_response(HttpError(504, message))

    async def write(self, work: Callable[[], Any]) -> Response:
        """Builds take turns, take as long as they need, and hold up no search."""
        return await asyncio.wrap_future(self._writer.submit(self._respond, work))

    def close(self) -> None:
        event.unregister("numba:compile", self._compiler)
        for pool in (self._searchers, self._writer):
            pool.shutdown(wait=False, cancel_futures=True)

    def _respond(self, work: Callable[[], Any]) -> Response:
        try:
            response = json_response(work())
            if len(response.body) > (most := self._limits.response_bytes):
                raise HttpError(400, f"the answer is larger than {most:,} bytes; lower the limit")
        except Exception as error:
            return error_response(error)
        return response


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    """Numba compiles under one lock, so its events come one at a time."""

    def __init__(self) -> None:
        self._depth, self._ended = 0, -math.inf

    def idle_seconds(self) -> float:
        return 0 if self._depth > 0 else time.monotonic() - self._ended

    def on_start(self, _: object) -> None:
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth, self._ended = max(self._depth - 1, 0), time.monotonic()
