"""Keys and references that a table does not declare. Names suggest them, and the values must confirm them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..naming import singular, words
from ..relational.rows import Rows, key_texts
from ..relational.schema import Reference, Table

_ID_WORDS = ("id", "uuid", "guid", "key", "code", "no", "nr", "num", "number", "ref", "fk")
_BARE_KEYS = ("id", "uuid", "guid", "pk", "key", "code")
_OWN_TABLE = ("parent", "manager", "supervisor", "boss", "reportsto", "mother", "father", "spouse", "replyto")
_ENDS = ("source", "target", "from", "to", "src", "dst", "start", "end")
# The share of a column's distinct values that the other table must have.
_NAMED_AS_ID, _NAMED, _GUESSED = 0.5, 0.9, 1.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """The values of those columns of a table that `telling_columns` picked."""

    table: Table
    values: Mapping[str, pa.Array]
    warnings: list[str]


def telling_columns(table: Table, tables: Sequence[Table]) -> list[str]:
    """The columns whose names suggest a key or a reference. Only these are held in memory."""
    named = {name for other in tables for name in _nouns(other)}
    several, keys = len(tables) > 1, table.key or _key_candidates(table)
    return [
        column
        for index, column in enumerate(table.columns)
        if column in keys
        or _stem(column) in _OWN_TABLE
        or ((several or index == 0) and is_id_like(column))
        or (several and (index == 0 or _noun(_stem(column)) in named or _is_role(column) or _compact(column) == "name"))
    ]


def is_id_like(column: str) -> bool:
    return _stem(column) != _compact(column) or _compact(column) in _BARE_KEYS


def infer_keys(evidence: Sequence[Evidence]) -> None:
    """Give the tables the keys and references that their settings leave open."""
    inference = _Inference(evidence)
    for each in evidence:
        if each.table.settings.key is None:
            each.table.key = inference.named_key(each)
    for each in evidence:
        declared = {name for names in each.table.settings.references for name in each.table.find_all(names)}
        declared |= {*each.table.by_column(each.table.settings.promote | each.table.settings.split)}
        for column, values in each.values.items():
            if column not in declared and values.null_count < len(values):
                each.table.references += filter(None, [inference.reference(each, column)])
    for each in evidence:
        if each.table.settings.key is None and not each.table.key:
            each.table.key = inference.other_key(each)


class _Inference:
    def __init__(self, evidence: Sequence[Evidence]) -> None:
        self._evidence = evidence
        self._values = cache(lambda each, column: _distinct(each.values[column]))
        self._identifiers = cache(self._find_identifiers)
        self._parts = cache(self._find_parts)

    def named_key(self, each: Evidence) -> tuple[str, ...]:
        """`id`, `film_id` in films, and the like."""
        candidates = [column for column in _key_candidates(each.table) if column in each.values]
        for column in candidates:
            if self._is_key(each, column):
                return (column,)
        if candidates and _compact(candidates[0]).endswith("id") and len(values := each.values[candidates[0]]):
            counts = values.drop_null().value_counts()
            repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
            cause = f"{repeated[0].as_py()!r} is repeated" if len(repeated) else "some rows lack it"
            each.warnings.append(f"{each.table.place}: {candidates[0]!r} is not the key, as {cause}; set key to choose")
        return ()

    def other_key(self, each: Evidence) -> tuple[str, ...]:
        """A column that others refer to, a pair of references, or a first column that is named like an id."""
        table = each.table
        for reference in (reference for other in self._evidence for reference in other.table.references):
            if reference.target is table and all(self._is_key(each, name) for name in reference.target_columns):
                return reference.target_columns
        pair = tuple(name for name in table.columns if any(name in one.columns for one in table.references))
        if len(table.references) == 2 and all(name in each.values for name in pair):
            keys = Rows(dict(each.values), pa.array([], pa.int64())).key(pair)
            if not keys.null_count and len(keys.unique()) == len(keys):
                return pair
        first = table.columns[0]
        return (first,) if is_id_like(first) and first not in pair and self._is_key(each, first) else ()

    def reference(self, each: Evidence, column: str) -> Reference | None:
        suggested = list(self._suggested(each, column))
        shares = [self._share(each, column, other, target) for other, target, _ in suggested]
        for (other, target, needed), share in zip(suggested, shares, strict=True):
            if share >= needed:
                return Reference((column,), other.table, (target,))
        if suggested and suggested[0][2] == _NAMED_AS_ID:
            other, target, _ = suggested[0]
            _advise(each, column, f"only {shares[0]:.0%} of its values are in", other.table, target)
        elif not suggested and (column,) != each.table.key and (_is_role(column) or _compact(column).endswith("id")):
            return self._guessed(each, column)
        return None

    def _suggested(self, each: Evidence, column: str) -> Iterator[tuple[Evidence, str, float]]:
        """The unique columns that the name of `column` points at, the likeliest first."""
        stem, own_key = _noun(_stem(column)), (column,) == each.table.key
        needed = _NAMED_AS_ID if is_id_like(column) else _NAMED
        if own_key and column in _key_candidates(each.table):
            return
        tails = [_noun("".join(_stem_words(column)[start:])) for start in range(len(_stem_words(column)))]
        for tail in tails if is_id_like(column) else [stem]:  # billing_customer_id, then customer_id
            for other in self._evidence:
                if tail in _nouns(other.table):
                    same = [name for name in other.values if _compact(name) in (_compact(column), words(column)[-1])]
                    for target in dict.fromkeys([*same, *self._identifiers(other)]):
                        if (other is not each or target != column) and self._is_key(other, target):
                            yield other, target, needed
        for other in self._evidence:
            for target in self._identifiers(other)[:1]:
                if other is each:
                    if _stem(column) in _OWN_TABLE and target != column:
                        yield other, target, needed
                elif _compact(target) == _compact(column) and is_id_like(column) and _stem(column):
                    # Of two tables that start with the same unique column, the later refers to the earlier.
                    mutual = self._identifiers(each)[:1] == [column]
                    if not mutual or (other.table.key and not own_key) or self._rank(other) < self._rank(each):
                        yield other, target, _NAMED

    def _guessed(self, each: Evidence, column: str) -> Reference | None:
        """A name that points at no table. Small integers fit many keys by chance, so they need a second sign."""
        if _compact(column) in _BARE_KEYS or column in _key_candidates(each.table):
            return None
        fitting = [
            (other, target)
            for other in self._evidence
            for target in self._identifiers(other)[:1]
            if other is not each and self._share(each, column, other, target) >= _GUESSED
        ]
        abbreviated = [pair for pair in fitting if _abbreviates(words(column)[0], _compact(pair[0].table.name))]
        values = self._values(each, column)
        distinctive = not pa.types.is_integer(values.type) or pc.min(values).as_py() > 1_000
        only_links = not each.table.key and sum(_is_role(name) or is_id_like(name) for name in each.values) == 2
        sure = abbreviated or (fitting if distinctive or only_links else [])
        if len(sure) == 1:
            return Reference((column,), sure[0][0].table, (sure[0][1],))
        if fitting:
            _advise(
                each, column, "its name points at no table, though its values fit", fitting[0][0].table, fitting[0][1]
            )
        return None

    def _find_identifiers(self, each: Evidence) -> list[str]:
        """The unique columns by which a row may be referred to, the key first."""
        names = [*each.table.key[: len(each.table.key) == 1], *each.table.columns[:1]]
        names += [name for name in each.values if _compact(name) in (*_BARE_KEYS, "name")]
        return [name for name in dict.fromkeys(names) if self._is_key(each, name)]

    def _rank(self, each: Evidence) -> tuple[int, int]:
        return -len(next(iter(each.values.values()))), self._evidence.index(each)

    def _is_key(self, each: Evidence, column: str) -> bool:
        return column in each.values and len(self._values(each, column)) == len(each.values[column])

    def _share(self, each: Evidence, column: str, other: Evidence, target: str) -> float:
        parts = self._parts(other) if other.table.key == (target,) else [other]
        values = self._values(each, column)
        return float(np.any([_among(values, self._values(part, target)) for part in parts], axis=0).mean())

    def _find_parts(self, each: Evidence) -> list[Evidence]:
        """Tables that share a label and a key are parts of one."""
        label, key = each.table.label, each.table.key
        return [part for part in self._evidence if part.table.key == key and part.table.label == label]


def _distinct(values: pa.Array) -> pa.Array:
    values = values.drop_null()
    if values.type != pa.int64() or not len(values):
        return values.unique()
    integers = values.to_numpy()
    least = int(integers.min())
    if int(integers.max()) - least > 2 * len(integers):
        return values.unique()
    return pa.array(np.flatnonzero(np.bincount(integers - least)) + least)  # ten times as fast as hashing


def _among(values: pa.Array, keys: pa.Array) -> NDArray[np.bool_]:
    if values.type == keys.type == pa.int64():
        return np.isin(values.to_numpy(), keys.to_numpy(), assume_unique=True)
    return np.asarray(pc.is_in(key_texts(values), key_texts(keys)))


def _advise(each: Evidence, column: str, cause: str, target: Table, key: str) -> None:
    each.warnings.append(
        f"{each.table.place}: {column!r} makes no links: {cause} {target.name}.{key}; "
        f'to link it, set references = {{ "{column}" = "{target.name}.{key}" }}'
    )


def _key_candidates(table: Table) -> list[str]:
    """The columns named as the table's own key would be, the likeliest first."""
    own = [name for name in table.columns if is_id_like(name) and _noun(_stem(name)) in _nouns(table)]
    bare = [name for word in _BARE_KEYS for name in table.columns if _compact(name) == word]
    return sorted(bare + own, key=lambda name: not _compact(name).endswith("id"))


