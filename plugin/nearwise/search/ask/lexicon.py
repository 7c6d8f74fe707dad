"""Matches a question's words to the names of labels, types and properties.

A name is split into its words, called parts here: `unitPrice` has `unit` and `price`. A question's word matches a part
by its Snowball stem, by a shared root (`wrote` and `writer`), as a compound or with a typo, and with a model also by
meaning. Two kinds of part stand for no word of the name: `=Name` is matched by the name's synonyms from the settings,
and `?who` by a question word that the name would answer.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ...text.stemming import Stemmer
from ...text.words import words
from . import english
from .schema import GraphSchema, Label

if TYPE_CHECKING:
    from .semantic import WordModel

# How well a word matches a part.
SAME_STEM, SAME_ROOT, COMPOUND, MISSPELLED, ANSWER_TYPE, SAME_CLASS = 1.0, 0.85, 0.7, 0.7, 0.8, 0.45
DOER = 0.8
_BY_MEANING = 0.8  # at a cosine of _SURE_COSINE, falling to nothing at _LEAST_COSINE
_LEAST_COSINE, _SURE_COSINE = 0.45, 0.75  # unrelated words reach about the first
MUTUAL = "?mutual"  # a part of each type that holds in both directions, by which `neighbours` finds BORDERS
_SILENT = english.FUNCTION_WORDS - english.FRAMING_VERBS
_CAMEL_JOINT = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")

Similarities = Mapping[str, float]  # by part


class SchemaTerm(NamedTuple):
    """The name of a label, type or property."""

    words: tuple[str, ...]  # all of them, prepositions included
    parts: Mapping[str, float]  # each with its weight, which is lower in a name of several words


class Lexicon:
    def __init__(
        self, schema: GraphSchema, stemmer: Stemmer, synonyms: Mapping[str, str | list[str]], model: WordModel | None
    ) -> None:
        self._stemmer, self._model = stemmer, model
        self.labels = {label: _label_term(label, known.caption) for label, known in schema.labels.items()}
        self.types = {step.type: self._type_term(step.type) for known in schema.labels.values() for step in known.steps}
        self.properties = {
            (label, name): _noun_term(name, {"?when": 1.0} if "date" in kinds else {})
            for label, known in schema.labels.items()
            for name, kinds in known.properties.items()
        }
        terms = [*self.labels.values(), *self.types.values(), *self.properties.values()]
        self.all_parts = {part for term in terms for part in term.parts}
        self.label_parts = {part for term in self.labels.values() for part in term.parts}
        self.type_parts = {part for term in self.types.values() for part in term.parts}
        self.noun_parts = self.label_parts | {part for term in self.properties.values() for part in term.parts}
        # A column with such a name is probably a foreign key.
        named = [term for label, term in self.labels.items() if schema.labels[label].caption]
        self.reference_names = {term.words for term in (*named, *self.types.values())}
        self.label_names = {term.words for term in self.labels.values()}
        self._spelled = sorted(part for part in self.all_parts if part[0] not in "=?")
        self._roots = {part: self.root(part) for part in self._spelled}
        self._by_stem, self._by_root = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        for part in self._spelled:
            self._by_stem[self._stem(part)].append(part)
            self._by_root[self._roots[part]].append(part)
        self._classes = {self._stem(noun): f"?{kind}" for kind, nouns in english.ANSWER_TYPES.items() for noun in nouns}
        self._classes |= {self._stem(word): MUTUAL for word in english.SYMMETRIC - english.FUNCTION_WORDS}
        self.unknown_synonyms: list[str] = []
        for phrase, names in synonyms.items():
            for name in [names] if isinstance(names, str) else names:
                self.unknown_synonyms += [name] * (f"={name}" not in self.all_parts)
                for word in _content_words(words(phrase, in_query=True)):
                    self._by_stem[self._stem(word)].append(f"={name}")
        self.by_spelling = lru_cache(4096)(self._by_spelling)
        self.by_meaning = lru_cache(4096)(self._by_meaning)

    def root(self, word: str) -> str:
        """What `wrote`, `written` and `writers` have in common."""
        root = self._stemmer.stem(english.without_derivation(word)).removesuffix("e")
        return root[:-1] if len(root) > 3 and root[-1] == root[-2] else root

    def is_schema_word(self, word: str) -> bool:
        return max(self.by_spelling(word).values(), default=0) >= SAME_ROOT

    def doers_of(self, verb: str) -> Similarities:
        """The parts that name those who do this, as `author` does for `wrote`."""
        nouns = (noun for base, own in english.DOERS.items() if self._stem(base) == self._stem(verb) for noun in own)
        return {part: DOER for noun in nouns for part in self._by_stem.get(self._stem(noun), ())}

    def is_type_word(self, word: str) -> bool:
        return any(it == SAME_STEM and part in self.type_parts for part, it in self.by_spelling(word).items())

    def is_place(self, label: Label, name: str, is_caption: bool) -> bool:
        return "?where" in (self.labels[label] if is_caption else self.properties[label, name]).parts

    def is_place_or_time(self, label: Label, name: str) -> bool:
        return not self.properties[label, name].parts.keys().isdisjoint(("?where", "?when"))

    def _type_term(self, name: str) -> SchemaTerm:
        term = _term(name)
        is_mutual = not {*map(self.root, term.words)}.isdisjoint(map(self.root, english.SYMMETRIC))
        return term._replace(parts={**term.parts, MUTUAL: 1.0}) if is_mutual else term

    def _stem(self, word: str) -> str:
        return self._stemmer.stem(english.BASE_FORMS.get(word, word))

    def _by_spelling(self, word: str) -> Similarities:
        found = dict.fromkeys(self._by_root.get(root := self.root(word), ()), SAME_ROOT)
        found |= dict.fromkeys(self._by_stem.get(self._stem(word), ()), SAME_STEM)
        if found or len(word) < 4 or not word.isalpha():
            return found
        for part, own in self._roots.items():
            if _is_compound(root, own) or _is_compound(own, root):
                found[part] = COMPOUND
            elif _is_misspelled(word, part):
                found[part] = MISSPELLED
        # A price answers a question about cost. People are too various for one to stand for another.
        if (kind := self._classes.get(self._stem(word))) in self.all_parts and kind not in (None, "?who"):
            found[str(kind)] = SAME_CLASS
        return found

    def _by_meaning(self, word: str) -> Similarities:
        """The parts that are about as close in meaning as the closest."""
        if self._model is None or not self._spelled or not word.isalpha():
            return {}
        cosines = self._model.cosines(word, tuple(self._spelled))
        least = max(_LEAST_COSINE, max(cosines) - 0.15)
        scale = _BY_MEANING / (_SURE_COSINE - _LEAST_COSINE)
        close = zip(self._spelled, cosines, strict=True)
        return {part: min((cosine - _LEAST_COSINE) * scale, _BY_MEANING) for part, cosine in close if cosine > least}


def _term(name: str) -> SchemaTerm:
    found = tuple(words(_CAMEL_JOINT.sub(" ", name), in_query=True))
    content = _content_words(found)
    return SchemaTerm(found, {f"={name}": 1.0} | {part: 0.7 + 0.3 / len(content) for part in content})


def _noun_term(name: str, more: Mapping[str, float]) -> SchemaTerm:
    """A label or a property may answer a question word, which its last word decides: a birth date is a date."""
    term = _term(name)
    head = term.words[-1] if term.words else ""
    forms = {head, head.removesuffix("s"), head.removesuffix("es"), head.removesuffix("ies") + "y"}
    answers = {f"?{kind}": 1.0 for kind, nouns in english.ANSWER_TYPES.items() if forms & nouns}
    return term._replace(parts={**term.parts, **answers, **more})


def _label_term(label: Label, caption: tuple[str, ...]) -> SchemaTerm:
    """Nodes that go by a first and a last name are people, whatever their label."""
    return _noun_term(label, {"?who": 1.0} if len(caption) == 2 else {}) if label else SchemaTerm((), {})


def _content_words(found: tuple[str, ...] | list[str]) -> list[str]:
    return [word for word in found if word not in _SILENT and (len(word) > 1 or not word.isascii())]


def _is_compound(whole: str, piece: str) -> bool:
    """Whether one root is another with a word before or after it, as in `screenwriter` or `orderdate`."""
    return len(piece) >= 4 and len(whole) - len(piece) >= 3 and (whole.endswith(piece) or whole.startswith(piece))


def _is_misspelled(word: str, part: str) -> bool:
    is_alike = len(part) >= 6 and abs(len(word) - len(part)) <= 2 and word[0] == part[0]
    return is_alike and SequenceMatcher(None, word, part).ratio() >= 0.85
