"""Naming heuristics: what the names of tables and columns suggest about primary and foreign keys."""

from __future__ import annotations

from functools import cache

from ..naming import singular, words
from .schema import TableSchema

_ID_WORDS = ("id", "uuid", "guid", "key", "code", "no", "nr", "num", "number", "ref", "fk")
BARE_KEYS = ("id", "uuid", "guid", "pk", "key", "code")
OWN_TABLE = ("parent", "manager", "supervisor", "boss", "reportsto", "mother", "father", "spouse", "replyto")
_ENDS = ("source", "target", "from", "to", "src", "dst", "start", "end")
_EDGE_ENDS = (("source", "target"), ("src", "dst"), ("fromnode", "tonode"), ("sourcenode", "targetnode"))


def is_id_like(column: str) -> bool:
    return stem(column) != compact(column) or compact(column) in BARE_KEYS


def edge_ends(table: TableSchema) -> tuple[str, ...]:
    """The two columns, such as `source` and `target`, that mark a list of edges. `from` and `to` may be a range."""
    found = (tuple(name for name in table.columns if stem(name) in ends) for ends in _EDGE_ENDS)
    return next((names for names in found if tuple(map(stem, names)) in _EDGE_ENDS), ())


def key_candidates(table: TableSchema) -> list[str]:
    """The columns named as the table's own key would be, the likeliest first."""
    own = [name for name in table.columns if is_id_like(name) and noun(stem(name)) in nouns(table)]
    bare = [name for word in BARE_KEYS for name in table.columns if compact(name) == word]
    return sorted(bare + own, key=lambda name: not compact(name).endswith("id"))


def is_role(column: str) -> bool:
    """`source`, `ship_via` or `created_by`: a name that says how a row is related, and not to what."""
    parts = words(column)
    return stem(column) in _ENDS or (len(parts) > 1 and parts[-1] in ("via", "by", "to"))


def abbreviates(word: str, name: str) -> bool:
    """Whether `word` abbreviates `name`, as `dept` does `departments`."""
    letters = iter(name)
    return len(word) >= 3 and word[:2] == name[:2] and all(letter in letters for letter in word)


def nouns(table: TableSchema) -> set[str]:
    """The nouns for one of the table's rows, from its name and its label."""
    return {_row_noun(table.default_label or table.name), _row_noun(table.settings.label or "")} - {""}


@cache
def _row_noun(name: str) -> str:
    parts = words(name)
    return noun("".join(parts[1:] if parts[:1] in (["tbl"], ["tb"], ["dim"]) else parts))


def noun(word: str) -> str:
    """A stem that a singular and its plural share: `movie` and `movies`, `city` and `cities`, `bus` and `buses`."""
    word = singular(word)
    return word[:-2] + "y" if word.endswith("ie") else word.removesuffix("e").removesuffix("s")


@cache
def compact(name: str) -> str:
    return "".join(words(name))


def stem(column: str) -> str:
    return "".join(stem_words(column))


@cache
def stem_words(column: str) -> tuple[str, ...]:
    """The words of a name, less its id suffix or prefix."""
    parts = words(column)
    if parts and parts[-1] in _ID_WORDS:
        return tuple(parts[:-1])
    if len(parts) > 1 and parts[0] in ("id", "fk"):
        return tuple(parts[1:])
    if len(parts) == 1 and len(parts[0]) > 4 and parts[0].endswith("id") and parts[0] not in ("valid", "invalid"):
        return (parts[0][:-2],)  # CUSTOMERID
    return tuple(parts)
