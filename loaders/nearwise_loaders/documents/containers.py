"""How a document's kinds of record lie within each other, and which of them only hold the others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .kinds import RecordKind


class Nesting:
    """A container is a single record at the top, or within other containers: the root, or the `<nodes>` element."""

    def __init__(self, kinds: Mapping[str, RecordKind]) -> None:
        self._kinds = kinds
        self.parents = {name: self._parents(kind) for name, kind in kinds.items() if kind.count}
        """For each kind, the kinds that hold it, once those that make no nodes are passed over."""
        self.children: dict[str, set[str]] = {name: set() for name in kinds}
        for name, parents in self.parents.items():
            for parent in parents:
                self.children[parent].add(name)
        self.containers = {name for name in self.parents if kinds[name].count == 1 and not kinds[name].is_listed}
        while inner := {name for name in self.containers if not self.containers.issuperset(self.parents[name])}:
            self.containers -= inner
        self.nested = {name for name, parents in self.parents.items() if not self.containers.issuperset(parents)}
        """The kinds that lie within records, and not merely within containers."""

    def around(self, names: Iterable[str]) -> set[str]:
        """The containers that hold these kinds, directly or within other containers."""
        found, pending = set[str](), list(names)
        while pending:
            pending += (new := self.containers.intersection(self.parents[pending.pop()]) - found)
            found |= new
        return found

    def _parents(self, kind: RecordKind) -> list[str]:
        found, pending = set[str](), list(kind.parents)
        while pending:
            if (name := pending.pop()) not in found and name in self._kinds:
                found.add(name)
                pending += self._kinds[name].parents if self._kinds[name].dissolved else ()
        return sorted(name for name in found if self._kinds[name].count)
