"""Type mapping for SQL: how each dialect's column types are selected, and converted to property values."""

from __future__ import annotations

import datetime as dt
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.dialects import mysql, postgresql

SqlType = sa.types.TypeEngine[Any]
_NATIVE = (sa.Integer, sa.Numeric, sa.Float, sa.Boolean, sa.Date, sa.DateTime, sa.Time, postgresql.INTERVAL)
_BINARY = (sa.LargeBinary, sa.BINARY, sa.VARBINARY, mysql.TINYBLOB, mysql.MEDIUMBLOB, mysql.LONGBLOB)
_ISO_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d[T ]?)?(\d\d:\d\d(:\d\d(\.\d{1,6}0*)?)?(Z|[+-]\d\d:\d\d)?)?")


@dataclass(frozen=True)
class Conversion:
    """`select` wraps the column in the query, and `convert` is applied to each value but NULL."""

    select: Callable[[Any], Any] = lambda column: column
    convert: Callable[[Any], Any] | None = None
    binary: bool = False
    integer: bool = False


def conversion_for(dialect: str, type: SqlType) -> Conversion:
    """Columns are selected untyped: SQLAlchemy's own conversions round decimals, and fail on one odd value."""
    while isinstance(type, postgresql.DOMAIN):
        type = type.data_type
    if isinstance(type.item_type if isinstance(type, sa.ARRAY) else type, _BINARY):
        return Conversion(binary=True)
    if dialect == "postgresql":
        return _postgresql(type)
    if isinstance(type, sa.JSON):
        return Conversion(convert=_json)
    if dialect in ("mysql", "mariadb"):
        return _mysql(type)
    if dialect == "sqlite":
        return _sqlite(type)
    return Conversion(integer=isinstance(type, sa.Integer))


def _postgresql(type: SqlType) -> Conversion:
    if isinstance(type, sa.ARRAY):
        if isinstance(type.item_type, _NATIVE):
            return Conversion()
        return Conversion(lambda column: sa.type_coerce(sa.cast(column, sa.ARRAY(sa.Text)), sa.types.NullType()))
    if isinstance(type, postgresql.MONEY):
        return Conversion(lambda column: sa.cast(column, sa.Numeric))
    if isinstance(type, _NATIVE):
        return Conversion(integer=isinstance(type, sa.Integer))
    return Conversion(lambda column: sa.cast(column, sa.Text), _json if isinstance(type, sa.JSON) else None)


def _mysql(type: SqlType) -> Conversion:
    if isinstance(type, mysql.TINYINT) and type.display_width == 1:
        return Conversion(convert=_boolean)
    if isinstance(type, mysql.BIT):
        flag = (type.length or 1) == 1
        return Conversion(convert=lambda bits: any(bits) if flag else int.from_bytes(bits))
    if isinstance(type, mysql.SET):
        return Conversion(convert=lambda text: text.split(",") if text else [])
    if isinstance(type, mysql.FLOAT):  # The server would print six digits of it.
        return Conversion(lambda column: column.op("+")(sa.literal_column("0e0")), lambda x: float(str(np.float32(x))))
    if isinstance(type, sa.TIMESTAMP):
        return Conversion(
            convert=lambda value: value.replace(tzinfo=dt.UTC) if isinstance(value, dt.datetime) else value
        )
    if isinstance(type, sa.Time):
        return Conversion(convert=lambda span: span if span.days else (dt.datetime.min + span).time())
    return Conversion(integer=isinstance(type, sa.Integer))


def _sqlite(type: SqlType) -> Conversion:
    """SQLite stores any value in any column. One that does not fit the declared type stays as it is."""
    if isinstance(type, sa.Boolean):
        return Conversion(convert=_boolean)
    if isinstance(type, sa.Numeric) and type.scale:
        return Conversion(
            convert=lambda value: float(value) if isinstance(value, int) and abs(value) < 2**53 else value
        )
    if isinstance(type, sa.DateTime):
        return Conversion(convert=_iso(dt.datetime.fromisoformat))
    if isinstance(type, sa.Date):
        return Conversion(convert=_iso(lambda text: (dt.date if len(text) == 10 else dt.datetime).fromisoformat(text)))
    if isinstance(type, sa.Time):
        return Conversion(convert=_iso(dt.time.fromisoformat))
    return Conversion(integer=isinstance(type, sa.Integer))


def _boolean(value: Any) -> Any:
    return bool(value) if value in (0, 1) else value


def _iso(parse: Callable[[str], Any]) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        try:
            return parse(value) if isinstance(value, str) and _ISO_MOMENT.fullmatch(value) else value
        except ValueError:
            return value

    return convert


def _json(text: Any) -> Any:
    """A scalar or a flat list as itself. Anything deeper stays the text that the database gave."""
    if not isinstance(text, str) or text.lstrip().startswith("{"):
        return text
    try:
        value = json.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError):
        return text
    return text if isinstance(value, list) and any(isinstance(item, list | dict) for item in value) else value
