"""The decorator that compiles hot loops with Numba, and the disk cache behind it.

Numba's own cache misses a change in a kernel that is called from another file, fails on an entry that names a class
which has since moved, and is slow to open. This one mends all three through Numba's private interfaces, which is why
pyproject.toml bounds Numba's version.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from .tiering import FirstCalls

F = TypeVar("F", bound=Callable[..., Any])

# Numba compiles a kernel anew for each literal or narrower integer that another kernel passes it, unless it is cast.
as_int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: F) -> F:
    """Compile a free function over plain arrays when `tiering` says. It is cached, and runs without the GIL."""
    # `_nrt` is stated, or a kernel would inherit the setting of a step that calls it.
    compiled = numba.njit(nogil=True, _nrt=True, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder can be written
        compiled._cache = _KernelCache(function)
    compiled._compile_for_args = FirstCalls(compiled, partial(_is_cached, compiled))
    return cast(F, compiled)


def kernel_step(function: F) -> F:
    """Compile a step of a kernel's hot loop. It is inlined, and must neither allocate an array nor return one.

    A plain kernel may count a reference to each array in its arguments at every call, which can cost several times
    what a small step does. A step only borrows its arrays, so it can take named tuples of them for free.
    """
    return cast(F, _KernelStep(function))


class _KernelStep:
    """A function that is compiled without an entry from Python, which would take as long to compile as the step.

    Numba crashes if Python calls such a function. So kernels see the compiled step, and Python runs its source.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        self._compiled = numba.njit(
            function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
        )

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return self._compiled._numba_type_


def _is_cached(compiled: Any, signature: tuple[Any, ...]) -> bool:
    return isinstance(compiled._cache, _KernelCache) and compiled._cache.holds(signature, compiled.targetctx)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def holds(self, signature: Any, context: Any) -> bool:
        with suppress(OSError):
            return self._index_key(signature, context.codegen()) in self._opened()._load_index()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that compiling needs, SciPy included: a third of a warm command's time."""
        rtsys.initialize(context)
        with suppress(OSError):
            self._cache_file = self._opened()
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next compilation
            super().save_overload(signature, compiled)

    def _opened(self) -> _CacheFile:
        return _CacheFile(self._cache_path, self._impl.filename_base, _fingerprint(self._py_func))


class _CacheFile(IndexDataCacheFile):  # type: ignore[misc]
    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except (AttributeError, ImportError):  # written by a version whose named tuples have since moved
            return {}


@cache
def _fingerprint(function: Any) -> int:
    """A checksum of the kernel's file, and of the kernels, named tuples and constants in its body and signature."""
    names, scope = (*function.__code__.co_names, *function.__annotations__.values()), function.__globals__
    modules = [scope[name] for name in names if isinstance(scope.get(name), ModuleType)]
    scopes = [scope, *(vars(module) for module in modules if module.__name__.startswith("nearwise."))]
    parts: list[Any] = [_file_checksum(function.__code__.co_filename)]
    for value in (each[name] for each in scopes for name in names if name in each):
        if (called := getattr(value, "py_func", function)) is not function:
            parts.append(_fingerprint(called))
        elif isinstance(value, int | float):
            parts.append(value)
        elif isinstance(value, type):
            parts.append(getattr(value, "_fields", None))
    return zlib.crc32(repr(parts).encode())


@cache
def _file_checksum(path: str) -> int:
    return zlib.crc32(Path(path).read_bytes())
