"""Safe text, messages and progress bars. Only results go to standard output."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def plain(value: object) -> str:
    """Text on one line, with every character that a terminal could obey spelled out."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(plain(text))


def complain(kind: str, text: str) -> None:
    print(f"{kind}: {plain(text)}", file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """One bar on standard error, for whatever step is under way. In a log, each step is a line if it takes long."""
    if not sys.stderr.isatty():
        yield _logged_steps()
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    titles, amounts = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[amount]}"))
    columns = SpinnerColumn(), titles, BarColumn(), amounts, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:

        def advance(title: str, done: int, total: int) -> None:
            if not bar.tasks or bar.tasks[0].description != plain(title):
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(plain(title), total=total or None, amount="")
            amount = f"{done / total:.0%}" if total else f"{done:,}" if done else ""
            bar.update(bar.task_ids[0], completed=done, amount=amount)

        yield advance


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                complain("note", "compiling for this machine, which happens once and can take half a minute")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _logged_steps() -> Callable[[str, int, int], None]:
    from time import monotonic

    due = monotonic() + 10

    def advance(title: str, done: int, total: int) -> None:
        nonlocal due
        if monotonic() > due:
            due = monotonic() + 10
            complain("progress", f"{title}{f' {done / total:.0%}' if total else ''}")

    return advance
