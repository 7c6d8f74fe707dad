"""The threads that answer requests, and the limit on how long a client waits for one."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numba.core import event
from starlette.responses import Response

from ..core.work import CORES
from . import Limits
from .refusals import RefusalError, json_response, refusal


class Workers:
    def __init__(self, limits: Limits, is_catching_up: Callable[[], bool]) -> None:
        self._limits, self._is_catching_up = limits, is_catching_up
        self._searchers = ThreadPoolExecutor(CORES + 4, "nearwise-search")
        self._writer = ThreadPoolExecutor(1, "nearwise-index")
        self._compiler = _CompilerWatch()
        event.register("numba:compile", self._compiler)

    async def answer(self, work: Callable[[], Any]) -> Response:
        """The JSON that `work` returns, or a refusal. The clock restarts for compiling, and for reading the graph."""
        future, seconds = self._searchers.submit(self._respond, work), self._limits.seconds
        outcome = asyncio.wrap_future(future)
        while seconds > 0:
            if (await asyncio.wait([outcome], timeout=seconds))[0]:
                return outcome.result()
            seconds = self._limits.seconds - (0 if self._is_catching_up() else self._compiler.idle_seconds())
        # A request that still waits its turn is dropped. A kernel cannot be interrupted, and runs to its end.
        outcome.cancel()
        message = f"no answer within {self._limits.seconds:g} s; try again, narrow the search, or run `nearwise index`"
        return refusal(RefusalError(504, message))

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
                raise RefusalError(400, f"the answer is larger than {most:,} bytes; lower the limit")
        except Exception as error:
            return refusal(error)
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
