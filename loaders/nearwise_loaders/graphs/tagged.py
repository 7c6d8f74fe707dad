"""Tagged values: the types that JSON lacks, as objects of one member such as `{"$date": "1997-06-27"}`.

A property is never an object, so a tagged value cannot be mistaken for anything else in an export.
"""

from __future__ import annotations

import base64
import datetime as dt
import math
from collections.abc import Callable
from typing import Any
from zoneinfo import ZoneInfo

_MICROSECOND = dt.timedelta(microseconds=1)


def tagged(value: Any) -> Any:
    """A property's value in a form that strict JSON can hold."""
    match value:
        case list():
            return [tagged(item) for item in value]
        case float() if not math.isfinite(value):
            return {"$float": "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"}
        case bytes():
            return {"$bytes": base64.b64encode(value).decode()}
        case dt.datetime():
            zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
            return {"$datetime": value.isoformat() + (f"[{zone}]" if zone else "")}
        case dt.date():
            return {"$date": value.isoformat()}
        case dt.time():
            return {"$time": value.isoformat()}
        case dt.timedelta():
            return {"$microseconds": value // _MICROSECOND}
    return value


def untagged(value: Any) -> Any:
    """The inverse of `tagged`. Raises ValueError if a tag does not fit what it holds."""
    if type(value) is list:
        return [untagged(item) for item in value]
    if type(value) is dict and len(value) == 1:
        [(tag, content)] = value.items()
        if tag in _READERS:
            try:
                return _READERS[tag](content)
            except (ValueError, TypeError, LookupError, OverflowError, AttributeError, OSError):
                raise ValueError(f"{content!r:.60} is not a {tag}") from None
    return value


def _datetime(text: str) -> dt.datetime:
    moment, _, zone = text.removesuffix("]").partition("[")
    value = dt.datetime.fromisoformat(moment)
    return value.astimezone(ZoneInfo(zone)) if zone and value.tzinfo else value


_READERS: dict[str, Callable[[Any], Any]] = {
    "$float": float,
    "$bytes": lambda text: base64.b64decode(text, validate=True),
    "$datetime": _datetime,
    "$date": dt.date.fromisoformat,
    "$time": dt.time.fromisoformat,
    "$microseconds": lambda count: count * _MICROSECOND,
}
