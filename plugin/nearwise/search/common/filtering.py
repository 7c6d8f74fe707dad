"""Decides which nodes pass `where`. Each search asks before it takes its best hits, so `limit` counts those that pass.

A few candidates in a large graph are tested by their own rows. Otherwise the properties' columns are scanned once, and
the mask of the whole graph is kept for the next searches with the same condition.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...core.arrays import Bools, Ints
from ...errors import QueryError, did_you_mean
from ...graph.columns import columns_of
from ...graph.table import Names
from .view import View
from .where import Comparison, Condition, comparisons_in, parse_where

_MOST_KEPT, _MOST_KEPT_BYTES = 256, 2**26  # of masks, for one view
_ROWS_PER_CANDIDATE, _SMALL_GRAPH = 16, 20_000  # a scan is the cheaper way below either


class ColumnPart(NamedTuple):
    """One property's values in one row group of the node table."""

    rows: slice
    labels: Names
    values: pa.Array


def node_filter(view: View, where: Any) -> NodeFilter | None:
    """The filter for a search's `where`, or None if there is none. An unknown property is refused."""
    condition = None if where is None else parse_where("where", where)
    return None if condition is None else NodeFilter(view, condition)


class NodeFilter:
    def __init__(self, view: View, condition: Condition) -> None:
        self.condition, self._snapshot, self._key = condition, view.snapshot, repr(condition)  # 1 == True, unlike repr
        self.columns = view.memo("where columns", lambda: _columns_by_name(view))
        self._masks = view.memo("where masks", lambda: _MaskCache(view.snapshot.size))
        notes: list[str] = []
        for comparison in comparisons_in(condition):
            notes += _doubts(comparison, _kinds_held(view, self.columns, comparison.property))
        self.notes = list(dict.fromkeys(notes))

    def passes(self, nodes: Ints) -> Bools:
        """Which of these nodes pass."""
        size = self._snapshot.size
        if size < _SMALL_GRAPH or len(nodes) * _ROWS_PER_CANDIDATE > size or self._key in self._masks:
            return self.mask()[nodes]
        rows = self._snapshot.node_rows[nodes]
        order, passed = np.argsort(rows), np.empty(len(nodes), np.bool_)
        passed[order] = self._test(self.condition, rows[order])
        return passed

    def kept(self, nodes: Ints) -> Ints:
        return nodes[self.passes(nodes)]

    def mask(self, among: Bools | None = None) -> Bools:
        """Which nodes pass, of those that `among` allows. The mask is shared, so it must not be changed."""
        mask = self._masks.get(self._key, self._scan)
        return mask if among is None else mask & among

    def _scan(self) -> Bools:
        return np.append(self._test(self.condition, None), False)[self._snapshot.node_rows]  # a removed node's is -1

    def _test(self, condition: Condition, rows: Ints | None) -> Bools:
        """Which of these ascending rows of the node table pass, or which of all its rows."""
        from .comparing import compare

        if not isinstance(condition, Comparison):
            combine = np.logical_and if condition.operator == "$and" else np.logical_or
            return reduce(combine, (self._test(part, rows) for part in condition.parts))
        size = len(self._snapshot.node_table) if rows is None else len(rows)
        if condition.operator == "$nin" and not condition.values:  # as in Cypher, even a missing value passes this
            return np.ones(size, np.bool_)
        passed = np.zeros(size, np.bool_)
        for span, _, values in self.columns.get(condition.property, ()):
            if rows is None:
                passed[span] = compare(values, condition)
                continue
            first, end = rows.searchsorted(np.array([span.start, span.stop], rows.dtype))
            if first < end:
                passed[first:end] = compare(values.take(rows[first:end] - span.start), condition)
        return passed


class _MaskCache:
    """The masks that were used last. Threads share it."""

    def __init__(self, mask_bytes: int) -> None:
        self._capacity = max(2, min(_MOST_KEPT, _MOST_KEPT_BYTES // max(mask_bytes, 1)))
        self._masks, self._lock = OrderedDict[str, Bools](), threading.Lock()

    def __contains__(self, key: str) -> bool:
        return key in self._masks

    def get(self, key: str, make: Callable[[], Bools]) -> Bools:
        mask = self._masks.get(key)
        mask = make() if mask is None else mask
        with self._lock:
            self._masks[key] = mask
            self._masks.move_to_end(key)
            if len(self._masks) > self._capacity:
                self._masks.popitem(last=False)
        return mask


def _columns_by_name(view: View) -> dict[str, list[ColumnPart]]:
    columns: dict[str, list[ColumnPart]] = {}
    for span, group in view.snapshot.node_table.spans():
        for name, values in group.columns:
            if values.null_count < len(values):
                columns.setdefault(name, []).append(ColumnPart(span, group.names, values))
    return columns


def _kinds_held(view: View, columns: dict[str, list[ColumnPart]], name: str) -> list[str]:
    """The kinds of the property's values. A property that cannot be tested is refused."""

    def kinds() -> list[str]:
        from .comparing import kind_of_column

        # A client's copy of Neo4j lacks these values, and a folder must give the same answers.
        omissions, parts = view.text.omissions, columns[name]
        if any(omissions.excludes(part.labels, name) for part in parts):
            raise QueryError(f"where cannot test {name!r}, because [text] exclude leaves it out of searches")
        if all(pa.types.is_binary(it.values.type) or omissions.skips_all(it.labels, name, it.values) for it in parts):
            raise QueryError(f"where cannot test {name!r}, which holds embeddings or bytes")
        embeddings = (each for each in columns_of(view.snapshot) if each.of_nodes and each.name == name)
        if any(each.is_left_out(view.text.omissions) for each in embeddings):
            raise QueryError(f"where cannot test {name!r}, which holds embeddings, unless [text] include names it")
        return sorted({kind_of_column(part.values.type) for part in parts})

    if name in columns:
        return view.memo(("where kinds", name), kinds)
    if not view.snapshot.size:
        return []
    if any(name in dict(group.columns) for group in view.snapshot.relationship_table.row_groups):
        raise QueryError(f"where tests the properties of nodes, and only relationships have {name!r}")
    raise QueryError(f"where: no node has the property {name[:60]!r}{did_you_mean(name[:60], columns)}")


def _doubts(comparison: Comparison, kinds: list[str]) -> Iterator[str]:
    """Notes on a comparison that is valid, but can hardly be what the user means."""
    from .comparing import as_kind

    name, operator, values = comparison
    if not kinds or not values:
        return
    if operator in ("$like", "$ilike"):
        if "text" not in kinds:
            yield f"where: {name!r} holds {' and '.join(kinds)}, and {operator} tests only text."
        elif "%" in values[0]:
            yield f"where: {operator} looks for {values[0]!r:.60} within the text, and % is no wildcard."
    elif all(as_kind(value, kind) is None for value in values for kind in kinds):
        is_list = isinstance(values[0], tuple)
        shown, advice = list(values[0]) if is_list else values[0], ""
        if is_list or "lists" in kinds:
            advice = " $in tests for one of several values." if is_list else f" The keyword {name}:WORD finds an item."
        yield f"where: {name!r} holds {' and '.join(kinds)}, which cannot be compared with {shown!r:.60}.{advice}"
