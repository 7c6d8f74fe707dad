"""Resolves a link as note editors do: by a path from the note or from the root, then by name, then by alias."""

from __future__ import annotations

import posixpath
import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import unquote

_NOTE_SUFFIX = re.compile(r"\.(md|markdown|html?)$", re.IGNORECASE)
_ATTACHMENT = re.compile(r"\.(?!\d+$)[a-z\d]{1,6}$", re.IGNORECASE)


class NoteIndex:
    """The notes of a folder, each known by its path from that folder, less the suffix."""

    def __init__(self, notes: Iterable[str]) -> None:
        self._paths = {note: note for note in notes}
        self._tails: dict[str, str] = {}  # by the end of a path, the note that is nearest the root
        self._aliases: dict[str, str] = {}
        for note in sorted(self._paths, key=lambda note: note.count("/")):
            self._paths.setdefault(_folded(note), note)
            parts = _folded(note).split("/")
            for start in range(len(parts)):
                self._tails.setdefault("/".join(parts[start:]), note)
            self.add_alias(unquote(posixpath.basename(note)).replace("___", "/"), note)  # Logseq's name for a/b

    def add_alias(self, alias: str, note: str) -> None:
        self._aliases.setdefault(_folded(alias), note)

    def find(self, link: str, origin: str) -> str | None:
        """The note that a link in the note `origin` leads to."""
        link = _NOTE_SUFFIX.sub("", link)
        for path in (posixpath.join(posixpath.dirname(origin), link), link.lstrip("/")):
            for each in (
                posixpath.normpath(posixpath.join(path or ".", page)) for page in ("", "index", "_index", "README")
            ):
                if note := self._paths.get(each) or self._paths.get(_folded(each)):
                    return note
        return self._tails.get(_folded(link).strip("/")) or self._aliases.get(_folded(link))


def is_attachment(link: str) -> bool:
    return bool(_ATTACHMENT.search(link)) and not _NOTE_SUFFIX.search(link)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
