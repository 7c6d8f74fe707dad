"""The verbs that fill, index and describe a store."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import NearwiseError, SettingsError, StoreError
from .options import DatabaseName, Db, Json, SettingsFile, opened
from .terminal import complain, plain, print_json, progress_bar, say

if TYPE_CHECKING:
    from ..database import Database
    from ..engine.results.reports import LoadReport
    from ..stores.store import Growth


def load(
    sources: Annotated[list[str], typer.Argument(help="Files, folders, globs or SQLAlchemy URLs.")],
    schema: Annotated[list[str] | None, typer.Option(help="A SQL schema to read; repeat it.")] = None,
    table: Annotated[list[str] | None, typer.Option(help="A table or sheet to read; repeat it.")] = None,
    skip_bad_rows: Annotated[bool, typer.Option("--skip-bad-rows", help="List unreadable rows, and go on.")] = False,
    encoding: Annotated[str | None, typer.Option(help="The files' encoding.", show_default="detected")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write nothing; print the plan as settings.")] = False,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Load data as a graph. Loading it again changes only what has changed.

    Example: nearwise load chinook.sqlite
    """
    from ..engine.results.formats import as_json as to_json

    options: dict[str, Any] = {"schemas": schema or None, "tables": table or None, "encoding": encoding}
    with opened(db, database, settings) as store, progress_bar() as progress:
        report = store.load(*sources, skip_bad_rows=skip_bad_rows, dry_run=dry_run, progress=progress, **options)
    for warning in report.warnings:
        complain("warning", warning)
    if as_json:
        print_json(to_json(report))
    else:
        (_show_plan if dry_run else _show_load)(report)


