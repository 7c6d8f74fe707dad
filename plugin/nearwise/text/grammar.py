"""The query parser for keywords. No query is a syntax error: whatever is not syntax is read as words."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from ..errors import QueryError
from .words import is_lone_character, words

MAX_CHARACTERS = 10_000
MAX_KEYWORDS = 500

_QUOTED = r'["“„][^"“”]*["“”]'
_TOKEN = re.compile(
    rf'(?P<minus>-(?=[\w"“„:]))?(?:(?P<name>{_QUOTED}|[^\s:"“„]*):(?=\S))?(?P<body>{_QUOTED}\*?|\S[^\s"“„]*)'
)
_PHRASE = re.compile(rf"({_QUOTED})\*?")


class Keyword(NamedTuple):
    """One term of a query: a word, a phrase, a prefix or a label."""

    text: str  # as it was typed
    words: tuple[str, ...] = ()  # folded; they must be consecutive within one value
    prefix: bool = False  # the last word matches every word that starts with it
    property: str | None = None
    label: str | None = None  # `:Movie`, which has no words
    bare: bool = False  # no quotes, star or property, so it may name a label too
    excluded: bool = False


def parse(query: str, is_property: Callable[[str], bool]) -> list[Keyword]:
    """The keywords of a query, each once. `title:face` names a property only if there is one; `12:30` is text."""
    if not isinstance(query, str):
        raise QueryError(f"keywords are a string, not {type(query).__name__}")
    if len(query) > MAX_CHARACTERS:
        raise QueryError(f"the query has {len(query):,} characters, and the limit is {MAX_CHARACTERS:,}")
    keywords: dict[tuple[object, ...], Keyword] = {}
    for token in _TOKEN.finditer(query):
        keyword = _keyword(token, is_property)
        if keyword.words or keyword.label:
            keywords.setdefault(keyword[1:], keyword)
    if len(keywords) > MAX_KEYWORDS:
        raise QueryError(f"the query has {len(keywords):,} keywords, and the limit is {MAX_KEYWORDS}; pass ids instead")
    return list(keywords.values())


def _keyword(token: re.Match[str], is_property: Callable[[str], bool]) -> Keyword:
    minus, name, body = token.groups()
    phrase = _PHRASE.fullmatch(body)
    if name == "" and (phrase or any(character.isalnum() for character in body)):
        return Keyword(token[0], label=phrase[1][1:-1] if phrase else body, excluded=bool(minus))
    if name and _PHRASE.fullmatch(name):
        name = name[1:-1]
    if name and not is_property(name):
        name, body = None, f"{name}:{body}"
    found = tuple(words(body, in_query=True))
    starred = body.endswith("*")
    prefix = starred or (bool(found) and is_lone_character(found[-1]))
    return Keyword(token[0], found, prefix, name or None, None, not (phrase or starred or name), bool(minus))
