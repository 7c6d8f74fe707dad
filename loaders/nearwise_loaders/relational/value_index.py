"""An inverted index from sampled values to the identifying columns that hold them.

Comparing each column with each identifier costs the square of the number of tables. Here the samples of all columns
make one hash set, and each identifier is scanned against it once, so the cost is linear in the values. The inverted
index is that of De Marchi, Lopes and Petit, "Efficient Algorithms for Mining Inclusion Dependencies".
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from .evidence import Shape, shape_of
from .keys import all_identifiers, identifies
from .profiles import SAMPLE_SIZE, TableProfile, spread
from .rows import key_texts
from .schema import Reference, Target

_HOLDERS = 32  # in other files, for each value. More only say that the value identifies nothing.
_INTEGER = re.compile(r"0|-?[1-9]\d{0,18}")


class Identifier(NamedTuple):
    profile: TableProfile
    column: str

    def __str__(self) -> str:
        return f"{self.profile.table.name}.{self.column}"


@dataclass
class Fit:
    """The identifiers that hold the most of some values. Each of the `rivals` holds as many as the first does."""

    targets: list[Identifier]
    found: list[str]
    total: int
    rivals: list[Identifier] = field(default_factory=list)

    @property
    def share(self) -> float:
        return len(self.found) / self.total

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.found)


class ValueIndex:
    """Finds the identifiers of `profiles` that hold any of the `probes`."""

    def __init__(self, profiles: Sequence[TableProfile], probes: Iterable[str]) -> None:
        self._profiles, texts = profiles, list(dict.fromkeys(probes))
        self._holders: dict[tuple[str | None, str], list[Identifier]] = defaultdict(list)
        identifiers = [Identifier(each, column) for each in profiles for column in all_identifiers(each)]
        self._order = {identifier: place for place, identifier in enumerate(identifiers)}
        integers = [int(text) for text in texts if _INTEGER.fullmatch(text) and abs(int(text)) < 2**63]
        for wanted in (pa.array(integers, pa.int64()), pa.array(texts, pa.large_string())):
            self._scan([each for each in identifiers if each.profile.values[each.column].type == wanted.type], wanted)

    def fit(
        self,
        each: TableProfile,
        values: list[str],
        allowed: Callable[[Identifier], bool],
        preference: Callable[[Identifier], Any],
        *,
        ends: bool = False,
    ) -> Fit | None:
        """The best identifier for `values`, and for codes and the `ends` of edges, others that hold the rest.

        Among those that hold equally many, the least `preference` wins.
        """
        hits = self._hits(each, values, allowed)
        if not hits:
            return None
        ranks = {one: (-len(held), preference(one)) for one, held in hits.items()}
        best, *others = sorted(hits, key=lambda one: (ranks[one], one.profile.rows, self._order[one]))
        label = best.profile.table.label
        rivals = [one for one in others if ranks[one] == ranks[best] and one.profile.table.label != label]
        targets, found, shape = [best], dict(hits[best]), shape_of(hits[best])
        for other in others:
            held = hits[other].keys()
            if shape >= Shape.CODE:
                joins = not held <= found.keys() and shape_of(held) >= Shape.CODE
            else:  # Numbers and words add up only if no value is in both.
                is_part = other.profile.table.label == label and other.column == best.column
                is_needed = ends and (shape is not Shape.NUMBER or len(hits[best]) < 0.9 * len(values))
                joins = (is_part or is_needed) and held.isdisjoint(found)
            if joins and all(other.profile is not one.profile for one in targets):
                targets.append(other)
                found |= hits[other]
        return Fit(targets, list(found), len(values), [one for one in rivals if one not in targets])

    def completed(
        self, each: TableProfile, columns: Sequence[str], fit: Fit, allowed: Callable[[Identifier], bool]
    ) -> list[Identifier]:
        """The targets of a fit, and those that hold only values which its sample passed over."""
        targets = list(fit.targets)
        for column in columns if fit.shape >= Shape.CODE else ():
            if len(missing := each.distinct(column)) <= SAMPLE_SIZE:
                continue
            missing = key_texts(missing)
            for target in targets:
                missing = missing.filter(
                    pc.invert(pc.is_in(missing, key_texts(target.profile.distinct(target.column))))
                )
            if values := spread(missing):
                more = ValueIndex(self._profiles, values).fit(each, values, allowed, lambda _: 0)
                targets += more.targets if more and more.shape >= Shape.CODE else []
        return targets

    def _scan(self, identifiers: list[Identifier], wanted: pa.Array) -> None:
        if not identifiers or not len(wanted):
            return
        columns = [each.profile.values[each.column] for each in identifiers]
        present, start = pc.is_in(pa.chunked_array(columns), wanted), 0
        for identifier, column in zip(identifiers, columns, strict=True):
            held, start = column.filter(present[start : start + len(column)]), start + len(column)
            if len(held) and identifies(*identifier):
                document = identifier.profile.table.document
                for value in map(str, held.unique().to_pylist()):
                    if document:
                        self._holders[document, value].append(identifier)
                    if len(anywhere := self._holders[None, value]) < _HOLDERS:
                        anywhere.append(identifier)

    def _hits(
        self, each: TableProfile, values: list[str], allowed: Callable[[Identifier], bool]
    ) -> dict[Identifier, dict[str, None]]:
        hits: dict[Identifier, dict[str, None]] = defaultdict(dict)
        for scope in (each.table.document, None):
            for value in values:
                for identifier in self._holders.get((scope, value), ()):
                    hits[identifier][value] = None
        return {identifier: held for identifier, held in hits.items() if allowed(identifier)}


def reference_to(column: str, targets: Sequence[Identifier]) -> Reference:
    first, *others = (Target(each.profile.table, (each.column,)) for each in targets)
    return Reference((column,), first.table, first.columns, others=others)
