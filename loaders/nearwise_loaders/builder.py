"""Converts rows of Python values to columnar batches, grouping the rows that can share an Arrow schema."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import NoneType
from typing import Any

import pyarrow as pa

from .batches import BATCH_ROWS, Batch, NodeBatch, RelationshipBatch

NO_PROPERTIES = pa.record_batch({})
_PARAMETRIC = frozenset({list, dt.datetime})  # Python types with more than one Arrow type
_GROUPS_TRIED = 16  # so that rows which all differ in shape cost linear time


class BatchBuilder:
    """Gathers nodes and relationships one at a time, and turns them into batches, for a `Source` of your own.

    A property's value is a bool, int, float, str, bytes, date, time, datetime or timedelta, or a list of one type. None
    is a missing property. A column has one type, so rows that disagree on a property's type go to different batches,
    and no value is converted. The builder keeps the mappings that it is given, so do not change one before the next
    `drain`.

    Examples:
        >>> builder = BatchBuilder()
        >>> builder.add_node(("Ship",), "Ship:1", {"name": "Fram"})
        >>> builder.add_node(("Port",), "Port:1", {"name": "Oslo"})
        >>> builder.add_relationship("MOORED_IN", "Ship:1", "Port:1")
        >>> [type(batch).__name__ for batch in builder.drain()]
        ['NodeBatch', 'NodeBatch', 'RelationshipBatch']
    """

    def __init__(self) -> None:
        self._groups: dict[tuple[tuple[str, ...] | str, str], list[_SchemaGroup]] = {}
        self._group_of_shape: dict[object, _SchemaGroup] = {}
        self._size = 0

    def add_node(self, labels: tuple[str, ...], id: str, properties: Mapping[str, Any]) -> None:
        """Add a node.

        Args:
            labels: The node's labels, as a tuple even if there is only one.
            id: The node's id, by which relationships name it.
            properties: The node's properties.
        """
        self._add((labels, ""), id, properties)

    def add_relationship(
        self, type: str, start: str, end: str, properties: Mapping[str, Any] | None = None, origin: str = ""
    ) -> None:
        """Add a relationship. Its nodes may be added later, or come from another source.

        Args:
            type: The relationship type.
            start: The id of the start node.
            end: The id of the end node.
            properties: The relationship's properties.
            origin: Where the relationship comes from, for warnings about dangling references.
        """
        self._add((type, origin), start, properties or {}).ends.append(end)

    @property
    def full(self) -> bool:
        """Whether the builder holds a whole batch of rows, so that it is time to call `drain`."""
        return self._size >= BATCH_ROWS

    def drain(self) -> Iterator[Batch]:
        """Empty the builder. Call this whenever it is `full`, and once at the end.

        Yields:
            All rows that were added since the last call, in batches by labels or type and by the properties' types.
        """
        pending, self._groups, self._group_of_shape, self._size = self._groups, {}, {}, 0
        for (name, origin), groups in pending.items():
            for group in groups:
                for rows, properties in _record_batches(group.rows, list(group.kinds), slice(0, len(group.rows))):
                    ids = pa.array(group.ids[rows], pa.string())
                    if isinstance(name, tuple):
                        yield NodeBatch(name, ids, properties)
                    else:
                        yield RelationshipBatch(name, ids, pa.array(group.ends[rows], pa.string()), properties, origin)

    def _add(self, key: tuple[tuple[str, ...] | str, str], id: str, properties: Mapping[str, Any]) -> _SchemaGroup:
        kinds: tuple[object, ...] = tuple(map(type, properties.values()))
        if not _PARAMETRIC.isdisjoint(kinds):
            kinds = tuple([_kind(each) if type(each) in _PARAMETRIC else type(each) for each in properties.values()])
        shape = (key, tuple(properties), kinds)
        group = self._group_of_shape.get(shape)
        if group is None:
            present = {name: kind for name, kind in zip(properties, kinds, strict=True) if kind is not NoneType}
            group = self._group_of_shape[shape] = _group_for(self._groups.setdefault(key, []), present)
        group.ids.append(id)
        group.rows.append(properties)
        self._size += 1
        return group


@dataclass
class _SchemaGroup:
    """Rows that will make one batch. `kinds` has the type of each column."""

    kinds: dict[str, object]
    ids: list[str] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    rows: list[Mapping[str, Any]] = field(default_factory=list)

    def admit(self, kinds: dict[str, object]) -> bool:
        """Whether rows with these columns fit. If so, the group's schema is widened to hold them."""
        if kinds.items() <= self.kinds.items():
            return True
        # Records whose keys are data would otherwise make one table of mostly nulls.
        too_wide = len(self.kinds) > 64 + 4 * len(kinds)
        if too_wide or any(self.kinds.get(name, kind) != kind for name, kind in kinds.items()):
            return False
        self.kinds.update(kinds)
        return True


def _group_for(groups: list[_SchemaGroup], kinds: dict[str, object]) -> _SchemaGroup:
    for group in groups[-_GROUPS_TRIED:]:
        if group.admit(kinds):
            return group
    groups.append(_SchemaGroup(kinds))
    return groups[-1]


def _kind(value: Any) -> object:
    kind = type(value)
    if kind is list:
        return (list, _kind(value[0]) if value else str)
    if kind is dt.datetime:
        return (kind, getattr(value.tzinfo, "key", None) or value.utcoffset())
    return kind


def _record_batches(
    rows: Sequence[Mapping[str, Any]], names: Sequence[str], part: slice
) -> Iterator[tuple[slice, pa.RecordBatch]]:
    """A part of the rows as one table, or as several where a column would pass the 2 GB that an array holds."""
    chosen = rows[part]
    columns = {name: _column([row.get(name) for row in chosen]) for name in names}
    if len(chosen) > 1 and any(isinstance(column, pa.ChunkedArray) for column in columns.values()):
        middle = (part.start + part.stop) // 2
        yield from _record_batches(rows, names, slice(part.start, middle))
        yield from _record_batches(rows, names, slice(middle, part.stop))
    else:
        yield part, pa.record_batch(columns)


def _column(values: list[Any]) -> pa.Array:
    column = pa.array(values)
    return column.cast(pa.list_(pa.string())) if column.type == pa.list_(pa.null()) else column
