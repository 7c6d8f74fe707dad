"""Finds the names in a question: runs of words that fill a whole value, or that stand in a few short values.

This is entity linking by dictionary. Each reading of a run is a `Mention`, and mentions may overlap, since the pattern
decides between them. A mention's gain grows with its length and its capitals, and falls with its typos.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Ints, concatenate, isin_sorted, sorted_unique
from ...graph.captions import caption_properties
from ...text.grammar import Keyword
from . import english
from .budget import WorkBudget
from .name_index import KeyMatch, key_of
from .question import Question, TokenSet, span
from .resources import AskResources
from .schema import Label

# What each word of a name gains, and what the name costs.
_WORD, _SCHEMA_WORD, _FUNCTION_WORD, _NUMBER, _CAPITAL = 1.4, 0.5, 0.35, 0.9, 0.6
_PER_NAME, _PER_TYPO, _OTHER_SPACING, _OTHER_CASE, _NOT_CAPTION = 0.5, 0.75, 0.6, 0.15, 0.05
_UNKNOWN_WORD, _ADJECTIVE = 0.35, 0.05
_LOWER_CASE = 0.3  # that a word loses for lacking the capitals that the question's other names have
_IN_PLACE = 0.4  # that it gains instead, where a name is expected
_PARTIAL_SHARE, _VAGUENESS = 0.6, 0.04  # a part of a name gains less, the more so if its bearers are many or long
STRONG = 1.2  # from this gain, a mention is surely meant as a name
_MOST_RUNS, _MOST_PARTIAL_VALUES, _LONGEST_PARTIAL_VALUE = 24, 60, 10


class Condition(NamedTuple):
    """The property holds the text as its whole value, as a part of its value, or as the year of its date."""

    property: str
    kind: Literal["whole", "part", "year"]
    text: str  # a key of the name index, folded words, or a year
    nodes: Ints


@dataclass(frozen=True, eq=False)
class Mention:
    start: int
    end: int
    label: Label
    nodes: Ints  # ascending
    alternatives: tuple[tuple[Condition, ...], ...]  # a node meets all conditions of at least one
    gain: float
    is_caption: bool  # it names its nodes, and does not describe them as a country column does
    typos: int = 0
    has_namesake: bool = False  # it is no caption, and the same words are some other node's caption
    excluding: Mention | None = None  # in "the same city as X", X

    @property
    def tokens(self) -> TokenSet:
        return span(self.start, self.end)

    @property
    def conditions(self) -> list[Condition]:
        return [condition for each in self.alternatives for condition in each]

    @property
    def is_partial(self) -> bool:
        return any(condition.kind == "part" for condition in self.conditions)


class MentionFinder:
    def __init__(self, resources: AskResources, question: Question, schema_words: TokenSet, budget: WorkBudget) -> None:
        self._resources, self._question, self._budget = resources, question, budget
        self._schema_words, self._snapshot = schema_words, resources.view.snapshot
        self._gains = [self._word_gain(at) for at in range(len(question.tokens))]
        self._plain = [
            not token.is_function_word and not schema_words >> at & 1 and token.word not in _UNLIKELY_NAMES
            for at, token in enumerate(question.tokens)
        ]

    def find(self, *, with_typos: bool) -> list[Mention]:
        """The mentions, the strongest first."""
        found = [*self._whole_values(with_typos), *self._years(), *(self._places() if with_typos else ())]
        found += self._partial_values(found) if with_typos else ()
        found += self._side_by_side(found)
        found += [*self._either_or(found), *self._same_values(found)]
        return sorted(self._with_namesakes(found), key=lambda mention: -mention.gain)

    def _word_gain(self, at: int) -> float:
        token = self._question.tokens[at]
        if token.is_function_word or token.word in _UNLIKELY_NAMES:
            gain = _FUNCTION_WORD
        elif self._schema_words >> at & 1:
            gain = _SCHEMA_WORD
        else:
            gain = _NUMBER if token.word.isdigit() and len(token.word) < 4 else _WORD
            if self._question.is_cased and token.text.islower():
                gain += _IN_PLACE if self._is_in_place_of_name(at) else -_LOWER_CASE
        return gain + _CAPITAL * token.is_capitalized

    def _is_in_place_of_name(self, at: int) -> bool:
        """A common noun has no capital, whatever the graph has: "jazz tracks", "who bought jazz"."""
        words = self._question.words
        is_object = at == len(words) - 1 and (english.is_verb_form(words[at - 1]) or words[at - 1] in _BEFORE_A_NAME)
        lexicon, following = self._resources.lexicon, self._question.word_at(at + 1)
        is_before_label = (
            self._schema_words >> at + 1 & 1 and lexicon.label_parts & lexicon.by_spelling(following).keys()
        )
        return is_object or (bool(is_before_label) and not english.is_verb_form(following))

    def _whole_values(self, with_typos: bool) -> Iterator[Mention]:
        tokens = self._question.tokens
        max_edits = np.array([2 * (with_typos and each.letters == each.word) for each in tokens], np.int32)
        for index, hidden in self._resources.name_indexes:
            matches, steps = index.search([each.letters for each in tokens], max_edits, self._budget.left)
            self._budget.spend(steps)
            for gain, match in self._plausible(matches)[: _MOST_RUNS + len(tokens) // 4]:
                postings, key = index.postings, index.key(match.key)
                values = index.values(match.key)
                if not self._budget.spend(len(values)):
                    continue
                if match.end - match.start not in postings.value_lengths(values[:8]).tolist():
                    gain -= _OTHER_SPACING
                    if key.isdigit() or not any(self._plain[match.start : match.end]):
                        continue
                if gain > 0 and not (match.edits and key.isdigit()):
                    for name, nodes in index.holders(match.key, hidden):
                        condition = Condition(name, "whole", key, nodes)
                        yield from self._by_label(match.start, match.end, condition, gain, match.edits)

    def _plausible(self, matches: Sequence[KeyMatch]) -> list[tuple[float, KeyMatch]]:
        """Each match with its gain, the best first. A typo is assumed only where no better match covers the words."""
        kept: list[tuple[float, KeyMatch]] = []
        for match in sorted(matches, key=lambda it: (it.edits, it.start - it.end)):
            gain = sum(self._gains[match.start : match.end]) - _PER_NAME
            if match.edits:
                suspects = [at for at in range(match.start, match.end) if self._may_be_misspelled(at)]
                rivals = (other for _, other in kept if other.edits < match.edits)
                if not suspects or any(
                    it.key == match.key or it.start <= suspects[0] <= suspects[-1] < it.end for it in rivals
                ):
                    continue
                gain -= self._typo_cost(match, suspects)
            if gain > 0:
                kept.append((gain, match))
        return sorted(kept, key=lambda pair: -pair[0])

    def _typo_cost(self, match: KeyMatch, suspects: list[int]) -> float:
        """A typo is likelier in a word that the graph lacks. A very short word is near too many names to correct."""
        tokens = self._question.tokens[match.start : match.end]
        if sum(len(each.letters) for each in tokens) < 4 and not any(each.is_capitalized for each in tokens):
            return math.inf
        is_unknown = any(not self._resources.has_word(self._question.words[at]) for at in suspects)
        return _PER_TYPO * match.edits - _UNKNOWN_WORD * is_unknown

    def _may_be_misspelled(self, at: int) -> bool:
        return self._plain[at] or self._question.tokens[at].is_capitalized

    def _years(self) -> Iterator[Mention]:
        for at, word in enumerate(self._question.words):
            if len(word) == 4 and word.isdigit() and self._resources.date_properties:
                found = self._resources.view.text.occurrences(Keyword(word, (word,)))
                for code in sorted_unique(found.properties).tolist():
                    name = self._resources.view.text.properties[code]
                    if name in self._resources.date_properties:
                        condition = Condition(name, "year", word, sorted_unique(found.nodes[found.properties == code]))
                        yield from self._by_label(at, at + 1, condition, _WORD - _PER_NAME)

    def _places(self) -> Iterator[Mention]:
        """The places that adjectives stand for, as in "Canadian customers"."""
        for at, word in enumerate(self._question.words):
            for key in english.places_of(word) if self._plain[at] else ():
                for name, nodes in self._resources.holders_of(key).items():
                    gain = self._gains[at] - _PER_NAME - _ADJECTIVE
                    for mention in self._by_label(at, at + 1, Condition(name, "whole", key, nodes), gain):
                        if self._resources.lexicon.is_place(mention.label, name, mention.is_caption):
                            yield mention

    def _partial_values(self, whole: Sequence[Mention]) -> list[Mention]:
        """A surname alone, say. Each run of words that no whole name covers is tried, and then its ends."""
        covered, tokens, found = 0, self._question.tokens, list[Mention]()
        for mention in whole:
            covered |= mention.tokens if mention.gain >= STRONG and mention.end - mention.start > 1 else 0
        cased = self._question.is_cased
        free = [
            self._plain[at] and not covered >> at & 1 and it.is_capitalized == cased for at, it in enumerate(tokens)
        ]
        has_name = any(each.gain >= STRONG for each in whole)
        for first, end in _runs(free):
            if has_name and not cased and self._question.word_at(first - 1) not in _BEFORE_A_NAME:
                continue
            shorter = [part for cut in range(1, end - first) for part in ((first + cut, end), (first, end - cut))]
            for start, stop in [(first, end), *shorter[:6]]:
                if not any(it.start <= start and stop <= it.end for it in found):
                    found += self._containing(start, stop)
        return found

    def _containing(self, start: int, end: int) -> Iterator[Mention]:
        text, phrase = self._resources.view.text, tuple(self._question.words[start:end])
        found = text.occurrences(Keyword("", phrase))
        self._budget.spend(len(found.nodes))
        gain = _PARTIAL_SHARE * (sum(self._gains[start:end]) - _PER_NAME)
        for code in sorted_unique(found.properties).tolist():
            own = found.properties == code
            lengths = found.lengths[own]
            if len(lengths) <= _MOST_PARTIAL_VALUES and len(phrase) < lengths.max() <= _LONGEST_PARTIAL_VALUE:
                condition = Condition(text.properties[code], "part", " ".join(phrase), sorted_unique(found.nodes[own]))
                yield from self._by_label(
                    start,
                    end,
                    condition,
                    gain - _VAGUENESS * (math.log2(len(lengths)) + 2 * (lengths.min() - len(phrase))),
                )

    def _by_label(self, start: int, end: int, condition: Condition, gain: float, typos: int = 0) -> Iterator[Mention]:
        snapshot, schema = self._snapshot, self._resources.schema
        label_sets, allowed = snapshot.label_set[condition.nodes], _KINDS_FOR[condition.kind]
        for label in dict.fromkeys(
            each for one in sorted_unique(label_sets).tolist() for each in schema.labels_of(one)
        ):
            if schema.labels[label].properties[condition.property] <= allowed:
                nodes = condition.nodes[schema.label_sets_with(label)[label_sets]]
                names, properties = snapshot.node_table[snapshot.node_rows.item(nodes.item(0))]
                is_caption = condition.property in caption_properties(names, properties)
                cost = _NOT_CAPTION * (not is_caption) + self._case_cost(start, end, properties[condition.property])
                alternatives = ((condition._replace(nodes=nodes),),)
                yield Mention(start, end, label, nodes, alternatives, gain - cost, is_caption, typos)

    def _case_cost(self, start: int, end: int, value: object) -> float:
        """Of values that differ only in case, the one written like the question's is meant, or else the proper name."""
        typed = self._question.tokens[start:end]
        is_lower = self._question.is_cased and all(each.text.islower() for each in typed)
        return _OTHER_CASE * (isinstance(value, str) and value.islower() != is_lower)

    def _side_by_side(self, found: Sequence[Mention]) -> list[Mention]:
        """Neighbouring runs that hold for the same node, as a first and a last name do."""
        joined = []
        for a, b in _pairs(found, gap=0):
            if a.conditions[0].property != b.conditions[0].property:
                nodes = a.nodes[isin_sorted(a.nodes, b.nodes)]
                if len(nodes) and a.is_caption and b.is_caption:
                    alternatives, typos = ((*a.conditions, *b.conditions),), a.typos + b.typos
                    gain = a.gain + b.gain + _PER_NAME
                    joined.append(replace(a, end=b.end, nodes=nodes, alternatives=alternatives, gain=gain, typos=typos))
        return joined

    def _same_values(self, found: Sequence[Mention]) -> Iterator[Mention]:
        """ "The same city as X" is a mention of the value that X has, if a city is a property and no node."""
        words, lexicon = self._question.words, self._resources.lexicon
        for named in (each for each in found if each.is_caption and len(each.nodes) == 1 and "same" in words):
            start = words.index("same")
            if "as" not in words[start : named.start] or named.start - start > 6:
                continue
            parts = {part for word in words[start + 1 : words.index("as", start)] for part in lexicon.by_spelling(word)}
            for name, value in self._snapshot.node_table[self._snapshot.node_rows.item(named.nodes.item(0))][1].items():
                term = lexicon.properties[named.label, name]
                if term.words and parts.issuperset(term.words) and term.words not in lexicon.reference_names:
                    key = key_of(value)
                    nodes = self._resources.holders_of(key).get(name, NO_INTS)
                    condition = Condition(name, "whole", key, nodes[nodes != named.nodes[0]])
                    gain = named.gain + _WORD + _PER_NAME
                    for mention in self._by_label(start, named.end, condition, gain):
                        yield replace(mention, is_caption=False, excluding=named)

    def _with_namesakes(self, found: Sequence[Mention]) -> Iterator[Mention]:
        """A column that repeats another node's name is a worse reading than that node, and a foreign key is none."""
        lexicon, captions = self._resources.lexicon, dict[TokenSet, float]()
        for mention in (each for each in found if each.is_caption):
            captions[mention.tokens] = max(captions.get(mention.tokens, 0), mention.gain)
        for mention in found:
            name = mention.conditions[0].property
            if mention.is_caption or captions.get(mention.tokens, 0) < mention.gain - _OTHER_CASE:
                yield mention
            elif lexicon.properties[mention.label, name].words not in lexicon.reference_names:
                yield replace(mention, has_namesake=not lexicon.is_place_or_time(mention.label, name))

    def _either_or(self, found: Sequence[Mention]) -> list[Mention]:
        joined = []
        for a, b in _pairs(found, gap=1):
            if self._question.words[a.end] == "or" and a.conditions[0].property == b.conditions[0].property:
                nodes, gain = sorted_unique(concatenate((a.nodes, b.nodes), np.int32)), a.gain + b.gain + _PER_NAME
                joined.append(
                    replace(a, end=b.end, nodes=nodes, alternatives=a.alternatives + b.alternatives, gain=gain)
                )
        return joined


_BEFORE_A_NAME = ("and", "or", "by", "with", "from", "for")
_KINDS_FOR = {"whole": {"text", "integer", "list"}, "part": {"text", "list"}, "year": {"date"}}
_UNLIKELY_NAMES = english.IMPERATIVES | english.RETURN_CUES | english.KINDS | english.NEGATION | english.COUNTING


def _pairs(found: Sequence[Mention], gap: int) -> Iterator[tuple[Mention, Mention]]:
    """Mentions of one label with this many tokens between them."""
    by_start: dict[tuple[int, Label], list[Mention]] = {}
    for mention in found:
        by_start.setdefault((mention.start, mention.label), []).append(mention)
    for first in found:
        yield from product([first], by_start.get((first.end + gap, first.label), ()))


def _runs(flags: Iterable[bool]) -> list[tuple[int, int]]:
    """The start and the end of each run of true flags."""
    edges = [at for at, (before, now) in enumerate(pairwise([False, *flags, False])) if before != now]
    return list(zip(edges[::2], edges[1::2], strict=True))
