"""Decodes an XML file, whatever encoding it was saved in and whatever its declaration claims."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from .. import files
from ..batches import SourceError

_CHUNK = 1 << 18
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)["']""")
_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml\s[^>]*>)")
_STANDALONE = re.compile(rb"""\A(<\?xml\s[^>]*?standalone\s*=\s*["'])yes""")
_UNUSED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")


def xml_encoding(path: Path, encoding: str | None, warnings: list[str]) -> str:
    """What a byte-order mark says, else `encoding`, else the declaration if it fits the bytes, else a guess."""
    with files.open_binary(path) as file:
        declaration = _DECLARED.match(file.read(1024))
    if encoding or not declaration:
        return files.detect_encoding(path, encoding, warnings)
    declared = declaration[1].decode()
    try:
        "".encode(declared)
    except LookupError:
        raise SourceError(f"{path}, line 1: unknown encoding {declared!r}; name it with --encoding") from None
    name = codecs.lookup(declared).name
    if name.startswith(("utf-8", "utf-16", "utf-32", "ascii")):  # Had it been UTF-16, the pattern would not match.
        return files.detect_encoding(path, None, warnings)
    plain = utf8 = cp1252 = True
    decoder = codecs.getincrementaldecoder("utf-8")()
    with files.open_binary(path) as file:
        while chunk := file.read(_CHUNK):
            if chunk.isascii() and not decoder.getstate()[0]:
                continue
            plain, cp1252 = False, cp1252 and not _UNUSED_IN_CP1252.search(chunk)
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                utf8 = False
    if utf8 and not plain:
        warnings.append(f"{path}: declared as {declared} but saved as UTF-8, so read as that; --encoding overrides it")
        return "utf-8"
    # Read Latin-1 as cp1252, as browsers do: the bytes in which they differ are unused control codes in Latin-1.
    return "cp1252" if name == "iso8859-1" and cp1252 else name


def xml_chunks(path: Path, encoding: str) -> Iterator[bytes]:
    """The file in UTF-8. Blank lines before the declaration, which XML forbids, are moved after it."""
    with files.open_utf8(path, encoding) as file:
        chunk = _LATE_DECLARATION.sub(rb"\2\1", file.read(_CHUNK))
        chunk = _STANDALONE.sub(rb"\1no", chunk)  # It would forbid HTML's entities, which come as an external DTD.
        while chunk:
            yield chunk.removesuffix(b"\x1a")  # the end-of-file mark of DOS
            chunk = file.read(_CHUNK)
