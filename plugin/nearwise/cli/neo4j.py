"""`nearwise neo4j`: a Neo4j server that belongs to the current folder."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..server import DEFAULT_HOME, Connection

app = typer.Typer(help="Run a Neo4j server of this folder's own, on loopback.", no_args_is_help=True)

_Home = Annotated[Path, typer.Option(help="The folder for the server's data and password.")]
_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


@app.command()
def start(
    home: _Home = DEFAULT_HOME,
    version: Annotated[
        str | None, typer.Option(help="5.26.x or a calendar release.", show_default="the folder's last, else 5.26")
    ] = None,
    heap: Annotated[
        str | None, typer.Option(help="The most memory for Java's heap, such as 4g.", show_default="Java's own")
    ] = None,
    as_json: _Json = False,
) -> None:
    """Start the server unless it runs already, and print how to log in.

    Example: nearwise neo4j start --heap 4g
    """
    from rich.console import Console

    from ..server import LocalServer

    with Console(stderr=True).status("Starting Neo4j; the first start on a machine also fetches it"):
        connection = LocalServer(home, version=version, heap=heap).start()
    _show(connection, as_json)


@app.command()
def stop(home: _Home = DEFAULT_HOME, as_json: _Json = False) -> None:
    """Stop the server. Its data stays.

    Example: nearwise neo4j stop
    """
    from ..server import LocalServer

    stopped = LocalServer(home).stop()
    if as_json:
        typer.echo(json.dumps({"running": False, "stopped": stopped}))
    else:
        typer.echo("Neo4j has stopped." if stopped else "Neo4j was not running.")


@app.command()
def status(home: _Home = DEFAULT_HOME, as_json: _Json = False) -> None:
    """Say whether the server is running, and if so, how to log in.

    Example: nearwise neo4j status --json
    """
    from ..server import LocalServer

    _show(LocalServer(home).status(), as_json)


def _show(connection: Connection | None, as_json: bool) -> None:
    fields = asdict(connection) if connection else {}
    if as_json:
        typer.echo(json.dumps({"running": connection is not None, **fields}))
    elif connection:
        typer.echo("Neo4j is running.")
        for name, value in fields.items():
            typer.echo(f"{name + ':':<10}{value}")
    else:
        typer.echo("Neo4j is not running; start it with: nearwise neo4j start")
