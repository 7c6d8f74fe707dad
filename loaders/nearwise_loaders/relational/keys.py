"""Discovery of the primary and foreign keys that tables do not declare.

Names suggest the candidates (`hints.py`), and the values must confirm them. A primary key must be a unique column
without nulls. A foreign key must be an approximate inclusion dependency: enough of its distinct values occur in a
unique column of the target. Only the candidate columns are held in memory, and only pairs that a name suggests, or that
end in a table's first identifier, are compared.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..naming import words
from .hints import (
    BARE_KEYS,
    OWN_TABLE,
    abbreviates,
    compact,
    edge_ends,
    is_id_like,
    is_role,
    key_candidates,
    noun,
    nouns,
    stem,
    stem_words,
)
from .rows import RowBatch, key_texts
from .schema import Reference, TableSchema, quoted

# The share of a column's distinct values that the other table must have.
_NAMED_AS_ID, _NAMED, _GUESSED = 0.5, 0.9, 1.0


@dataclass(frozen=True, eq=False)
class TableProfile:
    """A table's schema, with the values of the columns that `candidate_columns` chose."""

    table: TableSchema
    values: Mapping[str, pa.Array]
    warnings: list[str]

    @classmethod
    def of(cls, table: TableSchema, parts: Mapping[str, list[pa.Array]], warnings: list[str]) -> TableProfile:
        """From each column's values, batch by batch."""
        return cls(table, {name: _joined(each) for name, each in parts.items() if name in table.columns}, warnings)


def candidate_columns(table: TableSchema, tables: Sequence[TableSchema]) -> list[str]:
    """The columns whose names suggest a key or a reference. Only these are held in memory."""
    named = {name for other in tables for name in nouns(other)}
    several, keys = len(tables) > 1, {*(table.key or key_candidates(table)), *edge_ends(table)}
    return [
        column
        for index, column in enumerate(table.columns)
        if column in keys
        or stem(column) in OWN_TABLE
        or ((several or index == 0) and is_id_like(column))
        or (several and (index == 0 or noun(stem(column)) in named or is_role(column) or compact(column) == "name"))
    ]


def infer_keys(profiles: Sequence[TableProfile]) -> None:
    """Give the tables the keys and references that their settings leave open."""
    inference = _KeyInference(profiles)
    for each in profiles:
        if each.table.settings.key is None and not each.table.key:
            each.table.key = inference.named_key(each)
    for each in profiles:
        declared = {name for names in each.table.settings.references for name in each.table.find_all(names)}
        declared |= {*each.table.by_column(each.table.settings.promote | each.table.settings.split)}
        declared |= {name for reference in each.table.references for name in reference.columns}
        for column, values in each.values.items():
            if column not in declared and values.null_count < len(values):
                each.table.references += filter(None, [inference.reference(each, column)])
    for each in profiles:
        if each.table.settings.key is None and not each.table.key:
            each.table.key = inference.other_key(each)
    referred_to = {reference.target for each in profiles for reference in each.table.references}
    for each in profiles:
        if each.table not in referred_to:
            _join_edges(each)


