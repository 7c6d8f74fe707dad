"""The staging of a load: every source is read to its end and validated before anything is written to the store."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from nearwise_loaders.batches import Batch, NodeBatch, Source

from ...core.arrays import Ints
from ...core.parallel import Progress
from ...core.spilling import Spool
from ...core.strings import StringTable
from ...errors import LoadError
from ..table import PropertyTable, RowGroup, TableBuilder
from .ledger import UNNAMED
from .names import name_error

_MAX_ROWS = 2_000_000_000  # numbers are 32 bits
_SCALARS = (pa.bool_(), pa.int64(), pa.float64(), pa.string(), pa.date32(), pa.time64("us"), pa.duration("us"))


@dataclass
class Incoming:
    """All rows of all sources of one load.

    `ids` has every id that a node or a relationship's end names. `numbers` gives each node row's place in `ids`, and
    `starts` and `ends` give those of each relationship's ends.
    """

    ids: StringTable
    nodes: PropertyTable
    numbers: Ints
    relationships: PropertyTable
    starts: Ints
    ends: Ints
    origins: list[str]  # of each row group of relationships, for warnings about dangling references
    spans: dict[str, tuple[slice, slice]]  # each source's nodes and relationships
    plans: dict[str, dict[str, Any]]  # what each source's `plan` returned
    partial: set[str]  # the sources that skipped rows


def read_sources(sources: Sequence[Source], progress: Progress) -> Incoming:
    by_name: dict[str, list[Source]] = {}
    for source in sources:
        by_name.setdefault(source.name or UNNAMED, []).append(source)
    # One batch's ids are numbered while the next is read.
    with ThreadPoolExecutor(1) as executor:
        builder, spans = _IncomingBuilder(executor), {}
        for name, named in by_name.items():
            nodes, relationships = builder.counts
            for batch in (batch for source in named for batch in source.batches() if len(batch)):
                builder.add(batch, _checked_row_group(batch, name or "the source"))
                progress("Reading", sum(builder.counts), 0)
            spans[name] = slice(nodes, builder.counts[0]), slice(relationships, builder.counts[1])
        plans = {name: {k: v for each in named for k, v in each.plan().items()} for name, named in by_name.items()}
        return builder.build(spans, plans, {source.name or UNNAMED for source in sources if source.skipped_rows})


class _IncomingBuilder:
    """Spools the batches' properties, and interns their ids on the executor's one thread."""

    def __init__(self, executor: ThreadPoolExecutor) -> None:
        self.counts = [0, 0]  # of nodes and relationships
        self._executor, self._ids = executor, StringTable.of()
        self._tables = TableBuilder(), TableBuilder()
        self._origins: list[str] = []
        self._numbers = [Spool(np.int32) for _ in range(3)]  # of nodes, starts and ends
        self._pending: deque[Future[None]] = deque()

    def add(self, batch: Batch, group: RowGroup) -> None:
        if isinstance(batch, NodeBatch):
            side, columns = 0, {0: batch.ids}
        else:
            side, columns = 1, {1: batch.starts, 2: batch.ends}
            self._origins.append(batch.origin or batch.type)
        self._tables[side].add(group)
        self.counts[side] += group.size
        if max(len(self._ids), *self.counts) > _MAX_ROWS:
            raise LoadError(f"the sources hold over {_MAX_ROWS:,} nodes or relationships, which is the limit")
        for at, ids in columns.items():
            self._pending.append(self._executor.submit(self._intern, ids, self._numbers[at]))
        self._wait(6)

    def build(self, spans: dict[str, tuple[slice, slice]], plans: dict[str, Any], partial: set[str]) -> Incoming:
        self._wait(0)
        numbers, starts, ends = (spool.array() for spool in self._numbers)
        ids, (nodes, relationships) = self._ids.spilled(), (builder.table() for builder in self._tables)
        return Incoming(ids, nodes, numbers, relationships, starts, ends, self._origins, spans, plans, partial)

    def _intern(self, ids: pa.Array, numbers: Spool) -> None:
        numbers.add(self._ids.add(ids))

    def _wait(self, max_pending: int) -> None:
        while len(self._pending) > max_pending:
            self._pending.popleft().result()


def _checked_row_group(batch: Batch, source: str) -> RowGroup:
    """The batch's names and properties, less its empty columns. Raises LoadError if a store could not hold them."""
    is_node = isinstance(batch, NodeBatch)
    names = tuple(sorted(set(batch.labels))) if isinstance(batch, NodeBatch) else (batch.type,)
    ids = [batch.ids] if isinstance(batch, NodeBatch) else [batch.starts, batch.ends]
    place, properties = f"{source}: {'/'.join(map(str, names)) or 'a node'}", batch.properties
    for name in (*names, *properties.schema.names):
        if error := name_error(name):
            raise LoadError(f"{place}: the name {error}; rename it")
    if any(each.null_count or each.type not in (pa.string(), pa.large_string()) for each in ids):
        raise LoadError(f"{place}: {'an id' if is_node else 'an end'} is missing, or is not a string")
    if any(len(each) != len(batch) for each in (*ids, *properties.columns)):
        raise LoadError(f"{place}: the columns of a batch differ in length")
    if len(set(properties.schema.names)) < properties.num_columns:
        raise LoadError(f"{place}: two columns have the same name")
    filled = [name for name in properties.schema.names if properties[name].null_count < len(batch)]
    for name in filled:
        if not _is_storable(properties[name]):
            raise LoadError(f"{place}: the column {name!r} holds {properties[name].type}, which a property cannot")
    return RowGroup(names, len(batch), properties.select(filled))


def _is_storable(column: pa.Array) -> bool:
    kind = column.type
    if pa.types.is_list(kind):
        if column.flatten().null_count:
            return False
        kind = kind.value_type
    return kind in _SCALARS or column.type == pa.binary() or (pa.types.is_timestamp(kind) and kind.unit == "us")
