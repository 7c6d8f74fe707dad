"""Works out what a load changes.

A source owns what it gave last time. Loading it again adds what is new, updates what differs, and removes what has
left it, unless another source gives that too. Labels and properties that came from elsewhere stay.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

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


@dataclass
class Merged:
    change: Change
    ledger: Ledger
    labels: Counter[str]  # what the sources hold, whether or not the store had it already
    types: Counter[str]
    nodes: int
    warnings: list[str] = field(default_factory=list)


def merge(old: Graph, ledger: Ledger, incoming: Incoming) -> Merged:
    return _Merge(old, ledger, incoming).group()


class _Merge:
    def __init__(self, old: Graph, ledger: Ledger, incoming: Incoming) -> None:
        self.old, self.before, self.incoming = old, ledger, incoming
        self.links = Graph(incoming.ids, PropertyTable(), incoming.starts, incoming.ends, incoming.relationships)
        self.known = old.ids.find_all(incoming.ids.to_arrow())  # each id's place in the old graph, or -1
        self.named = [name for name in incoming.spans if name != UNNAMED]
        self.claims = {name: self._node_claim(name) for name in incoming.spans}
        self.warnings: list[str] = []

    def group(self) -> Merged:
        old, incoming = self.old, self.incoming
        firsts = np.full(len(incoming.ids), -1, np.int32)
        firsts[incoming.numbers[::-1]] = np.arange(len(incoming.numbers))[::-1]
        numbers, nodes = self._nodes_to_write(firsts)
        gone = self._left(old.id_hashes, "nodes")
        places = np.where(np.append(gone, True)[self.known], -1, self.known).astype(np.int32)
        places[numbers] = len(old.nodes) + np.arange(len(numbers))
        starts, ends = gather(places, incoming.starts), gather(places, incoming.ends)
        given, hashes = self._resolved(starts, ends, places)
        new, dropped = self._relationships_to_write(given, hashes)
        dropped |= gone[old.starts] | gone[old.ends]
        ids = incoming.ids.take(numbers).spilled()
        added = Graph(ids, nodes, gather(starts, new), gather(ends, new), incoming.relationships.take(new))
        labels, types = _counts(incoming.nodes, np.sort(firsts[firsts >= 0])), _counts(incoming.relationships, given)
        change, count = Change(nonzero(gone), nonzero(dropped), added), int(np.count_nonzero(firsts >= 0))
        return Merged(change, self._ledger(), labels, types, count, self.warnings)

    def _node_claim(self, name: str) -> Claim:
        incoming, shapes = self.incoming, dict[Names, frozenset[str]]()
        span, earlier = incoming.spans[name][0], self.before.get(name, Claim())
        for group in incoming.nodes.take(np.arange(span.start, span.stop)).row_groups:
            shapes[group.names] = shapes.get(group.names, frozenset()) | {column for column, _ in group.columns}
        plan = {table: entry for table, entry in incoming.plans[name].items() if name and entry.get("references")}
        companions = earlier.companions | {*self.named} if plan else frozenset()
        claim = Claim(
            sorted_unique(self.links.id_hashes[incoming.numbers[span]]), shapes=shapes, plan=plan, companions=companions
        )
        return earlier | claim if name in incoming.partial else claim

    def _ledger(self) -> Ledger:
        ledger = {**self.before, **self.claims}
        if UNNAMED in self.claims and UNNAMED in self.before:
            ledger[UNNAMED] |= self.before[UNNAMED]
        return ledger

    def _left(self, hashes: Hashes, part: str) -> Bools:
        """Which of the old graph's nodes or relationships a reloaded source gave before, and none gives now."""
        had = isin_any(hashes, (getattr(self.before[name], part) for name in self.named if name in self.before))
        had[had] = ~isin_any(compress(hashes, had), (getattr(claim, part) for claim in self._ledger().values()))
        return had

    def _nodes_to_write(self, firsts: Ints) -> tuple[Ints, PropertyTable]:
        """The nodes that are new or differ, and their places in the incoming ids."""
        incoming = self.incoming
        first = firsts[incoming.numbers]
        is_first, known = first == np.arange(len(first)), self.known[incoming.numbers]
        differs = np.zeros(len(firsts), np.bool_)
        if not is_first.all() or (known >= 0).any():
            hashes, had = hash_rows(incoming.nodes), np.append(hash_rows(self.old.nodes), np.uint64(0))
            differs[incoming.numbers[(hashes != hashes[first]) | ((known >= 0) & (hashes != had[known]))]] = True
        plain = nonzero(is_first & (known < 0) & ~differs[incoming.numbers])
        merged = self._with_old(self._with_each_other(nonzero(differs[incoming.numbers])))
        rows, order = PropertyTable.of(merged.values())
        numbers = concatenate((incoming.numbers[plain], np.array(list(merged), np.int32)[order]), np.int32)
        return numbers, incoming.nodes.take(plain) + rows

    def _with_each_other(self, places: Ints) -> dict[int, Row]:
        merged: dict[int, Row] = {}
        clashes: dict[int, str] = {}
        for number, row in zip(self.incoming.numbers[places].tolist(), self.incoming.nodes.take(places), strict=True):
            if (earlier := merged.get(number)) and (name := _clash(earlier, row)):
                clashes[number] = name
            merged[number] = _laid_over(earlier, row) if earlier else row
        self._warn_of(clashes, "given more than once with different values", "the last was kept")
        return merged

    def _with_old(self, rows: dict[int, Row]) -> dict[int, Row]:
        numbers = np.array([number for number in rows if self.known[number] >= 0], np.int32)
        hashes = self.links.id_hashes[numbers]
        own = [self.before[name] for name in self.named if name in self.before]
        shared = isin_any(hashes, (claim.nodes for name, claim in self.before.items() if name not in self.named))
        owned = isin_any(hashes, (claim.nodes for claim in own)) & ~shared
        foreign = isin_any(hashes, (claim.nodes for name, claim in self.before.items() if name not in self.claims))
        shapes = reduce(or_, (Claim(shapes=claim.shapes) for claim in own), Claim()).shapes
        plans = (entry for plan in self.incoming.plans.values() for entry in plan.values())
        numbered = {entry.get("label") for entry in plans if entry.get("key") == []}
        clashes: dict[int, str] = {}
        olds = self.old.nodes.pick(self.known[numbers])
        for number, old, is_owned, is_foreign in zip(numbers.tolist(), olds, owned, foreign, strict=True):
            if is_foreign and (name := _clash(old, rows[number])):
                clashes[number] = name
                if numbered.intersection(rows[number].names):
                    raise LoadError(
                        f"{self.incoming.ids[number]!r} came from another source, and a table with no key would "
                        "overwrite it; load the sources together, or set `key` or `label` in the settings"
                    )
            rest = _users_part(old, rows[number].names, shapes) if is_owned else old
            rows[number] = _laid_over(rest, rows[number])
            if rows[number].same_as(old):
                del rows[number]
        self._warn_of(clashes, "loaded before from another source with different values", "the new ones were kept")
        return rows

    def _warn_of(self, clashes: dict[int, str], what: str, outcome: str) -> None:
        for number, name in list(clashes.items())[:1]:
            count = "1 node was" if len(clashes) == 1 else f"{len(clashes):,} nodes were"
            self.warnings.append(f"{count} {what}, such as {name!r} of {self.incoming.ids[number]!r}; {outcome}")

    def _resolved(self, starts: Ints, ends: Ints, places: Ints) -> tuple[Ints, Hashes]:
        """The relationships whose ends exist, each once however many sources give it, and their hashes."""
        incoming = self.incoming
        whole = (starts >= 0) & (ends >= 0)
        self._warn_of_dangling(whole, places)
        hashes = self.links.relationship_hashes
        hashes = spooled((disambiguate(hashes[span]) for _, span in incoming.spans.values()), np.uint64)
        for name, (_, span) in incoming.spans.items():
            kept = self._of_skipped_rows(name) if name in incoming.partial else hashes[:0]
            own = spooled((compress(hashes[span], whole[span]), kept), np.uint64)
            self.claims[name] = replace(self.claims[name], relationships=sorted_copy(own))
        if len(incoming.spans) > 1:
            whole &= disambiguate(hashes) == hashes  # which holds of each first copy
        return nonzero(whole), hashes if whole.all() else compress(hashes, whole)

    def _of_skipped_rows(self, name: str) -> Hashes:
        """The relationships that a source gave before from nodes that it does not give now."""
        given = np.sort(self.links.id_hashes[self.incoming.numbers[self.incoming.spans[name][0]]])
        had = disambiguate(self.old.relationship_hashes)[~isin_any(self.old.id_hashes, [given])[self.old.starts]]
        return had[isin_any(had, [self.before.get(name, Claim()).relationships])]

    def _warn_of_dangling(self, whole: Bools, places: Ints) -> None:
        incoming, missing = self.incoming, dict[str, list[Array]]()
        for (span, _), origin in zip(incoming.relationships.spans(), incoming.origins, strict=True):
            if len(loose := np.flatnonzero(~whole[span]) + span.start):
                ends = incoming.ends[loose]
                missing.setdefault(origin, []).append(np.where(places[ends] < 0, ends, incoming.starts[loose]))
        for origin, parts in missing.items():
            numbers = concatenate(parts, np.int32)
            examples = ", ".join(repr(incoming.ids[number]) for number in sorted_unique(numbers)[:3].tolist())
            count = f"{len(numbers):,} dangling reference{'s' * (len(numbers) > 1)}"
            self.warnings.append(f"{origin}: {count} made no relationship, as there is no node {examples}")

    def _relationships_to_write(self, given: Ints, hashes: Hashes) -> tuple[Ints, Bools]:
        """Which of the given relationships to add, and which of the old ones to remove."""
        if not len(self.old.starts):
            return given, np.zeros(0, np.bool_)
        had = disambiguate(self.old.relationship_hashes)
        absent = ~isin_any(hashes, [sorted_copy(had)])
        new, hashes, dropped = compress(given, absent), compress(hashes, absent), self._left(had, "relationships")
        if not len(new):
            return new, dropped
        new_ends, old_ends = gather(_ends(self.links), new), _ends(self.old)
        # One that was loaded before, and whose properties the user has changed since, is not loaded a second time.
        again = nonzero(
            isin_any(hashes, (self.before[name].relationships for name in self.claims if name in self.before))
        )
        theirs = ~isin_any(had, (claim.relationships for claim in [*self.before.values(), *self.claims.values()]))
        wanted = np.ones(len(new), np.bool_)
        wanted[again[_paired(new_ends[again], old_ends[theirs])]] = False
        if UNNAMED in self.claims and UNNAMED in self.before:
            # A source without a name removes nothing, but a relationship that it gives with new properties is updated.
            others = (claim for name, claim in self._ledger().items() if name != UNNAMED)
            current = isin_any(had, (claim.relationships for claim in [*others, self.claims[UNNAMED]]))
            earlier = nonzero(isin_any(had, [self.before[UNNAMED].relationships]) & ~current)
            updates = wanted & isin_any(hashes, [self.claims[UNNAMED].relationships])
            dropped[earlier[_paired(old_ends[earlier], new_ends[updates])]] = True
        return new[wanted], dropped


