"""The placeholders in a client's copy: which values get one, and how a row gets its values back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any
from weakref import WeakKeyDictionary

from ...core.arrays import Ints
from ...graph.columns import columns_of
from ...graph.edit import Edit
from ...graph.omissions import PLACEHOLDER, Omissions, is_partial
from ...graph.snapshot import Snapshot
from ...graph.table import Row
from ...settings import Settings
from ..store import rows_of

_HAS_PLACEHOLDERS: WeakKeyDictionary[Snapshot, bool] = WeakKeyDictionary()


def omissions_of(settings: Settings) -> Omissions:
    """An excluded property is still read if `near` takes weights from it, or `rank` its global base."""
    bases = [settings.rank.global_base, *(profile.get("global_base") for profile in settings.rank.profiles.values())]
    needed = {name for name in (settings.near.weight_property, *bases) if name and settings.text.exclude}
    return Omissions(tuple(settings.text.exclude), tuple(settings.text.include), tuple(sorted(needed)))


def has_placeholders(snapshot: Snapshot) -> bool:
    """Whether the snapshot may have any. Every search asks."""
    if (found := _HAS_PLACEHOLDERS.get(snapshot)) is None:
        found = _HAS_PLACEHOLDERS[snapshot] = any(column.has_bytes for column in columns_of(snapshot))
    return found


def is_incomplete(snapshot: Snapshot, nodes: Ints, relationships: Ints) -> bool:
    """Whether any of these elements has a placeholder."""
    return has_placeholders(snapshot) and any(
        is_partial(row) for rows in rows_of(snapshot, nodes, relationships) for row in rows
    )


def filled(held: Sequence[Row | None], live: Sequence[Row | None]) -> list[Row | None]:
    """The held rows, with each placeholder replaced by the live row's value, or removed if there is none."""
    return [row and _filled(row, now.properties if now else {}) for row, now in zip_longest(held, live)]


def held_edit(edit: Edit, omissions: Omissions) -> Edit:
    """The edit as a copy holds it, so that the copy stays equal to what a new read would give."""
    return Edit(
        {id: row and omissions.held(row) for id, row in edit.nodes.items()},
        {number: row and omissions.held(row) for number, row in edit.relationships.items()},
        {key: link._replace(row=omissions.held(link.row)) for key, link in edit.links.items()},
    )


def _filled(row: Row, live: Mapping[str, Any]) -> Row:
    values = {name: live.get(name) if value == PLACEHOLDER else value for name, value in row.properties.items()}
    return Row(row.names, {name: value for name, value in values.items() if value is not None})
