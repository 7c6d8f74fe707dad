"""What `ask` derives from a view, each part made once and when it is first needed."""

from __future__ import annotations

from collections import defaultdict
from functools import cache, lru_cache

import numpy as np

from ...core.arrays import Ints, concatenate, sorted_unique
from ...core.caching import cached_property
from ...text.grammar import Keyword
from ...text.stemming import Stemmer
from ..common.view import View
from .lexicon import Lexicon
from .name_index import NameIndex, build_name_index
from .schema import GraphSchema, Label
from .steps import StepProfile, step_profiles

_PROSE_WORDS = 40


class AskResources:
    def __init__(self, view: View) -> None:
        self.view = view
        self.stemmer = Stemmer(view.settings.text.language)
        self.variants, self.has_prose = lru_cache(4096)(self._find_variants), cache(self._find_has_prose)

    @classmethod
    def of(cls, view: View) -> AskResources:
        return view.memo("ask", lambda: cls(view))

    @cached_property
    def schema(self) -> GraphSchema:
        return GraphSchema(self.view.snapshot, self.view.text.omissions)

    @cached_property
    def lexicon(self) -> Lexicon:
        settings, model = self.view.settings.ask, None
        if settings.model is not None:
            from .semantic import word_model

            model = word_model(settings.model)
        return Lexicon(self.schema, self.stemmer, settings.synonyms, model)

    @cached_property
    def steps(self) -> dict[Label, list[StepProfile]]:
        return step_profiles(self.schema, self.lexicon)

    @cached_property
    def name_indexes(self) -> list[tuple[NameIndex, Ints]]:
        """One for each segment of the text index, with the nodes whose entries in it are out of date."""
        text = self.view.text
        return [
            (NameIndex(it, text.derived("ask names", it, build_name_index)), hidden) for it, hidden in text.segments()
        ]

    def has_word(self, word: str) -> bool:
        return any(postings.words.find(word) >= 0 for postings, _ in self.view.text.segments())

    def holders_of(self, key: str) -> dict[str, Ints]:
        """For each property, the nodes that have a value with this key under it, ascending."""
        found = defaultdict[str, list[Ints]](list)
        for index, hidden in self.name_indexes:
            if (number := index.find(key)) >= 0:
                for name, nodes in index.holders(number, hidden):
                    found[name].append(nodes)
        return {name: sorted_unique(concatenate(parts, np.int32)) for name, parts in found.items()}

    def _find_variants(self, word: str) -> list[str]:
        """The words of the graph's text that have this word's stem."""
        found = (each for postings, _ in self.view.text.segments() for each in self.stemmer.variants(word, postings))
        return [each for each in dict.fromkeys(found) if len(self.view.text.text_matches(Keyword(each, (each,))).nodes)]

    def _find_has_prose(self, label: Label) -> bool:
        """Whether the label's nodes are documents, whose text says more than their names and relationships do."""
        lengths = self.view.text.lengths
        own = lengths if label is None else lengths[self.view.snapshot.labelled(label)]
        return bool(len(own) and own.mean() > _PROSE_WORDS)

    @cached_property
    def date_properties(self) -> set[str]:
        return {name for it in self.schema.labels.values() for name, kinds in it.properties.items() if "date" in kinds}
