"""Reads sources to their end, so that nothing is written until all of them have proved readable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from nearwise_loaders.batches import Batch, NodeBatch, Source

from ..core.arrays import Ints, joined
from ..core.strings import Strings
from ..core.work import Progress
from ..errors import LoadError
from ..graph.rows import Rows, Run
from .ledger import UNNAMED
from .names import fault_in

_SCALARS = (pa.bool_(), pa.int64(), pa.float64(), pa.string(), pa.date32(), pa.time64("us"), pa.duration("us"))


@dataclass
class Incoming:
    """All rows of all sources. `numbers`, `starts` and `ends` are places in `ids`, which has every id named."""

    ids: Strings
    nodes: Rows
    numbers: Ints
    relationships: Rows
    starts: Ints
    ends: Ints
    origins: list[str]  # of each run of relationships
    spans: dict[str, tuple[slice, slice]] = field(default_factory=dict)  # each source's nodes and relationships


def read_sources(sources: Sequence[Source], progress: Progress) -> Incoming:
    ids = Strings.of()
    nodes, relationships, numbers, starts, ends, origins = [], [], [], [], [], []
    spans, node_count, relationship_count = {}, 0, 0
    by_name: dict[str, list[Source]] = {}
    for source in sources:
        by_name.setdefault(source.name or UNNAMED, []).append(source)
    for name, named in by_name.items():
        first_node, first_relationship = node_count, relationship_count
        for batch in (batch for source in named for batch in source.batches() if len(batch)):
            run = _checked_run(batch, name or "the source")
            if isinstance(batch, NodeBatch):
                nodes.append(run)
                numbers.append(ids.add(batch.ids))
                node_count += run.size
            else:
                relationships.append(run)
                starts.append(ids.add(batch.starts))
                ends.append(ids.add(batch.ends))
                origins.append(batch.origin or batch.type)
                relationship_count += run.size
            if max(len(ids), relationship_count) >= 2**31 - 2**20:
                raise LoadError("the sources hold over two billion nodes or relationships, which is the limit")
            progress("Reading", node_count + relationship_count, 0)
        spans[name] = (slice(first_node, node_count), slice(first_relationship, relationship_count))
    number, start, end = (joined(parts, np.int32) for parts in (numbers, starts, ends))
    return Incoming(ids, Rows(nodes), number, Rows(relationships), start, end, origins, spans)


def _checked_run(batch: Batch, source: str) -> Run:
    is_node = isinstance(batch, NodeBatch)
    names = tuple(sorted(set(batch.labels))) if isinstance(batch, NodeBatch) else (batch.type,)
    ids = [batch.ids] if isinstance(batch, NodeBatch) else [batch.starts, batch.ends]
    place, properties = f"{source}: {'/'.join(map(str, names)) or 'a node'}", batch.properties
    for name in (*names, *properties.schema.names):
        if fault := fault_in(name):
            raise LoadError(f"{place}: the name {fault}; rename it")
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
    return Run(names, len(batch), properties.select(filled))


def _is_storable(column: pa.Array) -> bool:
    kind = column.type
    if pa.types.is_list(kind):
        if column.flatten().null_count:
            return False
        kind = kind.value_type
    return kind in _SCALARS or column.type == pa.binary() or (pa.types.is_timestamp(kind) and kind.unit == "us")
