"""Parsers for numbers and booleans as people write them. Each takes a column, and raises ValueError if a cell fails.

A `declared` type was set by the user, so it also accepts spellings that would otherwise be codes, such as 007. The
`locale` module is not used: it is global to the process, and parses one value at a time.
"""

from __future__ import annotations

import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cleaning import first_bytes

FLOAT_DIGITS = 15  # A float holds any decimal of this many digits.
_GROUP_SEPARATORS = "'’\u00a0\u202f\u2009"


def plain_integers(texts: pa.StringArray) -> pa.Int64Array:
    values = texts.cast(pa.int64())
    doubtful = np.isin(first_bytes(texts), list(b"0-+"))  # 007, 0x1F
    if doubtful.any() and not values.filter(doubtful).cast(pa.string()).equals(texts.filter(doubtful)):
        raise ValueError("not as an integer is printed")
    return values


def integers(texts: pa.StringArray, decimal: str, declared: bool) -> pa.Int64Array:
    """Integers, perhaps in groups of thousands. 555 123 456 and +4930123 are more often phone numbers."""
    marks = _GROUP_SEPARATORS + ("," if decimal == "." else ".") + " " * declared
    if declared:  # as pandas writes a column of integers that has gaps
        texts = pc.replace_substring_regex(texts, rf"{re.escape(decimal)}0{{1,2}}$", "")
    sign, digits = ("[-+−]?", r"\d+") if declared else ("[-−]?", r"0|[1-9]\d*")
    require(texts, f"{sign}({digits}|{_grouped(marks)})")
    return pc.utf8_ltrim(_without(texts, marks), "+").cast(pa.int64())


def floats(texts: pa.StringArray, decimal: str, declared: bool) -> pa.DoubleArray:
    """Decimals, unless a float would lose one of their digits."""
    marks, point = _GROUP_SEPARATORS + ("," if decimal == "." else "."), re.escape(decimal)
    digits = r"\d+" if declared else r"0|[1-9]\d*"
    exponent = r"[eE][-+]?\d{1,3}"
    forms = [
        rf"[-+−]?({digits}|{_grouped(marks + ' ')})?{point}\d+({exponent})?",
        rf"[-−]?({digits})([eE][-+]\d{{1,3}})?",  # 12E3 is more often a code
        rf"[-−]?{_grouped(marks)}",
        r"-?(inf|Infinity)",
    ]
    if declared:
        forms.append(rf"[-+−]?(\d+|{_grouped(marks + ' ')}){point}?({exponent})?|NaN")
    plain = rf"-?(0|[1-9]\d*)({point}\d+)?"
    simple = _all_match(texts, plain)
    if not simple:
        require(texts, "|".join(forms))
        texts = pc.utf8_ltrim(_without(texts, marks + " "), "+")
    if decimal != ".":
        texts = pc.replace_substring(texts, decimal, ".")
    values = texts.cast(pa.float64())
    if not declared:
        doubtful = pc.greater(pc.binary_length(texts), FLOAT_DIGITS)
        if not simple:
            doubtful = pc.or_(doubtful, pc.match_substring_regex(texts, r"[eE][-+]?\d{3}"))
        if doubtful.true_count:
            _require_exact(texts.filter(doubtful), values.filter(doubtful))
    return values


def booleans(texts: pa.StringArray, declared: bool) -> pa.BooleanArray:
    """NO is also Norway, and F a grade, so only true and false count unless the type is declared."""
    true, false = (
        (["true", "t", "yes", "y", "1"], ["false", "f", "no", "n", "0"]) if declared else (["true"], ["false"])
    )
    places = pc.index_in(pc.ascii_lower(texts), pa.array(true + false))
    if places.null_count > texts.null_count:
        raise ValueError("not a truth value")
    return pc.less(places, len(true))


def require(texts: pa.StringArray, pattern: str) -> None:
    if not _all_match(texts, pattern):
        raise ValueError(f"not of the form {pattern}")


def _all_match(texts: pa.StringArray, pattern: str) -> bool:
    return not pc.match_substring_regex(texts, f"^(?:{pattern})$").false_count


def _grouped(marks: str) -> str:
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if "," in marks else ""
    return rf"([1-9]\d{{0,2}}([{marks}]\d{{3}})+{lakhs})"


def _without(texts: pa.StringArray, marks: str) -> pa.StringArray:
    return pc.replace_substring(pc.replace_substring_regex(texts, f"[{marks}]", ""), "−", "-")


def _require_exact(texts: pa.StringArray, values: pa.DoubleArray) -> None:
    """A long decimal is a float if the float prints as it: at its shortest, or to as many digits."""
    differing = pc.not_equal(values.cast(pa.string()), texts)
    for text, value in zip(texts.filter(differing).to_pylist(), values.filter(differing).to_pylist(), strict=True):
        written = Decimal(text)
        digits = len(written.as_tuple().digits)
        if written != Decimal(repr(value)) and (
            text.lstrip("-").isdigit() or written != Decimal(f"{value:.{digits}g}")
        ):
            raise ValueError("a float would lose digits")
