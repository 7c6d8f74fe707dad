"""Decides whether a stored index is out of date, and why. Searches, `status` and `index` all ask here."""

from __future__ import annotations

from enum import Flag, auto

from ..settings import Settings
from ..stores.state import State
from .index_kinds import settings_behind


class Stale(Flag):
    """The reasons why an index is out of date. Several may hold at once."""

    CURRENT = 0
    DAMAGED = auto()
    GRAPH_REPLACED = auto()  # the graph that it was built from is gone
    SETTINGS_CHANGED = auto()
    BUDGET_CHANGED = auto()
    EDITED = auto()  # a small change lies over the graph that it was built from
    CHANGED_BY_OTHERS = auto()  # and that change is not just our own edits
    UNPUBLISHED = auto()  # plain Cypher takes it to be stale
    PUBLISH_UNFINISHED = auto()


UNUSABLE = Stale.DAMAGED | Stale.GRAPH_REPLACED | Stale.SETTINGS_CHANGED
NEEDS_BUILD = UNUSABLE | Stale.BUDGET_CHANGED
SHOWN_IN_STATUS = ~Stale.BUDGET_CHANGED

# Edits through nearwise are no cause for a warning: their author knows, and the indexes follow or step aside.
_SLOWER = "so searches may be slower; run `nearwise index`"
_WARNINGS = {
    Stale.PUBLISH_UNFINISHED: "a publish is under way or was cut off; if it does not finish, run `nearwise index`",
    Stale.GRAPH_REPLACED | Stale.CHANGED_BY_OTHERS: f"the graph has changed since it was indexed, {_SLOWER}",
    Stale.SETTINGS_CHANGED: f"the settings have changed since the graph was indexed, {_SLOWER}",
}


def staleness(state: State, name: str, settings: Settings) -> Stale:
    """Why the state's index of this name is out of date for these settings."""
    index, sync = state.indexes[name], state.sync
    holds = {
        Stale.DAMAGED: index.error is not None,
        Stale.GRAPH_REPLACED: index.bundle is None and index.error is None,
        Stale.SETTINGS_CHANGED: index.basis["settings"] != settings_behind(name, settings, state.base),
        Stale.BUDGET_CHANGED: index.basis["budget"] != settings.index.budget,
        Stale.EDITED: bool(state.change),
        Stale.CHANGED_BY_OTHERS: bool(state.change) and sync.changed_by_others,
        Stale.UNPUBLISHED: name in sync.unpublished and settings.index.publish == "all",
        Stale.PUBLISH_UNFINISHED: sync.publish_unfinished,
    }
    return Stale(sum(reason.value for reason, is_so in holds.items() if is_so))


def warning_for(reasons: Stale) -> str | None:
    """What a search tells its caller about an index that is stale for these reasons, if anything."""
    return next((message for causes, message in _WARNINGS.items() if reasons & causes), None)
