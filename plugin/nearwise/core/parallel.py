"""Parallel maps over a thread pool or a Dask cluster, which report their progress and stop at Ctrl-C between tasks."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_MIN_SCRATCH_BYTES = 250_000_000  # an idle process takes nearly as much, so a lower limit would save little

Progress = Callable[[str, int, int], None]  # takes a title, the amount done, and the total (0 if unknown)


def silent(title: str, done: int, total: int) -> None:
    """A `Progress` that reports nothing."""


@dataclass(frozen=True)
class Job:
    """The resources of one load or index build. `budget` is the number of bytes that an index may take."""

    budget: int = 2**30
    progress: Progress = silent
    executor: Any = None  # a concurrent.futures executor or a Dask client

    @property
    def scratch_bytes(self) -> int:
        """The bytes for a build's scratch arrays. The rest of the budget is left to Python and the graph's nodes."""
        return max(self.budget // 2, _MIN_SCRATCH_BYTES)

    def map(self, title: str, function: Callable[..., T], shared: Sequence[Any], tasks: Sequence[Any]) -> Iterator[T]:
        """Yield `function(*shared, task)` for each task, in order, computed a few tasks ahead.

        The function may run in another process, and more than once, so it must be pure and at module level. A task
        should take well under a second. Leaving the loop early drops the remaining tasks.
        """
        executor: Any = self.executor or _threads()
        ahead = 64 if self.executor else 2 * CORES
        if hasattr(self.executor, "scatter"):
            # As a task's result, the shared part is sent once, and sent again if the workers that hold it die.
            shared_future = executor.submit(tuple, [_Opaque(shared)], pure=False)
            futures = (executor.submit(_call, function, shared_future, _Opaque(task), pure=False) for task in tasks)
        else:
            futures = (executor.submit(function, *shared, task) for task in tasks)
        self.progress(title, 0, len(tasks))
        with closing(_in_order(futures, ahead)) as results:  # type: ignore[type-var]
            for done, result in enumerate(results, 1):
                self.progress(title, done, len(tasks))
                yield result


def in_parallel(function: Callable[[Any], T], tasks: Sequence[Any]) -> list[T]:
    """`function` of each task, on this machine's cores. For queries: the caller's thread does the first task."""
    futures = [_threads().submit(function, task) for task in tasks[1:]]
    try:
        results = [function(task) for task in tasks[:1]]
        # A task that is still queued, behind a build or another query, is taken back.
        pairs = zip(futures, tasks[1:], strict=True)
        return results + [function(task) if future.cancel() else future.result() for future, task in pairs]
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def in_background(job: Job) -> Iterator[tuple[Executor, Job]]:
    """A thread beside the caller's, and a job for its tasks. No task outlives the block.

    Only the caller reports progress. A task that reports any after the block has ended, as at Ctrl-C, stops there.
    """
    ended = threading.Event()

    def check(title: str, done: int, total: int) -> None:
        if ended.is_set():
            raise CancelledError

    executor = ThreadPoolExecutor(1, "nearwise-background")
    try:
        yield executor, replace(job, progress=check)
    finally:
        ended.set()
        executor.shutdown(cancel_futures=True)


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES, "nearwise")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_threads.cache_clear)


def _in_order(futures: Iterable[Future[T]], ahead: int) -> Iterator[T]:
    """The futures' results in order. The futures are made lazily, at most `ahead` beyond the one awaited."""
    running: deque[Future[T]] = deque()
    try:
        for future in futures:
            running.append(future)
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


class _Opaque:
    """Keeps Dask from reading lists and tuples as graphs of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(function: Callable[..., T], shared_future: tuple[_Opaque], task: _Opaque) -> T:
    return function(*shared_future[0].value, task.value)
