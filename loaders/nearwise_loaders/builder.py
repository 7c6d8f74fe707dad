"""Rows of Python values in, batches out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from .batches import BATCH_ROWS, Batch, NodeBatch, RelationshipBatch

NO_PROPERTIES = pa.record_batch({})


class BatchBuilder:
    """Gathers nodes and relationships one at a time.

    The values must be ones that a batch can hold. A column has one type, so rows that disagree on a property's type
    go to different batches, and no value is converted. The builder keeps the mappings that it is given.
    """

    def __init__(self) -> None:
        self._groups: dict[tuple[tuple[str, ...] | str, str], list[_Group]] = {}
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
        held, self._groups, self._held = self._groups, {}, 0
        for (name, origin), groups in held.items():
            for group in groups:
                ids, properties = pa.array(group.ids, pa.string()), _columns(group.rows, list(group.kinds))
                if isinstance(name, tuple):
                    yield NodeBatch(name, ids, properties)
                else:
                    yield RelationshipBatch(name, ids, pa.array(group.ends, pa.string()), properties, origin)

    def _add(self, key: tuple[tuple[str, ...] | str, str], id: str, properties: Mapping[str, Any]) -> _Group:
        kinds = {name: _kind(value) for name, value in properties.items() if value is not None}
        groups = self._groups.setdefault(key, [])
        for group in groups:
            if group.admit(kinds):
                break
        else:
            groups.append(group := _Group(kinds))
        group.ids.append(id)
        group.rows.append(properties)
        self._held += 1
        return group


@dataclass
class _Group:
    kinds: dict[str, Hashable]
    ids: list[str] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    rows: list[Mapping[str, Any]] = field(default_factory=list)

    def admit(self, kinds: dict[str, Hashable]) -> bool:
        if kinds.items() <= self.kinds.items():
            return True
        # Records whose keys are data would otherwise make one table of mostly nulls.
        too_wide = len(self.kinds) > 64 + 4 * len(kinds)
        if too_wide or any(self.kinds.get(name, kind) != kind for name, kind in kinds.items()):
            return False
        self.kinds.update(kinds)
        return True


def _kind(value: Any) -> Hashable:
    kind = type(value)
    if kind is list:
        return (list, _kind(value[0]) if value else None)
    if kind is dt.datetime:
        return (kind, value.utcoffset())
    return kind


def _columns(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> pa.RecordBatch:
    return pa.record_batch({name: _column([row.get(name) for row in rows]) for name in names})


def _column(values: list[Any]) -> pa.Array:
    column = pa.array(values)
    return column.cast(pa.list_(pa.string())) if column.type == pa.list_(pa.null()) else column
