"""The decorator for hot loops."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# Numba compiles a kernel anew for each literal or narrower integer that another kernel passes it, unless it is cast.
long = cast(Callable[[Any], int], np.int64)


def kernel(function: F) -> F:
    """Compile a free function over plain arrays on first use. It is cached on disk, and runs without the GIL."""
    compiled = numba.njit(nogil=True)(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder can be written
        compiled._cache = _Cache(function)
    return cast(F, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that compiling needs, SciPy included: a third of a warm command's time."""
        if not hasattr(self, "_load_overload"):
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next compilation
            super().save_overload(signature, compiled)
