"""`nearwise neo4j`: a Neo4j server that belongs to the current folder."""

from __future__ import annotations

import json
import shlex
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..errors import ServerError
from ..server.connection import DEFAULT_HOME, Connection
from ..web import USUAL_PORT
from .options import DEFAULT_FOLDER
from .terminal import complain, say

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
    """Start Neo4j with the procedures, and the search page, unless they run already. Print how to log in.

    Example: nearwise neo4j start --heap 4g
    """
    from rich.console import Console

    from ..server.stack import Stack

    stack = Stack(home, version=version, heap=heap)
    with Console(stderr=True).status("Starting Neo4j; the first start on a machine also fetches it"):
        connection = stack.start()
    _show(connection, stack.page(), as_json)
    for warning in stack.warnings:
        complain("warning", warning)
    if home == DEFAULT_HOME and Path(DEFAULT_FOLDER).is_dir():
        complain("note", f"commands in this folder now use the server; for the earlier data, add --db {DEFAULT_FOLDER}")


@app.command()
def stop(home: _Home = DEFAULT_HOME, as_json: _Json = False) -> None:
    """Stop Neo4j and the search page. The data stays.

    Example: nearwise neo4j stop
    """
    from ..server.stack import Stack

    stopped = Stack(home).stop()
    if as_json:
        typer.echo(json.dumps({"running": False, "stopped": stopped}))
    else:
        typer.echo("Neo4j has stopped." if stopped else "Neo4j was not running.")


@app.command()
def status(home: _Home = DEFAULT_HOME, as_json: _Json = False) -> None:
    """Say whether the server is running, and if so, how to log in.

    Example: nearwise neo4j status --json
    """
    from ..server.stack import Stack

    stack = Stack(home)
    connection, page = stack.status(), stack.page()
    _show(connection, page, as_json)
    if connection and not page:
        complain("warning", "the service behind the procedures and the page is not running: nearwise neo4j start")


@app.command()
def plugin(
    folder: Annotated[Path, typer.Argument(help="Where to write nearwise.jar, such as the server's plugins.")] = Path(),
    version: Annotated[str | None, typer.Option(help="The Neo4j to compile against.", show_default="5.26")] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port that the service will have.")] = USUAL_PORT,
    token_file: Annotated[Path, typer.Option(help="Where the token will be.")] = Path("nearwise.token"),
    as_json: _Json = False,
) -> None:
    """Write the procedures' JAR for a server of your own, and print its configuration.

    Example: nearwise neo4j plugin /var/lib/neo4j/plugins
    """
    from ..server.plugin import JAR_NAME, plugin_jar, plugin_settings
    from ..server.release import Release

    jar, token_file = folder.absolute() / JAR_NAME, token_file.absolute()
    try:
        built = plugin_jar(Release.chosen(version))
        folder.mkdir(parents=True, exist_ok=True)
        # A running server has the old JAR open, so that file is replaced and never written over.
        shutil.copyfile(built, jar.with_suffix(".new")).replace(jar)
    except OSError as error:
        raise ServerError(f"cannot write {error.filename or jar}: {error.strerror}") from None
    settings = plugin_settings(f"http://127.0.0.1:{port}", token_file)
    if as_json:
        return typer.echo(json.dumps({"jar": str(jar), "settings": settings}))
    token = shlex.quote(str(token_file))
    lines = [f"Wrote {jar}; it belongs in Neo4j's plugins folder.", "", "Add to neo4j.conf, and restart Neo4j:"]
    lines += [f"  {name}={value}".replace("\\", "/") for name, value in settings.items()]
    lines += ["", "Make a token that only you and Neo4j can read, and run the service:"]
    lines += [f"  (umask 027; openssl rand -hex 24 > {token})"]
    lines += [f"  sudo chgrp neo4j {token}  # Neo4j's user must also be able to enter its folder"]
    lines += [f"  NEO4J_PASSWORD=… nearwise serve --db bolt://127.0.0.1:7687 --port {port} --token-file {token}"]
    for line in lines:
        say(line)
    return None


def _show(connection: Connection | None, page: str | None, as_json: bool) -> None:
    fields = asdict(connection) | ({"page": page} if page else {}) if connection else {}
    if as_json:
        typer.echo(json.dumps({"running": connection is not None, **fields}))
    elif connection:
        typer.echo("Neo4j is running.")
        for name, value in fields.items():
            typer.echo(f"{name + ':':<10}{value}")
    else:
        typer.echo("Neo4j is not running; start it with: nearwise neo4j start")