def _is_role(column: str) -> bool:
    """`source`, `ship_via` or `created_by`: a name that says how a row is related, and not to what."""
    parts = words(column)
    return _stem(column) in _ENDS or (len(parts) > 1 and parts[-1] in ("via", "by", "to"))


def _abbreviates(word: str, name: str) -> bool:
    """Whether `word` is as `dept` is to `departments`."""
    letters = iter(name)
    return len(word) >= 3 and word[:2] == name[:2] and all(letter in letters for letter in word)


def _nouns(table: Table) -> set[str]:
    """What one of the table's rows is called."""
    return {_row_noun(table.default_label or table.name), _row_noun(table.settings.label or "")} - {""}


@cache
def _row_noun(name: str) -> str:
    parts = words(name)
    return _noun("".join(parts[1:] if parts[:1] in (["tbl"], ["tb"], ["dim"]) else parts))


def _noun(word: str) -> str:
    """The same for a singular and its plural: `movie` and `movies`, `city` and `cities`, `bus` and `buses`."""
    word = singular(word)
    return word[:-2] + "y" if word.endswith("ie") else word.removesuffix("e").removesuffix("s")


@cache
def _compact(name: str) -> str:
    return "".join(words(name))


def _stem(column: str) -> str:
    return "".join(_stem_words(column))


@cache
def _stem_words(column: str) -> tuple[str, ...]:
    """The words of a name, less its id suffix or prefix."""
    parts = words(column)
    if parts and parts[-1] in _ID_WORDS:
        return tuple(parts[:-1])
    if len(parts) > 1 and parts[0] in ("id", "fk"):
        return tuple(parts[1:])
    if len(parts) == 1 and len(parts[0]) > 4 and parts[0].endswith("id") and parts[0] not in ("valid", "invalid"):
        return (parts[0][:-2],)  # CUSTOMERID
    return tuple(parts)
