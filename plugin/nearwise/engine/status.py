"""Describes a store."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..errors import SettingsError
from ..graph.columns import columns_of
from ..search.common.view import View
from ..stores.state import State
from .index_kinds import is_shown
from .results.reports import IndexStatus, Status
from .staleness import SHOWN_IN_STATUS, staleness


def status_of(location: str, state: State, view: View) -> Status:
    from ..search.rank.rates import describe

    snapshot, labels = view.snapshot, Counter[str]()
    sizes = np.bincount(snapshot.label_set + 1, minlength=len(snapshot.label_sets) + 1)[1:].tolist()
    for names, size in zip(snapshot.label_sets, sizes, strict=True):
        labels.update(dict.fromkeys(names, size))
    types = Counter(dict(zip(snapshot.types, np.bincount(snapshot.type_of).tolist(), strict=False)))
    stale = {name: bool(staleness(state, name, view.settings) & SHOWN_IN_STATUS) for name in state.indexes}
    shown = {n: IndexStatus(it.size, it.summary, stale[n]) for n, it in state.indexes.items() if is_shown(n, it)}
    try:
        rates = describe(view)
    except SettingsError as error:  # the status is where one looks to find out what is wrong
        rates = {"error": str(error)}
    counts = dict(sorted((+labels).items())), dict(sorted((+types).items()))
    is_stale = any(stale.values()) or state.sync.publish_unfinished
    return Status(
        location,
        sum(sizes),
        len(snapshot.starts),
        *counts,
        shown,
        is_stale,
        rates,
        view.settings.given,
        _left_out(view),
    )


def _left_out(view: View) -> tuple[str, ...]:
    omissions = view.text.omissions
    columns = (column for column in columns_of(view.snapshot) if column.is_left_out(omissions))
    return tuple(
        sorted({f"{label}.{each.name}".removeprefix(".") for each in columns for label in each.names or ("",)})
    )
