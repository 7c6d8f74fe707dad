"""A search as a plain Cypher statement, with a word on anything in it that the scripts read differently."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, cast

from nearwise_cypher import ScriptName, statement

from ..errors import QueryError
from ..search.common.arguments import one_of
from ..search.common.options import SEARCHES
from ..text.grammar import parse
from ..text.words import is_lone_character

_KEYWORDS = ("find", "near", "query")
_NO_LIMIT = 2**31 - 1


def plain_statement(search: str, arguments: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The statement, and its caveats."""
    for option in SEARCHES[search].options:
        if option.choices and option.name in options and option.name != "method":  # the scripts check their own methods
            one_of(option.name, options[option.name], option.choices)
    if options.get("metric") == "specific":
        raise QueryError(f"plain Cypher has no metric 'specific'; use metric 'shortest', or nearwise.{search} in Neo4j")
    if options.get("where"):
        raise QueryError(f"plain Cypher has no where; use CALL nearwise.{search}, or `nearwise {search}`")
    if options.get("metric") == "hierarchy":
        if search != "near":
            raise QueryError("plain Cypher has the hierarchy metric for near alone")
        search = "hierarchy"
    given = {name: value for name, value in options.items() if value is not None and name not in ("metric", "where")}
    if options.get("limit", 0) is None:
        given["limit"] = _NO_LIMIT
    texts = (arguments[name] for name in _KEYWORDS if isinstance(arguments.get(name), str))
    caveats = [caveat for text in texts for caveat in _caveats(text)]
    try:
        return statement(cast(ScriptName, search), options=given, **arguments), caveats
    except ValueError as error:
        raise QueryError(str(error)) from None


def _caveats(query: str) -> Iterator[str]:
    for keyword in parse(query, str.isidentifier):
        unspaced = any(is_lone_character(word[0]) for word in keyword.words)
        if keyword.excluded or keyword.prefix or keyword.property or unspaced:
            lacks = "exclusions, prefixes, property names and character pairs"
            yield f"plain Cypher has no {lacks}, and reads {keyword.text!r} as ordinary words"
        elif keyword.words and _as_the_scripts_fold(keyword.text) != "".join(keyword.words):
            yield f"plain Cypher does not fold every letter of {keyword.text!r}; write {' '.join(keyword.words)!r}"
        elif len(keyword.words) > 1:
            yield f"in plain Cypher, {keyword.text!r} matches nodes that hold its words in any order"


def _as_the_scripts_fold(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).lower()))
