"""Rows of Python values in, batches out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import NoneType
from typing import Any

import pyarrow as pa

from .batches import BATCH_ROWS, Batch, NodeBatch, RelationshipBatch

NO_PROPERTIES = pa.record_batch({})
_VARIED = frozenset({list, dt.datetime})  # Python types with more than one Arrow type
_GROUPS_TRIED = 16  # so that rows which all differ in shape cost linear time


class BatchBuilder:
    """Gathers nodes and relationships one at a time.

    The values must be ones that a batch can hold. A column has one type, so rows that disagree on a property's type
    go to different batches, and no value is converted. The builder keeps the mappings that it is given.
    """

    def __init__(self) -> None:
        self._groups: dict[tuple[tuple[str, ...] | str, str], list[_Group]] = {}
        self._placed: dict[object, _Group] = {}
        self._held = 0

    def add_node(self, labels: tuple[str, ...], id: str, properties: Mapping[str, Any]) -> None:
        self._add((labels, ""), id, properties)

    def add_relationship(
        self, type: str, start: str, end: str, properties: Mapping[str, Any] | None = None, origin: str = ""
    ) -> None:
        self._add((type, origin), start, properties or {}).ends.append(end)

    @property
    def full(self) -> bool:
        """Whether it is time to `drain`."""
        return self._held >= BATCH_ROWS

    def drain(self) -> Iterator[Batch]:
        """Hand over all that is held."""
        held, self._groups, self._placed, self._held = self._groups, {}, {}, 0
        for (name, origin), groups in held.items():
            for group in groups:
                for rows, properties in _tables(group.rows, list(group.kinds), slice(0, len(group.rows))):
                    ids = pa.array(group.ids[rows], pa.string())
                    if isinstance(name, tuple):
                        yield NodeBatch(name, ids, properties)
                    else:
                        yield RelationshipBatch(name, ids, pa.array(group.ends[rows], pa.string()), properties, origin)

    def _add(self, key: tuple[tuple[str, ...] | str, str], id: str, properties: Mapping[str, Any]) -> _Group:
        kinds: tuple[object, ...] = tuple(map(type, properties.values()))
        if not _VARIED.isdisjoint(kinds):
            kinds = tuple([_kind(each) if type(each) in _VARIED else type(each) for each in properties.values()])
        shape = (key, tuple(properties), kinds)
        group = self._placed.get(shape)
        if group is None:
            present = {name: kind for name, kind in zip(properties, kinds, strict=True) if kind is not NoneType}
            group = self._placed[shape] = _place(self._groups.setdefault(key, []), present)
        group.ids.append(id)
        group.rows.append(properties)
        self._held += 1
        return group


@dataclass
class _Group:
    kinds: dict[str, object]
    ids: list[str] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    rows: list[Mapping[str, Any]] = field(default_factory=list)

    def admit(self, kinds: dict[str, object]) -> bool:
        if kinds.items() <= self.kinds.items():
            return True
        # Records whose keys are data would otherwise make one table of mostly nulls.
        too_wide = len(self.kinds) > 64 + 4 * len(kinds)
        if too_wide or any(self.kinds.get(name, kind) != kind for name, kind in kinds.items()):
            return False
        self.kinds.update(kinds)
        return True


def _place(groups: list[_Group], kinds: dict[str, object]) -> _Group:
    for group in groups[-_GROUPS_TRIED:]:
        if group.admit(kinds):
            return group
    groups.append(_Group(kinds))
    return groups[-1]


def _kind(value: Any) -> object:
    kind = type(value)
    if kind is list:
        return (list, _kind(value[0]) if value else str)
    if kind is dt.datetime:
        return (kind, getattr(value.tzinfo, "key", None) or value.utcoffset())
    return kind


def _tables(
    rows: Sequence[Mapping[str, Any]], names: Sequence[str], part: slice
) -> Iterator[tuple[slice, pa.RecordBatch]]:
    """A part of the rows as one table, or as several where a column would pass the 2 GB that an array holds."""
    chosen = rows[part]
    columns = {name: _column([row.get(name) for row in chosen]) for name in names}
    if len(chosen) > 1 and any(isinstance(column, pa.ChunkedArray) for column in columns.values()):
        middle = (part.start + part.stop) // 2
        yield from _tables(rows, names, slice(part.start, middle))
        yield from _tables(rows, names, slice(middle, part.stop))
    else:
        yield part, pa.record_batch(columns)


def _column(values: list[Any]) -> pa.Array:
    column = pa.array(values)
    return column.cast(pa.list_(pa.string())) if column.type == pa.list_(pa.null()) else column
