"""Completes the name that a person is typing at the end of a text.

Each run of the text's last words may be the start of a name, and the longest run is tried first. Candidates come from
the name index, which has the values that start so, and from the postings, which have those with the words further in,
as `John Travolta` has `trav`. The cost is bounded whatever the graph's size: the name index gives only its first few
hundred keys, and words that are too common are not looked up in the postings.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Bools, Ints, Longs, concatenate, isin_sorted
from ...graph.captions import caption, caption_properties
from ...graph.snapshot import Snapshot
from ...text.grammar import Keyword
from ...text.postings import Postings
from ...text.words import is_lone_character, words
from ..common.view import View
from . import english
from .lexicon import SAME_STEM
from .name_index import MAX_WORDS, NameIndex, key_of
from .resources import AskResources

_WORD = re.compile(r"[^\W_][^\s!-/:-@\[-`{-~‘’“”„…，。]*")  # `\w` alone would end a word at a combining mark
_MOST_CHARACTERS, _MOST_RUNS = 160, 12  # at the end of the text
_LEAST_LETTERS, _LEAST_INNER_LETTERS = 2, 3  # to complete a name from its start, and from a later word
_MOST_KEYS, _MOST_VALUES_OF_KEY, _MOST_POSTINGS, _MOST_ROWS = 300, 50, 200_000, 200
_LONGEST_VALUE = 4  # words, of a value that is no caption


class Completion(NamedTuple):
    typed: str  # the end of the text, which the name replaces
    name: str
    labels: tuple[str, ...]
    property: str | None  # that has the name as its value; None for a caption


def complete(view: View, text: str, limit: int) -> list[Completion]:
    """The names that the text may end in: captions before other values, and nodes of high degree first."""
    resources, found = AskResources.of(view), dict[str, Completion]()
    for typed in _runs(text):
        run = _Run(resources, typed)
        if not run.may_be_name:
            continue
        names = sorted(run.completions(), key=lambda each: (each.property is not None, not run.starts(each.name)))
        for each in names:
            if not run.spells(each.name):
                first = found.setdefault(each.name, each)
                if first.property == each.property:  # namesakes are one entry, with the labels of all
                    found[each.name] = first._replace(labels=tuple(dict.fromkeys(first.labels + each.labels)))
        # After `Tom Ha` has found Tom Hanks, `Ha` is not the start of another name. After `in Ca`, `Ca` may be.
        if len(found) >= limit or (names and run.starts_as_name) or any(run.spells(each.name) for each in names):
            break
    return list(found.values())[:limit]


def degrees(snapshot: Snapshot, nodes: Ints) -> Longs:
    """Each node's number of relationships, which stands for how well known its name is."""
    leaving, arriving = snapshot.out_offsets, snapshot.incoming.offsets
    found: Longs = leaving[nodes + 1] - leaving[nodes] + arriving[nodes + 1] - arriving[nodes]
    return found


def _runs(text: str) -> list[str]:
    """The ends of the text that start at a word, the longest first. Without spaces, each character starts one."""
    starts = []
    for word in _WORD.finditer(text, max(0, len(text) - _MOST_CHARACTERS)):
        unspaced = [at for at in range(*word.span()) if is_lone_character(text[at])]
        starts += sorted({word.start(), *unspaced, *(at + 1 for at in unspaced)} - {word.end()})
    return [] if text.rstrip().endswith(("?", "？")) else [text[start:] for start in starts[-_MOST_RUNS:]]


