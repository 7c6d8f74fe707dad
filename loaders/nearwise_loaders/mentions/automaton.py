"""An Aho-Corasick automaton over words, which finds the phrases that start at each position of a text.

Building is linear in the words of the phrases, and a search is linear in the words of the text. The phrases are stored
backwards and the text is read from its end, so the automaton's state at a word names the longest phrase that starts
there. The libraries that have this algorithm match characters, and give either every overlapping match or no second
choice when the longest one is rejected.

Aho and Corasick, "Efficient String Matching: An Aid to Bibliographic Search".
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Generic, TypeVar

Value = TypeVar("Value")


class PhraseAutomaton(Generic[Value]):
    """Finds phrases, each a tuple of at least one word, and gives their values."""

    def __init__(self, phrases: Mapping[tuple[str, ...], Value]) -> None:
        self._children: list[dict[str, int]] = [{}]
        self._phrases: dict[int, tuple[int, Value]] = {}  # by state: the length and value of the phrase that ends there
        for phrase, value in phrases.items():
            state = 0
            for word in reversed(phrase):
                state = self._children[state].setdefault(word, len(self._children))
                if state == len(self._children):
                    self._children.append({})
            self._phrases[state] = len(phrase), value
        self._failure = [0] * len(self._children)
        self._output = [0] * len(self._children)  # the nearest state with a phrase, along the failure links
        self._link_failures()

    def starts(self, words: Sequence[str]) -> list[tuple[int, int]]:
        """Each position at which a phrase starts, ascending, with the state to pass to `phrases`."""
        children, failure, output = self._children, self._failure, self._output
        found, state = [], 0
        for position in range(len(words) - 1, -1, -1):
            word = words[position]
            while state and word not in children[state]:
                state = failure[state]
            state = children[state].get(word, 0)
            if output[state]:
                found.append((position, output[state]))
        return found[::-1]

    def phrases(self, state: int) -> Iterator[tuple[int, Value]]:
        """The length and value of each phrase that starts at a position, the longest first."""
        while state:
            yield self._phrases[state]
            state = self._output[self._failure[state]]

    def _link_failures(self) -> None:
        queue = deque([0])
        while queue:
            parent = queue.popleft()
            for word, child in self._children[parent].items():
                state = self._failure[parent]
                while state and word not in self._children[state]:
                    state = self._failure[state]
                self._failure[child] = self._children[state].get(word, 0) if parent else 0
                self._output[child] = child if child in self._phrases else self._output[self._failure[child]]
                queue.append(child)
