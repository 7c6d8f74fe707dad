"""Points to `ask` when a search by keywords finds nothing for what looks like a sentence."""

from __future__ import annotations

from ...text.words import is_lone_character, words
from . import english

_HINT = "This looks like a sentence, and every keyword must match; use ask for questions as people type them."
_LONGEST_KEYWORDS = 5  # words, or characters of a script without spaces, that may still be meant as keywords


def sentence_hint(query: object) -> list[str]:
    found = words(query) if isinstance(query, str) else []
    is_long = len(found) > _LONGEST_KEYWORDS - any(is_lone_character(word[0]) for word in found)
    has_grammar = len(found) > 2 and not english.FUNCTION_WORDS.isdisjoint(found)
    is_question = bool(found) and str(query).rstrip().endswith(("?", "？"))
    return [_HINT] if is_long or has_grammar or is_question else []
