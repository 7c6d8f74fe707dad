"""Type inference for text columns. A column has a type only if every one of its values parses as that type.

Each column starts with all notations as candidates, and each batch of values eliminates some. Arrow's own inference is
not used, since it turns the code 00501 into 501, and cannot find out the decimal mark or the order of a date.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from ..batches import SourceError
from ..relational.hints import is_linking
from ..relational.rows import longest
from ..settings import ColumnType, TableSettings
from . import dates, numbers
from .cleaning import NullValues
from .readers import TextReader

# These are ordinary words in a column of text, and missing values in a column of any other type.
_PLACEHOLDERS = ["NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "null", "Null", "None", "-", "–", "?"]
_PLACEHOLDERS += ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"]
_CHOICES = {"decimal": '"." or ","', "date_order": '"dmy" or "mdy"'}
_NUMBERS = {"integer": pa.int64(), "float": pa.float64()}
_PROBE_ROWS = 8


@dataclass(frozen=True, eq=False)
class Notation:
    """One way to write a type. `convention` is the value of the `setting` that it assumes, if it assumes any."""

    type: ColumnType
    parse: Callable[[pa.StringArray], pa.Array]
    setting: str = ""
    convention: str = ""

    def attempt(self, texts: pa.StringArray) -> pa.Array | None:
        with suppress(ValueError):
            self.parse(texts[:_PROBE_ROWS])  # Most notations fail at once.
            return self.parse(texts)
        return None

    def first_failure(self, texts: pa.StringArray) -> int:
        """The index of the first value that does not parse, by bisection."""
        start, stop = 0, len(texts)
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (start, middle) if self.attempt(texts[start:middle]) is None else (middle, stop)
        return start


def notations(declared: ColumnType | None, date_order: str | None = None) -> list[Notation]:
    """The notations of a declared type, or all that are safe to infer. The narrowest come first."""
    asked = declared is not None
    found = [
        Notation("boolean", partial(numbers.booleans, declared=asked)),
        Notation("integer", numbers.plain_integers, "decimal"),
    ]
    for type, parse in (("integer", numbers.integers), ("float", numbers.floats)):
        found += [Notation(type, partial(parse, decimal=mark, declared=asked), "decimal", mark) for mark in ".,"]  # type: ignore[arg-type]
    kinds: list[tuple[ColumnType, pa.DataType]] = [
        ("date", pa.date32()),
        ("datetime", dates.LOCAL),
        ("datetime", dates.ZONED),
    ]
    for type, kind in kinds:
        found.append(Notation(type, partial(dates.iso_datetimes, kind=kind), "date_order"))
        for order in [date_order] if date_order else ["dmy", "mdy"]:
            written = partial(dates.datetimes, kind=kind, order=order, order_given=bool(date_order), declared=asked)
            found.append(Notation(type, written, "date_order", order))
    found.append(Notation("time", partial(dates.times, declared=asked)))
    return [notation for notation in found if declared in (None, notation.type)]


class TextColumn:
    """One column's inferred type. Pass all its values to `observe`, call `decide_types`, and then `convert` them."""

    def __init__(self, name: str, reader: TextReader, declared: ColumnType | None, settings: TableSettings) -> None:
        self.name, self.declared, self._reader = name, declared, reader
        self.possible = notations(declared, settings.date_order)
        self.chosen: Notation | None = None
        self.first: tuple[str, int] | None = None
        self.ambiguous: tuple[str, int] | None = None
        """A value that two conventions read differently, and its line."""
        self.placeholders: set[str] = set()
        self._placeholders = NullValues(_PLACEHOLDERS if settings.nulls is None else [])

    def observe(self, texts: pa.StringArray, lines: pa.Int64Array) -> None:
        if not self.possible:
            return
        if (known := self._placeholders.removed(texts)) is not texts:
            self.placeholders.update(texts.filter(known.is_null()).drop_null().unique().to_pylist())
            texts = known
        if texts.null_count:
            texts, lines = texts.drop_null(), lines.filter(texts.is_valid())
        if not len(texts):
            return
        self.first = self.first or (texts[0].as_py(), lines[0].as_py())
        possible, readings = self._narrowed(texts)
        if self.declared and not possible:
            index = max(notation.first_failure(texts) for notation in self.possible)
            raise SourceError(
                f"{self._reader.where(lines[index].as_py())}: {texts[index].as_py()[:60]!r} in {self.name!r} is not "
                f"of type {self.declared}; correct it, add it to nulls, or change the column's entry in types"
            )
        if not possible:
            self._explain_text(texts, lines)
        self.possible = possible
        if not self.ambiguous and len(readings) == 2 and (index := _first_difference(*readings.values())) >= 0:
            self.ambiguous = (texts[index].as_py(), lines[index].as_py())

    def convert(self, texts: pa.StringArray) -> pa.Array:
        if self.chosen is None:
            return texts
        if self.placeholders:
            texts = self._placeholders.removed(texts)
        if self.chosen.type in _NUMBERS and self.chosen.convention != ",":
            with suppress(ValueError):  # The values have been checked, and most are written as Arrow reads them.
                return texts.cast(_NUMBERS[self.chosen.type])
        try:
            return self.chosen.parse(texts)
        except ValueError as error:
            raise SourceError(f"{self._reader.place}: it changed while it was being read; load it again") from error

    def narrow_to_integers(self, parts: Iterable[pa.StringArray]) -> None:
        """Make a column of floats one of integers if that is what its `parts` hold, and otherwise text."""
        convention = self.chosen.convention if self.chosen else ""
        whole = next(notation for notation in notations("integer") if notation.convention == convention)
        fits = all(whole.attempt(self._placeholders.removed(part)) is not None for part in parts)
        self.chosen = whole if fits else None

    @property
    def conventions(self) -> set[str]:
        """The conventions under which the column reads, or none if it reads without."""
        assumed = self.first and self.possible and self.possible[0].convention
        return (
            {each.convention for each in self.possible if each.setting == self.possible[0].setting}
            if assumed
            else set()
        )

    def _explain_text(self, texts: pa.StringArray, lines: pa.Int64Array) -> None:
        """Warn of the value that keeps a column of numbers or dates as text, unless it is a code such as 007."""
        shapes = {"number": r"^-?\d+([.,]\d+)?$", "date": r"^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\b"}
        for kind, shape in shapes.items():
            sample = pc.match_substring_regex(texts[:1000], shape)
            if sample.true_count < 3 * sample.false_count:
                continue
            if kind == "number" and pc.match_substring_regex(texts, r"^0\d").true_count:
                return
            index = pc.index(pc.match_substring_regex(texts, shape), False).as_py()
            if index < 0:
                index = max(notation.first_failure(texts) for notation in self.possible)
            self._reader.warn(
                f"{self._reader.where(lines[index].as_py())}: {texts[index].as_py()[:60]!r} does not read as a {kind} "
                f"like the rest of {self.name!r}, so the column stays text; correct it, or add it to nulls"
            )

    def _narrowed(self, texts: pa.StringArray) -> tuple[list[Notation], dict[str, pa.Array]]:
        """The notations that read `texts`, and the values under each convention."""
        possible: list[Notation] = []
        readings: dict[str, pa.Array] = {}
        plain = None
        for notation in self.possible:
            if possible and notation.setting != possible[0].setting:
                break  # No number is a date, and no date a time.
            if plain:
                if _also_reads(notation, texts):
                    possible.append(notation)
            elif (values := notation.attempt(texts)) is not None:
                possible.append(notation)
                if notation.convention:
                    readings.setdefault(notation.convention, values)
                elif notation.setting:
                    plain = plain or notation
        return possible, readings


