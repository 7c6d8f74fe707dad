"""Naming heuristics: what the names of tables and columns suggest about primary and foreign keys."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from ..naming import singular, words
from .schema import TableSchema

BARE_KEYS = ("id", "uuid", "guid", "pk", "key", "code")
NAMES = ("name", "title")
_COUNTERS = ("no", "nr", "num", "number")
_ID_WORDS = ("id", "uuid", "guid", "key", "code", "ref", "idref", "fk")
_ID_SUFFIXES = {*_ID_WORDS, *_COUNTERS, *(f"{word}s" for word in _ID_WORDS)}
_POINTERS = ("ref", "idref", "href")
# Identifiers that the world assigns, so that two files can share them. A contact is shared by many records.
_PUBLIC_IDS = {
    *("doi", "isbn", "issn", "pmid", "orcid", "sku", "sha", "hash", "arn", "iata", "icao", "slug", "purl", "ticker"),
    *("iso", "iso2", "iso3", "cca2", "cca3", "alpha2", "alpha3", "abbr", "abbreviation"),
}
_CONTACTS = ("url", "uri", "email", "username", "login", "handle")
_ENDS = ("source", "target", "from", "to", "src", "dst", "start", "end")
_OWN_TABLE = {
    *("parent", "manager", "supervisor", "boss", "reportsto", "mother", "father", "spouse", "replyto", "inreplyto"),
    *("dependson", "blockedby", "duplicateof", "relatedto", "predecessor", "successor", "prerequisite", "mentor"),
}
# These name other rows of the table too, unless the column holds one small number: then it is a count.
_OWN_TABLE_OR_COUNT = {
    *("parents", "child", "children", "kids", "friend", "friends", "follows", "following", "followers", "neighbors"),
    *("neighbours", "dependency", "dependencies", "depends", "requires", "needs", "blocks", "related", "references"),
    *("cites", "citations", "predecessors", "successors", "prerequisites", "subtasks", "next", "previous", "prev"),
}
_PEOPLE = {"person", "user", "employee", "staff", "member", "account", "customer", "client", "contact", "agent"}
_WORKS = {"paper", "article", "publication", "work", "document", "patent", "case", "opinion"}
_ACTORS = {"citing": _WORKS, "follower": _PEOPLE, "sender": _PEOPLE}
_PERSON_ROLES = {
    *("owner", "author", "creator", "editor", "assignee", "reporter", "reviewer", "approver", "buyer", "seller"),
    *("sender", "recipient", "driver", "lead", "leader", "rep", "director", "teacher", "host", "organizer", "member"),
}
_LINK_WORDS = {"link", "links", "linked", "related", "ref", "refs", "reference", "references", "referenced", "parent"}


@lru_cache(1 << 14)
def is_id_like(column: str) -> bool:
    return stem(column) != compact(column) or compact(column) in BARE_KEYS


def is_pointer(column: str) -> bool:
    """`ref` or `href`: a name that says only that the value identifies something else."""
    return compact(column) in _POINTERS


@lru_cache(1 << 14)
def is_public_id(column: str) -> bool:
    return any(word in _PUBLIC_IDS for word in words(column)[-1:])


def is_contact(column: str) -> bool:
    return compact(column) in _CONTACTS


@lru_cache(1 << 14)
def is_name(column: str) -> bool:
    """`name`, `display_name` or `title`."""
    return compact(column) in (*NAMES, "displayname", "fullname", "screenname", "label", "login", "username")


def is_role(column: str) -> bool:
    """`source`, `ship_via` or `created_by`: a name that says how a row is related, and not to what."""
    parts = words(column)
    return stem(column) in _ENDS or (len(parts) > 1 and parts[-1] in ("via", "by", "to"))


@lru_cache(1 << 14)
def is_linking(column: str) -> bool:
    """Whether the name says that the column refers to something, whatever that is."""
    named = is_id_like(column) or is_role(column) or is_pointer(column) or names_own_table(column, counts=False)
    return named or not _LINK_WORDS.isdisjoint(words(column))


def names_own_table(column: str, *, counts: bool) -> bool:
    """`parent_id` or `friends`: a name for other rows of the same table. `counts` says that it may hold a count."""
    return stem(column) in _OWN_TABLE or (stem(column) in _OWN_TABLE_OR_COUNT and (is_id_like(column) or not counts))


def names_a_person(column: str) -> bool:
    """`owner` or `reviewer_ids`: a part that a person plays."""
    return any(singular(word) in _PERSON_ROLES for word in stem_words(column)[-1:])


def is_people(column: str) -> bool:
    """`user_id`: a name for a kind of person, and not for a part that one plays."""
    return singular(stem(column)) in _PEOPLE


def holds_people(table: TableSchema) -> bool:
    return not nouns(table).isdisjoint(map(noun, _PEOPLE))


def can_be(column: str, table: TableSchema) -> bool:
    """Whether the name is that of a part which the table's rows play: papers cite, and people follow."""
    return not nouns(table).isdisjoint(map(noun, _ACTORS.get(stem(column), ())))


