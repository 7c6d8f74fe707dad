"""Writes nodes and relationships to Neo4j, in columns. Only names that cannot be syntax go into a query's text."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pytz

from ...core.arrays import Array, Longs, concatenate
from ...core.parallel import Job, Progress
from ...core.spilling import nonzero
from ...graph.change import Change
from ...graph.edit import Edit, NewKeys
from ...graph.graph import Graph
from ...graph.snapshot import Snapshot
from ...graph.table import Names, PropertyTable, Row, RowGroup
from . import client

BATCH_ROWS = 20_000
_BATCH_BYTES = 16 << 20
_HARMLESS = re.compile(r"[\w .-]+")

Update = tuple[int, Row, Row]  # a key, and the row before and after


def write_change(run: client.RunQuery, old: Graph, change: Change, progress: Progress) -> None:
    """Each batch stands alone, and a node is created with its id, so a load that is cut off can be run again."""
    writer, added = _Writer(run, progress), change.added
    writer.delete_relationships(old.relationship_keys[change.removed_relationships])
    writer.delete_nodes(old.node_keys[change.removed_nodes])
    replaced = change.replaced(old)
    updated, new = nonzero(replaced >= 0), nonzero(replaced < 0)
    keys = np.append(old.node_keys, -1)[replaced]
    rows = old.nodes.pick(replaced[updated]), added.nodes.pick(updated)
    writer.update_nodes(list(zip(keys[updated].tolist(), *rows, strict=True)))
    keys[new] = writer.create_nodes(added.nodes.take(new), added.ids.to_arrow().take(pa.array(new)), side_by_side=True)
    keys = np.append(old.node_keys, keys)
    writer.create_relationships(added.relationships, keys[added.starts], keys[added.ends])


def write_edit(run: client.RunQuery, snapshot: Snapshot, edit: Edit) -> NewKeys:
    writer = _Writer(run, lambda title, done, total: None)
    named = list({*edit.nodes, *(id for link in edit.links.values() for id in link[:2])})
    numbers = snapshot.find(named).tolist()
    places = {id: int(snapshot.node_rows[number]) for id, number in zip(named, numbers, strict=True) if number >= 0}
    keys = {id: int(snapshot.node_keys[place]) for id, place in places.items()}
    touched = zip(
        snapshot.relationship_rows[list(edit.relationships)].tolist(), edit.relationships.values(), strict=True
    )
    links = [(int(snapshot.relationship_keys[at]), snapshot.relationship_table[at], row) for at, row in touched]
    writer.delete_relationships(np.array([key for key, _, row in links if row is None]))
    writer.update_relationships([(key, old, row) for key, old, row in links if row is not None])
    writer.delete_nodes(np.array([keys[id] for id, row in edit.nodes.items() if row is None]))
    kept = {id: row for id, row in edit.nodes.items() if row is not None}
    writer.update_nodes([(keys[id], snapshot.node_table[places[id]], row) for id, row in kept.items() if id in keys])

    new = [id for id in kept if id not in keys]
    table, order = PropertyTable.of(kept[id] for id in new)
    new = [new[at] for at in order.tolist()]
    keys |= zip(new, writer.create_nodes(table, pa.array(new, pa.string())).tolist(), strict=True)
    table, order = PropertyTable.of(link.row for link in edit.links.values())
    names = np.array(list(edit.links), np.int64)[order].tolist()
    starts = np.array([keys[edit.links[name].start] for name in names], np.int64)
    ends = np.array([keys[edit.links[name].end] for name in names], np.int64)
    return NewKeys(keys, dict(zip(names, writer.create_relationships(table, starts, ends).tolist(), strict=True)))


def batches(size: int, weight: int = 0) -> list[slice]:
    """Slices of rows that weigh so many bytes in all."""
    step = max(1, min(BATCH_ROWS, _BATCH_BYTES * size // max(weight, 1)))
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def as_list(column: pa.Array) -> list[Any]:
    kind = column.type
    if not column.null_count and (pa.types.is_integer(kind) or kind in (pa.float64(), pa.string(), pa.large_string())):
        return list(column.to_numpy(zero_copy_only=False).tolist())
    return list(map(_sendable, column.to_pylist())) if "tz=" in str(kind) else list(column.to_pylist())


def _sendable(value: Any) -> Any:
    """The driver crashes the interpreter on a `ZoneInfo`; it is built for pytz."""
    if isinstance(value, list):
        return [_sendable(item) for item in value]
    if not isinstance(value, dt.datetime) or (offset := value.utcoffset()) is None:
        return value
    name = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
    return value.astimezone(pytz.timezone(name) if name in pytz.all_timezones_set else dt.timezone(offset))


class MovedError(Exception):
    """A node that was to be linked has just been deleted by someone else."""


class _Writer:
    def __init__(self, run: client.RunQuery, progress: Progress) -> None:
        self._run, self._progress = run, progress

    def delete_nodes(self, keys: Array) -> None:
        for part in batches(len(keys)):
            self._run("UNWIND $keys AS key MATCH (n) WHERE id(n) = key DETACH DELETE n", keys=keys[part].tolist())
            self._progress("Removing nodes", part.stop, len(keys))

    def delete_relationships(self, keys: Array) -> None:
        for part in batches(len(keys)):
            self._run("UNWIND $keys AS key MATCH ()-[r]->() WHERE id(r) = key DELETE r", keys=keys[part].tolist())
            self._progress("Removing relationships", part.stop, len(keys))

    def update_nodes(self, updates: Sequence[Update]) -> None:
        groups: dict[tuple[Names, Names], list[Update]] = defaultdict(list)
        for key, old, new in updates:
            gained, lost = ({*a.names} - {*b.names} for a, b in ((new, old), (old, new)))
            groups[tuple(sorted(gained)), tuple(sorted(lost))].append((key, old, new))
        for (more, fewer), group in groups.items():
            relabel = " SET x:$($more)" * bool(more) + " REMOVE x:$($fewer)" * bool(fewer)
            self._update("(x)", relabel, group, more=more, fewer=fewer)

    def update_relationships(self, updates: Sequence[Update]) -> None:
        self._update("()-[x]->()", "", updates)

    def create_nodes(self, rows: PropertyTable, ids: pa.Array, *, side_by_side: bool = False) -> Longs:
        def create(batch: tuple[slice, RowGroup]) -> Longs:
            return self._create("CREATE (x{names} {{{values}}})", batch[1], {"_nw_id": as_list(ids[batch[0]])})

        parts = list(_row_batches(rows))
        # While the server works on one batch, the next is being packed.
        done = Job(progress=self._progress).map("Writing nodes", create, (), parts) if side_by_side else None
        return concatenate(done or map(create, parts), np.int64)

    def create_relationships(self, rows: PropertyTable, starts: Longs, ends: Longs) -> Longs:
        clause = "MATCH (a) WHERE id(a) = $starts[i] MATCH (b) WHERE id(b) = $ends[i] "
        clause += "CREATE (a)-[x{names} {{{values}}}]->(b)"
        keys = []
        for at, group in _row_batches(rows):
            keys.append(self._create(clause, group, {}, starts=starts[at].tolist(), ends=ends[at].tolist()))
            self._progress("Writing relationships", at.stop, len(rows))
        return concatenate(keys, np.int64)

    def _create(self, clause: str, group: RowGroup, own: dict[str, list[Any]], **parameters: Any) -> Longs:
        values, assignments = [], []
        for at, (name, column) in enumerate((own | {name: as_list(column) for name, column in group.columns}).items()):
            parameters |= {f"name{at}": name, f"column{at}": column}
            if _HARMLESS.fullmatch(name):
                values.append(f"`{name}`: $column{at}[i]")
            else:
                assignments.append(f" SET x[$name{at}] = $column{at}[i]")
        names = "".join(f":`{name}`" for name in group.names)
        if not all(map(_HARMLESS.fullmatch, group.names)):
            names, parameters["names"] = ":$($names)", group.names if own else group.names[0]
        creation = clause.format(names=names, values=", ".join(values)) + "".join(assignments)
        query = f"UNWIND range(0, $size - 1) AS i {creation} RETURN collect(id(x))"
        keys = self._run(query, size=group.size, **parameters)[0][0]
        if len(keys) != group.size:
            raise MovedError
        return np.array(keys, np.int64)

    def _update(self, pattern: str, relabel: str, updates: Sequence[Update], **parameters: Any) -> None:
        query = f"UNWIND $rows AS row MATCH {pattern} WHERE id(x) = row[0] SET x += row[1]{relabel}"
        for part in batches(len(updates)):
            changes = ((key, new.changes_from(old).items()) for key, old, new in updates[part])
            rows = [[key, {name: _sendable(value) for name, value in pairs}] for key, pairs in changes]
            self._run(query, rows=rows, **parameters)
            self._progress("Updating", part.stop, len(updates))


def _row_batches(rows: PropertyTable) -> Iterator[tuple[slice, RowGroup]]:
    for span, group in rows.spans():
        for part in batches(group.size, group.properties.nbytes):
            batch = RowGroup(
                group.names, part.stop - part.start, group.properties[part] if group.columns else group.properties
            )
            yield slice(span.start + part.start, span.start + part.stop), batch
