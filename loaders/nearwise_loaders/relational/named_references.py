"""Foreign keys whose names point at a table, such as `studio_id`, `studios` or `parent`.

The values must confirm the name. A foreign key is an approximate inclusion dependency: enough of its values occur in a
unique column of the target. Whole columns are compared, and only those pairs that a name suggests.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..naming import words
from . import hints
from .advice import doubt_reference
from .evidence import Shape, nearly_all, readings, shape_of
from .keys import all_identifiers, identifies, main_identifiers
from .profiles import TableProfile, distinct
from .rows import key_texts, split_text
from .value_index import Identifier


class Found(NamedTuple):
    """The targets of a reference, and the separator if its cells hold several values."""

    targets: Sequence[Identifier]
    separator: str = ""


class NamedReferences:
    def __init__(self, profiles: Sequence[TableProfile]) -> None:
        self._ranks = {each: (-each.rows, place) for place, each in enumerate(profiles)}
        self._first = cache(lambda each: next((n for n in main_identifiers(each) if identifies(each, n)), ""))
        self._parts, self._keys = cache(self._find_parts), cache(self._find_keys)
        self._by_noun: dict[str, list[TableProfile]] = defaultdict(list)
        self._by_label: dict[str, list[TableProfile]] = defaultdict(list)
        self._by_first_identifier: dict[str, list[TableProfile]] = defaultdict(list)
        for each in profiles:
            # Tables that share a label are parts of one, and the first stands for all.
            if all(part.table.key != each.table.key for part in self._by_label[each.table.label]):
                for noun in hints.nouns(each.table):
                    self._by_noun[noun].append(each)
                if (first := self._first(each)) and hints.is_id_like(first) and hints.stem(first):
                    self._by_first_identifier[hints.compact(first)].append(each)
            self._by_label[each.table.label].append(each)

    def find(self, each: TableProfile, column: str, name: str) -> Found | None:
        """The reference that `name` suggests for a column, if the column's values confirm it."""
        if not any(self._suggested(each, column, name, False)):
            return None
        sample = each.sample(column)
        is_number = shape_of(sample) is Shape.NUMBER and column not in each.lists
        cells = {"": sample} if column in each.lists else readings(sample, spaces=hints.is_linking(name))
        is_number = is_number and (len(cells) < 2 or each.values[column].type == pa.int64())
        is_text = shape_of(sample) >= Shape.WORD and not is_number and (len(cells) > 1 or len(sample) > 2)
        for target, is_sure in self._suggested(each, column, name, is_number):
            if (target.profile is each or name != column) and each.restates(column, *target):
                continue
            parts = self._parts(target.profile.table.label, target.profile.table.key, target.column)
            if not parts:  # The target is a table of stubs, which has no nodes.
                continue
            inclusions = {separator: self._inclusion(each, column, separator, parts) for separator in cells}
            separator = max(inclusions, key=lambda separator: inclusions[separator][0])
            share, is_nearly_all = inclusions[separator]
            if is_number and hints.is_plural(name) and not hints.is_id_like(name):
                if is_nearly_all:
                    doubt_reference(each, column, "it may be a count, though its values fit", [target])
            elif is_nearly_all or (
                (is_sure or (is_text and hints.names_own_table(name, counts=False))) and share >= 0.5
            ):
                return Found([target, *(part for part in parts if part != target)], separator)
            elif is_sure or (share >= 0.5 and not is_number):
                doubt_reference(each, column, f"only {share:.0%} of its values are in", [target], separator)
        return None

    def suggests(self, each: TableProfile, column: str) -> bool:
        """Whether the column's name points at a table."""
        return any(self._suggested(each, column, column, True))

    def _suggested(
        self, each: TableProfile, column: str, name: str, is_number: bool
    ) -> Iterator[tuple[Identifier, bool]]:
        """The unique columns that `name` points at, the likeliest first, and whether the name is sure."""
        table, is_id, is_stub = each.table, hints.is_id_like(name), name != column
        own_key = (column,) == table.key and not is_stub
        if own_key and (table.document or column in hints.key_candidates(table)):
            return
        parts = hints.stem_words(name)
        tails = [hints.noun("".join(parts[start:])) for start in range(len(parts))]  # billing_customer_id: customer
        for tail in tails if is_id else tails[:1]:
            for other in self._by_noun.get(tail, ()):
                is_own = other.table.label == table.label
                if is_own and (is_stub or (tail == tails[0] and hints.is_counter(name))):
                    continue
                spellings = (hints.compact(column), words(name)[-1].removesuffix("s"))
                same = [one for one in other.values if hints.compact(one) in spellings]
                for target in dict.fromkeys([*same, *main_identifiers(other)]):
                    if (not is_own or target != column) and identifies(other, target):
                        yield Identifier(other, target), is_id
        if hints.names_own_table(name, counts=is_number):
            for own in [one for one in self._ranks if one.table in table.parents] if is_stub else [each]:
                # A number may refer only to the first identifier, or to one such as `Issue id` for `Parent id`.
                for target in all_identifiers(own):
                    is_likely = target == self._first(own) or not is_number or words(target)[-1:] == ["id"]
                    # In a table of `user_id` and `friend_id`, a friend is a user, and not another row of the table.
                    refers = any(target in one.columns for one in own.table.references) and len(own.table.columns) < 4
                    if (
                        is_likely
                        and not (refers and not own.table.key)
                        and (is_stub or target != column)
                        and identifies(own, target)
                    ):
                        yield Identifier(own, target), is_id
        for other in self._by_first_identifier.get(hints.compact(column), ()):
            # Of two tables that start with the same unique column, the later refers to the earlier.
            mutual = self._first(each) == column
            is_later = not mutual or (other.table.key and not own_key) or self._ranks[other] < self._ranks[each]
            if other.table.label != table.label and is_later:
                yield Identifier(other, self._first(other)), False

    def _inclusion(
        self, each: TableProfile, column: str, separator: str, parts: tuple[Identifier, ...]
    ) -> tuple[float, bool]:
        """The share of the column's values that the parts hold, and whether that is nearly all of them."""
        values, keys = each.values[column], self._keys(parts)
        if separator:
            values = split_text(key_texts(values), separator).flatten()
        different = distinct(values) if separator else each.distinct(column)
        present = _isin(different, keys)
        found, share = int(present.sum()), float(present.mean())
        if 1 < found < len(different):  # A few stray rows may hold many of the distinct values.
            share = max(share, float(_isin(values.drop_null(), keys).mean()))
        shape = shape_of(key_texts(different[:200]).to_pylist())
        return share, nearly_all(found, len(different), shape) or (share >= 0.9 and 2 * found >= len(different))

    def _find_parts(self, label: str, key: tuple[str, ...], column: str) -> tuple[Identifier, ...]:
        parts = (each for each in self._by_label[label] if each.table.key == key and column in each.values)
        return tuple(Identifier(each, column) for each in parts if column not in each.lists)

    def _find_keys(self, parts: tuple[Identifier, ...]) -> pa.Array:
        keys = [part.profile.distinct(part.column) for part in parts]
        if len({each.type for each in keys}) > 1:
            keys = [key_texts(each) for each in keys]
        return keys[0] if len(keys) == 1 else pa.concat_arrays(keys)


def _isin(values: pa.Array, keys: pa.Array) -> NDArray[np.bool_]:
    if values.type == keys.type == pa.int64():
        return np.isin(values.to_numpy(), keys.to_numpy())
    return np.asarray(pc.is_in(key_texts(values), key_texts(keys)))
