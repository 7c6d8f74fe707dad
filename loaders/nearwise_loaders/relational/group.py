"""`TableGroup`: the files and tables of one load, among which references are found."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

from ..batches import NodeBatch
from ..settings import LoadSettings
from .inference import infer
from .lookup import NodeLookup
from .profiles import LoadNames, TableProfile
from .rows import RowBatch, as_rows
from .schema import TableSchema, decide_join_tables, declare_references


class Member(Protocol):
    """Some tables of a group: those of all the CSV files, or the kinds of record in one document."""

    def open(self) -> Sequence[TableSchema]:
        """Find the tables and their columns."""

    def profiles(self, names: LoadNames) -> Sequence[TableProfile]:
        """Profile each of the tables that `open` found."""


class TableGroup:
    """Nothing is read until `settle` is called.

    Attributes:
        members: The files and tables. Add them all before the group is settled.
        tables: The tables of all members, with their keys and references once the group is settled.
        stored: Gives the nodes of a table that was loaded before, by its label.
        lookup: Finds the nodes of any of the tables.
    """

    def __init__(self, settings: LoadSettings | None) -> None:
        self._settings = settings
        self.members: list[Member] = []
        self._is_settled = False
        self.tables: list[TableSchema] = []
        self.lookup = NodeLookup(self._read)
        self.stored: Callable[[str], Iterable[NodeBatch]] = lambda label: ()

    def settle(self) -> None:
        """Make the first pass over every member, unless it has been made."""
        if self._is_settled:
            return
        self.tables = [table for member in self.members for table in member.open()]
        names = LoadNames.of(self.tables)
        profiles = [profile for member in self.members for profile in member.profiles(names)]
        self._readers = {each.table: each.read for each in profiles}
        for table in self.tables:
            declare_references(table, self.tables, self._settings)
        infer(profiles)
        decide_join_tables(self.tables)
        self._is_settled = True

    def unsettle(self) -> None:
        """Have the next `settle` read the members again, as they may have changed."""
        self._is_settled, self.lookup = False, NodeLookup(self._read)

    def _read(self, table: TableSchema, names: Sequence[str]) -> Iterator[RowBatch]:
        return self._readers[table](table, names) if table in self._readers else map(as_rows, self.stored(table.label))
