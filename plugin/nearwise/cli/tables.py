"""Results and reports, drawn for the terminal."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import typer
from rich.cells import cell_len, set_cell_size

from .terminal import plain, say

if TYPE_CHECKING:
    from ..results.elements import Hit, Node, Path, Relationship, Tree
    from ..results.reports import Status
    from ..results.sequence import Results

_WIDEST = 60


def show_hits(hits: Results[Hit], explain: bool = False) -> None:
    rows = [(f"{hit.score:.4g}", hit.caption, ", ".join(hit.labels), _why(hit), hit.id) for hit in hits]
    lines = _table(("score", "node", "label", "why", "id"), rows)
    for line, hit in zip(lines, (None, *hits), strict=False):
        typer.echo(line)
        if explain and hit and hit.path and hit.path.relationships:
            typer.secho(f"{'':>7}{plain(_drawn_path(hit.path))}", fg="cyan")
    _footer(hits, "hit")


def show_trees(trees: Results[Tree]) -> None:
    for number, tree in enumerate(trees, 1):
        typer.secho(f"{number}. score {tree.score:.4g}", bold=True)
        for line in _drawn_tree(tree):
            say(f"   {line}")
    _footer(trees, "tree")


def show_status(status: Status) -> None:
    say(f"{status.location}: {counted(status.nodes, 'node')}, {counted(status.relationships, 'relationship')}")
    show_counts(status.labels, status.types, status.rates.get("rates", {}))
    rows = [
        (size_text(index.size), name, "stale" if index.stale else "current", _inline(index.settings))
        for name, index in status.indexes.items()
    ]
    say()
    for line in _table(("size", "index", "state", "settings"), rows, whole=True):
        typer.echo(line)
    if "error" in status.rates:
        say(status.rates["error"])
    if status.stale or not rows:
        say(f"{'The indexes are stale' if status.stale else 'There are no indexes'}: run `nearwise index`.")


def show_counts(labels: Mapping[str, int], types: Mapping[str, int], rates: Mapping[str, Any] | None = None) -> None:
    links = [(f"{count:,}", name, _inline((rates or {}).get(name, ""))) for name, count in types.items()]
    nodes = [(f"{count:,}", name) for name, count in labels.items()]
    for lines in (_table(("nodes", "label"), nodes), _table(("relationships", "type", "rank's rates"), links)):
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


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]], *, whole: bool = False) -> list[str]:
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


def _footer(results: Results[Any], noun: str) -> None:
    from ..results.views import remarks

    typer.secho(f"{counted(len(results), noun)}, by {results.method}", dim=True)
    for remark in remarks(results):
        say(remark)


def _why(hit: Hit) -> str:
    def reason(name: str, distance: float | None, share: float | None) -> str:
        name = name if len(name) <= 30 else f"{name[:29]}…"
        return f"{name} at {distance:g}" if distance is not None else f"{name} {share or 0:.0%}"

    names = ("its own match" if each.node.id == hit.id else each.node.caption for each in hit.reasons)
    return ", ".join(
        reason(name, each.distance, each.share) for name, each in zip(names, hit.reasons[:3], strict=False)
    )


def _drawn_path(path: Path) -> str:
    steps = zip(path.nodes, path.relationships, path.nodes[1:], strict=False)
    return path.nodes[0].caption + "".join(f" {_arrow(link, here)} {there.caption}" for here, link, there in steps)


def _drawn_tree(tree: Tree) -> Iterator[str]:
    nodes = {node.id: node for node in tree.nodes}
    left = list(tree.relationships)
    stack: list[tuple[Node, str, str]] = [(tree.root, "", "")]
    while stack:
        node, branch, indent = stack.pop()
        yield f"{branch}{node.caption}" + (f"  ({node.id})" if node.caption != node.id else "")
        links = [link for link in left if node.id in (link.start, link.end)]
        left = [link for link in left if node.id not in (link.start, link.end)]
        for at, link in enumerate(reversed(links)):
            child = nodes[link.end if link.start == node.id else link.start]
            stack.append(
                (child, f"{indent}{'├' if at else '└'} {_arrow(link, node)} ", indent + ("│ " if at else "  "))
            )


def _arrow(link: Relationship, origin: Node) -> str:
    return f"─{link.type}→" if link.start == origin.id else f"←{link.type}─"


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