class _KeyInference:
    def __init__(self, profiles: Sequence[TableProfile]) -> None:
        self._profiles = profiles
        self._values = cache(lambda each, column: _distinct(each.values[column]))
        self._identifiers = cache(self._find_identifiers)
        self._parts = cache(self._find_parts)

    def named_key(self, each: TableProfile) -> tuple[str, ...]:
        """`id`, `film_id` in films, and the like."""
        candidates = [column for column in key_candidates(each.table) if column in each.values]
        for column in candidates:
            if self._is_key(each, column):
                return (column,)
        if candidates and compact(candidates[0]).endswith("id") and len(values := each.values[candidates[0]]):
            counts = values.drop_null().value_counts()
            repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
            cause = f"{repeated[0].as_py()!r} is repeated" if len(repeated) else "some rows lack it"
            each.warnings.append(f"{each.table.place}: {candidates[0]!r} is not the key, as {cause}; set key to choose")
        return ()

    def other_key(self, each: TableProfile) -> tuple[str, ...]:
        """A column that others refer to, a pair of references, or a first column that is named like an id."""
        table = each.table
        for reference in (reference for other in self._profiles for reference in other.table.references):
            if reference.target is table and all(self._is_key(each, name) for name in reference.target_columns):
                return reference.target_columns
        pair = tuple(name for name in table.columns if any(name in one.columns for one in table.references))
        if len(table.references) == 2 and all(name in each.values for name in pair):
            keys = RowBatch(dict(each.values), pa.array([], pa.int64())).key(pair)
            if not keys.null_count and len(keys.unique()) == len(keys):
                return pair
        first = table.columns[0]
        return (first,) if is_id_like(first) and first not in pair and self._is_key(each, first) else ()

    def reference(self, each: TableProfile, column: str) -> Reference | None:
        suggested = list(self._suggested(each, column))
        inclusions = [self._inclusion(each, column, other, target) for other, target, _ in suggested]
        for (other, target, needed), inclusion in zip(suggested, inclusions, strict=True):
            if inclusion >= needed:
                return Reference((column,), other.table, (target,))
        if suggested and suggested[0][2] == _NAMED_AS_ID:
            other, target, _ = suggested[0]
            _suggest_setting(each, column, f"only {inclusions[0]:.0%} of its values are in", other.table, target)
        elif not suggested and (column,) != each.table.key and (is_role(column) or compact(column).endswith("id")):
            return self._guessed(each, column)
        return None

    def _suggested(self, each: TableProfile, column: str) -> Iterator[tuple[TableProfile, str, float]]:
        """The unique columns that the name of `column` points at, the likeliest first."""
        whole, own_key = noun(stem(column)), (column,) == each.table.key
        needed = _NAMED_AS_ID if is_id_like(column) else _NAMED
        if own_key and column in key_candidates(each.table):
            return
        tails = [noun("".join(stem_words(column)[start:])) for start in range(len(stem_words(column)))]
        for tail in tails if is_id_like(column) else [whole]:  # billing_customer_id, then customer_id
            for other in self._profiles:
                if tail in nouns(other.table):
                    same = [name for name in other.values if compact(name) in (compact(column), words(column)[-1])]
                    for target in dict.fromkeys([*same, *self._identifiers(other)]):
                        if (other is not each or target != column) and self._is_key(other, target):
                            yield other, target, needed
        for other in self._profiles:
            for target in self._identifiers(other)[:1]:
                if other is each:
                    if stem(column) in OWN_TABLE and target != column:
                        yield other, target, needed
                elif compact(target) == compact(column) and is_id_like(column) and stem(column):
                    # Of two tables that start with the same unique column, the later refers to the earlier.
                    mutual = self._identifiers(each)[:1] == [column]
                    if not mutual or (other.table.key and not own_key) or self._rank(other) < self._rank(each):
                        yield other, target, _NAMED

    def _guessed(self, each: TableProfile, column: str) -> Reference | None:
        """A name that points at no table. Small integers fit many keys by chance, so they need a second sign."""
        if compact(column) in BARE_KEYS or column in key_candidates(each.table):
            return None
        fitting = [
            (other, target)
            for other in self._profiles
            for target in self._identifiers(other)[:1]
            if other is not each and self._inclusion(each, column, other, target) >= _GUESSED
        ]
        abbreviated = [pair for pair in fitting if abbreviates(words(column)[0], compact(pair[0].table.name))]
        values = self._values(each, column)
        distinctive = not pa.types.is_integer(values.type) or pc.min(values).as_py() > 1_000
        only_links = not each.table.key and sum(is_role(name) or is_id_like(name) for name in each.values) == 2
        sure = abbreviated or (fitting if distinctive or only_links or column in edge_ends(each.table) else [])
        if len(sure) == 1:
            return Reference((column,), sure[0][0].table, (sure[0][1],))
        if fitting:
            (other, target), *rest = sorted(fitting, key=lambda pair: len(pair[0].values[pair[1]]))  # tightest first
            others = "".join(f" {one.table.name}.{key} or" for one, key in reversed(rest[:2]))
            _suggest_setting(
                each, column, f"its name points at no table, though its values fit{others}", other.table, target
            )
        return None

    def _find_identifiers(self, each: TableProfile) -> list[str]:
        """The unique columns by which a row may be referred to, the key first."""
        names = [*each.table.key[: len(each.table.key) == 1], *each.table.columns[:1]]
        names += [name for name in each.values if compact(name) in (*BARE_KEYS, "name")]
        return [name for name in dict.fromkeys(names) if self._is_key(each, name)]

    def _rank(self, each: TableProfile) -> tuple[int, int]:
        return -len(next(iter(each.values.values()))), self._profiles.index(each)

    def _is_key(self, each: TableProfile, column: str) -> bool:
        return column in each.values and len(self._values(each, column)) == len(each.values[column])

    def _inclusion(self, each: TableProfile, column: str, other: TableProfile, target: str) -> float:
        parts = self._parts(other) if other.table.key == (target,) else [other]
        values = self._values(each, column)
        return float(np.any([_isin(values, self._values(part, target)) for part in parts], axis=0).mean())

    def _find_parts(self, each: TableProfile) -> list[TableProfile]:
        """Tables that share a label and a key are parts of one."""
        label, key = each.table.label, each.table.key
        return [part for part in self._profiles if part.table.key == key and part.table.label == label]


