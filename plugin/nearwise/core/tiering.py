"""When a kernel is compiled: as in a tiered JIT compiler, only once running its source would be the longer wait.

A kernel with no compiled copy is interpreted while its arguments are small, for about as long in all as compiling it
would take. One large argument shows that the graph is large, and from then on every kernel is compiled at first use.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from time import monotonic, thread_time
from typing import Any

from numba.core.dispatcher import OmittedArg
from numba.core.types.misc import Omitted

from ..errors import SettingsError
from .interpreter import GaveUp, arrays_in, interpret

_SMALL = 300_000  # bytes, of the largest array among the arguments
_SECONDS = 2.0  # of CPU time, for which a process may interpret each kernel


class _Waits(threading.local):
    seconds = 0.0  # that this thread has spent on kernels which were not ready


_waits = _Waits()


def steady_clock() -> float:
    """Seconds, on a clock that stands still while this thread loads, compiles or interprets a kernel."""
    return monotonic() - _waits.seconds


class FirstCalls:
    """Takes the place of a dispatcher's `_compile_for_args`, which Numba calls if it has no code for the arguments."""

    saw_large = False  # in any kernel

    def __init__(self, dispatcher: Any, is_cached: Callable[[tuple[Any, ...]], bool]) -> None:
        self._dispatcher, self._is_cached = dispatcher, is_cached
        self._compile = dispatcher._compile_for_args
        self._spent = 0.0
        self._uncached: set[tuple[Any, ...]] = set()

    def __call__(self, *arguments: Any) -> Any:
        """The function that Numba is to call with these arguments."""
        return self._interpreted if self._may_interpret(arguments) else _waiting(self._compile, *arguments)

    def _may_interpret(self, arguments: tuple[Any, ...]) -> bool:
        if FirstCalls.saw_large or self._spent >= _SECONDS or _compiles_always():
            return False
        if any(array.nbytes > _SMALL for array in arrays_in(arguments)):
            FirstCalls.saw_large = True
            return False
        signature = tuple(
            Omitted(each.value) if isinstance(each, OmittedArg) else self._dispatcher.typeof_pyval(each)
            for each in arguments
        )
        if signature not in self._uncached and not self._is_cached(signature):
            self._uncached.add(signature)
        return signature in self._uncached

    def _interpreted(self, *arguments: Any) -> Any:
        plain = tuple(each.value if isinstance(each, OmittedArg) else each for each in arguments)
        began = thread_time()
        try:
            return _waiting(interpret, self._dispatcher.py_func, plain, _SECONDS - self._spent)
        except GaveUp:
            self._spent = _SECONDS
        finally:
            self._spent += thread_time() - began
        return self(*arguments)(*arguments)


def _waiting(work: Callable[..., Any], *arguments: Any) -> Any:
    began, before = monotonic(), _waits.seconds
    try:
        return work(*arguments)
    finally:
        _waits.seconds = before + monotonic() - began


def _compiles_always() -> bool:
    when = os.environ.get("NEARWISE_COMPILE") or "auto"
    if when not in ("auto", "always"):
        raise SettingsError(f"NEARWISE_COMPILE must be auto or always, not {when!r}")
    return when == "always"