def decide_types(columns: Iterable[TextColumn], reader: TextReader, settings: TableSettings) -> None:
    """Choose each column's notation. An ambiguous one follows the settings, or the table's other columns."""
    columns = [column for column in columns if column.first]
    shown = {convention for column in columns if len(column.conventions) == 1 for convention in column.conventions}
    for column in columns:
        assert column.first
        if column.possible:
            column.chosen = _choose(column, reader, settings, shown)
        elif not column.declared and not settings.date_order and dates.SHORT_YEAR.fullmatch(column.first[0]):
            reader.warn(
                f"{reader.where(column.first[1])}: {column.first[0]!r} has a two-digit year, so {column.name!r} stays "
                f"text; set date_order = {_CHOICES['date_order']} to read it as 1969 to 2068"
            )
        if column.chosen and column.placeholders:
            spellings = ", ".join(map(repr, sorted(column.placeholders)))
            reader.warn(f"{reader.place}: took {spellings} in {column.name!r} as missing; set nulls if that is wrong")


def _choose(column: TextColumn, reader: TextReader, settings: TableSettings, shown: set[str]) -> Notation | None:
    best = column.possible[0]
    if not (column.ambiguous and len(column.conventions) == 2):
        is_odd = best.convention == reader.delimiter == "," and settings.decimal != ","
        if column.first and is_odd and not is_linking(column.name):  # Under `tag_ids`, they part a list.
            reader.warn(f"{reader.place}: read the commas in {column.name!r} as decimal; set its type to text if not")
        return best
    text, line = column.ambiguous
    evidence = shown & column.conventions
    if best.setting == "decimal" and reader.decimal:
        evidence = {reader.decimal}
    elif not reader.delimiter and best.setting == "decimal" and "." in text:
        evidence = {"."}  # A sheet's own numbers are written with a point.
    convention = getattr(settings, best.setting) or (evidence.pop() if len(evidence) == 1 else None)
    doubt = f"{reader.where(line)}: {text!r} in {column.name!r} can be read in two ways"
    remedy = f"set {best.setting} = {_CHOICES[best.setting]}"
    if convention and column.name in reader.typed_numbers and not (settings.decimal or reader.decimal):
        reader.warn(f"{doubt}, and the decimal mark was taken to be {convention!r}; {remedy}")
    if convention is None and best.setting == "decimal":
        if "." in text and reader.delimiter != ";":
            convention = "."
        elif "," in text and reader.delimiter in (",", ";"):  # Semicolons are used where the comma is decimal.
            convention = "." if reader.delimiter == "," else ","
            reader.warn(f"{doubt}, and the decimal mark was taken to be {convention!r}; {remedy}")
    if convention is None:
        if column.declared:
            raise SourceError(f"{doubt}; {remedy}")
        reader.warn(f"{doubt}, so the column stays text; {remedy}")
        return None
    reader.decided[best.setting] = convention
    return next(notation for notation in column.possible if notation.convention == convention)


def _also_reads(notation: Notation, texts: pa.StringArray) -> bool:
    """Plain integers and ISO dates read the same under every convention: only the type can be in doubt."""
    if notation.setting == "date_order":
        return notation.attempt(texts[:_PROBE_ROWS]) is not None
    return notation.type == "integer" or longest(texts) <= numbers.FLOAT_DIGITS or notation.attempt(texts) is not None


def _first_difference(one: pa.Array, other: pa.Array) -> int:
    if one.type != other.type and pa.types.is_floating(one.type) != pa.types.is_floating(other.type):
        one, other = one.cast(pa.float64(), safe=False), other.cast(pa.float64(), safe=False)
    return int(pc.index(pc.not_equal(one, other), True).as_py())
