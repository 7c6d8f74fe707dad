"""MongoDB's Extended JSON, which wraps the types that JSON lacks, as in `{"$oid": "..."}`.

The canonical, relaxed and legacy forms of a value give the same property.
"""

from __future__ import annotations

import base64
import datetime as dt
import uuid
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ..values import storable

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def unwrapped(members: dict[str, Any]) -> Any:
    """The value that an object wraps, or else the object. The objects within it have been unwrapped already."""
    if (read := _READERS.get(tuple(sorted(members)))) is None:
        return members
    try:
        return storable(read(*(members[name] for name in sorted(members))))
    except (ValueError, TypeError, LookupError, ArithmeticError):
        return members


def _text(content: Any) -> str:
    if type(content) is not str:
        raise TypeError(content)
    return content


def _date(content: Any) -> Any:
    """ISO 8601, or milliseconds since 1970. A date that Python cannot hold stays as it is written."""
    try:
        if type(content) in (int, float):
            return _EPOCH + dt.timedelta(milliseconds=content)
        moment = dt.datetime.fromisoformat(_text(content))
        return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
    except (ValueError, OverflowError):
        return content


def _binary(text: str, subtype: str) -> bytes | str:
    data = base64.b64decode(text, validate=True)
    return str(uuid.UUID(bytes=data)) if int(subtype, 16) in (3, 4) and len(data) == 16 else data


_READERS: dict[tuple[str, ...], Callable[..., Any]] = {
    ("$oid",): _text,
    ("$uuid",): _text,
    ("$symbol",): _text,
    ("$code",): _text,
    ("$numberInt",): lambda text: int(_text(text)),
    ("$numberLong",): lambda content: content if type(content) is int else int(_text(content)),
    ("$numberDouble",): lambda text: float(_text(text)),
    ("$numberDecimal",): lambda text: Decimal(_text(text)),
    ("$date",): _date,
    ("$timestamp",): lambda parts: parts["t"] << 32 | parts["i"],
    ("$binary",): lambda parts: _binary(parts["base64"], parts["subType"]),
    ("$binary", "$type"): _binary,
    ("$regularExpression",): lambda parts: f"/{parts['pattern']}/{parts['options']}",
    ("$options", "$regex"): lambda options, pattern: f"/{_text(pattern)}/{options}",
    ("$dbPointer",): lambda parts: parts["$id"],
    ("$minKey",): lambda _: "MinKey",
    ("$maxKey",): lambda _: "MaxKey",
    ("$undefined",): lambda _: None,
}
