"""The public face of nearwise."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar

from .core.arrays import NO_INTS
from .core.parallel import Job, Progress, silent
from .engine import indexes
from .engine.opening import open_store
from .engine.reader import Outcome, Reader
from .engine.results.assembly import needed_by
from .engine.results.elements import Hit, Node, Relationship, Tree
from .engine.results.reports import IndexReport, LoadReport, Status
from .engine.results.sequence import Results
from .errors import QueryError, StoreError
from .search.common.answer import Answer
from .search.common.arguments import count
from .search.common.view import View
from .settings import Settings
from .stores.store import Store
from .text.selection import Nodes

if TYPE_CHECKING:
    from .graph.updates.editor import Editor

T = TypeVar("T")


def open(
    target: Any,
    *,
    auth: Any = None,
    database: str | None = None,
    settings: str | os.PathLike[str] | Mapping[str, Any] | None = None,
) -> Database:
    """Open a store: a folder (made on the first write), a Neo4j URI, a `neo4j.Driver` or a `py2neo.Graph`.

    `auth` is what the Neo4j driver takes, such as `("neo4j", password)`. `settings` is a TOML file or a dict of the
    same shape; the next write keeps them with the store, so later opens need none.
    """
    store = open_store(target, auth, database)
    try:
        if settings is None:
            return Database(store, None)
        from .settings.reading import read_settings

        return Database(store, read_settings(settings, store.kept_settings()))
    except BaseException:
        store.close()
        raise


class Database:
    """A graph to load, index and search. Get one from `nearwise.open`. Threads can share it."""

    def __init__(self, store: Store, settings: Settings | None) -> None:
        self._open_store: Store | None = store
        self._open_reader: Reader | None = Reader(store, settings)

    def match(self, query: str, *, limit: int | None = 10) -> Results[Hit]:
        """The nodes that match every keyword, by text relevance (BM25)."""
        return self._hits("match", "match", query, limit=count("limit", limit))

    def near(
        self,
        find: Nodes,
        near: Nodes,
        *,
        score: str = "sum",
        exponent: float = 2,
        max_distance: float | None = None,
        require: str = "any",
        metric: str = "shortest",
        method: str = "auto",
        limit: int | None = 10,
    ) -> Results[Hit]:
        """The Find nodes, ranked by their bonds to the Near nodes: rank(f) · rank(n) / max(distance, 1) ** exponent.

        Each set is chosen by keywords, a list of ids, or a dict from id to rank. `score` is "sum", "max" or "belief".
        `require="all"` keeps only nodes within reach of every Near keyword. `metric` is "shortest" or "hierarchy",
        and `method` "auto", "scan", "hubs" or "labels". After Goldman et al., "Proximity Search in Databases".
        """
        return self._hits(
            "near",
            "hierarchy" if metric == "hierarchy" else "near",
            _reusable(find),
            _reusable(near),
            score=score,
            exponent=exponent,
            max_distance=max_distance,
            require=require,
            metric=metric,
            method=method,
            limit=count("limit", limit),
        )

    def distance(
        self, a: str, b: str, *, max_distance: float | None = None, metric: str = "shortest", method: str = "auto"
    ) -> float:
        """The distance between two nodes, given by id; `math.inf` beyond `max_distance`."""
        search = _searches("near").distance
        return self._read(
            "hierarchy" if metric == "hierarchy" else "near",
            lambda view: float(search(view, a, b, max_distance=max_distance, metric=metric, method=method)),
            lambda _: (NO_INTS, NO_INTS),
        )[0]

    def within(
        self,
        start: str | Iterable[str],
        query: str = "",
        *,
        via: str | Iterable[str] | None = None,
        direction: str = "out",
        max_depth: int | None = None,
        method: str = "auto",
        limit: int | None = 10,
    ) -> Results[Hit]:
        """The nodes that match every keyword and can be reached from `start`, an id or several, by text relevance.

        `via` names the types to follow (default: all), in `direction` "out", "in" or "both". An empty query gives the
        whole scope. `method` is "auto", "scan" or "index".
        """
        options = {"via": _reusable(via), "direction": direction, "max_depth": max_depth, "method": method}
        return self._hits("within", "within", _reusable(start), query, **options, limit=count("limit", limit))

    def rank(
        self,
        query: Nodes = "",
        *,
        label: str | None = None,
        require: str = "all",
        global_weight: float = 0,
        normalize: bool = False,
        profile: str | None = None,
        method: str = "auto",
        limit: int | None = 10,
    ) -> Results[Hit]:
        """The authorities on the keywords, whether or not they hold them. An empty query gives the global rank.

        `profile` names a set of rates from the settings. `method` is "auto", "solve" or the approximate "index".
        After Balmin et al., "ObjectRank: Authority-Based Keyword Search in Databases".
        """
        return self._hits(
            "rank",
            "rank",
            _reusable(query),
            label=label,
            require=require,
            global_weight=global_weight,
            normalize=normalize,
            profile=profile,
            method=method,
            limit=count("limit", limit),
        )

    def connect(
        self,
        query: str,
        *,
        ranking: str = "relevance",
        method: str = "auto",
        limit: int | None = 10,
        time_limit: float | None = None,
        work_limit: int | None = None,
    ) -> Results[Tree]:
        """Minimal trees that hold a match for every keyword.

        `ranking` is "relevance", "size" or "banks", and `method` "auto", "backward", "bidirectional" or the approximate
        "clusters". A search that meets its limit on seconds or work returns the best so far, with `complete` false.
        """
        search, limits = _searches("connect").connect, {"time_limit": time_limit, "work_limit": work_limit}
        options = {"ranking": ranking, "method": method, "limit": count("limit", limit), **limits}
        forest, (assembler, fetched, stale) = self._read("connect", lambda v: search(v, query, **options), needed_by)
        return assembler.trees(forest, fetched, stale)

    def node(self, id: str) -> Node:
        """The node with this id."""
        found, (assembler, fetched, _) = self._read(None, lambda v: v.snapshot.resolve([id]), lambda n: (n, NO_INTS))
        if fetched.nodes[0] is None:
            raise QueryError(f"no node has the id {id!r} any more")
        return assembler.node(int(found[0]), fetched.nodes[0])

    def neighbours(self, id: str, *, limit: int | None = None) -> list[tuple[Relationship, Node]]:
        """A node's relationships, the outgoing ones first, each with the node at its other end."""

        def search(view: View) -> tuple[Any, Any]:
            return view.snapshot.around(int(view.snapshot.resolve([id])[0]), count("limit", limit))

        (nodes, links), (assembler, fetched, _) = self._read(None, search, lambda numbers: numbers)
        return assembler.neighbours(nodes, links, fetched)

    def load(
        self,
        *sources: Any,
        schemas: Sequence[str] | None = None,
        tables: Sequence[str] | None = None,
        skip_bad_rows: bool = False,
        encoding: str | None = None,
        dry_run: bool = False,
        progress: Progress | None = None,
    ) -> LoadReport:
        """Load paths, folders, SQLAlchemy URLs, NetworkX graphs, data frames or `nearwise_loaders` sources.

        All are read and checked before anything is written. Loading a source again changes only what has changed in
        it. `progress` is called with what is being done, how much of it is, and of how much (0 if unknown).
        """
        from .engine.loading import load

        options = {"schemas": schemas, "tables": tables, "skip_bad_rows": skip_bad_rows, "encoding": encoding}
        return load(self._store, sources, self._reader.settings, options, dry_run, progress or silent)

    def index(self, *kinds: str, executor: Any = None, progress: Progress | None = None) -> IndexReport:
        """Build the indexes of these kinds ("near", "within", "rank", "connect"; default: all) that are not current.

        `executor`, a Dask client or a `concurrent.futures` executor, runs the parts that split by word or by node.
        """
        names, progress = indexes.names_of(kinds), progress or silent
        self._reader.require_graph()
        with self._store.writing(progress, repair=True) as state:
            settings = self._reader.settings(state)
            job = Job(settings.index.budget, progress, executor)
            return indexes.bring_up_to_date(self._store, state, names, settings, job)

    def drop_index(self, *, progress: Progress | None = None) -> None:
        """Remove all that `index` wrote."""
        self._reader.require_graph()
        with self._store.writing(progress or silent) as state:
            self._store.drop_indexes(state, progress or silent)

    @contextmanager
    def edit(self) -> Iterator[Editor]:
        """Change nodes and relationships in a `with` block, all or nothing. Searches see the changes once it ends."""
        from .graph.updates.editor import Editor

        with self._store.writing(silent) as state:
            editor = Editor(state.snapshot)
            try:
                yield editor
            finally:
                edit = editor._finish()
            if edit:
                self._store.edit(state, edit, self._reader.settings(state).given)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the graph as JSON Lines that load back the same; gzipped if the name ends in `.gz`."""
        from nearwise_loaders import SourceError, write_json_lines

        self._reader.require_graph()
        try:
            write_json_lines(self._store.verified().graph.batches(), Path(path))
        except OSError as error:
            raise StoreError(f"cannot write {path}: {error.strerror or error}") from None
        except SourceError as error:
            raise StoreError(str(error)) from None

    def status(self) -> Status:
        """Counts by label and type, the indexes, and whether they are stale."""
        from .engine.status import status_of

        state = self._store.verified()
        view = self._reader.view(state) if self._store.exists() else View(state.snapshot, self._reader.settings(state))
        return status_of(self._store.location, state, view)

    def close(self) -> None:
        """Let go of files and connections. A driver that was passed in stays open."""
        store, self._open_store, self._open_reader = self._open_store, None, None
        if store is not None:
            store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<nearwise.Database {self._open_store.location if self._open_store else '(closed)'}>"

    @property
    def _store(self) -> Store:
        return self._open_store or _closed()

    @property
    def _reader(self) -> Reader:
        return self._open_reader or _closed()

    def _read(self, index: str | None, search: Callable[[View], T], needs: Callable[[T], Any]) -> tuple[T, Outcome]:
        return self._reader.run(index, search, needs)

    def _hits(self, name: str, index: str, *arguments: Any, **options: Any) -> Results[Hit]:
        search: Callable[..., Answer] = getattr(_searches(name), name)
        answer, outcome = self._reader.run(index, lambda view: search(view, *arguments, **options), needed_by)
        return outcome.assembler.hits(answer, outcome.fetched, outcome.stale)


def reader_of(db: Database) -> Reader:
    """What lies behind the public methods, for the service and the commands."""
    return db._reader


@cache
def _searches(name: str) -> Any:
    """A search's kernels are imported when it is first used."""
    return import_module(f"{__package__}.search.{name}.search")


def _reusable(chosen: Any) -> Any:
    """A search runs again if the graph turns out to have moved, which a generator would not survive."""
    return list(chosen) if hasattr(chosen, "__next__") else chosen


def _closed() -> NoReturn:
    raise StoreError("this database has been closed")
