"""The options that all verbs share, and the store that they name."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import StoreError
from ..server import stored_connection
from .terminal import announcing_compilation

if TYPE_CHECKING:
    from ..database import Database

DEFAULT_FOLDER = "graph.nearwise"
DEFAULT_SETTINGS = Path("nearwise.toml")
_PANEL = "Store and output"

Db = Annotated[
    str | None,
    typer.Option(
        help="A folder or a Neo4j URI. The login comes from NEO4J_USERNAME and NEO4J_PASSWORD.",
        show_default="NEO4J_URI, else this folder's server, else ./graph.nearwise",
        rich_help_panel=_PANEL,
    ),
]
DatabaseName = Annotated[
    str | None, typer.Option(help="The Neo4j database.", show_default="NEO4J_DATABASE", rich_help_panel=_PANEL)
]
SettingsFile = Annotated[
    str | None,
    typer.Option(help="A TOML file.", show_default="./nearwise.toml, else the store's own", rich_help_panel=_PANEL),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.", rich_help_panel=_PANEL)]


@contextmanager
def opened(
    db: str | None, database: str | None, settings: str | Path | None, *, default_settings: bool = True
) -> Iterator[Database]:
    from ..database import open

    target, auth = target_of(db)
    if settings is None and default_settings and DEFAULT_SETTINGS.is_file():
        settings = DEFAULT_SETTINGS
    database = database or os.environ.get("NEO4J_DATABASE") or None
    try:
        with announcing_compilation(), open(target, auth=auth, database=database, settings=settings) as store:
            yield store
    except StoreError as error:
        others = sorted(manifest.parent.name for manifest in Path().glob("*.nearwise/manifest.json"))
        if target == DEFAULT_FOLDER and others and not Path(target).exists():
            raise StoreError(f"{error}, or add --db {shlex.quote(others[0])}") from None
        raise


def target_of(db: str | None) -> tuple[str, tuple[str, str] | None]:
    """The store to open, and its login. The folder's own password goes to the folder's own server alone."""
    target = db or os.environ.get("NEO4J_URI")
    if target and "://" not in target:
        return target, None
    if target and "@" not in target and (password := os.environ.get("NEO4J_PASSWORD")):
        return target, (os.environ.get("NEO4J_USERNAME") or os.environ.get("NEO4J_USER") or "neo4j", password)
    own = stored_connection()
    if own and (not target or _place(target) == _place(own.uri)):
        return target or own.uri, own.auth
    return target or DEFAULT_FOLDER, None


def _place(uri: str) -> str:
    return uri.partition("://")[2].rstrip("/").replace("localhost:", "127.0.0.1:")
