"""Naming rules: node ids from keys, and relationship types from the names of columns and tables."""

from __future__ import annotations

import datetime as dt
import hashlib
import re
from decimal import Decimal
from functools import lru_cache

from .batches import MAX_ID_LENGTH

_ID_WORDS = {"id", "ids", "uuid", "guid", "fk"}


def node_id(label: str, *key: object) -> str:
    r"""`Label:key`. The parts of a composite key are joined by `|`, and a `|` or `\` within one is escaped."""
    parts = [key_text(part) for part in key]
    if len(parts) > 1:
        parts = [part.replace("\\", "\\\\").replace("|", "\\|") for part in parts]
    return bounded(f"{label}:{'|'.join(parts)}")


def bounded(id: str) -> str:
    """`id`, with its tail replaced by a digest if it is too long to index."""
    if len(id) <= MAX_ID_LENGTH:
        return id
    digest = hashlib.sha256(id.encode(errors="surrogatepass")).hexdigest()[:32]
    return f"{id[: MAX_ID_LENGTH - len(digest) - 1]}~{digest}"


def key_text(value: object) -> str:
    """A key as it stands in an id. Equal keys give equal text: 7, 7.0 and Decimal("7.00") all give "7"."""
    match value:
        case str():
            return value
        case bool():
            return "true" if value else "false"
        case float() if value.is_integer():
            return str(int(value))
        case Decimal():
            text = format(value, "f")
            return text.rstrip("0").rstrip(".") if "." in text else text
        case bytes() | bytearray() | memoryview():
            return value.hex()
        case dt.datetime() if value.utcoffset():
            return value.astimezone(dt.UTC).isoformat()
        case dt.date() | dt.time():
            return value.isoformat()
    return str(value)


def reference_type(column: str, target: str = "") -> str:
    """The type of the relationships that `column` makes: its name less any id suffix (`edition_id` gives EDITION).

    A column that is called only `id` takes the name of its `target` table.
    """
    parts = words(column)
    if parts and parts[-1] in _ID_WORDS:
        parts.pop()
    elif len(parts) == 1 and parts[0] == singular("".join(words(target))) + "id":
        parts = [parts[0].removesuffix("id")]
    return "_".join(parts).upper() or upper_snake(target or column)


def upper_snake(name: str) -> str:
    """`name` as a relationship type: `PlaylistTrack` and `playlist-track` give PLAYLIST_TRACK."""
    return "_".join(words(name)).upper() or name


def words(name: str) -> list[str]:
    """The words of a name in lower case, however it is cased or joined."""
    return list(_words(name))


@lru_cache(1 << 14)
def _words(name: str) -> tuple[str, ...]:
    name = re.sub(r"(?<=[A-Z])IDs$|(?<![A-Z])IDs$", "Ids", name)
    spaced = []
    for before, this, after in zip(f" {name}", name, f"{name[1:]} ", strict=False):
        if this.isupper() and (before.islower() or before.isdigit() or (before.isupper() and after.islower())):
            spaced.append(" ")
        # Every non-ASCII character is kept, since the vowel signs of many scripts are not `isalnum`.
        spaced.append(this if this.isalnum() or not this.isascii() else " ")
    return tuple("".join(spaced).lower().split())


def singular(word: str) -> str:
    """An English plural in lower case, made singular well enough to compare names."""
    if word.endswith("people"):
        return word.removesuffix("people") + "person"
    if word.endswith("ies"):
        return word[:-3] + "y"
    if word.endswith(("sses", "xes", "ches", "shes", "tuses")):
        return word[:-2]
    return word if word.endswith(("ss", "tus")) else word.removesuffix("s")
