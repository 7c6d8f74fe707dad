"""Merges the records that repeat with one id, such as the author who is written out again in each post.

The node has the fields of all copies. Where a copy disagrees with the first, its own value goes on the relationship
from its parent, so nothing is lost. Ids that only number the lines of each order are told apart by their names.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import islice, starmap
from typing import Any

from ..batches import NodeBatch
from ..builder import BatchBuilder
from ..naming import key_text, words
from ..relational.evidence import Shape, shape_of
from ..relational.graph_hints import end_pairs
from ..relational.hints import is_name
from .kinds import RecordKind
from .records import RecordWriter
from .rewiring import Move, children_of, records_of, without

_JUDGED = 1_000  # repeats of each kind
_AGREEING = 0.8
_UNIVERSAL = re.compile(r"://|[0-9a-f]{8}-[0-9a-f]{4}-|[0-9a-f]{24}")  # an address, a UUID or an object id
_NUMBERED = re.compile(r"#\d+$")


class MergedRecords:
    """A document's records with their repeats merged. `moves` leads from each repeat to its first."""

    def __init__(self, records: RecordWriter, nested: Collection[str]) -> None:
        self._records, self._spool = records, records.spool
        self.moves: dict[str, Move] = {}
        self._grown: dict[str, tuple[str, dict[str, Any]]] = {}
        for kind in records.kinds.values():
            if kind.repeated and kind.settings.infer and not any(pair.sure for pair in end_pairs(kind.fields_seen)):
                self._merge_kind(kind, kind.name in nested)
        pending = {id: move.target for id, move in self.moves.items()}
        while pending := self._matching_children(pending):
            self._merge(pending, None, set(pending))
        self._replaced = {*self.moves, *self._grown}

    def nodes(self, kind: str | None = None) -> Iterator[NodeBatch]:
        """The records of one kind or of all, as the spool gives them."""
        for batch in self._spool.nodes(None if kind is None else (kind,)):
            if len(batch := without(batch, self._replaced)):
                yield batch
        builder = BatchBuilder()
        for id, (name, properties) in self._grown.items():
            if kind in (None, name) and id not in self.moves:
                builder.add_node((name,), id, properties)
        yield from (batch for batch in builder.drain() if isinstance(batch, NodeBatch))

    def _merge_kind(self, kind: RecordKind, is_nested: bool) -> None:
        judged = dict(islice(kind.repeated.items(), _JUDGED))
        rows = {id: row for id, _, row in records_of(self._spool.nodes((kind.name,)), {*judged, *judged.values()})}
        shape = shape_of(first.removeprefix(f"{kind.label}:") for first in judged.values())
        # A small number within a list may be a position. In a field of its own, it can only be an identity.
        is_identity = shape is Shape.OPAQUE or (not kind.is_map and (shape in (Shape.CODE, Shape.LARGE_INTEGER)))
        is_identity = is_identity or not (kind.is_listed or kind.is_map)
        has_children = any(kind.name in other.parents for other in self._records.kinds.values())
        if is_nested and not all(map(_UNIVERSAL.search, judged.values())):
            pairs = [(rows[id], rows[first]) for id, first in judged.items()]
            # A copy that holds only the key is a stub of the full one, and two such copies prove nothing.
            pairs = [pair for pair in pairs if max(map(len, pair)) > 1] or pairs
            verdicts = [_is_stub_of_other(*pair) or _same_name(*pair) for pair in pairs]
            agreeing = sum(each is not False if is_identity else each is True for each in verdicts)
            is_identity = is_identity or not (has_children or kind.is_map) or any(starmap(_is_stub_of_other, pairs))
            if not is_identity or agreeing < _AGREEING * len(pairs):
                return
        contained = self._contained(kind.repeated) if is_nested else set()
        kind.merged = self._merge(kind.repeated, kind.name, contained)

    def _merge(self, firsts: dict[str, str], kind: str | None, contained: set[str]) -> int:
        """Merge each repeat into its first. One that is not `contained` has no relationship to keep what differs."""
        labels = None if kind is None else (kind,)
        nodes = {
            id: self._grown.get(id, (name, row))
            for id, name, row in records_of(self._spool.nodes(labels), {*firsts.values()})
        }
        before = len(self.moves)
        for id, _, row in records_of(self._spool.nodes(labels), firsts):
            name, first = nodes[firsts[id]]
            differing = {field: value for field, value in row.items() if first.get(field, value) != value}
            if differing and (id not in contained or (kind and _same_name(row, first) is False and _is_short(id))):
                continue
            self.moves[id] = Move(firsts[id], differing)
            if not row.keys() <= first.keys():
                first.update(row | first)
                self._grown[firsts[id]] = name, first
        return len(self.moves) - before

    def _contained(self, ids: Collection[str]) -> set[str]:
        ends = (batch.ends.to_pylist() for batch in self._spool.relationships() if not batch.origin)
        return {id for some in ends for id in some if id in ids}

    def _matching_children(self, firsts: dict[str, str]) -> dict[str, str]:
        """The children of repeats that the first has too. Children with no key differ in the number after their id."""
        children, found = children_of(self._spool, {*firsts, *firsts.values()}), {}
        known: dict[tuple[str, str], str] = {}
        for first in {*firsts.values()}:
            known |= {(first, _NUMBERED.sub("", id)): id for id in reversed(children.get(first, ()))}
        for repeat, first in firsts.items():
            for id in children.get(repeat, ()):
                twin = known.setdefault((first, _NUMBERED.sub("", id)), id)
                if twin != id and self._records.is_keyless(id) and id not in self.moves:
                    found[id] = twin
        return found


def _is_stub_of_other(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return (len(one) == 1) != (len(other) == 1) and any(map(is_name, one | other))


def _same_name(one: dict[str, Any], other: dict[str, Any]) -> bool | None:
    """Whether two records have a name in common; None if they have no field for a name in common."""
    fields = [field for field in _naming_fields(tuple(one)) if field in other]
    return any(one[field] == other[field] for field in fields) if fields else None


@lru_cache(1024)
def _naming_fields(fields: tuple[str, ...]) -> list[str]:
    return [field for field in fields if field == "text" or is_name(field) or "name" in words(field)]


def _is_short(id: str) -> bool:
    """Whether two different things may have this key. A user with a UUID may simply have been renamed."""
    return shape_of([key_text(_NUMBERED.sub("", id).partition(":")[2])]) is not Shape.OPAQUE
