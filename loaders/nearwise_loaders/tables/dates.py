"""Parsers for dates and times as people write them. Each takes a column, and raises ValueError if any cell fails.

Arrow parses ISO 8601. The other spellings are matched here, once for each distinct value, because inference needs a
parser that refuses what does not fit. Arrow's `strptime` reads 31 February as a day in March. dateutil reads "12" as a
date, and swaps the day and the month from one value to the next.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .numbers import require

LOCAL, ZONED = pa.timestamp("us"), pa.timestamp("us", "UTC")
SHORT_YEAR = re.compile(r"\d\d?(/\d\d?/|[- ][A-Za-z]{3}[- ])\d\d( .*)?|\d\d\.\d\d\.\d\d")
"""Dates whose century only the user knows."""

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_CLOCK = r"(?P<H>\d\d?):(?P<M>\d\d)(:(?P<S>\d\d)([.,](?P<f>\d{1,6})0*)?)? ?(?P<half>[ap]m)?"
_ZONE = r" ?(?P<zone>z|utc|gmt|[+-]\d\d(:?\d\d)?)"
_DAYS = [
    r"(?P<y>\d{4})(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)(?P<d>\d\d?)",
    r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<y>\d{4}|\d\d)",
    r"([a-z]{3,9},? )?(?P<d>\d\d?)(st|nd|rd|th|\.)?[- /](?P<m>[a-z]{3,9})\.?,?[- /](?P<y>\d{4}|\d\d)",
    r"([a-z]{3,9},? )?(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?)(st|nd|rd|th)?,? (?P<y>\d{4})",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?P<compact>)",
]
_FORMS = [re.compile(rf"{day}((t|,? +){_CLOCK}({_ZONE})?)?", re.IGNORECASE | re.ASCII) for day in _DAYS]
_TIME = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)


def iso_datetimes(texts: pa.StringArray, kind: pa.DataType) -> pa.Array:
    """ISO 8601 dates, or dates with times, at Arrow's speed."""
    values = texts.cast(kind)
    if pc.starts_with(texts, "0000").true_count:
        raise ValueError("there is no year 0")
    return values


def datetimes(texts: pa.StringArray, kind: pa.DataType, order: str, order_given: bool, declared: bool) -> pa.Array:
    """Dates, or dates with times, in any usual spelling. Two-digit years and 20240131 need a setting."""
    return _each_distinct(texts, kind, lambda text: _datetime(text, kind, order, order_given, declared))


def times(texts: pa.StringArray, declared: bool) -> pa.Array:
    """Times of day. Unless declared, they need seconds or AM or PM: 3:45 is as often the length of a song."""
    if not declared:
        require(texts, r"(?i)\d\d:\d\d:\d\d([.,]\d+)?|[\d:]+ ?[ap]m")
    return _each_distinct(texts, pa.time64("us"), lambda text: _time(_TIME.fullmatch(text)))


def _each_distinct(texts: pa.StringArray, kind: pa.DataType, parse: Callable[[str], Any]) -> pa.Array:
    coded = texts.dictionary_encode()
    return pa.array([parse(text) for text in coded.dictionary.to_pylist()], kind).take(coded.indices)


def _datetime(text: str, kind: pa.DataType, order: str, order_given: bool, declared: bool) -> dt.date:
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found is None:
        raise ValueError("not a date")
    parts = found.groupdict()
    if (len(parts["y"]) == 2 and not (declared or order_given)) or ("compact" in parts and not declared):
        raise ValueError("not surely a date")
    if "first" not in parts:
        day, month = parts["d"], parts["m"]
    elif order == "dmy":
        day, month = parts["first"], parts["second"]
    elif parts["mark"] != "." or order_given:
        month, day = parts["first"], parts["second"]
    else:
        raise ValueError("those who write dates with dots put the day first")
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900  # POSIX's rule for two-digit years
    date = dt.date(year, int(month) if month.isdigit() else _MONTHS.get(month.lower(), 0), int(day))
    if (parts["zone"] is not None) != (kind == ZONED) or (parts["H"] and kind == pa.date32()):
        raise ValueError("another kind of date")
    if kind == pa.date32():
        return date
    return dt.datetime.combine(date, _time(found) if parts["H"] else dt.time(), _zone(parts["zone"]))


def _time(found: re.Match[str] | None) -> dt.time:
    if found is None:
        raise ValueError("not a time")
    hour = int(found["H"])
    if half := found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("not an hour of the morning or afternoon")
        hour = hour % 12 + 12 * (half.lower() == "pm")
    return dt.time(hour, int(found["M"]), int(found["S"] or 0), int((found["f"] or "").ljust(6, "0")))


def _zone(text: str | None) -> dt.tzinfo | None:
    if text is None or text[0] not in "+-":
        return dt.UTC if text else None
    offset = dt.timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return dt.timezone(-offset if text[0] == "-" else offset)
