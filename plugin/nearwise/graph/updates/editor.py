"""`Editor`, which `Database.edit` yields: it validates changes and buffers them until the transaction ends."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from nearwise_loaders.batches import MAX_ID_LENGTH
from nearwise_loaders.values import storable

from ...errors import QueryError
from ..edit import Edit, NewRelationship
from ..snapshot import Snapshot
from ..table import Names, Row
from .names import name_error

Properties = Mapping[str, Any] | None


class Editor:
    """Gathers changes to the graph within a `with db.edit() as graph:` block.

    Each change is checked as it is made, and all are written together when the block ends. If the block raises an
    error, nothing is written. Every method raises `QueryError` once the block has ended.

    Properties are given as a mapping, as keyword arguments, or both. A value of None removes a property. A value that
    Neo4j cannot hold, such as a nested list, is converted as it is in a load. A label, a type or a property's name must
    be non-empty text that does not start with `_nw`.

    Args:
        snapshot: The state of the graph that the changes apply to. `Database.edit` supplies it.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._edit = Edit()
        self._new_relationships: dict[str, list[int]] = {}  # for each node, their keys in the edit's `links`
        self._next_key = 0
        self._open = True

    def add_node(self, id: str, /, labels: str | Iterable[str] = (), properties: Properties = None, **more: Any) -> str:
        """Add a node.

        Args:
            id: An id that no other node has, of 1 to 1,000 characters.
            labels: One label, or several.
            properties: The node's properties.
            **more: Further properties, which override those in `properties`.

        Returns:
            The id.

        Raises:
            QueryError: The id is taken or invalid, or a label or a property's name is invalid.
        """
        self._check_open()
        if not isinstance(id, str) or not 0 < len(id) <= MAX_ID_LENGTH or storable(id) != id:
            raise QueryError(f"a node's id is text of 1 to {MAX_ID_LENGTH:,} characters, not {str(id)[:60]!r}")
        if self._exists(id):
            raise QueryError(f"a node already has the id {id!r}; change it with update_node")
        self._edit.nodes[id] = _updated(Row(_checked_labels(labels), {}), properties, more)
        return id

    def update_node(self, id: str, /, properties: Properties = None, **more: Any) -> None:
        """Set some of a node's properties. The others stay.

        Args:
            id: The node's id.
            properties: The properties to set. A value of None removes a property.
            **more: Further properties, which override those in `properties`.

        Raises:
            QueryError: No node has the id, or a property's name is invalid.
        """
        self._edit.nodes[id] = _updated(self._node(id), properties, more)

    def set_labels(self, id: str, labels: str | Iterable[str]) -> None:
        """Replace all of a node's labels.

        Args:
            id: The node's id.
            labels: The new label, or several.

        Raises:
            QueryError: No node has the id, or a label is invalid.
        """
        self._edit.nodes[id] = self._node(id)._replace(names=_checked_labels(labels))

    def remove_node(self, id: str, /) -> None:
        """Remove a node and its relationships.

        Args:
            id: The node's id.

        Raises:
            QueryError: No node has the id.
        """
        self._node(id)
        if (node := self._number(id)) >= 0:
            for offsets, _, numbers in (self._snapshot.outgoing, self._snapshot.incoming):
                self._edit.relationships |= dict.fromkeys(numbers[offsets[node] : offsets[node + 1]].tolist())
            self._edit.nodes[id] = None
        else:
            del self._edit.nodes[id]
        for key in self._new_relationships.pop(id, ()):
            self._edit.links.pop(key, None)

    def add_relationship(self, start: str, type: str, end: str, /, properties: Properties = None, **more: Any) -> None:
        """Add a relationship, even if the two nodes already have one of this type.

        Args:
            start: The id of the start node.
            type: The relationship type.
            end: The id of the end node.
            properties: The relationship's properties.
            **more: Further properties, which override those in `properties`.

        Raises:
            QueryError: One of the nodes does not exist, or the type or a property's name is invalid.
        """
        self._node(start)
        self._node(end)
        row = _updated(Row((_checked_name(type),), {}), properties, more)
        self._edit.links[self._next_key] = NewRelationship(start, end, row)
        for id in (start, end):
            self._new_relationships.setdefault(id, []).append(self._next_key)
        self._next_key += 1

    def update_relationship(
        self, start: str, type: str, end: str, /, properties: Properties = None, **more: Any
    ) -> int:
        """Set properties on every relationship of this type from one node to another.

        Args:
            start: The id of the start node.
            type: The relationship type.
            end: The id of the end node.
            properties: The properties to set. A value of None removes a property.
            **more: Further properties, which override those in `properties`.

        Returns:
            The number of relationships that were updated, which is at least one.

        Raises:
            QueryError: There is no such node or relationship, or a property's name is invalid.
        """
        old, new = self._relationships_between(start, type, end)
        snapshot, edit = self._snapshot, self._edit
        for number in old:
            row = edit.relationships.get(number) or snapshot.relationship_table[snapshot.relationship_rows[number]]
            edit.relationships[number] = _updated(row, properties, more)
        for key in new:
            edit.links[key] = edit.links[key]._replace(row=_updated(edit.links[key].row, properties, more))
        return len(old) + len(new)

    def remove_relationship(self, start: str, type: str, end: str, /) -> int:
        """Remove every relationship of this type from one node to another.

        Args:
            start: The id of the start node.
            type: The relationship type.
            end: The id of the end node.

        Returns:
            The number of relationships that were removed, which is at least one.

        Raises:
            QueryError: There is no such node or relationship.
        """
        old, new = self._relationships_between(start, type, end)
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

    def _relationships_between(self, start: str, type: str, end: str) -> tuple[list[int], list[int]]:
        """The matching relationships: the numbers of those in the snapshot, and the keys of the new ones."""
        self._node(start)
        self._node(end)
        snapshot, edit, old = self._snapshot, self._edit, []
        if (node := self._number(start)) >= 0 and type in snapshot.types:
            span = slice(*snapshot.out_offsets[node : node + 2])
            fits = (snapshot.ends[span] == self._number(end)) & (snapshot.type_of[span] == snapshot.types.index(type))
            old = [number for number in (fits.nonzero()[0] + span.start).tolist() if edit.relationships.get(number, 1)]
        links = {key: edit.links[key] for key in self._new_relationships.get(start, ()) if key in edit.links}
        new = [key for key, link in links.items() if (link.start, link.row.names[0], link.end) == (start, type, end)]
        if not old and not new:
            raise QueryError(f"there is no {type!r} relationship from {start!r} to {end!r}")
        return old, new


def _checked_name(name: str) -> str:
    if error := name_error(name):
        raise QueryError(f"the name {error}")
    return name


def _checked_labels(labels: str | Iterable[str]) -> Names:
    if not isinstance(labels, Iterable) or isinstance(labels, Mapping):
        raise QueryError(f"labels are a string or a list of strings, not {labels!r}")
    return tuple(sorted(set(map(_checked_name, [labels] if isinstance(labels, str) else labels))))


def _updated(row: Row, properties: Properties, more: Mapping[str, Any]) -> Row:
    if not isinstance(properties, Mapping | None):
        raise QueryError(f"properties are a mapping of names to values, not {properties!r}")
    given = {**(properties or {}), **more}
    merged = row.properties | {_checked_name(name): storable(value) for name, value in given.items()}
    return Row(row.names, {name: value for name, value in merged.items() if value is not None})
