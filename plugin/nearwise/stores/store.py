"""What the database asks of a store."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import repeat
from typing import Any, NamedTuple

from ..core.arrays import Ints, Longs
from ..core.bundle import Bundle
from ..core.parallel import Progress
from ..graph.change import Change
from ..graph.difference import Difference
from ..graph.edit import Edit
from ..graph.publication import Publication
from ..graph.snapshot import Snapshot
from ..graph.table import Row
from ..settings import Settings
from ..settings.general import Level
from .state import State

LOCK_WAIT = 15.0  # seconds that a writer waits for another

PublicationFactory = Callable[[str, Longs], Publication]  # from an index's name and the nodes' keys


class ElementRows(NamedTuple):
    """The rows of some nodes and relationships. One that has gone from Neo4j is None."""

    nodes: Sequence[Row | None]
    relationships: Sequence[Row | None]


class Confirmation(NamedTuple):
    """A store's word that an answer stands. It is `unsure` if the state may be behind the database."""

    live_rows: ElementRows | None = None  # None: the state's own rows are right
    unsure: bool = False


class Growth(NamedTuple):
    """About how many nodes and properties a publish adds to Neo4j. The numbers are negative if it removes more."""

    nodes: int = 0
    properties: int = 0
    doubles_foreign_graph: bool = False  # it more than doubles the nodes of a graph that nearwise did not load


class Predecessors(NamedTuple):
    """The indexes that a publish replaces after a small change. Knowing them, a store need write only what differs."""

    difference: Difference
    bundles: Mapping[str, Bundle]
    publisher: PublicationFactory


class Published(NamedTuple):
    written: int = 0  # properties
    notes: tuple[str, ...] = ()


Approval = Callable[[Growth], bool]  # asked before anything is written; false stops the publish

CONFIRMED = Confirmation()


class Store(ABC):
    """The methods that write take the state that `writing` gave, and the settings to keep."""

    location: str  # for messages; never holds a password
    database_id: str | None = None  # Neo4j's own, from `db.info()`

    @abstractmethod
    def state(self) -> State:
        """The latest state that is known without a round trip."""

    @abstractmethod
    def verified(self) -> State:
        """The state as it is now, at whatever cost."""

    @abstractmethod
    def confirm(self, state: State, nodes: Ints, relationships: Ints, asked_at: float | None) -> Confirmation | None:
        """Check an answer that holds these elements. None means that there is a newer state to search in.

        A search that tries again gives the time of its first try as `asked_at`. A state from after then is new enough.
        """

    @abstractmethod
    def writing(self, progress: Progress, *, repair: bool = False) -> AbstractContextManager[State]:
        """Become the one writer, and get the verified state. `repair` discards damaged files that can be made again."""

    @abstractmethod
    def ledger(self, state: State) -> Bundle:
        """What was last loaded from each source."""

    @abstractmethod
    def load(
        self, state: State, change: Change, ledgers: tuple[Bundle, Bundle], settings: Any, progress: Progress
    ) -> None:
        """Apply a change to `state.graph`. The ledgers are the one that holds meanwhile, and the one after."""

    @abstractmethod
    def edit(self, state: State, edit: Edit, settings: Any) -> None:
        """Apply an edit to `state.snapshot`, whole or not at all."""

    @abstractmethod
    def publish(
        self,
        state: State,
        built: Mapping[str, Bundle],
        publisher: PublicationFactory,
        progress: Progress,
        approve: Approval,
        predecessors: Predecessors | None = None,
    ) -> Published:
        """Make this compacted state, whose `built` indexes are new, the current one, at the level in its settings."""

    @abstractmethod
    def drop_indexes(self, state: State, level: Level, progress: Progress) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def indexing(self, progress: Progress, level: Level, *, repair: bool) -> AbstractContextManager[State]:
        """`writing`, for `publish` and `drop_indexes`. At the level "none", it writes nothing to Neo4j."""
        return self.writing(progress, repair=repair)

    def write_ahead(self, base: Snapshot, indexes: Mapping[str, Bundle]) -> None:  # noqa: B027
        """A hint, from any thread, that `publish` will get this graph and these indexes. A store may start on them."""

    def is_at(self, level: Level) -> bool:
        """Whether the indexes are stored as this level asks, with nothing left over from another."""
        return True

    def use(self, given: Settings | None) -> None:  # noqa: B027
        """Take note of the settings that override the kept ones, which say what a copy of Neo4j leaves out."""

    def whole(self, state: State, progress: Progress) -> State:
        """The state with the values that a copy of Neo4j leaves out."""
        return state

    def rows(self, state: State, nodes: Ints, relationships: Ints) -> ElementRows:
        """The state's rows, with the values that a copy of Neo4j leaves out."""
        return rows_of(state.snapshot, nodes, relationships)

    def kept_settings(self) -> Mapping[str, Any]:
        """Settings that are known to have passed their checks."""
        return self.state().settings

    def exists(self) -> bool:
        return True

    def ids_of(self, element_ids: Sequence[str]) -> Mapping[str, str]:
        """The ids of those of Neo4j's nodes that exist."""
        return {}

    def element_ids(self, state: State, numbers: Ints, of_nodes: bool) -> Iterable[str | None]:
        """Neo4j's names for these nodes or relationships."""
        return repeat(None)

    def catching_up(self) -> int | None:
        """The thread, if any, that is reading the whole graph, as the first search after a change by others does."""
        return None

    def after_commit(self, commit: int | None) -> AbstractContextManager[None]:
        """For searches by this thread, on behalf of a caller that has just seen the number of the latest commit."""
        return nullcontext()


def rows_of(snapshot: Snapshot, nodes: Ints, relationships: Ints) -> ElementRows:
    found = snapshot.node_table.pick(snapshot.node_rows.take(nodes))
    if not len(relationships):
        return ElementRows(found, ())
    return ElementRows(found, snapshot.relationship_table.pick(snapshot.relationship_rows[relationships]))
