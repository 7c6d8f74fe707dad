"""What `index` writes to Neo4j at each level of `publish`, and how it removes what a higher level wrote.

"all" writes the manifest, the blocks, and the properties and nodes that plain Cypher reads. "files" writes the manifest
and the blocks. "none" writes nothing. A manifest lists a name before it is written and until it has been removed, so
running `index` again finishes any step that was cut off.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.bundle import Bundle
from ...core.parallel import Progress, in_parallel
from ...graph.publication import Publication
from ...settings.general import Level
from ..state import State
from ..store import Growth, Predecessors, PublicationFactory
from . import publishing, witnesses
from .changed_properties import ChangeWriter
from .client import Client
from .index_files import upload_update
from .manifest import Manifest, block_count, delete_unused_blocks, upload
from .values import NODES, RELATIONSHIPS

_BLOCK_PROPERTIES = 2


class Publisher:
    """Publishes the `built` indexes of one compacted state. Making it, and asking for its growth, write nothing."""

    def __init__(
        self,
        client: Client,
        state: State,
        built: Mapping[str, Bundle],
        factory: PublicationFactory,
        level: Level,
        predecessors: Predecessors | None = None,
    ) -> None:
        self._client, self._state, self._built, self._level = client, state, built, level
        self.manifest = Manifest.read(client)
        self._keys = state.base.node_keys[state.base.node_rows]
        self._publications = {name: factory(name, self._keys) for name in built if level == "all"}
        self._predecessors = predecessors
        self._replaced = self._replaced_entries(predecessors) if predecessors else {}

    def growth(self) -> Growth:
        """It is about right: equal blocks are stored once, and the manifest's own properties are not counted."""
        manifest, level, users = self.manifest, self._level, len(self._keys)
        labels = {label for names in manifest.published.values() for label in names["records"]}
        if level == "all":
            renewed = (manifest.published.get(name, {}).get("records", ()) for name in self._built)
            labels = {label for each in renewed for label in each}
        nodes = sum(each.record_count for each in self._publications.values()) - _count(self._client, labels)
        properties = users * ((level == "all") - bool(manifest.published))  # `_nw_since`
        for name, entry in manifest.indexes.items():
            new = self._publications[name].property_count if name in self._publications else 0
            if level != "all" or name in self._built:  # the first release did not count; its indexes stay as large
                properties -= entry.get("properties", new)
        properties += sum(each.property_count for each in self._publications.values())

        replaced = manifest.indexes.keys() if level == "none" else manifest.indexes.keys() & self._built
        updated = self._replaced.keys()  # a delta adds a block or so
        blocks = sum(1 if name in updated else block_count(it) for name, it in self._built.items() if level != "none")
        blocks -= sum(len(manifest.indexes[name]["file"]["blocks"]) for name in replaced - updated)
        has_manifest = _count(self._client, {"_nw_Manifest"})
        nodes += blocks + (level != "none" or bool(manifest.ledger)) - has_manifest
        doubles = nodes > self._client.read("MATCH (n) RETURN count(n)")[0][0] and _is_foreign(self._state)
        return Growth(nodes, properties + _BLOCK_PROPERTIES * blocks, doubles)

    def run(self, check_lock: Callable[[], None], progress: Progress) -> int:
        """Returns the number of properties written."""
        client, state, manifest = self._client, self._state, self.manifest
        writer, facts = publishing.PropertyWriter(client, progress), dict[str, Any]()
        manifest.generation = next_generation(manifest.generation)
        if self._level == "all":
            facts = self._write_properties(writer, check_lock)
        else:
            self._remove_properties(writer, check_lock)
        for name, bundle in self._built.items() if self._level != "none" else ():
            index, publication = state.indexes[name], self._publications.get(name, Publication())
            file: Mapping[str, Any]
            if self._predecessors and name in self._replaced:
                old = self._predecessors.bundles[name]
                file = upload_update(client, bundle, old, self._replaced[name]["file"], progress)
            else:
                file = upload(client, bundle, progress, name in state.sync.damaged_indexes)
            manifest.indexes[name] = {
                "basis": index.basis,
                "summary": index.summary,
                "size": index.size,
                "graph": state.base.graph.fingerprint,
                "file": file,
                "properties": publication.property_count,
            }
        manifest.cut_off, manifest.settings = False, state.settings
        check_lock()
        if self._level == "none":
            self._remove_files()
        else:
            manifest.write(client.write, **facts, **self._counts() if self._level == "all" else {})
            delete_unused_blocks(client, manifest)
        return writer.written

    def _write_properties(self, writer: publishing.PropertyWriter, check_lock: Callable[[], None]) -> dict[str, Any]:
        """Returns the facts for the manifest's last write."""
        client, snapshot, manifest, keys = self._client, self._state.base, self.manifest, self._keys
        names = {name: publishing.names_in(each) for name, each in self._publications.items()}
        gone, rows = _no_longer(manifest.published, names), self._change_writer(writer) or writer

        # Until the last write, the manifest says that a publish is under way, and lists every name that may be there.
        manifest.cut_off = True
        for name, parts in names.items():
            manifest.published[name] = {part: sorted({*parts[part], *gone[part]}) for part in parts}
            if name in manifest.indexes:
                manifest.indexes[name]["graph"] = None
        check_lock()
        manifest.write(client.write, _nw_current=[])

        each = self._publications.values()
        witnesses.mark(client, keys)
        columns = {name: column for publication in each for name, column in publication.nodes.items()}
        rows.set_columns(NODES, keys, columns, gone["nodes"], manifest.generation)
        columns = {name: column for publication in each for name, column in publication.relationships.items()}
        link_keys = snapshot.relationship_keys[snapshot.relationship_rows]
        rows.set_columns(RELATIONSHIPS, link_keys, columns, gone["relationships"])
        for label, records in (pair for publication in each for pair in publication.records.items()):
            rows.set_records(label, records)
        for label in gone["records"]:
            writer.drop_records(label)
        writer.await_indexes(label for publication in each for label in publication.records)
        writer.declare_script_names()
        manifest.published |= names
        facts = {name: value for publication in each for name, value in publication.facts.items()}
        return dict.fromkeys(gone["facts"]) | facts

    def _replaced_entries(self, predecessors: Predecessors) -> dict[str, Mapping[str, Any]]:
        """The manifest's entries that are known to describe the predecessors."""
        graph, checksums = predecessors.difference.old.graph.fingerprint, self._state.sync.index_checksums
        return {
            name: dict(entry)
            for name, entry in self.manifest.indexes.items()
            if name in predecessors.bundles
            and (entry["graph"], entry["file"]["checksum"]) == (graph, checksums.get(name))
        }

    def _change_writer(self, writer: publishing.PropertyWriter) -> ChangeWriter | None:
        """None unless a finished publish left exactly the predecessors' properties in the database."""
        if not self._predecessors or self.manifest.cut_off or not self._publications.keys() <= self._replaced.keys():
            return None
        difference, _, publisher = self._predecessors
        keys = difference.old.node_keys[difference.old.node_rows]
        names = list(self._publications)
        old = dict(zip(names, in_parallel(lambda name: publisher(name, keys), names), strict=True))
        if any(each.property_count != self._replaced[name].get("properties") for name, each in old.items()):
            return None  # another level or release wrote them
        return ChangeWriter(writer, difference, old.values())

    def _counts(self) -> dict[str, Any]:
        """The facts by which plain Cypher notices a change."""
        manifest, graph = self.manifest, self._state.base.graph
        current = (name for name, entry in manifest.indexes.items() if entry["graph"] == graph.fingerprint)
        listed = {key for file in manifest.files() for key in file["blocks"]}
        records = _count(self._client, {label for names in manifest.published.values() for label in names["records"]})
        return {
            "_nw_current": sorted(manifest.published.keys() & current),
            "_nw_node_count": len(graph.nodes) + records + len(listed) + 1,
            "_nw_relationship_count": len(graph.starts),
        }

    def _remove_properties(self, writer: publishing.PropertyWriter, check_lock: Callable[[], None]) -> None:
        manifest = self.manifest
        if manifest.published:
            check_lock()
            # The lower level is kept from now on, and without their facts the scripts refuse to run.
            replace(manifest, cut_off=True, settings=self._state.settings).write_alone(self._client)
            writer.drop_published()
            manifest.published = {}
            for entry in manifest.indexes.values():
                entry["properties"] = 0

    def _remove_files(self) -> None:
        """The manifest stays where it names the record of loaded sources."""
        client, manifest = self._client, replace(self.manifest, indexes={})
        replace(manifest, cut_off=True).write_alone(client)
        delete_unused_blocks(client, manifest)
        manifest.write_alone(client) if manifest.ledger else client.write("MATCH (m:_nw_Manifest) DETACH DELETE m")


def next_generation(generation: int) -> int:
    return max(generation + 1, int(time.time() * 1000))


def _count(client: Client, labels: set[str]) -> int:
    return sum(client.read(f"MATCH (x:{publishing.own(label)}) RETURN count(x)")[0][0] for label in labels)


def _is_foreign(state: State) -> bool:
    """Whether nearwise loaded at most half of the nodes. The others go by their element ids."""
    import pyarrow.compute as pc

    ids, prefix = state.base.graph.ids.to_arrow(), state.sync.element_id_prefixes[0]
    foreign = np.count_nonzero(pc.starts_with(ids, prefix or "").to_numpy(zero_copy_only=False))
    return bool(foreign and 2 * foreign >= len(ids))


def _no_longer(before: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, set[str]]:
    """The names that these indexes published before, and do not now."""
    parts = ("nodes", "relationships", "records", "facts")
    had, has = (
        {p: {n for index in now if index in side for n in side[index][p]} for p in parts} for side in (before, now)
    )
    return {part: had[part] - has[part] for part in parts}
