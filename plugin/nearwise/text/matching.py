"""Keyword matching over the inverted index, and BM25 relevance.

The score is that of Robertson and Zaragoza, "The Probabilistic Relevance Framework: BM25 and Beyond" (2009), with each
node as one document. As in Lucene, one is added inside the logarithm of the IDF, so that no score is negative. A single
word's matches are a slice of its posting list. Scoring n ascending nodes against a list of m takes O(n log(m / n + 2))
steps, by galloping search.

After an edit, the base's index still serves: the edited nodes are masked in it, and a second, small index holds their
present text.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ..core.arrays import NO_INTS, Bytes, Floats, Ints, concatenate, isin_sorted, sorted_unique
from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..core.kernel import kernel
from ..core.spelling import similar
from ..graph.difference import Difference
from ..graph.omissions import Omissions
from ..graph.snapshot import Snapshot
from ..graph.table import PropertyTable
from .grammar import Keyword, parse
from .postings import Postings
from .vocabulary import vocabulary_key
from .words import name_forms, name_key

K1, B = 1.2, 0.75  # BM25's usual constants
_KEPT_QUERIES = 256  # parsed; a Find set such as `movie` recurs in query after query


class Matches(NamedTuple):
    """The nodes that a keyword matches, with its term frequency in each."""

    nodes: Ints  # ascending
    counts: Bytes  # occurrences in each node
    word: int = -1  # the word's number if, edited nodes aside, these are exactly its posting list; else -1


class Occurrences(NamedTuple):
    """Each occurrence of a keyword. `values` numbers the property values, so equal numbers mean the same value."""

    nodes: Ints
    values: Ints
    lengths: Ints  # of the value, in words
    properties: Ints  # places in `TextIndex.properties`


class TextIndex:
    """The searchable text of a snapshot: the postings of its base, and those of the nodes edited since."""

    def __init__(self, snapshot: Snapshot, exclude: Sequence[str] = (), include: Sequence[str] = ()) -> None:
        self.snapshot, self.omissions = snapshot, Omissions(tuple(exclude), tuple(include))
        self._parsed: dict[str, list[Keyword]] = {}
        delta = snapshot.delta
        self._edited = (
            sorted_unique(concatenate((delta.changed_nodes, delta.removed_nodes), np.int32)) if delta else NO_INTS
        )

    def parse(self, query: str) -> list[Keyword]:
        keywords = self._parsed.get(query) if type(query) is str else None
        if keywords is None:
            if len(self._parsed) >= _KEPT_QUERIES:
                self._parsed.clear()
            keywords = self._parsed[query] = parse(query, lambda name: bool(self._properties_named(name)))
        return keywords.copy()

    def matches(self, keyword: Keyword) -> Matches:
        """The nodes that hold the keyword, or whose label it names."""
        found = self.text_matches(keyword)
        for label in self.labels_named(keyword):
            nodes = self.snapshot.labelled(label)
            ones = self._ones[: len(nodes)]
            found = (
                Matches(*_union(found.nodes, found.counts, nodes, ones)) if len(found.nodes) else Matches(nodes, ones)
            )
        return found

    def text_matches(self, keyword: Keyword) -> Matches:
        """The nodes that hold the keyword in a value."""
        found = self._look_up(self.postings, keyword)
        if not len(self._edited):
            return found
        kept, recent = ~isin_sorted(found.nodes, self._edited), self._look_up(self._edited_postings, keyword)
        return Matches(*_union(found.nodes[kept], found.counts[kept], recent.nodes, recent.counts), found.word)

    def labels_named(self, keyword: Keyword) -> Sequence[str]:
        """The labels that the keyword names, in the singular or the plural."""
        if keyword.label is None:
            return self._label_forms.get("".join(keyword.words), ()) if keyword.bare else ()
        if keyword.label in self.snapshot.labels:
            return [keyword.label]
        return self._label_forms.get(name_key(keyword.label), ())

    def occurrences(self, keyword: Keyword) -> Occurrences:
        parts = []
        for postings in (self.postings, self._edited_postings) if len(self._edited) else (self.postings,):
            values = postings.values(keyword, self._properties_of(keyword))
            if postings is self.postings:
                values = values[~isin_sorted(postings.value_nodes[values], self._edited)]
            codes = np.array([self.properties.index(name) for name in postings.properties], np.int32)
            names = codes[postings.value_properties[values]]
            number = values if postings is self.postings else values + len(self.postings.value_nodes)
            parts.append((postings.value_nodes[values], number, postings.value_lengths(values), names))
        return Occurrences(*(concatenate(column, np.int32) for column in zip(*parts, strict=True)))

    def segments(self) -> list[tuple[Postings, Ints]]:
        """The postings of the base and then of the edits, each with the nodes whose entries in it are out of date."""
        return [(self.postings, self._edited), *([(self._edited_postings, NO_INTS)] if len(self._edited) else [])]

    def derived(self, name: str, postings: Postings, make: Callable[[Postings], Bundle]) -> Bundle:
        """Arrays that follow from one segment's postings. Those of the base are kept with it."""
        if postings is not self.postings:
            return make(postings)
        base = self.snapshot.delta.base if self.snapshot.delta else self.snapshot
        return base.derived(name, vocabulary_key(base, self.omissions), lambda: make(postings))

    def relevance(self, matches: Iterable[Matches], nodes: Ints) -> Floats:
        """BM25 of these nodes, summed over the keywords' matches. It is fastest when the nodes ascend."""
        scores = np.zeros(len(nodes))
        for found in matches:
            _add_bm25(scores, nodes, found.nodes, found.counts, self.idf(found), self.lengths, self.mean_length)
        return scores

    def idf(self, found: Matches) -> float:
        """The inverse document frequency of the keyword that has these matches."""
        return math.log(1 + (self._node_count - len(found.nodes) + 0.5) / (len(found.nodes) + 0.5))

    def spellings(self, keyword: Keyword) -> tuple[str, ...]:
        """Up to three near spellings of a keyword that matches nothing."""
        if keyword.label is not None:
            return tuple(f":{label}" for label in get_close_matches(keyword.label, self.snapshot.labels))
        for at, word in enumerate(keyword.words):
            if self.postings.words.find(word) < 0:
                close = [*get_close_matches(word, map(name_key, self.snapshot.labels), cutoff=0.8)]
                close += similar(self.postings.words, word)
                tried = ((*keyword.words[:at], other, *keyword.words[at + 1 :]) for other in dict.fromkeys(close))
                return tuple(" ".join(w) for w in tried if len(self.matches(keyword._replace(words=w)).nodes))[:3]
        return ()

    @cached_property
    def postings(self) -> Postings:
        """The inverted index of the snapshot as it was before any edits."""
        return Postings(self._inverted(self.snapshot.delta.base if self.snapshot.delta else self.snapshot))

    def carry_over(self, difference: Difference) -> None:
        """Make the inverted index from that of the snapshot before a small change, which is quicker than afresh."""

        def merged() -> Bundle:
            from .building import build_postings
            from .updating import merged_postings

            rows = np.sort(new.node_rows[difference.changed_nodes])
            recent = build_postings(new.node_table.take(rows), new.node_of_row[rows], new.size, self.omissions)
            numbers = np.where(isin_sorted(difference.new_nodes, difference.changed_nodes), -1, difference.new_nodes)
            return merged_postings(self._inverted(difference.old), numbers, recent)

        new = difference.new
        new.derived("text", vocabulary_key(new, self.omissions), merged)

    @cached_property
    def properties(self) -> list[str]:
        """The names of the searchable properties."""
        recent = self._edited_postings.properties if len(self._edited) else []
        return list(dict.fromkeys([*self.postings.properties, *recent]))

    @cached_property
    def lengths(self) -> Ints:
        """Each node's number of words."""
        if not len(self._edited):
            return self.postings.lengths
        lengths = np.zeros(self.snapshot.size, np.int32)
        lengths[: len(self.postings.lengths)] = self.postings.lengths
        lengths[self._edited] = np.append(self._edited_postings.lengths, 0).take(self._edited, mode="clip")
        return lengths

    @cached_property
    def mean_length(self) -> float:
        return int(self.lengths.sum()) / max(self._node_count, 1) or 1.0

    @cached_property
    def _ones(self) -> Bytes:
        return np.ones(self.snapshot.size, np.uint8)

    @cached_property
    def _node_count(self) -> int:
        return self.snapshot.size - (len(self.snapshot.delta.removed_nodes) if self.snapshot.delta else 0)

    @cached_property
    def _edited_postings(self) -> Postings:
        assert self.snapshot.delta
        first = len(self.snapshot.delta.base.node_table)
        rows = self.snapshot.node_table.take(np.arange(first, len(self.snapshot.node_table)))
        return Postings(self._build(rows, self.snapshot.node_of_row[first:]))

    @cached_property
    def _label_forms(self) -> dict[str, list[str]]:
        forms = defaultdict(list)
        for label in self.snapshot.labels:
            for form in name_forms(label):
                forms[form].append(label)
        return dict(forms)

    def _inverted(self, base: Snapshot) -> Bundle:
        key = vocabulary_key(base, self.omissions)
        return base.derived("text", key, lambda: self._build(base.node_table, base.node_of_row))

    def _build(self, rows: PropertyTable, numbers: Ints) -> Bundle:
        from .building import build_postings

        return build_postings(rows, numbers, int(numbers.max(initial=-1)) + 1, self.omissions)

    def _properties_named(self, name: str) -> list[str]:
        if name in self.properties:
            return [name]
        key = name_key(name)
        return [each for each in self.properties if key and name_key(each) == key]

    def _properties_of(self, keyword: Keyword) -> list[str] | None:
        return None if keyword.property is None else self._properties_named(keyword.property)

    def _look_up(self, postings: Postings, keyword: Keyword) -> Matches:
        if len(keyword.words) == 1 and keyword.property is None and not keyword.prefix:
            word, end = postings.span(keyword.words[0])
            entries = slice(postings.offsets.item(word), postings.offsets.item(end))
            return Matches(postings.nodes[entries], postings.counts[entries], word if end else -1)
        if not keyword.words:
            return Matches(NO_INTS, postings.counts[:0])
        nodes = postings.value_nodes[postings.values(keyword, self._properties_of(keyword))]
        firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
        return Matches(nodes[firsts], np.minimum(np.diff(firsts, append=len(nodes)), 255).astype(np.uint8))


