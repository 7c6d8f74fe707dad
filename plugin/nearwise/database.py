"""`open` and `Database`, the public face of nearwise.

Each method imports its search when it is first called, so that a program pays only for the searches that it uses.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, Self, TypeVar

from .core.arrays import NO_INTS, Ints
from .core.parallel import Progress, silent
from .engine.indexing import run_drop_index, run_index
from .engine.opening import open_store
from .engine.reader import Reader, no_elements
from .engine.results.assembly import Assembler, Confirmed, elements_of_hits, elements_of_trees
from .engine.results.elements import Hit, Node, Relationship, Tree
from .engine.results.reports import IndexReport, LoadReport, Status
from .engine.results.sequence import Item, Results
from .errors import QueryError, StoreError
from .search.common.answer import Answer
from .search.common.arguments import count
from .search.common.options import (
    AskOptions,
    ConnectMethod,
    ConnectOptions,
    Direction,
    DistanceOptions,
    IndexKind,
    MatchOptions,
    Metric,
    NearMethod,
    NearOptions,
    Ranking,
    RankMethod,
    RankOptions,
    Require,
    Score,
    WithinMethod,
    WithinOptions,
    checked,
)
from .search.common.view import View
from .settings import Settings
from .settings.general import Level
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
    """Open a store.

    Args:
        target: A folder, which is made on the first write; a Neo4j URI; a `neo4j.Driver`; or a `py2neo.Graph`.
        auth: The login for a URI, as the Neo4j driver takes it, such as `("neo4j", password)`.
        database: The name of the Neo4j database. The default is the user's home database.
        settings: The path of a TOML file, or a dict of the same shape. The next write keeps the settings with the
            store, so later opens need none.

    Returns:
        The database. Close it, or use it in a `with` block.

    Raises:
        StoreError: The target is no store, or Neo4j cannot be reached.
        SettingsError: A setting is unknown or wrong.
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
    """A graph to load, index and search. Get one from `nearwise.open`. Threads can share it.

    Any method raises `StoreError` if the store cannot be reached or read, and a search warns with `StaleIndexWarning`
    if the graph has changed since it was indexed. In the examples, `db` holds `nearwise.demo.FILMS`.
    """

    def __init__(self, store: Store, settings: Settings | None) -> None:
        self._open_store: Store | None = store
        self._open_reader: Reader | None = Reader(store, settings)

    def ask(
        self,
        question: str,
        *,
        label: str | None = None,
        seeds: Iterable[str] | Mapping[str, float] | None = None,
        limit: int | None = 10,
        where: dict[str, Any] | None = None,
    ) -> Results[Hit]:
        """Answer a question, a few keywords or a paragraph, as a person typed it.

        The names in the question are looked up in the graph, and its other words are matched to labels, types and
        properties. The hits are the ends of the path that accounts for most of the words. If no path does, they are
        ranked by text and authority. `ask` does not count, compare or negate, and says so in a note.

        Args:
            question: What the person typed, of up to 10,000 characters. No character in it is syntax.
            label: Only nodes with this label are hits.
            seeds: Nodes that are known to be relevant, as from a vector search: a dict from id to score, or a list of
                ids or hits. They join the question's own seeds in a search by text, and break ties in a pattern.
            limit: The most hits to give; None gives all.
            where: Only nodes whose properties pass are hits, as in `{"year": {"$gte": 1990}}`. No score changes.

        Returns:
            The hits. `results.reading` says what was understood, and a hit's `path` is its evidence.

        Raises:
            QueryError: An argument cannot be used, or an id or the label is unknown.
            SettingsError: The model that the settings name cannot be loaded.

        Examples:
            >>> answer = db.ask("Who directed Face/Off?")
            >>> [hit.caption for hit in answer]
            ['John Woo']
            >>> answer.reading.pattern
            '(Movie "Face/Off")<-[DIRECTED]-(Person)'
        """
        from .search.ask.search import ask

        options = checked(AskOptions(label, _reusable(seeds), limit, where))
        return self._hits("match", lambda view: ask(view, question, options))

    def match(self, query: str, *, limit: int | None = 10, where: dict[str, Any] | None = None) -> Results[Hit]:
        """Find the nodes that hold every keyword.

        Args:
            query: Keywords: words, `"a phrase"`, `prefix*`, `property:word`, `:Label` or `-excluded`.
            limit: The most hits to give; None gives all.
            where: Only nodes whose properties pass are hits, as in `{"year": {"$gte": 1990}}`. No score changes.

        Returns:
            The hits, by text relevance (BM25).

        Raises:
            QueryError: An argument cannot be used.

        Examples:
            >>> [hit.caption for hit in db.match('"loan shark"')]
            ['Be Cool', 'Get Shorty']
        """
        from .search.match.search import match

        options = checked(MatchOptions(limit, where))
        return _with_hint(self._hits("match", lambda view: match(view, query, options)), query, limit)

    def near(
        self,
        find: Nodes,
        near: Nodes,
        *,
        score: Score = "sum",
        exponent: float = 2,
        max_distance: float | None = None,
        require: Require = "any",
        metric: Metric = "shortest",
        method: NearMethod = "auto",
        limit: int | None = 10,
        where: dict[str, Any] | None = None,
    ) -> Results[Hit]:
        """Rank the Find nodes by how close they are to the Near nodes.

        The bond of two nodes is rank(f) · rank(n) / max(distance, 1) ** exponent, after Goldman et al., "Proximity
        Search in Databases". Relationships count in either direction.

        Args:
            find: The nodes to rank: keywords, a list of ids or hits, or a dict from id to initial rank.
            near: The nodes that they should be near, given in the same ways.
            score: How a node's bonds combine: their "sum", their "max", or "belief", which is 1 − ∏(1 − bond).
            exponent: How fast a bond falls with distance. With 0, all Near nodes within reach count alike.
            max_distance: Nodes further apart have no bond. For "shortest", the default is `[near] max_distance`.
            require: With "all", a hit must be within reach of every Near keyword, and its scores for them multiply.
            metric: "shortest" counts weighted hops, "specific" makes a hop longer the more neighbours its ends have,
                and "hierarchy" counts the steps up to a common ancestor.
            method: "scan" traverses the graph, and "hubs" and "labels" read an index. All give the same hits.
            limit: The most hits to give; None gives all.
            where: Only nodes whose properties pass are hits, as in `{"year": {"$gte": 1990}}`. No score changes.

        Returns:
            The hits. A hit's `reasons` are its closest Near nodes, and its `path` leads to the nearest.

        Raises:
            QueryError: An argument cannot be used, an id is unknown, or `method` needs an index that was never built.

        Examples:
            >>> best = db.near("movie", "Travolta Cage")[0]
            >>> best.caption, best.score
            ('Face/Off', 2.0)
        """
        from .search.near.search import near as search

        options = checked(NearOptions(score, exponent, max_distance, require, metric, method, limit, where))
        find, near = _reusable(find), _reusable(near)
        return self._hits(_index_for(metric), lambda view: search(view, find, near, options))

    def distance(
        self,
        a: str,
        b: str,
        *,
        max_distance: float | None = None,
        metric: Metric = "shortest",
        method: NearMethod = "auto",
    ) -> float:
        """Measure the distance between two nodes, as `near` does.

        Args:
            a: The id of one node.
            b: The id of the other.
            max_distance: How far to look. For "shortest", the default is `[near] max_distance`.
            metric: "shortest" counts weighted hops, "specific" makes a hop longer the more neighbours its ends have,
                and "hierarchy" counts the steps up to a common ancestor.
            method: "scan" traverses the graph, and "hubs" and "labels" read an index. All give the same distance.

        Returns:
            The distance, or `math.inf` beyond `max_distance`.

        Raises:
            QueryError: An argument cannot be used, an id is unknown, or `method` needs an index that was never built.

        Examples:
            >>> db.distance("Person:John Travolta", "Person:Nicolas Cage")
            2.0
        """
        return distance_and_staleness(self, a, b, DistanceOptions(max_distance, metric, method))[0]

    def within(
        self,
        start: str | Iterable[str],
        query: str = "",
        *,
        via: str | Iterable[str] | None = None,
        direction: Direction = "out",
        max_depth: int | None = None,
        method: WithinMethod = "auto",
        limit: int | None = 10,
        where: dict[str, Any] | None = None,
    ) -> Results[Hit]:
        """Find the nodes that hold every keyword, among all that can be reached from a start.

        Args:
            start: An id, or a list of ids or hits. The start is in its own scope.
            query: Keywords. An empty query gives the whole scope.
            via: The relationship type to follow, or several. The default is all types.
            direction: Whether to follow relationships "out" of a node, "in" to it, or "both" ways.
            max_depth: The most relationships between the start and a hit.
            method: "scan" traverses the graph, and "index" reads the scope's index. Both give the same hits.
            limit: The most hits to give; None gives all.
            where: Only nodes whose properties pass are hits, as in `{"year": {"$gte": 1990}}`. No score changes.

        Returns:
            The hits, by text relevance (BM25). A hit's `path` leads to it from the start.

        Raises:
            QueryError: An argument cannot be used, an id or type is unknown, or the index was never built.

        Examples:
            >>> [hit.caption for hit in db.within("Series:Middle-earth", "dragon", via="CONTAINS", limit=1)]
            ['The Hobbit: The Desolation of Smaug']
        """
        from .search.within.search import within

        options = checked(WithinOptions(_reusable(via), direction, max_depth, method, limit, where))
        start = _reusable(start)
        return self._hits("within", lambda view: within(view, start, query, options))

    def rank(
        self,
        query: Nodes = "",
        *,
        label: str | None = None,
        require: Require = "all",
        global_weight: float = 0,
        normalize: bool = False,
        profile: str | None = None,
        method: RankMethod = "auto",
        limit: int | None = 10,
        where: dict[str, Any] | None = None,
    ) -> Results[Hit]:
        """Rank the authorities on a topic, whether or not they hold its words.

        Authority starts at the nodes that match, and flows along relationships: a personalized PageRank with a rate for
        each type, after Balmin et al., "ObjectRank: Authority-Based Keyword Search in Databases".

        Args:
            query: Keywords, a list of ids or hits, or a dict from id to weight. An empty query gives the global rank.
            label: Only nodes with this label are hits. Authority still flows through the others.
            require: "all" multiplies a node's ranks for the keywords. With "any", one keyword is enough.
            global_weight: Each score is multiplied by the node's global rank to this power.
            normalize: Whether to scale each keyword's ranks, so that a common word does not drown a rare one.
            profile: The name of a set of rates under `[rank.profiles]`.
            method: "solve" is exact, and "index" is faster and approximate. "auto" takes the index on larger graphs.
            limit: The most hits to give; None gives all.
            where: Only nodes whose properties pass are hits, as in `{"year": {"$gte": 1990}}`. No score changes.

        Returns:
            The hits. A hit's `reasons` are the nodes that pass it most authority.

        Raises:
            QueryError: An argument cannot be used, an id, label or profile is unknown, or the index was never built.
            SettingsError: The rates in the settings do not fit the graph.

        Examples:
            >>> [hit.caption for hit in db.rank("hobbit", label="Person", limit=1)]
            ['Peter Jackson']
        """
        from .search.rank.search import rank

        options = checked(RankOptions(label, require, global_weight, normalize, profile, method, limit, where))
        query = _reusable(query)
        return _with_hint(self._hits("rank", lambda view: rank(view, query, options)), query, limit)

    def connect(
        self,
        query: str,
        *,
        ranking: Ranking = "relevance",
        method: ConnectMethod = "auto",
        limit: int | None = 10,
        time_limit: float | None = None,
        work_limit: int | None = None,
    ) -> Results[Tree]:
        """Show how things are connected, as minimal trees that hold a match for every keyword.

        After Bhalotia et al., "Keyword Searching and Browsing in Databases using BANKS".

        Args:
            query: From 1 to 12 keywords.
            ranking: "relevance" weighs the text and the structure, "size" counts relationships, and "banks" is BANKS's.
            method: "backward" and "bidirectional" give the same trees. "clusters" is approximate, and serves graphs
                that do not fit in memory.
            limit: The most trees to give; None gives all that the other limits allow.
            time_limit: The most seconds to search. The default is `[connect] time_limit`.
            work_limit: The most steps of search, each about one look at a relationship. The default is the setting.

        Returns:
            The trees. A search that meets a limit gives the best so far, with `complete` false.

        Raises:
            QueryError: An argument cannot be used, or "clusters" needs an index that was never built.

        Examples:
            >>> sorted(node.caption for node in db.connect("Travolta Cage")[0].nodes)
            ['Face/Off', 'John Travolta', 'Nicolas Cage']
        """
        from .search.connect.search import connect

        options = checked(ConnectOptions(ranking, method, limit, time_limit, work_limit))
        forest, assembler, confirmed = self._read("connect", lambda v: connect(v, query, options), elements_of_trees)
        return _with_hint(assembler.trees(forest, confirmed), query, limit)

    def node(self, id: str) -> Node:
        """Get one node.

        Args:
            id: The node's id, such as `"Movie:Face/Off"`.

        Returns:
            The node, with its labels and properties.

        Raises:
            QueryError: No node has this id. The message has near spellings.
        """
        _, assembler, confirmed = self._read(None, lambda v: v.snapshot.resolve([id]), lambda nodes: (nodes, NO_INTS))
        if not (found := assembler.nodes(confirmed)):
            raise QueryError(f"no node has the id {id!r} any more")
        return found[0]

    def neighbours(self, id: str, *, limit: int | None = None) -> list[tuple[Relationship, Node]]:
        """List a node's relationships.

        Args:
            id: The node's id.
            limit: The most relationships to give; None gives all.

        Returns:
            Each relationship with the node at its other end, the outgoing ones first.

        Raises:
            QueryError: No node has this id.
        """

        def search(view: View) -> tuple[Ints, Ints]:
            return view.snapshot.around(int(view.snapshot.resolve([id])[0]), count("limit", limit))

        _, assembler, confirmed = self._read(None, search, lambda elements: elements)
        return assembler.neighbours(confirmed)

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
        """Load data as a graph.

        All sources are read and checked before anything is written. Loading a source again changes only what has
        changed in it.

        Args:
            *sources: Paths, folders, globs, SQLAlchemy URLs, NetworkX graphs, data frames or `Source` objects.
            schemas: The SQL schemas to read.
            tables: The tables or sheets to read. The default is all.
            skip_bad_rows: Whether to list unreadable rows among the warnings and go on, instead of stopping.
            encoding: The encoding of text files. The default is to detect it.
            dry_run: Whether to report what would be loaded, and write nothing.
            progress: A function that is called with what is being done, how much of it is done, and the total (0 if
                that is unknown).

        Returns:
            What the sources hold, what changed, and the warnings.

        Raises:
            LoadError: A source cannot be read. The store is as it was.
        """
        from .engine.loading import load

        options = {"schemas": schemas, "tables": tables, "skip_bad_rows": skip_bad_rows, "encoding": encoding}
        return load(self._store, sources, self._reader.settings, options, dry_run, progress or silent)

    def index(
        self,
        *kinds: IndexKind,
        publish: Level | None = None,
        dry_run: bool = False,
        executor: Any = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        """Build the indexes that are missing or out of date. Searches work without them, but more slowly.

        Args:
            *kinds: Any of "near", "within", "rank" and "connect". The default is all.
            publish: What to write to Neo4j. "all" serves plain Cypher too. "files" serves every client, and writes
                nothing on your nodes and relationships. "none" writes nothing, and keeps the indexes in this client's
                cache. The choice is kept; the default is the last one, or `[index] publish`, or else "all".
            dry_run: Whether to report what would be built and added to Neo4j, and write nothing.
            executor: A Dask client or a `concurrent.futures` executor, for the parts that split by word or by node.
            progress: A function that is told of progress, as in `load`.

        Returns:
            Which indexes were built, which were current already, and how much was added to Neo4j.

        Raises:
            QueryError: A kind or a level is unknown.
            SettingsError: The settings do not fit the graph.
        """
        return run_index(self._reader, kinds, publish, executor, progress or silent, dry_run=dry_run)

    def drop_index(self, *, progress: Progress | None = None) -> None:
        """Remove all that `index` wrote. At the level "none", that is only what this client's cache holds.

        Args:
            progress: A function that is told of progress, as in `load`.
        """
        run_drop_index(self._reader, progress or silent)

    @contextmanager
    def edit(self) -> Iterator[Editor]:
        """Change nodes and relationships in a `with` block, all or nothing. Searches see the changes once it ends.

        Yields:
            The editor, which gathers the changes.

        Raises:
            StoreError: Another writer holds the store, or has deleted something that the edit touches.
        """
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
        """Write the graph as JSON Lines that load back the same.

        Args:
            path: The file to write. It is gzipped if its name ends in `.gz`.

        Raises:
            StoreError: The file cannot be written, or exists and is no earlier export.
        """
        from nearwise_loaders import SourceError, write_json_lines

        self._reader.require_graph()
        try:
            write_json_lines(self._store.whole(self._store.verified(), silent).graph.batches(), Path(path))
        except OSError as error:
            raise StoreError(f"cannot write {path}: {error.strerror or error}") from None
        except SourceError as error:
            raise StoreError(str(error)) from None

    def status(self) -> Status:
        """Describe the store as it is now.

        Returns:
            The counts by label and type, the indexes, and whether they are stale.
        """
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

    def _read(
        self, index: str | None, search: Callable[[View], T], elements: Callable[[T], tuple[Ints, Ints]]
    ) -> tuple[T, Assembler, Confirmed]:
        """One frame between a public method and the reader, as in `_hits`, so that warnings point at the caller."""
        return self._reader.run(index, search, elements)

    def _hits(self, index: str, search: Callable[[View], Answer]) -> Results[Hit]:
        answer, assembler, confirmed = self._reader.run(index, search, elements_of_hits)
        return assembler.hits(answer, confirmed)


def reader_of(db: Database) -> Reader:
    """What lies behind the public methods, for the service and the commands."""
    return db._reader


def distance_and_staleness(db: Database, a: str, b: str, options: DistanceOptions) -> tuple[float, bool]:
    """`Database.distance`, and whether it came with a warning, which the service reports in its response."""
    from .search.near.search import distance

    options = checked(options)
    found, _, confirmed = db._reader.run(_index_for(options.metric), lambda v: distance(v, a, b, options), no_elements)
    return float(found), confirmed.stale


class AskDetails(NamedTuple):
    results: Results[Hit]
    readings: Sequence[str]  # to choose from
    quoted: list[tuple[Node, str]]  # the nodes and properties whose values the reading shows


def ask_in_detail(db: Database, question: str, options: AskOptions, choice: int | None) -> AskDetails:
    """`Database.ask` for the service, whose page lets the user choose a reading by its number."""
    from .search.ask.search import ask

    options = checked(options)
    answer, assembler, confirmed = db._read("match", lambda v: ask(v, question, options, choice), elements_of_hits)
    quoted = [(assembler.node(number), name) for number, name in answer.quoted]
    return AskDetails(assembler.hits(answer, confirmed), answer.readings, quoted)


def _with_hint(results: Results[Item], query: object, limit: int | None) -> Results[Item]:
    """Empty results for a sentence point to `ask`."""
    if results or limit == 0:
        return results
    from .search.ask.hint import sentence_hint

    return replace(results, notes=(*results.notes, *sentence_hint(query)))


def _index_for(metric: Metric) -> str:
    return "hierarchy" if metric == "hierarchy" else "near"


def _reusable(chosen: Any) -> Any:
    """A search runs again if the graph turns out to have moved, which a generator would not survive."""
    return list(chosen) if hasattr(chosen, "__next__") else chosen


def _closed() -> NoReturn:
    raise StoreError("this database has been closed")
