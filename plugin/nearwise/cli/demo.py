"""`nearwise demo`."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer

from ..demo import FILMS
from .options import DatabaseName, opened
from .storage import build
from .terminal import progress_bar, say

_FOLDER = "demo.nearwise"


def demo(
    db: Annotated[str, typer.Option(help="A folder, or a Neo4j URI, to load the films into.")] = _FOLDER,
    database: DatabaseName = None,
) -> None:
    """Load and index a small database of films, and run each search on it.

    Example: nearwise demo
    """
    from .tables import show_hits, show_trees

    # Settings in this folder are meant for other data, so the store keeps its own.
    with opened(db, database, None, default_settings=False) as store:
        with progress_bar() as progress:
            report = store.load(FILMS, progress=progress)
        say(f"Loaded {report.nodes} nodes and {report.relationships} relationships: films, their people and genres.")
        say("A language model compiled them from public facts.")
        build(store, [])

        _ask("Which movies are near Travolta and Cage?", "near", "movie", "Travolta Cage", "--limit", "5")
        show_hits(store.near("movie", "Travolta Cage", limit=5))

        _ask(
            "What in Middle-earth has a dragon?",
            "within",
            "Series:Middle-earth",
            "dragon",
            "--via",
            "CONTAINS",
            "--explain",
        )
        show_hits(store.within("Series:Middle-earth", "dragon", via="CONTAINS"), explain=True)

        _ask(
            "Who are the authorities on science fiction?",
            "rank",
            "science fiction",
            "--label",
            "Person",
            "--limit",
            "5",
        )
        show_hits(store.rank("science fiction", label="Person", limit=5))

        _ask("How are Kevin Bacon and Keanu Reeves connected?", "connect", "bacon keanu", "--limit", "2")
        show_trees(store.connect("bacon keanu", limit=2))

        say()
        say(
            f"Try your own: nearwise near person 'toy story' --db {shlex.quote(store.status().location.split(' (')[0])}"
        )


def _ask(question: str, *command: str) -> None:
    say()
    typer.secho(question, bold=True)
    typer.secho(f"$ nearwise {shlex.join(command)}", fg="cyan")
