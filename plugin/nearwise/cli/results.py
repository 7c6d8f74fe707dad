"""Hits and trees, drawn for the terminal."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import typer

from ..engine.results.elements import Hit, Node, Path, Reason, Relationship, Tree
from ..engine.results.formats import remarks
from ..engine.results.sequence import Results
from ..web.highlight import matching_words
from .tables import counted, table
from .terminal import plain, say

_AROUND = 20  # characters on each side of a matched word


def show_results(results: Results[Any], query: str = "", explain: bool = False) -> None:
    """Where a node holds a word of `query` outside its caption, that place is shown too."""
    if results.reading:
        typer.secho(plain(f"Read as {results.reading}"), dim=True)
    if results and isinstance(results[0], Tree):
        _show_trees(results, _excerpts(query, [node for tree in results for node in tree.nodes]))
    else:
        _show_hits(results, _excerpts(query, results), explain)
    noun = "result" if not results else "tree" if isinstance(results[0], Tree) else "hit"
    typer.secho(f"{counted(len(results), noun)}, by {results.method}", dim=True)
    for remark in remarks(results):
        say(remark)


def _show_hits(hits: Results[Hit], excerpt: Callable[[Node], str], explain: bool) -> None:
    rows = [(f"{hit.score:.4g}", _name(hit), ", ".join(hit.labels), _why(hit) or excerpt(hit), hit.id) for hit in hits]
    asked = hits.reading and hits.reading.property
    if asked:  # the value is the answer
        rows = [(*row[:3], _shown(hit.properties.get(asked, "")), hit.id) for row, hit in zip(rows, hits, strict=True)]
    lines = table(("score", "node", "label", asked or "why", "id"), rows)
    for line, hit in zip(lines, (None, *hits), strict=False):
        typer.echo(line)
        if explain and hit and hit.path and hit.path.relationships:
            typer.secho(f"{'':>7}{plain(_drawn_path(hit.path))}", fg="cyan")


def _show_trees(trees: Results[Tree], excerpt: Callable[[Node], str]) -> None:
    for number, tree in enumerate(trees, 1):
        typer.secho(f"{number}. score {tree.score:.4g}", bold=True)
        for branch, node in _branches(tree):
            parts = node.caption, f"({node.id})" if node.caption != node.id else "", excerpt(node)
            say(f"   {branch}{'  '.join(filter(None, parts))}")


def _excerpts(query: str, nodes: Sequence[Node]) -> Callable[[Node], str]:
    words = matching_words([query], nodes) if query else []
    # Scripts without spaces match in the middle of a word.
    matched = re.compile("|".join(rf"(?<![^\W_]){word}(?![^\W_])" if word.isascii() else word for word in words))

    def excerpt(node: Node) -> str:
        seen = {word.casefold() for word in matched.findall(node.caption)}
        for name, value in node.properties.items() if words else ():
            text = _shown(value)
            if found := next((each for each in matched.finditer(text) if each[0].casefold() not in seen), None):
                return f"{name}: {_around(text, *found.span())}"
        return ""

    return excerpt


def _shown(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _around(text: str, start: int, end: int) -> str:
    """A part of the text, with the whole words on each side of it that fit."""
    before, after = text[:start], text[end:]
    if len(before) > _AROUND:
        before = "…" + before[-_AROUND:].split(" ", 1)[-1]
    if len(after) > _AROUND:
        after = after[:_AROUND].rsplit(" ", 1)[0] + "…"
    return before + text[start:end] + after


def _name(node: Node) -> str:
    """The id has a column of its own, so a node with no caption goes by its texts."""
    text = ", ".join(value for value in node.properties.values() if isinstance(value, str))
    has_caption = node.caption != node.id or node.properties.get("name") == node.id  # A graph file's id may be a name.
    return node.caption if has_caption or not text else _shortened(text, 60)


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _why(hit: Hit) -> str:
    def text(reason: Reason) -> str:
        name = "its own match" if reason.node.id == hit.id else _shortened(_name(reason.node), 30)
        if reason.share is not None:
            return f"{name} {reason.share:.0%}"
        return f"{name} at {reason.distance:g}" if reason.distance else name

    return ", ".join(map(text, hit.reasons[:3]))


def _drawn_path(path: Path) -> str:
    steps = zip(path.nodes, path.relationships, path.nodes[1:], strict=False)
    return path.nodes[0].caption + "".join(f" {_arrow(link, here)} {there.caption}" for here, link, there in steps)


def _branches(tree: Tree) -> Iterator[tuple[str, Node]]:
    """Each node, with the lines and the arrow that lead to it."""
    nodes = {node.id: node for node in tree.nodes}
    left = list(tree.relationships)
    stack: list[tuple[Node, str, str]] = [(tree.root, "", "")]
    while stack:
        node, branch, indent = stack.pop()
        yield branch, node
        links = [link for link in left if node.id in (link.start, link.end)]
        left = [link for link in left if node.id not in (link.start, link.end)]
        for at, link in enumerate(reversed(links)):
            child = nodes[link.end if link.start == node.id else link.start]
            stack.append(
                (child, f"{indent}{'├' if at else '└'} {_arrow(link, node)} ", indent + ("│ " if at else "  "))
            )


def _arrow(link: Relationship, origin: Node) -> str:
    return f"─{link.type}→" if link.start == origin.id else f"←{link.type}─"
