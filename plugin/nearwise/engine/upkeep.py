"""Decides whether an index is updated after a small change, or built afresh, and has its search update it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..core.arrays import Longs
from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..core.files import is_sound
from ..core.parallel import Job, in_background
from ..core.spilling import spilled
from ..graph.difference import Difference
from ..graph.publication import Publication
from ..search.common.view import View
from ..stores.state import State
from ..stores.store import Predecessors
from .index_kinds import indexing_of
from .staleness import NEEDS_BUILD, staleness

MOST_DRIFT = 0.05  # the share of the nodes and relationships that may change before an index is built afresh
SMALL_GRAPH = 5_000  # nodes and relationships, up to which a build takes no longer than an update
_SLOWEST = "rank", "within"  # each starts one of the two threads, so that both end on short steps


def spilled_index(bundle: Bundle) -> Bundle:
    """All indexes are written together, so each must make room for the next one's build."""
    return Bundle({name: spilled(array) for name, array in bundle.arrays.items()}, bundle.metadata)


class Upkeep:
    """`state` has the change laid over its indexed graph, and `view` is of the same graph, compacted."""

    def __init__(self, state: State, view: View) -> None:
        self._state, self._view = state, view
        self._replaced: dict[str, Bundle] = {}
        self.updated: list[str] = []  # the indexes that were spared a build

    def update(self, names: Sequence[str], job: Job, made: Callable[[dict[str, Bundle]], None]) -> dict[str, Bundle]:
        """Those of the named indexes that are spared a build, for the new graph.

        Unlike a build, an update has no long part that takes all cores, so a second thread takes all but the slowest.
        `made` is called after each step, with its index if it has one, so that the disk can work meanwhile too.
        """
        if not (names := [name for name in names if self._is_outdated_by_change_alone(name)]):
            return {}
        own, *rest = *(name for name in _SLOWEST if name in names), *(name for name in names if name not in _SLOWEST)
        view, bundles = self._view, dict[str, Bundle]()

        def update(name: str, job: Job) -> None:
            if bundle := self._updated(name, job):
                bundles[name] = bundle
            made({name: bundle} if bundle else {})

        with in_background(job) as (background, quiet_job):
            made({})
            view.snapshot.size  # noqa: B018 - or each thread would number the nodes
            postings = background.submit(view.text.carry_over, self._difference)
            view.snapshot.incoming  # noqa: B018 - likewise
            others = {name: background.submit(update, name, quiet_job) for name in rest}
            if prepare := getattr(indexing_of(own), "prepare", None):
                prepare(view, self._old_view, self._difference)
            postings.result()
            made({})
            update(own, job)
            for name, future in reversed(others.items()):  # a task that is still queued is taken back
                update(name, job) if future.cancel() else future.result()
        self.updated += [name for name in names if name in bundles]
        return bundles

    def predecessors(self) -> Predecessors | None:
        """What the store may take to be there already. After a fresh build of everything, it takes nothing on trust."""

        def publication(name: str, keys: Longs) -> Publication:
            return indexing_of(name).publish(self._old_view, self._replaced[name], keys)

        return Predecessors(self._difference, self._replaced, publication) if self.updated else None

    @cached_property
    def _size(self) -> int:
        return len(self._view.snapshot.node_table) + len(self._view.snapshot.relationship_table)

    @cached_property
    def _old_view(self) -> View:
        return View(self._state.base, self._view.settings, is_for_cypher=self._view.is_for_cypher)

    @cached_property
    def _difference(self) -> Difference:
        assert self._state.change
        return Difference(self._state.base, self._view.snapshot, self._state.change)

    def _updated(self, name: str, job: Job) -> Bundle | None:
        """The index for the new graph, or None if it is to be built. Its `drift` counts the changes since its build."""
        if (index := self._state.indexes[name].bundle) is None or not is_sound(index):
            return None
        self._replaced[name] = index
        drift = index.metadata.get("drift", 0) + len(self._difference)
        if (update := getattr(indexing_of(name), "update", None)) is None or drift > MOST_DRIFT * self._size:
            return None
        if (bundle := update(self._view, self._old_view, self._difference, index, job)) is None:
            return None
        return spilled_index(Bundle(bundle.arrays, {**bundle.metadata, "drift": drift}))

    def _is_outdated_by_change_alone(self, name: str) -> bool:
        state = self._state
        if not state.change or name not in state.indexes or self._size <= SMALL_GRAPH:
            return False
        return not staleness(state, name, self._view.settings) & NEEDS_BUILD
