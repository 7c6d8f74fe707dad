"""The indexes that there are, and the module that builds each."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from ..graph.omissions import Omissions
from ..search.common.arguments import one_of
from ..text.vocabulary import vocabulary_key

if TYPE_CHECKING:
    from ..core.arrays import Longs
    from ..core.bundle import Bundle
    from ..core.parallel import Job
    from ..graph.publication import Publication
    from ..graph.snapshot import Snapshot
    from ..search.common.view import View
    from ..settings import Settings
    from ..stores.state import StoredIndex

KINDS = {"near": ("near", "hierarchy"), "within": ("within",), "rank": ("rank",), "connect": ("connect",)}
WORDS = "match"  # the word lists, which are built with any kind
_NUMBERING_WORDS = (WORDS, "within", "rank")  # these are wrong for any other vocabulary


class Indexing(Protocol):
    """A search's `indexing.py`.

    One whose index can follow edits also has `patch(view, index)`. One that can spare a build after a small change has
    `update(view, old_view, difference, index, job)`, which gives the new graph's index, or None to ask for a build.
    Two updates may run at once. A `prepare(view, old_view, difference)` does the part that needs no posting lists.
    """

    def depends_on(self, settings: Settings, /) -> Any:
        """The settings, as JSON, whose change makes the index stale."""

    def build(self, view: View, job: Job, /) -> Bundle: ...

    def publish(self, view: View, index: Bundle, keys: Longs, /) -> Publication:
        """The index as properties for plain Cypher. `keys` has Neo4j's id of each node."""


def indexing_of(name: str) -> Indexing:
    """Each module is imported when first needed, since its kernels take time to import."""
    if name == "near":
        from ..search.near import indexing as near

        return near
    if name == "hierarchy":
        from ..search.hierarchy import indexing as hierarchy

        return hierarchy
    if name == "within":
        from ..search.within import indexing as within

        return within
    if name == "rank":
        from ..search.rank import indexing as rank

        return rank
    if name == "connect":
        from ..search.connect import indexing as connect

        return connect
    from ..search.match import indexing as match

    return match


def names_of(kinds: Sequence[str]) -> list[str]:
    """The indexes behind the kinds that a user names; no kind means all."""
    chosen = dict.fromkeys(one_of("an index's kind", kind, KINDS) for kind in kinds or KINDS)
    return [WORDS, *(name for kind in chosen for name in KINDS[kind])]


def is_shown(name: str, index: StoredIndex) -> bool:
    """Users ask for neither the word lists nor, on a graph with no hierarchy, path labels."""
    return name in KINDS or (name != WORDS and index.size > 0)


def settings_behind(name: str, settings: Settings, snapshot: Snapshot) -> Any:
    """The settings that an index of this snapshot follows from, as they read back from a manifest."""
    text = settings.text
    omissions = Omissions(tuple(text.exclude), tuple(text.include))
    words = vocabulary_key(snapshot, omissions) if name in _NUMBERING_WORDS else text.exclude
    return as_stored([words, indexing_of(name).depends_on(settings)])


def as_stored(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda number: number.item()))