def index(
    kinds: Annotated[list[str] | None, typer.Argument(help="near, within, rank, connect.", show_default="all")] = None,
    publish: Annotated[
        str | None,
        typer.Option(help="What to write to Neo4j: all, files or none.", show_default="the last choice, else all"),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write nothing; say what would be added.")] = False,
    watch: Annotated[bool, typer.Option("--watch", help="Keep the indexes current until stopped.")] = False,
    interval: Annotated[float, typer.Option(min=0.05, help="Seconds between looks, with --watch.")] = 2,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to build on.")] = None,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Build the indexes that are missing or out of date.

    Example: nearwise index near within
    """
    if watch and dry_run:
        raise typer.BadParameter("--watch cannot go with --dry-run")
    with _cluster(scheduler) as executor:
        with opened(db, database, settings) as store:
            build(store, kinds or [], executor, as_json, publish, dry_run=dry_run)
        if watch:  # from here on, with the store's own settings, which someone may change
            with opened(db, database, None, default_settings=False) as store:
                _watch(store, kinds or [], executor, interval, as_json)


def status(db: Db = None, database: DatabaseName = None, settings: SettingsFile = None, as_json: Json = False) -> None:
    """Count what the store holds, and say whether its indexes are current.

    Example: nearwise status --json
    """
    from ..engine.results.formats import as_json as to_json
    from .tables import show_status

    with opened(db, database, settings) as store:
        found = store.status()
    print_json(to_json(found)) if as_json else show_status(found)


def export(
    path: Annotated[Path, typer.Argument(help="The file to write; gzipped if it ends in .gz.")],
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Write the graph as JSON Lines that load back the same.

    Example: nearwise export graph.jsonl.gz
    """
    with opened(db, database, settings) as store, progress_bar() as progress:
        progress("Exporting", 0, 0)
        store.export(path)
    print_json({"path": str(path)}) if as_json else say(f"Wrote {path}.")


def drop_index(
    db: Db = None, database: DatabaseName = None, settings: SettingsFile = None, as_json: Json = False
) -> None:
    """Remove all that `index` wrote.

    Example: nearwise drop-index
    """
    with opened(db, database, settings) as store, progress_bar() as progress:
        store.drop_index(progress=progress)
    print_json({"indexes": {}}) if as_json else say("Dropped the indexes.")


def build(
    store: Database,
    kinds: list[str],
    executor: Any = None,
    as_json: bool = False,
    publish: str | None = None,
    *,
    dry_run: bool = False,
) -> None:
    from ..database import reader_of
    from ..engine.indexing import run_index
    from ..engine.results.formats import as_json as to_json
    from .tables import size_text

    with ExitStack() as stack:
        bars = [stack.enter_context(progress_bar())]

        def approve(growth: Growth) -> bool:
            stack.close()  # a bar would draw over the question
            if not dry_run and (growth.nodes or growth.properties):
                complain("note", f"this will {_growth_text(growth.nodes, growth.properties)}")
            if not dry_run and growth.doubles_foreign_graph:
                _ask_before_doubling()
            bars.append(stack.enter_context(progress_bar()))
            return True

        def progress(title: str, done: int, total: int) -> None:
            bars[-1](title, done, total)

        report = run_index(reader_of(store), kinds, publish, executor, progress, dry_run=dry_run, approve=approve)
    if as_json:
        print_json(to_json(report))
    elif dry_run:
        say(f"This would build {', '.join(report.built) or 'nothing'}.")
        if report.nodes_added or report.properties_added:
            say(f"It would {_growth_text(report.nodes_added, report.properties_added)}.")
        for note in (*report.notes, "Nothing was written."):
            say(note)
    else:
        found = store.status()
        sizes = {name: size_text(each.size) for name, each in found.indexes.items()}
        if not found.nodes:
            complain("warning", f"{found.location} is empty; run `nearwise load`, and then index again")
        afresh = [name for name in report.built if name not in report.updated]
        for verb, names in (("Built", afresh), ("Updated", report.updated), ("Already current:", report.kept)):
            if names:
                say(f"{verb} {', '.join(f'{name} ({sizes[name]})' for name in names if name in sizes)}.")
        for note in [*report.notes, *[f"Wrote {report.written:,} properties to Neo4j."] * bool(report.written)]:
            say(note)
    print(end="", flush=True)


def _growth_text(nodes: int, properties: int) -> str:
    from .tables import counted

    amounts = counted(abs(nodes), "node"), f"{abs(properties):,} propert{'y' if abs(properties) == 1 else 'ies'}"
    if nodes * properties < 0:
        verbs = ("add", "remove") if nodes > 0 else ("remove", "add")
        return f"{verbs[0]} about {amounts[0]} and {verbs[1]} about {amounts[1]} in Neo4j"
    verb, preposition = ("add", "to") if nodes + properties > 0 else ("remove", "from")
    return f"{verb} about {amounts[0]} and {amounts[1]} {preposition} Neo4j"


def _ask_before_doubling() -> None:
    advice = "`--publish files` adds only a few, and `--publish none` writes nothing"
    complain("note", f"that more than doubles the nodes of a graph that nearwise did not load; {advice}")
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() and not typer.confirm("Write them?", err=True):
        raise NearwiseError("stopped, and nothing was written")


def _show_load(report: LoadReport) -> None:
    from .tables import counted, show_counts

    totals = f"{counted(report.nodes, 'node')} and {counted(report.relationships, 'relationship')}"
    done = [(count, name.partition("_")[0], name.partition("_")[2]) for name, count in report.changes.items() if count]
    is_new = (
        all(verb == "added" for *_, verb in done)
        and sum(report.changes.values()) == report.nodes + report.relationships
    )
    changes = ", ".join(f"{counted(count, nouns[:-1])} {verb}" for count, nouns, verb in done)
    say(f"Loaded {totals}." if is_new else f"Loaded {totals}: {changes or 'nothing changed'}.")
    show_counts(report.labels, report.types)
    is_advised = any(" under [load." in warning for warning in report.warnings)
    if report.nodes and not report.relationships and report.plan and not is_advised:
        entry = f"[load.{json.dumps(next(iter(report.plan)), ensure_ascii=False)}]"
        remedy = f'set promote = {{ FIELD = "Label" }} under {entry} in nearwise.toml'
        complain("note", f"no relationships were found; to link records that share a value, {remedy}")


def _show_plan(report: LoadReport) -> None:
    import tomli_w

    say(f"# This would load {report.nodes:,} nodes and {report.relationships:,} relationships. Nothing was written.")
    say("# To change the plan, save it as nearwise.toml and edit it.")
    for line in tomli_w.dumps({"load": report.plan} if report.plan else {}).split("\n")[:-1]:
        print(plain(line))


def _watch(store: Database, kinds: list[str], executor: Any, interval: float, as_json: bool) -> None:
    while True:
        began = time.monotonic()
        try:
            found = store.status()
            # An index of another kind may stay stale for ever.
            if found.stale and (not kinds or any(found.indexes[kind].stale for kind in found.indexes.keys() & kinds)):
                build(store, kinds, executor, as_json)
        except (StoreError, SettingsError) as error:  # a restart, another writer or a type that has gone can pass
            complain("warning", str(error))
        # On a database that never rests, leave it at least half of the time.
        time.sleep(max(interval, time.monotonic() - began))


@contextmanager
def _cluster(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise NearwiseError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NearwiseError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client