def is_plural(column: str) -> bool:
    name = compact(column)
    return name.endswith(("s", "people")) and not name.endswith(("ss", "us", "is", "series", "species"))


def is_counter(column: str) -> bool:
    """`track_number`: a position, as often as an identifier."""
    return any(word in _COUNTERS for word in words(column)[-1:])


def key_candidates(table: TableSchema) -> list[str]:
    """The columns named as the table's own key would be, the likeliest first."""
    own = [name for name in table.columns if is_id_like(name) and noun(stem(name)) in nouns(table)]
    bare = [name for word in BARE_KEYS for name in table.columns if compact(name) == word]
    return sorted(bare + own, key=lambda name: not compact(name).endswith("id"))


def record_key(kind: str, fields: Iterable[str]) -> tuple[str, ...]:
    """The key of one record of a document. It is chosen before any other record is seen, so the name must be sure."""
    plain = {field.casefold().replace("_", "").replace("-", "").replace(" ", ""): field for field in fields}
    sure = ("id", "@id", singular(compact(kind)) + "id", "uuid")
    return next(((plain[name],) for name in sure if name in plain), ())


def abbreviates(word: str, name: str) -> bool:
    """Whether `word` abbreviates `name`, as `dept` does `departments`."""
    letters = iter(name)
    return len(word) >= 3 and word[:2] == name[:2] and all(letter in letters for letter in word)


def nouns(table: TableSchema) -> set[str]:
    """The nouns for one of the table's rows, from its name and its label."""
    return {_row_noun(table.default_label or table.name), _row_noun(table.settings.label or "")} - {""}


@lru_cache(1 << 14)
def _row_noun(name: str) -> str:
    parts = words(name)
    return noun("".join(parts[1:] if parts[:1] in (["tbl"], ["tb"], ["dim"]) else parts))


@lru_cache(1 << 14)
def noun(word: str) -> str:
    """A stem that a singular and its plural share: `movie` and `movies`, `city` and `cities`, `bus` and `buses`."""
    word = singular(word)
    return word[:-2] + "y" if word.endswith("ie") else word.removesuffix("e").removesuffix("s")


@lru_cache(1 << 14)
def compact(name: str) -> str:
    return "".join(words(name))


def stem(column: str) -> str:
    return "".join(stem_words(column))


@lru_cache(1 << 14)
def stem_words(column: str) -> tuple[str, ...]:
    """The words of a name, less its id suffix or prefix."""
    parts = words(column)
    if parts and parts[-1] in _ID_SUFFIXES:
        return tuple(parts[:-1])
    if len(parts) > 1 and parts[0] in ("id", "fk"):
        return tuple(parts[1:])
    if len(parts) == 1 and len(parts[0]) > 4 and parts[0].endswith("id") and parts[0] not in ("valid", "invalid"):
        return (parts[0][:-2],)  # CUSTOMERID
    return tuple(parts)