def _ends(graph: Graph) -> Hashes:
    """Hashes of the relationships' ends and types alone."""
    bare = PropertyTable(
        RowGroup(group.names, group.size, pa.record_batch({})) for group in graph.relationships.row_groups
    )
    return replace(graph, relationships=bare).relationship_hashes


def _paired(these: Hashes, those: Hashes) -> Bools:
    """Which of these have an equal among those, each of which serves once."""
    return isin_any(disambiguate(these), [np.sort(disambiguate(those))])


def _laid_over(under: Row, over: Row) -> Row:
    return Row(tuple(sorted({*under.names, *over.names})), under.properties | over.properties)


def _users_part(row: Row, labels: Names, shapes: Mapping[Names, frozenset[str]]) -> Row:
    """A node without what its source gave it, which now gives it these labels."""
    fitting = [names for names in shapes if {*names} <= {*row.names}]
    given = labels if labels in fitting else max(fitting, key=len, default=())
    properties = {name: value for name, value in row.properties.items() if name not in shapes.get(given, ())}
    return Row(tuple(name for name in row.names if name not in given), properties)


def _clash(a: Row, b: Row) -> str | None:
    return next((name for name, v in a.properties.items() if not same_value(v, b.properties.get(name, v))), None)


def _counts(rows: PropertyTable, places: Ints) -> Counter[str]:
    counts = Counter[str]()
    for span, group in rows.spans():
        first, end = places.searchsorted(np.array([span.start, span.stop], np.int32))
        counts.update(dict.fromkeys(group.names, int(end - first)))
    return +counts
