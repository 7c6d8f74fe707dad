"""Moves the relationships of records that, once the whole document is known, turn out not to be nodes of their own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from ..batches import Batch, NodeBatch, RelationshipBatch
from ..builder import BatchBuilder
from .spool import BatchSpool

CONTAINS = "CONTAINS"


class Move(NamedTuple):
    """A record's relationships go to `target`. The one from its parent takes `properties`, and `type` if it has one."""

    target: str
    properties: dict[str, Any]
    type: str = ""


class Rewiring:
    """The changes to make to a document's relationships.

    Attributes:
        moves: The records that repeat another or are stubs.
        shortcuts: The records that stay, but whose parents are also linked straight to what they refer to.
        gone: The records that are no nodes, and have no relationships.
        cut: The containers that stay as nodes, and the nodes of the graph, which they are not to join to each other.
    """

    def __init__(self) -> None:
        self.moves: dict[str, Move] = {}
        self.shortcuts: dict[str, Move] = {}
        self.gone: set[str] = set()
        self.cut: tuple[set[str], set[str]] = set(), set()

    def applied(self, batches: Iterable[RelationshipBatch]) -> Iterator[Batch]:
        batches = self._with_shortcuts(batches) if self.shortcuts else batches
        if not (self.moves or self.gone or self.cut[0]):
            yield from batches
            return
        moves, gone, (containers, members) = self.moves, self.gone, self.cut
        merged = {move.target for move in moves.values()}
        builder, seen = BatchBuilder(), set[tuple[str, str, str, str]]()
        for batch in batches:
            pairs = list(zip(batch.starts.to_pylist(), batch.ends.to_pylist(), strict=True))
            stays = [not (a in gone or b in gone or (a in containers and b in members)) for a, b in pairs]
            moved = [at for at, (a, b) in enumerate(pairs) if stays[at] and (a in moves or b in moves or a in merged)]
            for at, properties in zip(moved, rows_at(batch.properties, moved), strict=True):
                stays[at] = False
                start, end = (self._followed(id) for id in pairs[at])
                type = batch.type
                if not batch.origin:  # from a record to one within it
                    type, properties = end.type if end.type and type == CONTAINS else type, end.properties | properties
                # The copies of a record each had the same children.
                same = (start.target, type, end.target, repr({**properties, "position": 0}))
                if start.target in merged and same in seen:
                    continue
                if start.target in merged:
                    seen.add(same)
                builder.add_relationship(type, start.target, end.target, properties, batch.origin)
            if any(stays):
                mask = pa.array(stays)
                properties = batch.properties.filter(mask) if batch.properties.num_columns else batch.properties
                yield replace(
                    batch, starts=batch.starts.filter(mask), ends=batch.ends.filter(mask), properties=properties
                )
            yield from builder.drain() if builder.full else ()
        yield from builder.drain()

    def _with_shortcuts(self, batches: Iterable[RelationshipBatch]) -> Iterator[RelationshipBatch]:
        builder = BatchBuilder()
        for batch in batches:
            yield batch
            for at, end in enumerate(batch.ends.to_pylist()) if not batch.origin else ():
                if move := self.shortcuts.get(end):
                    builder.add_relationship(move.type, batch.starts[at].as_py(), move.target, {}, move.type)
            yield from (each for each in builder.drain() if isinstance(each, RelationshipBatch))

    def _followed(self, id: str) -> Move:
        found, seen = Move(id, {}), {id}
        # A record of another file may have the id of a stub in this one, so the moves can form a cycle.
        while (move := self.moves.get(found.target)) and move.target not in seen:
            seen.add(move.target)
            found = Move(move.target, move.properties | found.properties, found.type or move.type)
        return found


def children_of(spool: BatchSpool, parents: Collection[str]) -> dict[str, list[str]]:
    """The records directly within each of `parents`."""
    children = defaultdict(list)
    for batch in spool.relationships() if parents else ():
        if not batch.origin:
            for start, end in zip(batch.starts.to_pylist(), batch.ends.to_pylist(), strict=True):
                if start in parents:
                    children[start].append(end)
    return dict(children)


def records_of(batches: Iterable[NodeBatch], ids: Collection[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The id, kind and properties of each record that has one of these ids."""
    for batch in batches if ids else ():
        wanted = {at: id for at, id in enumerate(batch.ids.to_pylist()) if id in ids}
        for id, properties in zip(wanted.values(), rows_at(batch.properties, list(wanted)), strict=True):
            yield id, batch.labels[0], properties


def rows_at(properties: pa.RecordBatch, indices: list[int]) -> list[dict[str, Any]]:
    if not properties.num_columns or not indices:
        return [{} for _ in indices]
    rows = properties.take(indices).to_pylist()
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def without(batch: NodeBatch, ids: Collection[str]) -> NodeBatch:
    if not ids:
        return batch
    mask = pa.array([id not in ids for id in batch.ids.to_pylist()], pa.bool_())
    properties = batch.properties.filter(mask) if batch.properties.num_columns else batch.properties
    return replace(batch, ids=batch.ids.filter(mask), properties=properties)