class _Run:
    """Words that may be the start of a name. The last is unfinished, unless a space or a mark follows it."""

    def __init__(self, resources: AskResources, typed: str) -> None:
        self._resources, self._typed, self._key = resources, typed, key_of(typed)
        self._words, self._is_open = tuple(words(typed, in_query=True)), key_of(typed[:-1]) != self._key
        ordinary = [self._is_ordinary(word) for word in self._words]
        self.may_be_name = len(self._key.encode()) >= _LEAST_LETTERS and not all(ordinary)
        self.starts_as_name = self.may_be_name and not ordinary[0]

    def starts(self, name: str) -> bool:
        """Whether the name starts with these words. Marks within a word may be left out, so `acd` starts AC/DC."""
        is_in_first_word = self._is_open and key_of(name.strip().partition(" ")[0]).startswith(self._key)
        return is_in_first_word or self._spaced(name).startswith(self._phrase())

    def spells(self, name: str) -> bool:
        return key_of(name) == self._key

    def completions(self) -> Iterator[Completion]:
        snapshot = self._resources.view.snapshot
        for index, hidden in self._resources.name_indexes:
            for node, property in self._candidates(index, hidden):
                labels, properties = snapshot.node_table[snapshot.node_rows.item(node)]
                if property in caption_properties(labels, properties):
                    name = caption(labels, properties)
                    if self.starts(name) or self._phrase() in self._spaced(name):
                        yield Completion(self._typed, " ".join(name.split()), labels, None)
                else:
                    value = properties[property]
                    for item in value if isinstance(value, list | tuple) else [value]:
                        if isinstance(item, str) and self.starts(item) and len(item.split()) <= _LONGEST_VALUE:
                            yield Completion(self._typed, " ".join(item.split()), labels, property)

    def _candidates(self, index: NameIndex, hidden: Ints) -> Iterator[tuple[int, str]]:
        """The nodes and properties that are worth reading, the likeliest first."""
        postings, snapshot = index.postings, self._resources.view.snapshot
        by_key = [index.values(key) for key in index.starting_with(self._key)[:_MOST_KEYS]]
        by_key = [each[~isin_sorted(postings.value_nodes[each], hidden)][:_MOST_VALUES_OF_KEY] for each in by_key]
        leading, inner = concatenate(by_key, np.int32), self._inner_values(postings)
        inner = inner[self._are_captions(postings, inner) & ~isin_sorted(postings.value_nodes[inner], hidden)]
        values = np.append(leading, inner)
        nodes, is_caption = postings.value_nodes[values], self._are_captions(postings, values)
        # Of the many nodes that share a country, one is enough.
        keys = np.arange(len(by_key)).repeat([len(each) for each in by_key])
        is_kept = is_caption.copy()
        is_kept[np.unique(keys * len(postings.properties) + postings.value_properties[leading], True)[1]] = True
        order = np.lexsort((nodes, -degrees(snapshot, nodes), np.arange(len(values)) >= len(leading), ~is_caption))
        for at in order[is_kept[order]][:_MOST_ROWS].tolist():
            yield nodes.item(at), postings.properties[postings.value_properties[values[at]]]

    def _inner_values(self, postings: Postings) -> Ints:
        """The short values that hold the words anywhere, and the last names that go on from a first name."""
        if not self.starts_as_name or len(self._key.encode()) < _LEAST_INNER_LETTERS:
            return NO_INTS
        found = [self._values_with(postings, self._words, self._is_open)]
        for split in range(1, len(self._words)):
            if len(firsts := self._values_with(postings, self._words[:split], False)):
                lasts = self._values_with(postings, self._words[split:], self._is_open)
                found.append(lasts[isin_sorted(postings.value_nodes[lasts], postings.value_nodes[firsts])])
        values = concatenate(found, np.int32)
        return values[postings.value_lengths(values) <= MAX_WORDS]

    @staticmethod
    def _values_with(postings: Postings, phrase: tuple[str, ...], is_prefix: bool) -> Ints:
        first, end = postings.span(phrase[-1], is_prefix)
        if postings.offsets[end] - postings.offsets[first] > _MOST_POSTINGS:
            return NO_INTS
        return postings.values(Keyword("", phrase, is_prefix), None)

    def _are_captions(self, postings: Postings, values: Ints) -> Bools:
        """Whether each value is of a property that names the nodes of its label."""
        schema, label_sets = self._resources.schema, self._resources.view.snapshot.label_set
        found, own_sets = np.zeros(len(values), np.bool_), label_sets[postings.value_nodes[values]]
        for label, known in schema.labels.items() if len(values) else ():
            is_caption = np.array([name in known.caption for name in postings.properties])
            found |= schema.label_sets_with(label)[own_sets] & is_caption[postings.value_properties[values]]
        return found

    def _is_ordinary(self, word: str) -> bool:
        return word in english.FUNCTION_WORDS or SAME_STEM in self._resources.lexicon.by_spelling(word).values()

    def _phrase(self) -> str:
        return " " + " ".join(self._words) + " " * (not self._is_open)

    @staticmethod
    def _spaced(name: str) -> str:
        return f" {' '.join(words(name))} "
