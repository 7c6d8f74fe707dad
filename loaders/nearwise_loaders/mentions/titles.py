"""Finds the titles that a text mentions: leftmost-longest matches of whole words, where they are written as names.

Matching ignores case, and each match is then judged by how it is written, so that the titles "It", "Film" and "1917" do
not link every text that has those words. Whether a word is common is learnt from the texts themselves.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from .automaton import PhraseAutomaton
from .tokens import tokens

_QUALIFIED = re.compile(r"(.*[^\s(\[（])\s*(?:\s\([^()]+\)|\s\[[^\[\]]+\]|（[^（）]+）)", re.DOTALL)
_UNSPACED_QUALIFIED = re.compile(r"(.*[^\x00-\x7f])\([^()]+\)", re.DOTALL)
_SENTENCE_ENDS = frozenset(".!?:;…。•*#>|")
_OPENERS = frozenset("\"'([-")
_QUOTES = frozenset("\"'")
_ACRONYM_LETTERS = 4  # US is not the title Us, but a longer word in capitals is only emphasised.
_MAX_TITLE_TOKENS = 64
_NAME_PART_USES = 5
# A few short texts may never have these in lower case.
_FUNCTION_WORDS = frozenset(
    re.findall(
        r"\w+",
        "about after all an and as at before but by for from he her here him his how if in is it its me my no not now "
        "of on one or our she so that the their them then there these they this those to up us we what when where who "
        "why with yes you your",
    )
)


@dataclass
class _Namesakes:
    """The ids of the records whose titles differ only in case or in a qualifier, by the spelling of the title."""

    exact: dict[tuple[str, ...], dict[str, None]] = field(default_factory=dict)
    qualified: dict[tuple[str, ...], dict[str, None]] = field(default_factory=dict)


class TitleMatcher:
    """Pass every text to `observe`, and then each to `mentioned`.

    Args:
        titles: The id and the title of each record.
    """

    def __init__(self, titles: Iterable[tuple[str, str]]) -> None:
        phrases: dict[tuple[str, ...], _Namesakes] = {}
        for id, title in titles:
            bare = _QUALIFIED.fullmatch(title.strip()) or _UNSPACED_QUALIFIED.fullmatch(title.strip())
            for text, is_whole in ((title, True), (bare[1] if bare else "", False)):
                words = tuple(tokens(text))
                if len(words) <= _MAX_TITLE_TOKENS and any(word[0].isalnum() for word in words):
                    namesakes = phrases.setdefault(tuple(map(str.casefold, words)), _Namesakes())
                    (namesakes.exact if is_whole else namesakes.qualified).setdefault(words, {})[id] = None
        self._automaton = PhraseAutomaton(phrases)
        self._single_words = {phrase[0] for phrase in phrases if len(phrase) == 1}
        self._lower_case, self._capitalised, self._in_names = Counter[str](), Counter[str](), Counter[str]()

    def observe(self, text: str) -> None:
        """Count how the text writes the titles of one word: in lower case, as a name, or as a part of a longer name."""
        words = tokens(text)
        for position, word in enumerate(words):
            if (folded := word.casefold()) in self._single_words:
                if word.islower():
                    self._lower_case[folded] += 1
                elif not _starts_sentence(words, position):
                    self._capitalised[folded] += 1
                    self._in_names[folded] += _is_in_longer_name(words, position)

    def mentioned(self, text: str) -> Iterator[dict[str, None]]:
        """For each mention in the text, the ids of the records that it may mean. One title always gives one object."""
        words, end = tokens(text), 0
        for start, state in self._automaton.starts(list(map(str.casefold, words))):
            for length, namesakes in self._automaton.phrases(state) if start >= end else ():
                if ids := self._meant(namesakes, words, start, start + length):
                    yield from ids
                    end = start + length
                    break

    def _meant(self, namesakes: _Namesakes, words: Sequence[str], start: int, end: int) -> list[dict[str, None]]:
        """An exact title wins over a qualified one, and the same spelling over another case."""
        written = tuple(words[start:end])
        for spellings in (namesakes.exact, namesakes.qualified):
            titles = [written] if written in spellings else spellings
            if ids := [spellings[title] for title in titles if self._is_name(title, words, start, end)]:
                return ids
        return []

    def _is_name(self, title: Sequence[str], words: Sequence[str], start: int, end: int) -> bool:
        """Whether the words from `start` to `end`, which are the title but for case, are used as that title."""
        if len(title) > 1:
            first, *rest = [word for word in words[start:end] if word[0].isalnum()]
            if not any(map(_has_capital, title[1:])):  # "Machine learning" is capitalised only for being a title.
                return len(rest) > 0 or first == title[0] or _has_capital(first) or not _has_capital(title[0])
            return any(map(_has_capital, rest)) or (_has_capital(first) and not _starts_sentence(words, start))
        word, folded = words[start], words[start].casefold()
        if word != title[0] and (
            not _has_capital(word) or (len(word) <= _ACRONYM_LETTERS and _is_acronym(word, title))
        ):
            return False
        if start and end < len(words) and words[start - 1] == words[end] in _QUOTES:
            return True
        if len(word) == 1 or word.isdigit():
            return False
        if folded in _FUNCTION_WORDS or self._lower_case[folded] >= max(self._capitalised[folded], 1):
            if not _has_capital(title[0]):
                return folded not in _FUNCTION_WORDS
            return not _starts_sentence(words, start) and not _is_in_longer_name(words, start)
        is_name_part = self._in_names[folded] >= max(self._capitalised[folded] / 2, _NAME_PART_USES)
        return not (is_name_part and _is_in_longer_name(words, start))


def _is_in_longer_name(words: Sequence[str], position: int) -> bool:
    """Whether a word has a capitalised neighbour, as Los has in Los Angeles."""
    neighbours = [*words[position + 1 : position + 2]]
    if position and not _starts_sentence(words, position - 1):
        neighbours.append(words[position - 1])
    return any(map(_has_capital, neighbours))


def _starts_sentence(words: Sequence[str], position: int) -> bool:
    if position and words[position - 1] in _OPENERS:
        if words[position - 1] == '"':
            return True
        position -= 1
    return not position or words[position - 1] in _SENTENCE_ENDS


def _is_acronym(word: str, title: Sequence[str]) -> bool:
    return word.isupper() or title[0].isupper()


def _has_capital(word: str) -> bool:
    return word != word.lower()
