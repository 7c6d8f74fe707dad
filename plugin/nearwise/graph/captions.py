"""Chooses the properties by which people would call a node, from the names of its labels and properties."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

_NAMES = ("name", "fullname", "displayname", "preflabel")
_FIRST_NAMES = ("firstname", "givenname", "forename", "fname", "namefirst", "first", "given")
_LAST_NAMES = ("lastname", "familyname", "surname", "lname", "namelast", "last", "family")
_VAGUE = ("first", "given", "last", "family")  # These are names only as a pair.
_TITLES = ("title", "label", "caption", "headline", "subject")
_OTHERS_NAMES = ("ship", "bill", "delivery")  # An order is not called after the person it is sent to.
_LESSER_NAMES = ("contact", "job", "file", "middle", "parent")
_PROSE = ("summary", "description")
_MAX_PROSE = 120  # characters; a longer summary or description is no caption


def caption_properties(labels: Sequence[str], properties: Mapping[str, Any]) -> tuple[str, ...]:
    """The names of the properties that make up a node's caption, in order, or none if the node goes by its id.

    Each of these properties holds text, or a list of texts whose first item counts.
    """
    texts = {name: text for name, value in properties.items() if (text := _text(value))}
    for names, is_prose in _choices(tuple(labels), tuple(texts)):
        if not is_prose or len(texts[names[0]]) <= _MAX_PROSE:
            return names
    return ()


def caption(labels: Sequence[str], properties: Mapping[str, Any]) -> str:
    """The text of the caption's properties, which is empty if there are none."""
    return " ".join(_text(properties[name]) for name in caption_properties(labels, properties))


def _text(value: Any) -> str:
    first = value[0] if isinstance(value, list | tuple) and value else value
    return first if isinstance(first, str) and not first.isspace() else ""


@lru_cache(maxsize=4096)
def _choices(labels: tuple[str, ...], names: tuple[str, ...]) -> list[tuple[tuple[str, ...], bool]]:
    """The possible captions of nodes with these text properties, the best first, and whether each may be too long."""
    by_key = {_key(name): name for name in reversed(names)}
    keys = list(dict.fromkeys(map(_key, names)))
    found = (each for each in _ranked(_nouns(labels), keys) if each and all(key in by_key for key in each))
    return [(tuple(by_key[key] for key in each), each[0].endswith(_PROSE)) for each in found]


def _ranked(nouns: list[str], keys: list[str]) -> Iterator[tuple[str, ...]]:
    yield from ((key,) for key in _NAMES)
    for owner in ("", *nouns):
        first, last = ([owner + end for end in ends if owner + end in keys][:1] for ends in (_FIRST_NAMES, _LAST_NAMES))
        if (first and last) or not any(key.removeprefix(owner) in _VAGUE for key in first + last):
            yield (*first, *last)
    yield from ((noun + end,) for end in ("name", "title", "") for noun in nouns)
    yield from ((key,) for key in (*_TITLES, "summary", "text"))
    named = [key for key in keys if key.endswith(("name", "title")) and not key.startswith(_OTHERS_NAMES)]
    yield from ((key,) for key in sorted(named, key=lambda key: (key.startswith(_LESSER_NAMES), key.endswith("title"))))
    yield from ((noun + "description",) for noun in nouns)


def _nouns(labels: Sequence[str]) -> list[str]:
    """What one row of such a table may be called: `cities`, `geo.City` and `tbl_city` all give `city`."""
    nouns = []
    for label in labels:
        plural = _key(re.sub(r"^(tbl|dim)(_|(?=[A-Z]))", "", label.rpartition(".")[2]))
        endings = (("", ""), ("s", ""), ("es", ""), ("ies", "y"), ("people", "person"))
        nouns += [plural.removesuffix(end) + singular for end, singular in endings if plural.endswith(end)]
    return list(filter(None, nouns))


def _key(name: str) -> str:
    return re.sub(r"[\s_.-]", "", name).casefold()
