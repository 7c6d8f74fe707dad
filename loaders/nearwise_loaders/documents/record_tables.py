"""A document's kinds of record as tables, so that the inference of `relational/` applies to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from ..relational.profiles import LoadNames, TableProfile
from ..relational.rows import RowBatch, as_rows
from ..relational.schema import TableSchema
from .containers import Nesting
from .kinds import ANY_ID
from .records import RecordWriter
from .repeats import MergedRecords

_MAX_FIELDS = 500  # The names of any more are data, such as the words of an index.
_COMPARED_RECORDS = 50
_EMPTY = pa.scalar("", pa.large_string())


class RecordTables:
    """A member of a `TableGroup`. `tables` has one for each kind, once the group has opened it."""

    def __init__(self, place: str, records: RecordWriter, warnings: list[str]) -> None:
        self.place, self.records, self.warnings = place, records, warnings
        self.nesting = Nesting(records.kinds)
        self.merged = MergedRecords(records, self.nesting.nested)
        self.tables: dict[str, TableSchema] = {}
        links = (link for kind in records.kinds.values() for link in kind.link_fields.values())
        self._has_idrefs = any(link.target == ANY_ID for link in links)

    def open(self) -> list[TableSchema]:
        self.tables = {name: self._table(name) for name in self.nesting.parents}
        for name, table in self.tables.items():
            table.parents = [self.tables[parent] for parent in self.nesting.parents[name]]
        return list(self.tables.values())

    def profiles(self, names: LoadNames) -> list[TableProfile]:
        profiles = [_RecordProfile(table, names, self) for table in self.tables.values()]
        for profile in profiles:
            for rows in self.read(profile.table, ()):
                profile.observe(rows.columns, len(rows))
            profile.finish()
        return list(profiles)

    def read(self, table: TableSchema, _: Sequence[str]) -> Iterator[RowBatch]:
        return map(as_rows, self.merged.nodes(table.name))

    def ancestors(self, ids: list[str]) -> dict[str, set[str]]:
        """The records within which each of these lies."""
        found: dict[str, set[str]] = {id: set() for id in ids}
        level = {id: {id} for id in ids}  # from a record to those of `ids` that are in it
        while level:
            wanted, above = pa.array(list(level), pa.string()), dict[str, set[str]]()
            for batch in (batch for batch in self.records.spool.relationships() if not batch.origin):
                mask = pc.is_in(batch.ends, wanted)
                for start, end in zip(
                    *(side.filter(mask).to_pylist() for side in (batch.starts, batch.ends)), strict=True
                ):
                    above.setdefault(start, set()).update(level[end])
            for ancestor, inner in above.items():
                for id in inner:
                    found[id].add(ancestor)
            level = above
        return found

    def _table(self, name: str) -> TableSchema:
        kind = self.records.kinds[name]
        key = next(iter(kind.keys_used)) if len(kind.keys_used) == 1 else ()
        columns = list(dict.fromkeys([*islice(self.records.spool.fields((name,)), _MAX_FIELDS), *key]))
        # Records were split as they were read, and one that has made links already must stay a node.
        is_linked = bool(kind.link_fields or kind.composite)
        settings = replace(kind.settings, split={}, join=False if is_linked else kind.settings.join)
        table = TableSchema(name, f"{self.place}, {name}", columns, key=key, settings=settings, document=self.place)
        table.nested, table.is_linked = name in self.nesting.nested, is_linked
        table.has_declared_links = self._has_idrefs
        return table


class _RecordProfile(TableProfile):
    def __init__(self, table: TableSchema, names: LoadNames, document: RecordTables) -> None:
        super().__init__(table, names, document.read, document.warnings)
        self._document = document

    def finish(self) -> TableProfile:
        super().finish()
        for name, values in self.values.items():
            if values.type != pa.int64():
                if (is_empty := pc.equal(values, _EMPTY)).true_count:
                    values = self.values[name] = pc.if_else(is_empty, None, values)
                if not all(text is None or text.lstrip("-").isdecimal() for text in values[:16].to_pylist()):
                    continue
                with suppress(pa.ArrowInvalid):  # XML's numbers are text, and so are the ids of many APIs.
                    if (integers := values.cast(pa.int64())).cast(values.type).equals(values):
                        self.values[name] = integers
        return self

    def restates(self, column: str, other: TableProfile, target: str) -> bool:
        """A nested record may also repeat the identifier of a record that it lies in, and is linked to already."""
        if other is self or other.table.document != self.table.document or column in self.lists:
            return super().restates(column, other, target)
        if not self.table.nested or not self._lies_in(other.table):
            return False
        own = {}
        for rows in self.read(self.table, ()):
            rows = rows.filter(rows.have([column]))
            assert rows.ids is not None
            own = dict(
                islice(zip(rows.ids.to_pylist(), rows.key([column]).to_pylist(), strict=True), _COMPARED_RECORDS)
            )
            if own:
                break
        ids: dict[str, str] = {}
        for rows in other.read(other.table, ()):
            rows = rows.filter(pc.is_in(rows.key([target]), pa.array(list(own.values()), pa.string())))
            assert rows.ids is not None
            ids |= dict(zip(rows.key([target]).to_pylist(), rows.ids.to_pylist(), strict=True))
        ancestors = self._document.ancestors(list(own))
        same = [ids[value] in ancestors[id] for id, value in own.items() if value in ids]
        return 2 * sum(same) > len(same)

    def _lies_in(self, outer: TableSchema) -> bool:
        seen, pending = set(), list(self.table.parents)
        while pending:
            if (table := pending.pop()) not in seen:
                seen.add(table)
                pending += table.parents
        return outer in seen
