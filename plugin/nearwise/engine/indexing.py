"""Runs `index` and `drop_index` at the level of publishing that is asked for or kept."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from ..core.parallel import Job, Progress
from ..search.common.arguments import one_of
from ..settings.general import LEVELS, Level
from ..stores.state import State
from ..stores.store import Approval
from .index_kinds import names_of
from .indexes import bring_up_to_date
from .reader import Reader
from .results.reports import IndexReport


def run_index(
    reader: Reader,
    kinds: Sequence[str],
    publish: str | None,
    executor: Any,
    progress: Progress,
    *,
    dry_run: bool = False,
    approve: Approval = lambda growth: True,
) -> IndexReport:
    """`approve` hears what will be added to Neo4j before anything is written, in a dry run too."""
    names, store = names_of(kinds), reader.store
    asked = None if publish is None else LEVELS[LEVELS.index(one_of("publish", publish, LEVELS))]
    reader.require_graph()
    turn = nullcontext((store.verified(), asked or _level(reader))) if dry_run else _turn(reader, asked, progress, True)
    with turn as (state, level):
        settings = reader.settings(state)
        if asked or level != settings.index.publish:
            settings = settings.publishing(level)
        job = Job(settings.index.budget, progress, executor)
        report = bring_up_to_date(store, state, names, settings, job, approve, dry_run)
    if not dry_run:
        reader.keep_level(level)
    return report


def run_drop_index(reader: Reader, progress: Progress) -> None:
    reader.require_graph()
    with _turn(reader, None, progress, False) as (state, level):
        reader.store.drop_indexes(state, level, progress)


@contextmanager
def _turn(reader: Reader, asked: Level | None, progress: Progress, repair: bool) -> Iterator[tuple[State, Level]]:
    """The level decides which lock to take, and the writer before us may have changed the level."""
    while True:
        level = asked or _level(reader)
        with reader.store.indexing(progress, level, repair=repair) as state:
            if level == (asked or _level(reader)):
                yield state, level
                return


def _level(reader: Reader) -> Level:
    return reader.settings_over(reader.store.kept_settings()).index.publish
