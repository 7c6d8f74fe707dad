"""An inverted index of the text on relationships, such as a role or a review. It scores both ends by BM25."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from ...core.arrays import Floats, Ints, concatenate, isin_sorted
from ...core.bundle import Bundle
from ...graph.omissions import Omissions
from ...graph.snapshot import Snapshot
from ...graph.table import PropertyTable, RowGroup
from ...text.postings import Postings
from ...text.stemming import Stemmer
from ..common.view import View


class RelationshipText:
    """Its documents are rows of the relationship table. Rows that edits have added get a small index of their own."""

    def __init__(self, view: View) -> None:
        snapshot, omissions = view.snapshot, view.text.omissions
        base = snapshot.delta.base if snapshot.delta else snapshot
        self._snapshot, self._base = snapshot, base
        key = [omissions.exclude, omissions.include]
        bundles = [base.derived("ask relationship text", key, lambda: _index(base.relationship_table, 0, omissions))]
        if snapshot.delta:
            first, table = len(base.relationship_table), snapshot.relationship_table
            bundles.append(_index(table.take(np.arange(first, len(table))), first, omissions))
        self._segments = [(Postings(bundle), bundle["rows"]) for bundle in bundles if bundle.arrays]

    def relevance(self, word: str, stemmer: Stemmer) -> tuple[Ints, Floats]:
        """The ends of the relationships that hold the word in any form, each once and with the word's weight."""
        rows = []
        for postings, row_numbers in self._segments:
            for number, end in map(postings.span, stemmer.variants(word, postings)):
                rows.append(row_numbers[postings.nodes[postings.offsets[number] : postings.offsets[end]]])
        nodes = np.unique(_ends(self._snapshot, concatenate(rows, np.int32))) if rows else concatenate((), np.int32)
        idf = math.log(1 + (self._snapshot.size - len(nodes) + 0.5) / (len(nodes) + 0.5))
        return nodes, np.full(len(nodes), idf)


def _ends(snapshot: Snapshot, rows: Ints) -> Ints:
    """Both ends of those of these rows that the snapshot still has."""
    base, delta = snapshot.delta.base if snapshot.delta else snapshot, snapshot.delta
    old = rows[rows < len(base.starts)]
    old = old[~isin_sorted(old, np.sort(base.relationship_rows[delta.removed_relationships]))] if delta else old
    ends = [base.node_of_row[side[old]] for side in (base.graph.starts, base.graph.ends)]
    if delta:
        added = delta.added_relationships[np.isin(snapshot.relationship_rows[delta.added_relationships], rows)]
        ends += [snapshot.starts[added], snapshot.ends[added]]
    return concatenate(ends, np.int32)


def _index(table: PropertyTable, first_row: int, omissions: Omissions) -> Bundle:
    """Only the rows with text are indexed, so relationships without properties cost nothing."""
    from ...text.building import build_postings

    groups, rows = [], []
    for span, group in table.spans():
        if texts := [name for name, column in group.columns if column.type in (pa.string(), pa.list_(pa.string()))]:
            groups.append(RowGroup(group.names, group.size, group.properties.select(texts)))
            rows.append(np.arange(span.start, span.stop) + first_row)
    if not groups:
        return Bundle()
    numbers = concatenate(rows, np.int32)
    postings = build_postings(PropertyTable(groups), np.arange(len(numbers), dtype=np.int32), len(numbers), omissions)
    return Bundle({**postings.arrays, "rows": numbers}, postings.metadata)
