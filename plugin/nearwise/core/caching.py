"""A `cached_property` for objects that threads share.

Python 3.11's takes one lock for all instances of a class. An edited snapshot reads its base's properties in another
order than its own, so two threads could each wait for the other. Later versions take no lock, and repeat the work.
"""

from __future__ import annotations

import functools
import threading
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

_locks: dict[tuple[int, str], threading.RLock] = {}  # of the values that are being made


class _CachedProperty(functools.cached_property[Any]):
    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        name, values = str(self.attrname), vars(instance)
        with _locks.setdefault((id(instance), name), threading.RLock()):
            try:
                if name not in values:
                    values[name] = self.func(instance)
                return values[name]
            finally:
                _locks.pop((id(instance), name), None)


if TYPE_CHECKING:  # type checkers know only the standard one
    from functools import cached_property
else:
    cached_property = _CachedProperty
