"""The three-way merge of a load: the store's graph, the sources' rows, and the ledger of what they gave before.

A source owns what it gave last time. Loading it again adds what is new, updates what differs, and removes what has left
it, unless another source gives that too. Labels and properties that came from elsewhere stay.

Nodes are matched by id, and relationships by content hash, so the cost is that of sorting the hashes. Only the nodes
whose hashes differ are merged as Python values.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Literal

import numpy as np
import pyarrow as pa

from ...core.arrays import Array, Bools, Hashes, Ints, concatenate, sorted_unique
from ...core.spilling import compress, gather, isin_any, nonzero, sorted_copy, spooled
from ...errors import LoadError
from ..change import Change
from ..graph import Graph
from ..hashing import disambiguate, hash_rows
from ..table import Names, PropertyTable, Row, RowGroup, same_value
from .incoming import Incoming
from .ledger import UNNAMED, Claim, Ledger
from .shards import is_shard


@dataclass
class Merged:
    """The outcome of a merge: the change to write, the new ledger, and the figures for the report."""

    change: Change
    ledger: Ledger
    labels: Counter[str]  # what the sources hold, whether or not the store had it already
    types: Counter[str]
    nodes: int
    warnings: list[str] = field(default_factory=list)


def merge(old: Graph, ledger: Ledger, incoming: Incoming) -> Merged:
    """Work out what loading `incoming` changes in the graph `old`. Nothing is written."""
    return _Merge(old, ledger, incoming).run()


class _Merge:
    def __init__(self, old: Graph, ledger: Ledger, incoming: Incoming) -> None:
        self.old, self.old_ledger, self.incoming = old, ledger, incoming
        self.edge_list = Graph(incoming.ids, PropertyTable(), incoming.starts, incoming.ends, incoming.relationships)
        self.old_places = old.ids.find_all(incoming.ids.to_arrow())  # each id's place in the old graph, or -1
        self.named = [name for name in incoming.spans if name != UNNAMED]
        self.reloaded = [ledger[name] for name in self.named if name in ledger]  # the named sources' old claims
        self.claims = {name: self._node_claim(name) for name in incoming.spans}
        self.warnings: list[str] = []

    def run(self) -> Merged:
        old, incoming = self.old, self.incoming
        first_rows = np.full(len(incoming.ids), -1, np.int32)
        first_rows[incoming.numbers[::-1]] = np.arange(len(incoming.numbers))[::-1]
        numbers, nodes = self._nodes_to_write(first_rows)
        gone = self._withdrawn(old.id_hashes, "nodes")
        places = np.where(np.append(gone, True)[self.old_places], -1, self.old_places).astype(np.int32)
        places[numbers] = len(old.nodes) + np.arange(len(numbers))
        starts, ends = gather(places, incoming.starts), gather(places, incoming.ends)
        given, hashes = self._resolve_relationships(starts, ends, places)
        new, dropped = self._relationships_to_write(given, hashes)
        dropped |= gone[old.starts] | gone[old.ends]
        ids = incoming.ids.take(numbers).spilled()
        added = Graph(ids, nodes, gather(starts, new), gather(ends, new), incoming.relationships.take(new))
        node_rows = np.sort(first_rows[first_rows >= 0])
        labels, types = count_names(incoming.nodes, node_rows), count_names(incoming.relationships, given)
        change = Change(nonzero(gone), nonzero(dropped), added)
        return Merged(change, self._ledger(), labels, types, len(node_rows), self.warnings)

    def _node_claim(self, name: str) -> Claim:
        incoming, columns = self.incoming, dict[Names, frozenset[str]]()
        span, earlier = incoming.spans[name][0], self.old_ledger.get(name, Claim())
        for group in incoming.nodes.take(np.arange(span.start, span.stop)).row_groups:
            columns[group.names] = columns.get(group.names, frozenset()) | {column for column, _ in group.columns}
        plan = {
            table: entry
            for table, entry in incoming.plans[name].items()
            if name and (entry.get("references") or entry.get("label_from") or is_shard(name, entry))
        }
        companions = earlier.companions | {*self.named} if plan else frozenset()
        nodes = sorted_unique(self.edge_list.id_hashes[incoming.numbers[span]])
        claim = Claim(nodes, columns=columns, plan=plan, companions=companions, first_plan=earlier.first_plan)
        return earlier | claim if name in incoming.partial else claim

    def _ledger(self) -> Ledger:
        ledger = {**self.old_ledger, **self.claims}
        if UNNAMED in self.claims and UNNAMED in self.old_ledger:
            ledger[UNNAMED] |= self.old_ledger[UNNAMED]
        return ledger

    def _withdrawn(self, hashes: Hashes, part: Literal["nodes", "relationships"]) -> Bools:
        """Which of the old graph's nodes or relationships a reloaded source gave before, and none gives now."""
        withdrawn = isin_any(hashes, (getattr(claim, part) for claim in self.reloaded))
        given_now = (getattr(claim, part) for claim in self._ledger().values())
        withdrawn[withdrawn] = ~isin_any(compress(hashes, withdrawn), given_now)
        return withdrawn

    def _nodes_to_write(self, first_rows: Ints) -> tuple[Ints, PropertyTable]:
        """The nodes that are new or differ, and their places in the incoming ids."""
        incoming = self.incoming
        first = first_rows[incoming.numbers]
        is_first, old_places = first == np.arange(len(first)), self.old_places[incoming.numbers]
        differs = np.zeros(len(first_rows), np.bool_)
        if not is_first.all() or (old_places >= 0).any():
            hashes, old_hashes = hash_rows(incoming.nodes), np.append(hash_rows(self.old.nodes), np.uint64(0))
            changed = (old_places >= 0) & (hashes != old_hashes[old_places])
            differs[incoming.numbers[changed | (hashes != hashes[first])]] = True
        new_rows = nonzero(is_first & (old_places < 0) & ~differs[incoming.numbers])
        merged = self._merge_with_stored(self._merge_duplicates(nonzero(differs[incoming.numbers])))
        rows, order = PropertyTable.of(merged.values())
        numbers = concatenate((incoming.numbers[new_rows], np.array(list(merged), np.int32)[order]), np.int32)
        return numbers, incoming.nodes.take(new_rows) + rows

    def _merge_duplicates(self, places: Ints) -> dict[int, Row]:
        """One row for each id among the incoming rows at these places. A later row overrides an earlier one."""
        merged: dict[int, Row] = {}
        conflicts: dict[int, str] = {}
        for number, row in zip(self.incoming.numbers[places].tolist(), self.incoming.nodes.take(places), strict=True):
            if (earlier := merged.get(number)) and (name := _conflicting_property(earlier, row)):
                conflicts[number] = name
            merged[number] = _overlay(earlier, row) if earlier else row
        self._warn(conflicts, "given more than once with different values", "the last was kept")
        return merged

    def _merge_with_stored(self, rows: dict[int, Row]) -> dict[int, Row]:
        """Lay the incoming rows over the stored nodes, and drop the rows that would change nothing."""
        numbers = np.array([number for number in rows if self.old_places[number] >= 0], np.int32)
        hashes = self.edge_list.id_hashes[numbers]
        shared = isin_any(hashes, (claim.nodes for name, claim in self.old_ledger.items() if name not in self.named))
        owned = isin_any(hashes, (claim.nodes for claim in self.reloaded)) & ~shared
        foreign = isin_any(hashes, (claim.nodes for name, claim in self.old_ledger.items() if name not in self.claims))
        columns = reduce(or_, (Claim(columns=claim.columns) for claim in self.reloaded), Claim()).columns
        plans = (entry for plan in self.incoming.plans.values() for entry in plan.values())
        numbered = {entry.get("label") for entry in plans if entry.get("key") == []}
        conflicts: dict[int, str] = {}
        old_rows = self.old.nodes.pick(self.old_places[numbers])
        for number, old, is_owned, is_foreign in zip(numbers.tolist(), old_rows, owned, foreign, strict=True):
            if is_foreign and (name := _conflicting_property(old, rows[number])):
                conflicts[number] = name
                if numbered.intersection(rows[number].names):
                    raise LoadError(
                        f"{self.incoming.ids[number]!r} came from another source, and a table with no key would "
                        "overwrite it; load the sources together, or set `key` or `label` in the settings"
                    )
            rest = _without_source(old, rows[number].names, columns) if is_owned else old
            rows[number] = _overlay(rest, rows[number])
            if rows[number].same_as(old):
                del rows[number]
        self._warn(conflicts, "loaded before from another source with different values", "the new ones were kept")
        return rows

    def _warn(self, conflicts: dict[int, str], what: str, outcome: str) -> None:
        for number, name in list(conflicts.items())[:1]:
            count = "1 node was" if len(conflicts) == 1 else f"{len(conflicts):,} nodes were"
            self.warnings.append(f"{count} {what}, such as {name!r} of {self.incoming.ids[number]!r}; {outcome}")

    def _resolve_relationships(self, starts: Ints, ends: Ints, places: Ints) -> tuple[Ints, Hashes]:
        """The relationships whose ends exist, each once however many sources give it, and their hashes."""
        incoming = self.incoming
        has_ends = (starts >= 0) & (ends >= 0)
        self._warn_of_dangling(has_ends, places)
        hashes = self.edge_list.relationship_hashes
        hashes = spooled((disambiguate(hashes[span]) for _, span in incoming.spans.values()), np.uint64)
        for name, (_, span) in incoming.spans.items():
            kept = self._relationships_of_skipped_rows(name) if name in incoming.partial else hashes[:0]
            own = spooled((compress(hashes[span], has_ends[span]), kept), np.uint64)
            self.claims[name] = replace(self.claims[name], relationships=sorted_copy(own))
        if len(incoming.spans) > 1:
            has_ends &= disambiguate(hashes) == hashes  # true only of the first copy of each hash
        return nonzero(has_ends), hashes if has_ends.all() else compress(hashes, has_ends)

    def _relationships_of_skipped_rows(self, name: str) -> Hashes:
        """The relationships that a source gave before from nodes that it does not give now."""
        given = np.sort(self.edge_list.id_hashes[self.incoming.numbers[self.incoming.spans[name][0]]])
        old_hashes = disambiguate(self.old.relationship_hashes)[~isin_any(self.old.id_hashes, [given])[self.old.starts]]
        return old_hashes[isin_any(old_hashes, [self.old_ledger.get(name, Claim()).relationships])]

    def _warn_of_dangling(self, has_ends: Bools, places: Ints) -> None:
        incoming, missing = self.incoming, dict[str, list[Array]]()
        for (span, _), origin in zip(incoming.relationships.spans(), incoming.origins, strict=True):
            if len(dangling := np.flatnonzero(~has_ends[span]) + span.start):
                ends = incoming.ends[dangling]
                missing.setdefault(origin, []).append(np.where(places[ends] < 0, ends, incoming.starts[dangling]))
        for origin, parts in missing.items():
            numbers = concatenate(parts, np.int32)
            examples = ", ".join(repr(incoming.ids[number]) for number in sorted_unique(numbers)[:3].tolist())
            count = f"{len(numbers):,} dangling reference{'s' * (len(numbers) > 1)}"
            self.warnings.append(f"{origin}: {count} made no relationship, as there is no node {examples}")

    def _relationships_to_write(self, given: Ints, hashes: Hashes) -> tuple[Ints, Bools]:
        """Which of the given relationships to add, and which of the old ones to remove."""
        if not len(self.old.starts):
            return given, np.zeros(0, np.bool_)
        old_hashes = disambiguate(self.old.relationship_hashes)
        absent = ~isin_any(hashes, [sorted_copy(old_hashes)])
        new, hashes = compress(given, absent), compress(hashes, absent)
        dropped = self._withdrawn(old_hashes, "relationships")
        if not len(new):
            return new, dropped
        new_ends, old_ends = gather(_endpoint_hashes(self.edge_list), new), _endpoint_hashes(self.old)
        # A relationship that was loaded before, and whose properties the user has changed since, is not added again.
        old_claims = (self.old_ledger[name] for name in self.claims if name in self.old_ledger)
        again = nonzero(isin_any(hashes, (claim.relationships for claim in old_claims)))
        all_claims = [*self.old_ledger.values(), *self.claims.values()]
        unclaimed = ~isin_any(old_hashes, (claim.relationships for claim in all_claims))
        wanted = np.ones(len(new), np.bool_)
        wanted[again[_paired(new_ends[again], old_ends[unclaimed])]] = False
        if UNNAMED in self.claims and UNNAMED in self.old_ledger:
            # A source without a name removes nothing, but a relationship that it gives with new properties is updated.
            others = (claim for name, claim in self._ledger().items() if name != UNNAMED)
            current = isin_any(old_hashes, (claim.relationships for claim in [*others, self.claims[UNNAMED]]))
            earlier = nonzero(isin_any(old_hashes, [self.old_ledger[UNNAMED].relationships]) & ~current)
            updates = wanted & isin_any(hashes, [self.claims[UNNAMED].relationships])
            dropped[earlier[_paired(old_ends[earlier], new_ends[updates])]] = True
        return new[wanted], dropped


