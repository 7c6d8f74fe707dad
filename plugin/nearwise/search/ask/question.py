"""Splits a question into tokens, folded as the text index folds words, and keeps how each was written."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ...errors import QueryError
from ...text.grammar import MAX_CHARACTERS
from ...text.words import is_lone_character, words
from . import english
from .lexicon import Lexicon

_CHUNK = re.compile(r"[.?!]\s|[^\s!-/:-@\[-`{-~‘’“”„…]+")

TokenSet = int  # a bit for each token of the question


class Token(NamedTuple):
    word: str  # as the text index has it; in a script without spaces, a pair of characters
    letters: str  # what it adds to a name; in such a script, the first of the pair
    text: str  # as it was typed
    is_capitalized: bool  # other than as the start of a sentence
    is_function_word: bool


class Question:
    def __init__(self, text: str, lexicon: Lexicon) -> None:
        if not isinstance(text, str):
            raise QueryError(f"a question is a string, not {type(text).__name__}")
        if len(text) > MAX_CHARACTERS:
            raise QueryError(f"the question has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}")
        tokens = [each for token in _tokens(text) for each in _without_prefix(token, lexicon.is_schema_word)]
        for at, token in enumerate(tokens):
            is_framing = at and tokens[at - 1].word in english.BEFORE_FRAMING_VERBS
            if token.word in english.FRAMING_VERBS and not is_framing and lexicon.is_type_word(token.word):
                tokens[at] = token._replace(is_function_word=False)
        # Capitals mark names only if there are some, and if the question is not written in capitals or as a title.
        is_title = len(tokens) > 3 and not any(each.text.islower() for each in tokens)
        self.is_cased = any(each.is_capitalized for each in tokens) and not is_title
        self.tokens = tokens if self.is_cased else [each._replace(is_capitalized=False) for each in tokens]
        self.words = [each.word for each in tokens]

    def word_at(self, position: int) -> str:
        """The word, or an empty string beyond either end."""
        return self.words[position] if 0 <= position < len(self.words) else ""

    def quoted(self, start: int, end: int) -> str:
        tokens = self.tokens[start:end]
        return "".join(each.text + " " * (each.letters == each.word) for each in tokens).strip()


def span(start: int, end: int) -> TokenSet:
    return (1 << end) - (1 << start)


def token_set(positions: Iterable[int]) -> TokenSet:
    return sum(1 << position for position in set(positions))


def _tokens(text: str) -> Iterator[Token]:
    starts_sentence = True
    for chunk in _CHUNK.findall(text):
        if chunk[0] in ".?!":
            starts_sentence = True
            continue
        found = words(chunk)
        for word in found:
            letters = word[0] if is_lone_character(word[0]) else word
            written = chunk if len(found) == 1 else letters
            is_function_word = word in english.FUNCTION_WORDS
            is_capitalized = written != written.lower() and written != "I" and not (starts_sentence and _opens(word))
            yield Token(word, letters, written, is_capitalized, is_function_word)
            starts_sentence = False


def _without_prefix(token: Token, is_schema_word: Callable[[str], bool]) -> list[Token]:
    """`coauthors` is read as `co-authors` is."""
    rest = token.word.removeprefix("co")
    if rest == token.word or len(rest) < 4 or is_schema_word(token.word) or not is_schema_word(rest):
        return [token]
    return [Token("co", "co", "co", False, False), Token(rest, rest, token.text[2:], False, False)]


def _opens(word: str) -> bool:
    """Whether a capital on this word, at the start of a sentence, says nothing. A name may start a question too."""
    return word in english.FUNCTION_WORDS or word in english.IMPERATIVES or english.is_plural(word)
