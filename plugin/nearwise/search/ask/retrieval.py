"""Answers a question by its text: stemmed BM25 and the question's names seed a personalized PageRank.

Any word may match, and text on a relationship counts for both its ends. The BM25 scores are raised to a power, so that
the best matches lead. The damping is lower than `rank`'s own, because authority would otherwise drown relevance.
Seeding by names, weighted by their rarity, follows Gutiérrez et al., "HippoRAG: Neurobiologically Inspired Long-Term
Memory for Large Language Models". The cost is that of the words' posting lists, and one ranking.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints, concatenate, top_k
from ...text.grammar import Keyword
from ...text.matching import Matches
from ..rank.search import rank_from_seeds
from .budget import WorkBudget
from .mentions import Mention
from .relationship_text import RelationshipText
from .resources import AskResources

_DAMPING, _SHARPNESS = 0.3, 4
_NAME_SHARE = 3  # of the seeds' weight, against 1 for the text and 1 for the caller's
_MOST_TEXT_SEEDS = 1000


class Weighted(NamedTuple):
    nodes: Ints = NO_INTS
    weights: Floats = NO_FLOATS


class TextRetrieval:
    def __init__(self, resources: AskResources, budget: WorkBudget) -> None:
        self._resources, self._budget, self._text = resources, budget, resources.view.text
        self.matched: set[str] = set()

    def relevance(self, words: Iterable[str]) -> Weighted:
        """The BM25 score of each node that holds one of the words, in any form. The rarest words are read first."""
        counts = Counter(words)
        relationships = self._resources.view.memo("ask relationships", lambda: RelationshipText(self._resources.view))
        parts = []
        for word, matches in sorted(((word, self._matches(word)) for word in counts), key=lambda it: len(it[1].nodes)):
            if not self._budget.spend(len(matches.nodes)):
                break
            own = Weighted(matches.nodes, self._text.relevance([matches], matches.nodes))
            for nodes, scores in (own, relationships.relevance(word, self._resources.stemmer)):
                if len(nodes):
                    self.matched.add(word)
                    parts.append(Weighted(nodes, scores * counts[word]))
        return _summed(parts)

    def ranked(
        self, relevance: Weighted, names: Sequence[Mention], given: Weighted, allowed: Bools | None, limit: int | None
    ) -> tuple[Weighted, Weighted]:
        """The hits, and the seeds that they were ranked from."""
        nodes, scores = top_k(*relevance, _MOST_TEXT_SEEDS if limit is None else max(limit, _MOST_TEXT_SEEDS))
        by_text = _scaled(Weighted(nodes, (scores / scores.max(initial=1e-9)) ** _SHARPNESS), 1)
        size = self._resources.view.snapshot.size
        rarities = [math.log(1 + size / len(each.nodes)) * each.gain / len(each.nodes) for each in names]
        by_name = _summed(
            [Weighted(it.nodes, np.full(len(it.nodes), r)) for it, r in zip(names, rarities, strict=True)]
        )
        seeds = _summed([by_text, _scaled(by_name, _NAME_SHARE), _scaled(given, 1)])
        if not len(seeds.nodes):
            return Weighted(), seeds
        return Weighted(*rank_from_seeds(self._resources.view, *seeds, _DAMPING, allowed, limit)), seeds

    def _matches(self, word: str) -> Matches:
        found = [self._text.text_matches(Keyword(each, (each,))) for each in self._resources.variants(word)]
        return _merged(found)


def _merged(found: Sequence[Matches]) -> Matches:
    if len(found) == 1:
        return found[0]
    nodes, counts = _summed([Weighted(each.nodes, each.counts.astype(np.float64)) for each in found])
    return Matches(nodes, np.minimum(counts, 255).astype(np.uint8))


def _summed(parts: Sequence[Weighted]) -> Weighted:
    nodes, places = np.unique(concatenate((each.nodes for each in parts), np.int32), return_inverse=True)
    return Weighted(
        nodes,
        np.bincount(places, concatenate((each.weights for each in parts), np.float64), len(nodes)).astype(np.float64),
    )


def _scaled(part: Weighted, total: float) -> Weighted:
    return Weighted(part.nodes, part.weights * (total / (part.weights.sum() or 1)))
