"""`NotesSource`: reads Markdown notes as nodes, and their links as relationships."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import files
from ..archives import lasting_path
from ..batches import Batch
from ..builder import BatchBuilder
from ..folders import notes_in, vault_of
from ..mentions.source import RecordSource
from ..naming import bounded, node_id, upper_snake
from ..settings import LoadSettings, TableSettings, settings_for
from ..values import storable, storable_properties
from .front_matter import split_front_matter
from .links import NoteIndex, is_attachment
from .markdown import read_body, wiki_links

DEFAULT_LABEL, LINK_TYPE = "Note", "LINKS_TO"
_SETTINGS = ("label", "promote", "relationships", "exclude", "skip", "mentions", "encoding")


def note_sources(items: Iterable[Any], settings: LoadSettings, encoding: str | None) -> list[NotesSource]:
    """A source for each folder of notes. An item is a note's path, or a folder with the paths of its notes."""
    chosen: dict[Path, dict[Path, None]] = defaultdict(dict)
    pairs = [item if isinstance(item, tuple) else (item.parent, [item]) for item in items]
    folders = {vault_of(folder.resolve()) for folder, _ in pairs}
    for folder, paths in pairs:
        inner = folder.resolve()
        root = next(each for each in (*reversed(inner.parents), inner) if each in folders)
        chosen[root] |= {inner / path.relative_to(folder): None for path in paths}
    return [NotesSource(root, list(paths), settings, encoding) for root, paths in chosen.items()]


class NotesSource(RecordSource):
    """Some or all of the notes under the folder `root`, whose name is also that of their settings."""

    def __init__(self, root: Path, paths: Sequence[Path], settings: LoadSettings, encoding: str | None) -> None:
        self._root, self._paths, self._others = root, paths, sorted({*notes_in(root)} - {*paths})
        choice = bounded(",".join(sorted(map(self._key, paths)))) if self._others else ""
        super().__init__(f"{lasting_path(root)}{'#' * bool(choice)}{choice}", settings)
        self._entry = _text(files.stem(root) if root.suffix == ".zip" else root.name)
        self._settings = settings_for(settings, self._entry)
        self._label, self._encoding = self._settings.label or DEFAULT_LABEL, self._settings.encoding or encoding

    def plan(self) -> dict[str, dict[str, Any]]:
        given = {name: value for name in _SETTINGS if (value := getattr(self._settings, name))}
        return {self._entry: {"label": self._label} | given}

    def _record_batches(self) -> Iterator[Batch]:
        self.warnings.clear()
        if self._settings.skip:
            return
        if replace(self._settings, **{name: getattr(TableSettings(), name) for name in _SETTINGS}) != TableSettings():
            self.warnings.append(f"{self._root}: of its settings, only {', '.join(_SETTINGS)} apply to notes")
        builder, index = BatchBuilder(), NoteIndex(map(self._key, [*self._paths, *self._others]))
        links: list[tuple[str, str, str]] = []
        promoted: set[str] = set()
        for path in self._paths:
            note, (properties, own_links) = self._key(path), self._read(path)
            links += [(note, *each) for each in own_links]
            for alias in (properties["title"], *_listed(properties.get("aliases") or properties.get("alias"))):
                index.add_alias(str(alias), note)
            self._add_note(builder, self._id(note), properties, promoted)
            if builder.full:
                yield from builder.drain()
        for start, type, end in self._resolved(links, index):
            builder.add_relationship(type, self._id(start), self._id(end), origin=self._entry)
            if builder.full:
                yield from builder.drain()
        yield from builder.drain()

    def _read(self, path: Path) -> tuple[dict[str, Any], list[tuple[str, str]]]:
        """A note's properties, and the type and the target of each of its links."""
        text = files.read_text(path, self._encoding, self.warnings)
        try:
            properties, text = split_front_matter(text)
        except ValueError as error:
            properties = {}
            self.warnings.append(f"{path}: its front matter cannot be read ({error}), so it stays in the text")
        body = read_body(text)
        links = [(LINK_TYPE, link) for link in body.links]
        for name, value in properties.items():
            type = self._settings.relationships.get(name) or upper_snake(name)
            links += [(type, link) for item in _listed(value) if isinstance(item, str) for link in wiki_links(item)]
        tags = [tag.lstrip("#") for item in _listed(properties.get("tags")) for tag in _tags(item, properties["tags"])]
        # Obsidian shows a file's name as its title. Elsewhere the name is often a slug, and the heading is the title.
        heading = "" if (self._root / ".obsidian").is_dir() else body.heading
        own = {"title": str(properties.get("title") or heading or files.stem(path)), "text": text.strip() or None}
        own |= {"path": path.relative_to(self._root).as_posix()}
        clashing = {f"front_matter_{name}": properties[name] for name in ("text", "path") if name in properties}
        return properties | clashing | own | {"tags": list(dict.fromkeys(tags + body.tags)) or None}, links

    def _add_note(self, builder: BatchBuilder, id: str, properties: dict[str, Any], promoted: set[str]) -> None:
        for field, label in self._settings.promote.items():
            type = self._settings.relationships.get(field) or upper_snake(field)
            for value in dict.fromkeys(_text(each) for each in _listed(properties.pop(field, None)) if each):
                if (end := node_id(label, value)) not in promoted:
                    promoted.add(end)
                    builder.add_node((label,), end, {"name": value})
                builder.add_relationship(type, id, end)
        kept = {name: value for name, value in properties.items() if name and name not in self._settings.exclude}
        builder.add_node((self._label,), id, storable_properties(kept))

    def _resolved(self, links: list[tuple[str, str, str]], index: NoteIndex) -> Iterable[tuple[str, str, str]]:
        found, missing = dict[tuple[str, str, str], None](), dict[str, None]()
        for note, type, link in links:
            if (target := index.find(link, note)) and target != note:
                found[note, type, target] = None
            elif not target and not is_attachment(link):
                missing[link] = None
        if missing:
            examples = ", ".join(f"{link!r:.60}" for link in list(missing)[:3])
            count = f"{len(missing):,} link target{'s name' if len(missing) > 1 else ' names'}"
            self.warnings.append(f"{self._root}: {count} no note, such as {examples}")
        return found

    def _key(self, path: Path) -> str:
        return _text(path.with_name(files.stem(path)).relative_to(self._root).as_posix())

    def _id(self, note: str) -> str:
        return node_id(self._label, f"{self._entry}/{note}")


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _tags(item: Any, tags: Any) -> list[str]:
    """A list holds one tag in each item, and a text may hold several."""
    return [] if item is None else [str(item)] if isinstance(tags, list) else re.findall(r"[^\s,]+", str(item))


def _text(value: Any) -> str:
    return str(storable(str(value)))
