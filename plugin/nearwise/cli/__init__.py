"""The `nearwise` command. Each verb mirrors a method of `Database`."""

from __future__ import annotations

import gc
import logging
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from .. import __version__
from ..engine.node_lookup import AmbiguityError
from ..errors import NearwiseError
from . import neo4j, searches, storage
from .demo import demo
from .mcp import mcp
from .serve import serve
from .terminal import complain

app = typer.Typer(
    help="Keyword search that follows relationships, for Neo4j.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would show local variables, a password among them
)
cypher = typer.Typer(help="Print a search as one plain Cypher statement, which needs no plugin.", no_args_is_help=True)

_KEYWORDS = {"ignore_unknown_options": True}  # -word is a keyword
_SEARCHES = (
    searches.ask,
    searches.near,
    searches.within,
    searches.rank,
    searches.connect,
    searches.match,
    searches.distance,
)
for _search in _SEARCHES:
    app.command(context_settings=_KEYWORDS, rich_help_panel="Search")(_search)
    cypher.command(context_settings=_KEYWORDS, hidden=_search is searches.connect)(_search)
app.add_typer(cypher, name="cypher", rich_help_panel="Search")
for _command in (storage.load, storage.index, storage.status, storage.export, storage.drop_index, demo):
    app.command(rich_help_panel="Store")(_command)
app.command(rich_help_panel="Serve")(serve)
app.command(rich_help_panel="Serve")(mcp)
app.add_typer(neo4j.app, name="neo4j", rich_help_panel="Serve")


@app.callback(invoke_without_command=True)
def _before_the_verb(
    context: typer.Context,
    db: Annotated[str | None, typer.Option(hidden=True)] = None,
    settings: Annotated[str | None, typer.Option(hidden=True)] = None,
    database: Annotated[str | None, typer.Option(hidden=True)] = None,
    as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(f"nearwise {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        context.fail("Missing command.")
    # The options that all verbs share may also stand before the verb.
    given = {"db": db, "settings": settings, "database": database, "as_json": as_json}
    shared = {name: value for name, value in given.items() if value}
    inner = {"cypher": cypher, "neo4j": neo4j.app}.get(context.invoked_subcommand)
    verbs = (
        [each.name or each.callback.__name__ for each in inner.registered_commands if each.callback] if inner else []
    )
    context.default_map = {context.invoked_subcommand: dict.fromkeys(verbs, shared) or shared}


def main() -> None:
    # Importing Numba makes a great many objects that all stay, and the collector would walk them again and again.
    gc.set_threshold(200_000, 20, 20)
    logging.getLogger("neo4j").addHandler(logging.NullHandler())
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="nearwise")
    except NearwiseError as error:
        complain("error", error.listed() if isinstance(error, AmbiguityError) else str(error))
        sys.exit(1)
    except MemoryError:
        complain("error", "out of memory; lower [index] memory in the settings, or load less at once")
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        gc.freeze()  # nothing needs collecting on the way out


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    complain("warning", str(message))
