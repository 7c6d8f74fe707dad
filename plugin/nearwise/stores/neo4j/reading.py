"""Reads the user's graph from Neo4j, whole or by ids, in columns and without anything that nearwise added."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ...core.arrays import Array, Longs, concatenate, isin_sorted
from ...core.parallel import Progress
from ...core.spilling import nonzero
from ...core.strings import StringTable
from ...errors import StoreError
from ...graph.graph import Graph
from ...graph.omissions import NO_OMISSIONS, Omissions
from ...graph.table import PropertyTable
from .client import Client
from .columns import TableCollector
from .paging import Page, PagedQuery, PageTooLargeError, read_or_refuse
from .projection import Projection, projection_for, vector_properties
from .values import NODES, RELATIONSHIPS

_TITLE = "Reading from Neo4j"
_IS_USERS = "none(label IN labels({0}) WHERE label STARTS WITH '_nw')"
_NAMES = "[name IN keys(x) WHERE NOT name STARTS WITH '_nw'] AS names"
_ALL_NODES = f"MATCH (n) WHERE {_IS_USERS.format('n')} "
_NODES = f"""
UNWIND $keys AS key MATCH (x) WHERE id(x) = key AND {_IS_USERS.format("x")}
WITH key, x, labels(x) AS kinds, {_NAMES}
RETURN collect(key) AS keys, kinds, names,
       collect(CASE WHEN x._nw_id IS :: STRING NOT NULL THEN x._nw_id ELSE elementId(x) END) AS ids,
       collect(VALUES) AS values
"""
_RELATIONSHIPS = f"""
UNWIND $keys AS key MATCH (a)-[x]->(b) WHERE id(OWNER) = key
WITH x, a, b, type(x) AS type, {_NAMES}
RETURN COLUMNS, type, names, collect(id(b)) AS ends,
       collect(CASE WHEN size(names) > 0 THEN [kinds IN [[type]] | VALUES][0] END) AS values
