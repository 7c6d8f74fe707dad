"""Finds the words that a page should mark, since only the engine knows how text is folded."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from ..engine.results.elements import Node
from ..engine.results.sequence import Results
from ..text.grammar import parse
from ..text.words import is_lone_character, words

# Letters and digits, with the combining marks and Indic vowel signs that `\w` leaves out.
_WORD = re.compile(r"(?:[^\W_]|[\u0300-\u036f\u0900-\u0963\u0966-\u19ff\u3099\u309a])+")
_MOST_WORDS = 100
_CHARACTERS = 200_000  # of all values together; a page shows far fewer


def matching_words(queries: Iterable[str], nodes: Collection[Node]) -> list[str]:
    """The words in these nodes' values that a keyword matches, as they are written there."""
    names = {name.casefold() for node in nodes for name in node.properties}
    keywords = [k for query in queries for k in parse(query, lambda name: name.casefold() in names) if not k.excluded]
    whole = {word for keyword in keywords for word in keyword.words}
    starts = tuple(keyword.words[-1] for keyword in keywords if keyword.prefix and keyword.words)
    text = " ".join(text[:2000] for node in nodes for text in _texts(list(node.properties.values())))
    found = set()
    for written in set(_WORD.findall(text[:_CHARACTERS])) if whole else ():
        folded = words(written)
        matching = [word for word in folded if word in whole or word.startswith(starts)]
        if any(is_lone_character(word[0]) for word in folded):  # a script without spaces: the matching pairs alone
            found |= {each for each in (*matching, *starts) if each in written and not each.isascii()}
        elif matching:
            found.add(written)
    return sorted(found)


def subject_words(question: str, results: Results[Any]) -> str:
    """The keywords to mark in an answer of `ask`: its names and, in a search by text, the question's content words."""
    from ..search.ask.english import FUNCTION_WORDS

    assert results.reading
    text = " ".join([*results.reading.names, question if results.reading.pattern is None else ""])
    return " ".join([word for word in dict.fromkeys(words(text)) if word not in FUNCTION_WORDS][:_MOST_WORDS])


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, str | int | float):
        yield str(value)
