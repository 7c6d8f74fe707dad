"""Writes indexes to Neo4j as properties, only where they differ from what is there; and removes them."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

import nearwise_cypher

from ...core.arrays import Longs
from ...core.parallel import Progress
from ...graph.publication import Publication
from .client import Client
from .values import NODES, RELATIONSHIPS
from .writing import as_list, batches

_OWN_NAME = re.compile(r"_nw_\w+", re.ASCII)
_FILE_LABELS = ("_nw_Manifest", "_nw_Block", "_nw_Writer")


def names_in(publication: Publication) -> dict[str, list[str]]:
    parts = ("nodes", "relationships", "records", "facts")
    return {part: sorted(map(own, getattr(publication, part))) for part in parts}


class PropertyWriter:
    def __init__(self, client: Client, progress: Progress) -> None:
        self._client, self._progress = client, progress
        self.written = 0

    def set_columns(
        self, pattern: str, keys: Longs, columns: Mapping[str, pa.Array], gone: Iterable[str], since: int | None = None
    ) -> None:
        """Give each node or relationship its values. A node's `since` marks it as one that the indexes know."""
        columns = {**{name: pa.nulls(len(keys)) for name in gone}, **columns}
        tests = {
            name: f"NOT coalesce(x.{name} = ${name}[i], x.{name} IS NULL AND ${name}[i] IS NULL)"
            for name in map(own, columns)
        }
        values = {name: f"${name}[i]" for name in columns}
        if since is not None:
            tests["_nw_since"], values["_nw_since"] = "x._nw_since IS NULL", "$since"
        if not tests:
            return
        sets = (
            f"FOREACH (_ IN CASE WHEN differs[{at}] THEN [1] END | SET x.{n} = {values[n]})"
            for at, n in enumerate(tests)
        )
        query = (
            f"UNWIND range(0, size($keys) - 1) AS i MATCH {pattern} WHERE id(x) = $keys[i] "
            f"WITH x, i, [{', '.join(tests.values())}] AS differs WHERE true IN differs {' '.join(sets)} "
            "RETURN sum(size([each IN differs WHERE each]))"
        )
        order = np.argsort(keys)  # the order of Neo4j's own records
        for part in batches(len(keys), 4 * sum(column.nbytes for column in columns.values())):
            lists = {name: as_list(column.take(order[part])) for name, column in columns.items()}
            self.written += self._client.write(query, keys=keys[order[part]].tolist(), since=since, **lists)[0][0]
            self._progress(f"Publishing to {'nodes' if pattern == NODES else 'relationships'}", part.stop, len(keys))

    def set_records(self, label: str, columns: Mapping[str, pa.Array]) -> None:
        """Make the label's nodes equal these rows. Each keeps a digest of its values, so none has to be read back."""
        self._create_index(label)
        found = self._client.read(f"MATCH (x:{label}) RETURN id(x) / 100000, collect([x._nw_key, id(x), x._nw_digest])")
        present = {key: (node, digest) for _, rows in found for key, node, digest in rows}
        for records in self._record_batches(label, columns):
            new, changed = [], []
            for record in records:
                node, digest = present.pop(record["_nw_key"], (None, None))
                if node is None:
                    new.append(record)
                elif digest != record["_nw_digest"]:
                    changed.append([node, record])
            if new:
                self._client.write(f"UNWIND $rows AS row CREATE (x:{label}) SET x = row", rows=new)
            if changed:
                self._client.write("UNWIND $rows AS row MATCH (x) WHERE id(x) = row[0] SET x = row[1]", rows=changed)
            self.written += (len(new) + len(changed)) * len(columns)
        self._delete(label, [node for node, _ in present.values()])

    def change_records(self, label: str, columns: Mapping[str, pa.Array], gone: pa.Array) -> None:
        """Write these rows over the label's nodes with their keys, or as new ones; delete the keys that are gone."""
        self._create_index(label)
        self.await_indexes([label])
        found = f"(x:{label} {{_nw_key: row._nw_key}})"
        for records in self._record_batches(label, columns):
            self._client.write(f"UNWIND $rows AS row MERGE {found} SET x = row", rows=records)
            self.written += len(records) * len(columns)
        for part in batches(len(gone)):
            rows = [{"_nw_key": key} for key in as_list(gone[part])]
            self._client.write(f"UNWIND $rows AS row MATCH {found} DETACH DELETE x", rows=rows)

    def count(self, pattern: str, name: str) -> int:
        """How many nodes or relationships have the property. `count(x.name)` is not reliable for relationships."""
        return int(self._client.read(f"MATCH {pattern} WHERE x.{own(name)} IS NOT NULL RETURN count(*)")[0][0])

    def count_records(self, label: str) -> int:
        return int(self._client.read(f"MATCH (x:{own(label)}) RETURN count(x)")[0][0])

    def drop_records(self, label: str) -> None:
        found = self._client.read(f"MATCH (x:{own(label)}) RETURN id(x) / 100000, collect(id(x))")
        self._delete(label, [node for _, nodes in found for node in nodes])
        self._client.write(f"DROP INDEX {label} IF EXISTS")

    def await_indexes(self, labels: Iterable[str]) -> None:
        """Only ours: an index of the user's may have failed, or take hours to fill."""
        failed = self._own_names("SHOW INDEXES YIELD name, state WHERE state = 'FAILED' RETURN name")
        for label in labels:
            if label in failed:
                self._client.write(f"DROP INDEX {label} IF EXISTS")
                self._create_index(label)
            self._client.read("CALL db.awaitIndex($name, 3600)", name=label)

    def declare_script_names(self) -> None:
        """Neo4j warns of each name in a statement that it has never seen, and few graphs have all that scripts name."""
        text = " ".join(map(nearwise_cypher.script, nearwise_cypher.NAMES))
        keys = {*re.findall(r"\.(_nw_\w+)", text)} - self._own_names("CALL db.propertyKeys()")
        labels = {*re.findall(r":(_nw_\w+)", text)}
        self._client.write("UNWIND $names AS name CALL db.createProperty(name)", names=sorted(keys))
        self._client.write("UNWIND $names AS name CALL db.createLabel(name)", names=sorted(labels))

    def drop_published(self) -> None:
        """Remove all that plain Cypher reads: each such name that the database knows, listed in a manifest or not."""
        indexes = "SHOW INDEXES YIELD name, owningConstraint WHERE owningConstraint IS NULL RETURN name"
        for label in self._own_names("CALL db.labels()") | self._own_names(indexes):
            if label not in _FILE_LABELS:
                self.drop_records(label)
        if not (names := sorted(self._own_names("CALL db.propertyKeys()") - {"_nw_id"})):
            return
        users = "none(label IN labels(x) WHERE label STARTS WITH '_nw') AND "
        for pattern, condition in ((NODES, users), (RELATIONSHIPS, "")):
            query = f"MATCH {pattern} WHERE {condition}any(name IN keys(x) WHERE name IN $names) "
            found = self._client.read(query + "RETURN id(x) / 100000, collect(id(x))", names=names)
            keys = [key for _, part in found for key in part]
            query = f"UNWIND $keys AS key MATCH {pattern} WHERE id(x) = key REMOVE " + ", ".join(
                f"x.{n}" for n in names
            )
            for part in batches(len(keys)):
                self._client.write(query, keys=keys[part])
                self._progress("Removing properties", part.stop, len(keys))

    def _record_batches(self, label: str, columns: Mapping[str, pa.Array]) -> Iterator[list[dict[str, Any]]]:
        names, size = [*map(own, columns)], len(columns["_nw_key"])
        for part in batches(size, 4 * sum(column.nbytes for column in columns.values())):
            rows = zip(*(as_list(columns[name][part]) for name in names), strict=True)
            yield [dict(zip(names, values, strict=True), _nw_digest=_digest((names, values))) for values in rows]
            self._progress(f"Publishing {label} nodes", part.stop, size)

    def _create_index(self, label: str) -> None:
        self._client.write(f"CREATE INDEX {own(label)} IF NOT EXISTS FOR (x:{label}) ON (x._nw_key)")

    def _delete(self, label: str, nodes: list[int]) -> None:
        for first in range(0, len(nodes), 5_000):
            query = f"UNWIND $nodes AS node MATCH (x) WHERE id(x) = node AND x:{label} DETACH DELETE x"
            self._client.write(query, nodes=nodes[first : first + 5_000])
            self._progress(f"Removing {label} nodes", min(first + 5_000, len(nodes)), len(nodes))

    def _own_names(self, query: str) -> set[str]:
        return {record[0] for record in self._client.read(query) if _OWN_NAME.fullmatch(record[0])}


def own(name: str) -> str:
    """These names go into queries as they are, and some are read back from the manifest."""
    if not _OWN_NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not a name of nearwise's")
    return name


def _digest(values: Any) -> int:
    return int.from_bytes(hashlib.blake2b(repr(values).encode(), digest_size=8).digest(), signed=True)