"""
_BY_KEY = _RELATIONSHIPS.replace("OWNER", "x").replace("COLUMNS", "collect(id(x)) AS keys, collect(id(a)) AS starts")
_BY_START = _RELATIONSHIPS.replace("OWNER", "a").replace("COLUMNS", "collect(id(a)) AS starts, collect(id(x)) AS keys")


class GraphCopy(NamedTuple):
    graph: Graph
    lossless: bool  # false if some value, such as a point, is held only as its text
    has_copies: bool  # whether some node goes by its element id because another has its id


class NodeRows(NamedTuple):
    """Row i of the table is the node with Neo4j's id keys[i]. Its own id, ids[i], may also be another node's."""

    keys: Longs
    ids: Array  # of strings
    table: PropertyTable
    lossless: bool


class RelationshipRows(NamedTuple):
    """Row i of the table is the relationship with Neo4j's id keys[i]. Its ends are Neo4j's ids too."""

    keys: Longs
    starts: Longs
    ends: Longs
    table: PropertyTable
    lossless: bool


class GraphReader:
    """Rows come in no particular order, and each value that `omissions` leaves out is a placeholder."""

    def __init__(self, client: Client, omissions: Omissions) -> None:
        self._client, self.omissions = client, omissions
        self._vectors: dict[str, list[str]] = {}  # as of the last full read

    def graph(self, progress: Progress) -> GraphCopy:
        wanted = self._node_keys()
        self._vectors = {} if self.omissions == NO_OMISSIONS else vector_properties(self._client, wanted)
        projection = self._projection()

        def pages(query: PagedQuery, before: int) -> Iterator[Page]:
            for done, page in query.pages(wanted):
                progress(_TITLE, before + done, 2 * len(wanted))
                yield page

        progress(_TITLE, 0, 2 * len(wanted))
        nodes = self._node_rows(pages(self._query(_NODES, projection), 0))
        links = self._relationship_rows(pages(self._leaving(projection), len(wanted)))
        order = np.argsort(nodes.keys).astype(np.int32)
        ordered = nodes.keys[order]
        # An end may have come or gone during the read.
        whole = nonzero(isin_sorted(links.starts, ordered) & isin_sorted(links.ends, ordered))
        starts, ends = (order[ordered.searchsorted(side[whole])] for side in (links.starts, links.ends))
        ids, has_copies = self.distinct_ids(nodes.ids, nodes.keys)
        graph = Graph(ids, nodes.table, starts, ends, links.table.take(whole), nodes.keys, links.keys[whole])
        return GraphCopy(graph, nodes.lossless and links.lossless, has_copies)

    def nodes(self, keys: Longs) -> NodeRows:
        """The nodes with these distinct ids of Neo4j's, less those that do not exist or are nearwise's own."""
        query = self._query(_NODES, self._projection())
        return self._node_rows(page for _, page in query.pages(keys))

    def relationships(self, keys: Longs) -> RelationshipRows:
        """The relationships with these distinct ids of Neo4j's, less those that do not exist."""
        return self._relationship_rows(self._pages_by_key(keys, self._projection()))

    def distinct_ids(self, ids: Array, keys: Longs) -> tuple[StringTable, bool]:
        """A node that was copied with all its properties has its original's id; the later goes by its element id."""
        table = StringTable.of()
        numbers = table.add(ids.tolist())
        if len(table) == len(ids):
            return table, False
        order = np.lexsort((keys, numbers))
        copies = order[1:][numbers[order][1:] == numbers[order][:-1]]
        query = "UNWIND $keys AS key MATCH (n) WHERE id(n) = key RETURN key, elementId(n)"
        named = dict(map(tuple, self._client.read(query, keys=keys[copies].tolist())))
        ids[copies] = [named.get(key, f"gone:{key}") for key in keys[copies].tolist()]
        return StringTable.of(ids.tolist()), True

    def _projection(self) -> Projection:
        return projection_for(self._client, self.omissions, self._vectors)

    def _node_keys(self) -> Longs:
        try:
            parts = read_or_refuse(self._client, _ALL_NODES + "RETURN id(n) / 1000000 AS part, collect(id(n)) AS keys")
        except PageTooLargeError:
            return self._streamed_keys(_ALL_NODES + "RETURN id(n)")
        return np.sort(concatenate((np.array(record["keys"]) for record in parts), np.int64))

    def _streamed_keys(self, query: str, **parameters: Any) -> Longs:
        """A record for each id is slow, but takes none of the server's memory."""
        with self._client.reporting(), self._client.session(default_access_mode="READ") as session:
            return np.sort(np.fromiter((record[0] for record in session.run(query, parameters)), np.int64))

    def _query(self, text: str, projection: Projection) -> PagedQuery:
        def too_large(key: int) -> NoReturn:
            raise StoreError(
                f"Neo4j at {self._client.address} has too little memory to send the "
                f"{'node' if text is _NODES else 'relationship'} whose id() is {key}; give Neo4j more memory for "
                "transactions, or leave the largest properties out with [text] exclude"
            )

        return PagedQuery(self._client, text.replace("VALUES", projection.expression), projection.parameters, too_large)

    def _leaving(self, projection: Projection) -> PagedQuery:
        """Relationships by their start nodes. Those of a node that has too many are read by their own ids."""

        def of_hub(key: int) -> Iterator[Page]:
            keys = self._streamed_keys("MATCH (a)-[x]->() WHERE id(a) = $key RETURN id(x)", key=key)
            return self._pages_by_key(keys, projection)

        text = _BY_START.replace("VALUES", projection.expression)
        return PagedQuery(self._client, text, projection.parameters, of_hub)

    def _pages_by_key(self, keys: Longs, projection: Projection) -> Iterator[Page]:
        """Relationships by their own ids, in the shape that `_leaving` gives."""
        for _, page in self._query(_BY_KEY, projection).pages(keys):
            yield [[starts, found, *rest] for found, starts, *rest in page]

    def _node_rows(self, pages: Iterable[Page]) -> NodeRows:
        rows = TableCollector(self._client, NODES, self.omissions)
        for keys, labels, names, ids, values in (record for page in pages for record in page):
            rows.add(tuple(sorted(labels)), names, values, keys, ids)
        table, (keys, ids) = rows.finished(np.int64, object)
        return NodeRows(keys, ids, table, rows.lossless)

    def _relationship_rows(self, pages: Iterable[Page]) -> RelationshipRows:
        rows = TableCollector(self._client, RELATIONSHIPS, self.omissions)
        for starts, keys, kind, names, ends, values in (record for page in pages for record in page):
            rows.add((kind,), names, values, keys, starts, ends)
        table, (keys, starts, ends) = rows.finished(np.int64, np.int64, np.int64)
        return RelationshipRows(keys, starts, ends, table, rows.lossless)