def _endpoint_hashes(graph: Graph) -> Hashes:
    """Hashes of the relationships' ends and types alone."""
    bare = PropertyTable(
        RowGroup(group.names, group.size, pa.record_batch({})) for group in graph.relationships.row_groups
    )
    return replace(graph, relationships=bare).relationship_hashes


def _paired(these: Hashes, those: Hashes) -> Bools:
    """Multiset intersection: which of `these` pair off with an equal hash in `those`, each used at most once."""
    return isin_any(disambiguate(these), [np.sort(disambiguate(those))])


def _overlay(under: Row, over: Row) -> Row:
    return Row(tuple(sorted({*under.names, *over.names})), under.properties | over.properties)


def _without_source(row: Row, labels: Names, columns: Mapping[Names, frozenset[str]]) -> Row:
    """A stored node without the labels and properties that its source gave it. The source now gives `labels`."""
    fitting = [names for names in columns if {*names} <= {*row.names}]
    given = labels if labels in fitting else max(fitting, key=len, default=())
    properties = {name: value for name, value in row.properties.items() if name not in columns.get(given, ())}
    return Row(tuple(name for name in row.names if name not in given), properties)


def _conflicting_property(a: Row, b: Row) -> str | None:
    return next((name for name, v in a.properties.items() if not same_value(v, b.properties.get(name, v))), None)


def count_names(rows: PropertyTable, places: Ints) -> Counter[str]:
    """How many of the rows at these ascending places have each label or type."""
    counts = Counter[str]()
    for span, group in rows.spans():
        first, end = places.searchsorted(np.array([span.start, span.stop], np.int32))
        counts.update(dict.fromkeys(group.names, int(end - first)))
    return +counts
