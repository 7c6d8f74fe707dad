"""Tables for the terminal, and the reports that are made of them."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import typer
from rich.cells import cell_len, set_cell_size

from .terminal import plain, say

if TYPE_CHECKING:
    from ..engine.results.reports import Status

_WIDEST = 60


def show_status(status: Status) -> None:
    say(f"{status.location}: {counted(status.nodes, 'node')}, {counted(status.relationships, 'relationship')}")
    show_counts(status.labels, status.types, status.rates.get("rates", {}))
    rows = [
        (size_text(index.size), name, "stale" if index.stale else "current", _inline(index.settings))
        for name, index in status.indexes.items()
    ]
    say()
    for line in table(("size", "index", "state", "settings"), rows, whole=True):
        typer.echo(line)
    if status.left_out:
        say(f"Left out of searches: {', '.join(status.left_out)}.")
    if (level := status.settings.get("index", {}).get("publish", "all")) != "all":
        say(f"Published to Neo4j: {level}.")
    if "error" in status.rates:
        say(status.rates["error"])
    if not status.nodes:
        say("It is empty: run `nearwise load`.")
    elif status.stale or not rows:
        say(f"{'The indexes are stale' if status.stale else 'There are no indexes'}: run `nearwise index`.")


def show_counts(labels: Mapping[str, int], types: Mapping[str, int], rates: Mapping[str, Any] | None = None) -> None:
    links = [(f"{count:,}", name, _inline((rates or {}).get(name, ""))) for name, count in types.items()]
    nodes = [(f"{count:,}", name) for name, count in labels.items()]
    for lines in (table(("nodes", "label"), nodes), table(("relationships", "type", "rank's rates"), links)):
        if lines:
            typer.echo("\n" + "\n".join(lines))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.1f} GB"


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], *, whole: bool = False) -> list[str]:
    """The first column is a number. Empty ones are left out, and the last is never cut, as people copy from it."""
    columns = [[plain(cell) for cell in column] for column in zip(headers, *rows, strict=True) if any(column[1:])]
    widths = [max(map(cell_len, column)) for column in columns]
    if sys.stdout.isatty() and not whole and len(widths) > 2:
        widths = [min(width, _WIDEST) for width in widths]
        room = shutil.get_terminal_size().columns - 2 * len(widths)
        while sum(widths) > room and (widest := max(widths[:-1])) > 24:
            widths[widths.index(widest)] -= 1
    lines = []
    for first, *middle, last in zip(*columns, strict=True):
        fitted = (_fitted(cell, width) for cell, width in zip(middle, widths[1:], strict=False))
        lines.append("  ".join([first.rjust(widths[0]), *fitted, last]).rstrip())
    return [typer.style(lines[0], bold=True), *lines[1:]] if lines else []


def _fitted(cell: str, width: int) -> str:
    return set_cell_size(cell, width) if cell_len(cell) <= width else set_cell_size(cell, width - 1) + "…"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_nested(item)}" for name, item in value.items() if item not in (None, {}, []))
    return _nested(value)


def _nested(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({_inline(value)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_nested, value))}]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