@kernel
def _union(a: Ints, a_counts: Bytes, b: Ints, b_counts: Bytes) -> tuple[Ints, Bytes]:
    """The union of two ascending lists; a node in both keeps its count from the first."""
    nodes, counts = np.empty(len(a) + len(b), np.int32), np.empty(len(a) + len(b), np.uint8)
    i = j = size = 0
    while i < len(a) or j < len(b):
        if j == len(b) or (i < len(a) and a[i] <= b[j]):
            j += j < len(b) and a[i] == b[j]
            nodes[size], counts[size] = a[i], a_counts[i]
            i += 1
        else:
            nodes[size], counts[size] = b[j], b_counts[j]
            j += 1
        size += 1
    return nodes[:size], counts[:size]


@kernel
def _add_bm25(
    scores: Floats, nodes: Ints, posting_nodes: Ints, counts: Bytes, idf: float, lengths: Ints, mean: float
) -> None:
    low = 0
    for i in range(len(nodes)):
        if i and nodes[i] < nodes[i - 1]:
            low = 0
        # Galloping search: double the step from the last position, and then halve it.
        step = 1
        while low + step < len(posting_nodes) and posting_nodes[low + step] <= nodes[i]:
            low += step
            step *= 2
        while step > 1:
            step //= 2
            if low + step < len(posting_nodes) and posting_nodes[low + step] <= nodes[i]:
                low += step
        if low < len(posting_nodes) and posting_nodes[low] == nodes[i]:
            scores[i] += bm25(idf, counts[low], lengths[nodes[i]], mean)


@kernel
def bm25(idf: float, count: int, length: int, mean: float) -> float:
    """What one keyword adds to the relevance of a node of `length` words that holds it `count` times."""
    return idf * count * (K1 + 1) / (count + K1 * (1 - B + B * length / mean))
