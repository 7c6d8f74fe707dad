"""The schema graph that the data implies: which types join which labels, and which properties each label has.

It takes one pass over the relationships, and is kept with the snapshot.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa

from ...core.arrays import Array, Bools, Longs
from ...core.bundle import Bundle
from ...core.caching import cached_property
from ...core.spilling import chunks
from ...graph.captions import caption_properties
from ...graph.columns import columns_of
from ...graph.omissions import Omissions
from ...graph.snapshot import Snapshot

Label = str | None  # None stands for a node without labels, and in a pattern for any node
ValueKind = Literal["text", "integer", "list", "date", "other"]
Direction = Literal["out", "in", "both"]
_LEAST_FOR_TO_ONE = 3  # relationships; fewer say nothing about how many a node may have


@dataclass(frozen=True, eq=False)
class SchemaStep:
    """Following one type from nodes with one label to nodes with another."""

    source: Label
    type: str
    direction: Direction
    target: Label
    count: int  # of such relationships
    is_to_one: bool  # no source node has two of them

    def reversed(self) -> SchemaStep:
        opposite: dict[Direction, Direction] = {"out": "in", "in": "out", "both": "both"}
        return SchemaStep(self.target, self.type, opposite[self.direction], self.source, self.count, False)

    def undoes(self, other: SchemaStep) -> bool:
        directions = {self.direction, other.direction}
        return (self.type, self.target) == (other.type, other.source) and directions in ({"in", "out"}, {"both"})


@dataclass
class LabelSchema:
    size: int = 0
    properties: dict[str, set[ValueKind]] = field(default_factory=lambda: defaultdict(set))
    steps: list[SchemaStep] = field(default_factory=list)
    caption: tuple[str, ...] = ()  # the properties that name its nodes; a link table has none


class GraphSchema:
    def __init__(self, snapshot: Snapshot, omissions: Omissions) -> None:
        self._snapshot = snapshot
        self.labels: dict[Label, LabelSchema] = defaultdict(LabelSchema)
        sizes = np.bincount(snapshot.label_set + 1, minlength=len(snapshot.label_sets) + 1)[1:].tolist()
        for names, size in zip(snapshot.label_sets, sizes, strict=True):
            for label in (names or (None,)) if size else ():
                self.labels[label].size += size
        with_vectors = {(each.names, each.name) for each in columns_of(snapshot) if each.of_nodes and each.has_vectors}
        for group in snapshot.node_table.row_groups:
            for label in self.labels.keys() & (group.names or (None,)):
                for name, column in group.columns:
                    # A copy of Neo4j has placeholders for what is left out, so no store lets such values count.
                    if omissions.excludes(group.names, name) or column.type == pa.binary():
                        continue
                    if (group.names, name) in with_vectors and omissions.skips_all(group.names, name, column):
                        continue
                    self.labels[label].properties[name].add(_kind_of(column.type))
        for label, known in self.labels.items():
            texts = {name: "text" for name, kinds in known.properties.items() if kinds & {"text", "list"}}
            known.caption = caption_properties([label] if label else [], texts)
        for step in self._steps():
            self.labels[step.source].steps.append(step)
        self.labels = dict(self.labels)

    def labels_of(self, label_set: int) -> tuple[Label, ...]:
        return self._snapshot.label_sets[label_set] or (None,)

    def label_sets_with(self, label: Label) -> Bools:
        """Which of the snapshot's label sets a pattern's node with this label matches. The last is for no node."""
        return self._label_masks[label]

    def may_overlap(self, a: Label, b: Label) -> bool:
        return bool((self.label_sets_with(a) & self.label_sets_with(b)).any())

    @cached_property
    def _label_masks(self) -> dict[Label, Bools]:
        sets = self._snapshot.label_sets
        return {each: np.array([*(each is None or each in names for names in sets), False]) for each in self.labels}

    def _steps(self) -> Iterator[SchemaStep]:
        snapshot, counts, fans = self._snapshot, Counter[tuple[Label, str, Label]](), set()
        rows = snapshot.derived("ask schema", None, lambda: Bundle({"rows": _count_triples(snapshot)}))["rows"]
        for start, kind, end, count, fans_out, fans_in in rows.tolist():
            for triple in ((a, snapshot.types[kind], b) for a in self.labels_of(start) for b in self.labels_of(end)):
                counts[triple] += count
                fans |= {(triple, way) for way, is_many in (("out", fans_out), ("in", fans_in)) if is_many}
        for triple in sorted(counts, key=lambda each: [name or "" for name in each]):
            source, name, target = triple
            count = counts[triple]
            forwards, backwards = (count >= _LEAST_FOR_TO_ONE and (triple, way) not in fans for way in ("out", "in"))
            yield SchemaStep(source, name, "out", target, count, forwards)
            yield SchemaStep(target, name, "in", source, count, backwards)


def _count_triples(snapshot: Snapshot) -> Longs:
    """Rows of (start's label set, type, end's label set, count, whether some start has two, whether some end has)."""
    sets, types = len(snapshot.label_sets), len(snapshot.types)
    counts, fans_out, fans_in = Counter[int](), set[int](), set[int]()
    incoming = snapshot.incoming.relationships

    def codes(links: slice | Array) -> Array:
        start, end = snapshot.label_set[snapshot.starts[links]], snapshot.label_set[snapshot.ends[links]]
        coded: Array = (start.astype(np.int64) * types + snapshot.type_of[links]) * sets + end
        return coded

    def repeated(nodes: Array, coded: Array) -> list[int]:
        order = np.lexsort((coded, nodes))
        nodes, coded = nodes[order], coded[order]
        return list(np.unique(coded[1:][(nodes[1:] == nodes[:-1]) & (coded[1:] == coded[:-1])]).tolist())

    for at in chunks(len(incoming)):
        found, numbers = np.unique(codes(at), return_counts=True)
        counts.update(dict(zip(found.tolist(), numbers.tolist(), strict=True)))
        fans_out.update(repeated(snapshot.starts[at], codes(at)))
        fans_in.update(repeated(snapshot.ends[incoming[at]], codes(incoming[at])))
    rows = [
        (code // sets // types, code // sets % types, code % sets, count, code in fans_out, code in fans_in)
        for code, count in sorted(counts.items())
    ]
    return np.array(rows, np.int64).reshape(-1, 6)


def _kind_of(column_type: pa.DataType) -> ValueKind:
    if pa.types.is_list(column_type):
        return "list" if column_type.value_type in (pa.string(), pa.int64()) else "other"
    if pa.types.is_date(column_type) or pa.types.is_timestamp(column_type):
        return "date"
    return "text" if column_type == pa.string() else "integer" if column_type == pa.int64() else "other"
