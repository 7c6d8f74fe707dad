"""Type inference for XML, whose values are all text. A field takes a type only if all its values have that type."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from ..batches import SourceError
from ..naming import words
from .kinds import NAME_FIELDS

# Only spellings that lose nothing: no leading zeros, and no more digits than the type holds.
_PATTERNS = {
    "integer": r"^(0|-?[1-9]\d{0,17})?$",
    "float": r"^(-?(0|[1-9]\d{0,14})(\.\d{1,30})?)?$",
    "boolean": r"^(true|false)?$",
    "date": r"^([1-9]\d{3}-\d\d-\d\d)?$",
}
_FLOAT_DIGITS = 15
_TYPES = {
    "integer": pa.int64(),
    "float": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "time": pa.time64("us"),
    "datetime": pa.timestamp("us"),
}
_NEVER_NUMBERS = {*NAME_FIELDS, "code", "fax", "isbn", "phone", "postcode", "version", "zip", "zipcode"}


class FieldTypes:
    """The types of one kind's fields. Pass every batch to `observe`, and then each to `typed`."""

    def __init__(self, place: str, declared: Mapping[str, str]) -> None:
        self._place, self._declared = place, declared
        self._possible: dict[str, list[str]] = {}

    def observe(self, properties: pa.RecordBatch) -> None:
        for field, column in zip(properties.schema.names, properties.columns, strict=True):
            if column.type == pa.string() and field not in self._declared and pc.max(pc.binary_length(column)).as_py():
                untried = [] if _NEVER_NUMBERS.intersection(words(field)[-1:]) else list(_PATTERNS)
                self._possible[field] = [type for type in self._possible.get(field, untried) if _fits(column, type)]

    def typed(self, properties: pa.RecordBatch) -> pa.RecordBatch:
        for place, field in enumerate(properties.schema.names):
            type = self._declared.get(field) or next(iter(self._possible.get(field, ())), None)
            if type:
                properties = properties.set_column(place, field, self._converted(field, properties[place], type))
        return properties

    def _converted(self, field: str, column: pa.Array, type: str) -> pa.Array:
        try:
            if pa.types.is_list(column.type):
                values = self._converted(field, column.values, type)
                return pa.ListArray.from_arrays(column.offsets, values, mask=column.is_null())
            return column.cast(pa.string()) if type == "text" else _cast(column, type)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            cause = str(error).partition("\n")[0][:120]
            raise SourceError(f"{self._place}.{field} is not all of type {type} ({cause}); change `types`") from None


def _fits(column: pa.StringArray, type: str) -> bool:
    # Most text fails in its first rows, which saves a scan.
    for part in (column[:16], column):
        if pc.all(pc.match_substring_regex(part, _PATTERNS[type])).as_py() is False:
            return False
    if type == "float":
        digits = pc.utf8_trim(pc.replace_substring(column, ".", ""), "-0")
        return bool(pc.max(pc.binary_length(digits)).as_py() <= _FLOAT_DIGITS)
    try:
        return type != "date" or _cast(column, type) is not None
    except pa.ArrowInvalid:
        return False


def _cast(column: pa.Array, type: str) -> pa.Array:
    if column.type == pa.string():
        column = pc.if_else(pc.equal(column, ""), None, column)
        if type == "time":
            return pc.binary_join_element_wise("1970-01-01T", column, "").cast(_TYPES["datetime"]).cast(_TYPES[type])
        if type == "datetime" and pc.any(pc.match_substring_regex(column, r":\d\d(\.\d+)?(Z|[+-][\d:]+)$")).as_py():
            return column.cast(pa.timestamp("us", "UTC"))
    elif type == "datetime" and pa.types.is_timestamp(column.type):
        return column
    elif type in ("date", "time", "datetime"):
        raise pa.ArrowInvalid("it holds values that are not text")
    return column.cast(_TYPES[type])
