"""The object that `Database.edit` hands out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from nearwise_loaders.batches import MAX_ID_LENGTH
from nearwise_loaders.values import storable

from ...errors import QueryError
from ..edit import Edit, NewRelationship
from ..snapshot import Snapshot
from ..table import Names, Row
from .names import fault_in

Properties = Mapping[str, Any] | None


class Editor:
    """Gathers changes to the graph. They are checked as they are made, and written together when the block ends.

    Properties are given as a mapping, as keyword arguments, or both. A value of None removes a property.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._edit = Edit()
        self._links: dict[str, list[int]] = {}  # the new relationships at each node, as keys of the edit's `links`
        self._made = 0
        self._open = True

    def add_node(self, id: str, /, labels: str | Iterable[str] = (), properties: Properties = None, **more: Any) -> str:
        """Add a node with an id that no other has, and return the id."""
        self._check_open()
        if not isinstance(id, str) or not 0 < len(id) <= MAX_ID_LENGTH or storable(id) != id:
            raise QueryError(f"a node's id is text of 1 to {MAX_ID_LENGTH:,} characters, not {str(id)[:60]!r}")
        if self._exists(id):
            raise QueryError(f"a node already has the id {id!r}; change it with update_node")
        self._edit.nodes[id] = _updated(Row(_labels(labels), {}), properties, more)
        return id

    def update_node(self, id: str, /, properties: Properties = None, **more: Any) -> None:
        """Set some of a node's properties; the others stay."""
        self._edit.nodes[id] = _updated(self._node(id), properties, more)

    def set_labels(self, id: str, labels: str | Iterable[str]) -> None:
        """Give a node these labels in place of those it has."""
        self._edit.nodes[id] = self._node(id)._replace(names=_labels(labels))

    def remove_node(self, id: str, /) -> None:
        """Remove a node and its relationships."""
        self._node(id)
        if (node := self._number(id)) >= 0:
            for offsets, _, numbers in (self._snapshot.outgoing, self._snapshot.incoming):
                self._edit.relationships |= dict.fromkeys(numbers[offsets[node] : offsets[node + 1]].tolist())
            self._edit.nodes[id] = None
        else:
            del self._edit.nodes[id]
        for key in self._links.pop(id, ()):
            self._edit.links.pop(key, None)

    def add_relationship(self, start: str, type: str, end: str, /, properties: Properties = None, **more: Any) -> None:
        """Add a relationship, even if the nodes already have one of this type."""
        self._node(start)
        self._node(end)
        self._edit.links[self._made] = NewRelationship(start, end, _updated(Row((_name(type),), {}), properties, more))
        for id in (start, end):
            self._links.setdefault(id, []).append(self._made)
        self._made += 1

    def update_relationship(
        self, start: str, type: str, end: str, /, properties: Properties = None, **more: Any
    ) -> int:
        """Set properties on each relationship of this type from start to end, and return how many there are."""
        old, new = self._between(start, type, end)
        snapshot, edit = self._snapshot, self._edit
        for number in old:
            row = edit.relationships.get(number) or snapshot.relationship_table[snapshot.relationship_rows[number]]
            edit.relationships[number] = _updated(row, properties, more)
        for key in new:
            edit.links[key] = edit.links[key]._replace(row=_updated(edit.links[key].row, properties, more))
        return len(old) + len(new)

    def remove_relationship(self, start: str, type: str, end: str, /) -> int:
        """Remove each relationship of this type from start to end, and return how many there were."""
        old, new = self._between(start, type, end)
        self._edit.relationships |= dict.fromkeys(old)
        for key in new:
            del self._edit.links[key]
        return len(old) + len(new)

    def _finish(self) -> Edit:
        self._open = False
        return self._edit

    def _check_open(self) -> None:
        if not self._open:
            raise QueryError("this edit has ended; start another with `with db.edit() as graph:`")

    def _number(self, id: str) -> int:
        return int(self._snapshot.find([id])[0])

    def _exists(self, id: str) -> bool:
        return self._edit.nodes[id] is not None if id in self._edit.nodes else self._number(id) >= 0

    def _node(self, id: str) -> Row:
        self._check_open()
        if isinstance(id, str) and id in self._edit.nodes:
            if (row := self._edit.nodes[id]) is None:
                raise QueryError(f"the node {id!r} was removed earlier in this edit")
            return row
        return self._snapshot.node_table[self._snapshot.node_rows[self._snapshot.resolve([id])[0]]]

    def _between(self, start: str, type: str, end: str) -> tuple[list[int], list[int]]:
        """The snapshot's relationships that fit, and the new ones."""
        self._node(start)
        self._node(end)
        snapshot, edit, old = self._snapshot, self._edit, []
        if (node := self._number(start)) >= 0 and type in snapshot.types:
            span = slice(*snapshot.out_offsets[node : node + 2])
            fits = (snapshot.ends[span] == self._number(end)) & (snapshot.type_of[span] == snapshot.types.index(type))
            old = [number for number in (fits.nonzero()[0] + span.start).tolist() if edit.relationships.get(number, 1)]
        links = {key: edit.links[key] for key in self._links.get(start, ()) if key in edit.links}
        new = [key for key, link in links.items() if (link.start, link.row.names[0], link.end) == (start, type, end)]
        if not old and not new:
            raise QueryError(f"there is no {type!r} relationship from {start!r} to {end!r}")
        return old, new


def _name(name: str) -> str:
    if fault := fault_in(name):
        raise QueryError(f"the name {fault}")
    return name


def _labels(labels: str | Iterable[str]) -> Names:
    if not isinstance(labels, Iterable) or isinstance(labels, Mapping):
        raise QueryError(f"labels are a string or a list of strings, not {labels!r}")
    return tuple(sorted(set(map(_name, [labels] if isinstance(labels, str) else labels))))


def _updated(row: Row, properties: Properties, more: Mapping[str, Any]) -> Row:
    if not isinstance(properties, Mapping | None):
        raise QueryError(f"properties are a mapping of names to values, not {properties!r}")
    merged = row.properties | {_name(name): storable(value) for name, value in {**(properties or {}), **more}.items()}
    return Row(row.names, {name: value for name, value in merged.items() if value is not None})
