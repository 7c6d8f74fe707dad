"""`nearwise demo`."""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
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
    from .results import show_results

    # Settings in this folder are meant for other data, so the store keeps its own.
    with opened(db, database, None, default_settings=False) as store:
        with progress_bar() as progress:
            report = store.load(FILMS, progress=progress)
        say(f"Loaded {report.nodes} nodes and {report.relationships} relationships: films, their people and genres.")
        say("A language model compiled them from public facts.")
        build(store, [])

        question = "Who directed the movies that John Travolta acted in?"
        _announce(question, shlex.join(["ask", question, "--limit", "3", "--explain"]))
        show_results(store.ask(question, limit=3), explain=True)
        _announce("Which movies are near Travolta and Cage?", "near movie 'Travolta Cage' --limit 5")
        show_results(store.near("movie", "Travolta Cage", limit=5))

        _announce("What in Middle-earth has a dragon?", "within Series:Middle-earth dragon --via CONTAINS --explain")
        show_results(store.within("Series:Middle-earth", "dragon", via="CONTAINS"), "dragon", explain=True)

        _announce("Who are the authorities on science fiction?", "rank 'science fiction' --label Person --limit 5")
        show_results(store.rank("science fiction", label="Person", limit=5))

        _announce("How are Kevin Bacon and Keanu Reeves connected?", "connect 'bacon keanu' --limit 2")
        show_results(store.connect("bacon keanu", limit=2))

        # `make demo` leaves its environment off the PATH.
        program = sys.argv[0] if Path(sys.argv[0]).name == "nearwise" and not shutil.which("nearwise") else "nearwise"
        place = ["--db", store.status().location.split(" (")[0], *(["--database", database] if database else [])]
        say()
        say(f"Try your own: {shlex.join([program, 'ask', 'who acted in Toy Story', *place])}")


def _announce(question: str, command: str) -> None:
    say()
    typer.secho(question, bold=True)
    typer.secho(f"$ nearwise {command}", fg="cyan")
