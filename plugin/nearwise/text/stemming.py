"""Snowball stems (Porter, "Snowball: A language for stemming algorithms"), and the indexed words that share one.

The text index holds words as they are written. A stemmer changes only a word's end, so the words with a given stem are
found among those that start like it, which are neighbours in the sorted vocabulary.
"""

from __future__ import annotations

import os
import threading

import Stemmer as snowball

from .postings import Postings

_MOST_WORDS = 20_000  # that are stemmed to find one stem's words
_LEAST_PREFIX = 3


class Stemmer:
    def __init__(self, language: str) -> None:
        self._stemmer = None if language == "none" else snowball.Stemmer(language)
        self._lock = threading.Lock()  # the library's objects keep state between calls

    def stem(self, word: str) -> str:
        return self._stems([word])[0]

    def variants(self, word: str, postings: Postings) -> list[str]:
        """The words of the vocabulary that have this word's stem."""
        stem = self.stem(word)
        # A stem's last letter may differ from its words': `study` and `studies` give `studi`.
        prefix = os.path.commonprefix([word, stem[:-1] if len(stem) > _LEAST_PREFIX else stem])  # noqa: RUF071
        first, end = postings.span(prefix, prefix=True) if word.isalpha() and len(prefix) >= _LEAST_PREFIX else (0, 0)
        candidates = postings.words.pick(range(first, end)) if 0 < end - first <= _MOST_WORDS else [word]
        return [each for each, own in zip(candidates, self._stems(candidates), strict=True) if own == stem]

    def _stems(self, words: list[str]) -> list[str]:
        with self._lock:
            return list(self._stemmer.stemWords(words)) if self._stemmer else words