def _join_edges(each: TableProfile) -> None:
    """A list of edges becomes relationships. If no table holds their ends, each distinct end becomes a node."""
    table, ends, settings = each.table, edge_ends(each.table), each.table.settings
    if not ends or settings.join is not None or settings.references or settings.promote or settings.split:
        return
    held = [each.values[end] for end in ends if end in each.values]
    if [reference.columns for reference in table.references] == [(end,) for end in ends]:
        table.settings = replace(settings, join=True)
    elif not table.references and len(held) == 2 and _isin(*map(_distinct, held)).any():
        table.settings = replace(settings, join=True, promote=dict.fromkeys(ends, "Node"))
        each.warnings.append(
            f"{table.place}: no table holds the values of {quoted(ends)}, so each is a Node; "
            "load it together with the table of its nodes, if there is one"
        )


def _joined(parts: list[pa.Array]) -> pa.Array:
    """The parts as one column of integers, or of the text that they have in ids."""
    if not parts or any(part.type != pa.int64() for part in parts):
        parts = [key_texts(part) for part in parts] or [pa.array([], pa.string())]
        return pa.concat_arrays([part.cast(pa.large_string()) for part in parts])
    return pa.concat_arrays(parts)


def _distinct(values: pa.Array) -> pa.Array:
    values = values.drop_null()
    if values.type != pa.int64() or not len(values):
        return values.unique()
    integers = values.to_numpy()
    least = int(integers.min())
    if int(integers.max()) - least > 2 * len(integers):
        return values.unique()
    return pa.array(np.flatnonzero(np.bincount(integers - least)) + least)  # ten times as fast as hashing


def _isin(values: pa.Array, keys: pa.Array) -> NDArray[np.bool_]:
    if values.type == keys.type == pa.int64():
        return np.isin(values.to_numpy(), keys.to_numpy(), assume_unique=True)
    return np.asarray(pc.is_in(key_texts(values), key_texts(keys)))


def _suggest_setting(each: TableProfile, column: str, cause: str, target: TableSchema, key: str) -> None:
    each.warnings.append(
        f"{each.table.place}: {column!r} makes no links: {cause} {target.name}.{key}; "
        f'to link it, set references = {{ "{column}" = "{target.name}.{key}" }}'
    )
