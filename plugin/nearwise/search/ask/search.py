"""`ask`: answers by the best pattern if one accounts for the question, and otherwise by text and authority."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ...core.arrays import Array, Floats, Ints, concatenate, isin_sorted, sorted_unique
from ...errors import QueryError, did_you_mean
from ..common.answer import Answer, Contribution, Walk
from ..common.filtering import node_filter
from ..common.labels import label_mask, labels_named
from ..common.options import AskOptions
from ..common.reading import Reading
from ..common.view import View
from . import english, evidence
from .acceptance import Acceptance
from .budget import WorkBudget
from .cypher import PatternWriter
from .mentions import Mention
from .parse import ParsedQuestion
from .pattern_search import PatternSearch
from .patterns import Interpretation
from .resources import AskResources
from .retrieval import TextRetrieval, Weighted

_MOST_READINGS = 5
_MOST_TRIED = 12  # interpretations that are looked at for the readings after the first
_OUT_OF_SCOPE = {"count": english.COUNTING, "compare": english.COMPARING, "negate": english.NEGATION}


def ask(view: View, question: str, options: AskOptions, choice: int | None = None) -> Answer:
    """With a `choice`, the answer is by the reading of that number, and lists all the readings to choose from."""
    asking = _Asking(view, question, options)
    patterns = list(islice(asking.accepted(all_of_them=choice is not None), 1 if choice is None else _MOST_READINGS))
    if choice is not None and not 0 <= choice <= len(patterns):
        raise QueryError(f"choice cannot be {choice}; this question has the readings 0 to {len(patterns)}")
    readings: list[Interpretation | None] = [None, *patterns] if asking.prefers_text else [*patterns, None]
    chosen = readings[choice or 0]
    answer = asking.by_pattern(chosen) if chosen else asking.by_likeness() or asking.by_text()
    if choice is not None:
        writer = PatternWriter(asking.resources)
        answer.readings = [str(writer.reading(each, (), None) if each else Reading()) for each in readings]
    return answer


class _Asking:
    def __init__(self, view: View, question: str, options: AskOptions) -> None:
        self._view, self._options, self.resources = view, options, AskResources.of(view)
        self._budget = WorkBudget(view.settings.ask.work_limit)
        self._parsed = ParsedQuestion(self.resources, question, self._budget)
        self._labels = None if options.label is None else labels_named(view, options.label)
        self._seeds = _given_seeds(view, options.seeds)
        self._where = node_filter(view, options.where)
        self._acceptance = Acceptance(self.resources, self._parsed)
        self.prefers_text = False

    def accepted(self, all_of_them: bool) -> Iterator[Interpretation]:
        """The interpretations worth offering. If the best does not account for the question, text comes first."""
        if not self._parsed.is_short:
            return
        labels = (
            None if self._labels is None else [each for each in self._labels if each in self.resources.schema.labels]
        )
        search, seen = PatternSearch(self.resources, self._parsed, labels, self._budget), set()
        for number, each in enumerate(islice(search.interpretations(), _MOST_TRIED)):
            if not number and not self._acceptance.accounts_for_question(each):
                self.prefers_text = True
                if not all_of_them:
                    return
            key = each.ends and each.ends.nodes.tobytes(), each.property
            if key not in seen:
                seen.add(key)
                yield each

    def by_pattern(self, interpretation: Interpretation) -> Answer:
        assert interpretation.ends
        pattern, limit, snapshot = interpretation.pattern, self._options.limit, self._view.snapshot
        unused = self._acceptance.unused(interpretation)
        nodes, paths = self._ordered(*interpretation.ends, unused)
        if self._where:
            passed = self._where.passes(nodes)
            nodes, paths = nodes[passed], paths[passed]
        reading = PatternWriter(self.resources, self._where).reading(interpretation, self._quoted(unused), limit)
        answer = self._answer(nodes[:limit], paths[:limit], "pattern", reading, unused)
        if guessed := self._acceptance.guessed(interpretation):
            answer.notes = [
                f"The schema has no {guessed!r}, so it is taken to mean {pattern.label or 'any node'}.",
                *answer.notes,
            ]
        elif verbs := self._quoted(self._acceptance.unmatched_verbs(interpretation)):
            answer.notes = [
                f"The schema has no {_listed(verbs, 'or')}, so this path is a guess; see [ask] synonyms.",
                *answer.notes,
            ]
        answer.walk = partial(evidence.pattern_walk, snapshot, pattern)
        answer.quoted = _quoted_values(pattern.mentions())
        answer.contributions = partial(evidence.pattern_names, snapshot, pattern)
        return answer

    def by_likeness(self) -> Answer | None:
        """None unless the question asks what is like one of its names, and something is."""
        names = self._acceptance.trusted_names
        words, labels = self._acceptance.likeness(names)
        if not labels or len(self._seeds.nodes):
            return None
        from . import likeness

        allowed = label_mask(self._view, labels if self._labels is None else self._labels)
        allowed = self._where.mask(allowed) if self._where else allowed
        named = sorted_unique(concatenate((each.nodes for each in names), np.int32))
        found = likeness.nearest_to(self._view, named, allowed, self._options.limit)
        if not len(found.nodes):
            return None
        unused = self._parsed.content_words(words | self._parsed.tokens_of(names))
        answer = self._answer(found.nodes, found.scores, "near", self._reading_around(names, unused), unused)
        answer.notes = [likeness.NOTE, *answer.notes]
        answer.walk, answer.contributions, answer.quoted = found.walk, found.contributions, _quoted_values(names)
        return answer

    def by_text(self) -> Answer:
        parsed, view, words = self._parsed, self._view, self._parsed.question.words
        names = self._acceptance.trusted_names
        label_words, labels = self._acceptance.asked_labels(names) if self._labels is None else (0, self._labels)
        retrieval = TextRetrieval(self.resources, self._budget)
        in_names = parsed.tokens_of(names)
        content = parsed.content_words(label_words)
        relevance = retrieval.relevance(words[at] for at in content)
        allowed = label_mask(view, labels) if labels or self._labels is not None else None
        allowed = self._where.mask(allowed) if self._where else allowed
        hits, seeds = retrieval.ranked(relevance, names, self._seeds, allowed, self._options.limit)
        unused = [at for at in content if not in_names >> at & 1 and not self._counts_as_text(at, retrieval)]
        answer = self._answer(*hits, "text", self._reading_around(names, unused), unused)
        answer.notes = [*self._why_text(names, len(hits.nodes), content), *answer.notes]
        answer.walk = walk = partial(evidence.seed_walk, view.snapshot, *seeds)
        answer.quoted = _quoted_values(names)
        answer.contributions = lambda node: _source(walk(node))
        return answer

    def _reading_around(self, names: Sequence[Mention], unused: Sequence[int]) -> Reading:
        spelled = dict.fromkeys(map(PatternWriter(self.resources).name_of, names))
        return Reading(tuple(spelled), unused=self._quoted(unused))

    def _counts_as_text(self, at: int, retrieval: TextRetrieval) -> bool:
        word = self._parsed.question.words[at]
        return word in retrieval.matched and word not in english.OUT_OF_SCOPE

    def _ordered(self, nodes: Ints, paths: Floats, unused: Sequence[int]) -> tuple[Ints, Floats]:
        """By their number of paths. The caller's seeds break ties, and then the words that the pattern left."""
        keys: list[Array] = [nodes]
        if len(nodes) > 1:
            words = (self._parsed.question.words[at] for at in unused)
            relevance = TextRetrieval(self.resources, self._budget).relevance(words) if unused else Weighted()
            keys += [-_weights_of(nodes, each) for each in (relevance, self._seeds) if len(each.nodes)]
        order = np.lexsort([*keys, -paths])
        return nodes[order], paths[order]

    def _quoted(self, positions: Sequence[int]) -> tuple[str, ...]:
        question = self._parsed.question
        spelled = (question.quoted(at, at + 1) + "'t" * (question.word_at(at + 1) == "t") for at in positions)
        return tuple(dict.fromkeys(spelled))

    def _answer(self, nodes: Ints, scores: Floats, method: str, reading: Reading, unused: Sequence[int]) -> Answer:
        notes, words, budget = [], self._parsed.question.words, self._budget
        for verb, cues in _OUT_OF_SCOPE.items():
            if found := self._quoted([at for at in unused if words[at] in cues]):
                notes.append(f"ask does not {verb}, so the hits take no account of {_listed(found)}.")
        for name in self.resources.lexicon.unknown_synonyms:
            close = did_you_mean(name, (part[1:] for part in self.resources.lexicon.all_parts if part[0] == "="))
            notes.append(f"[ask] synonyms names {name!r}, which is no label, type or property{close}")
        if budget.is_exhausted:
            notes.append(f"The search met [ask] work_limit, {budget.limit:,} steps; these are the best hits so far.")
        notes += self._where.notes if self._where else []
        if reading.pattern and not reading.cypher:
            notes.append("The reading has no statement, because Cypher compares these values of where differently.")
        counters = {"steps": budget.spent}
        return Answer(
            nodes, scores, method, notes=notes, counters=counters, reading=reading, complete=not budget.is_exhausted
        )

    def _why_text(self, names: Sequence[Mention], hits: int, content: Sequence[int]) -> Iterator[str]:
        if len({each.tokens for each in names}) > 1 and not english.CONNECTING.isdisjoint(self._parsed.question.words):
            yield "To see the paths between these names, use connect."
        elif hits and (missed := self._quoted(self._acceptance.missed)):
            yield f"No path in the graph accounts for {_listed(missed)}, so these hits are merely related."
        elif not hits and self._options.limit != 0 and not self._budget.is_exhausted:
            if not content and not names:
                yield "The question has no word to search for."
            elif self._where:
                yield "Nothing that passes where is related to the question's words."
            elif self._options.label is not None:
                yield f"Nothing with the label {self._options.label!r} is related to the question's words."
            else:
                yield f"No name or text in the graph matches {_listed(self._quoted(content)[:8], 'or')}."


def _given_seeds(view: View, seeds: object) -> Weighted:
    if seeds is None:
        return Weighted()
    if isinstance(seeds, str):
        raise QueryError("seeds are a list of ids, or a dict from id to score, and not a string")
    [group] = view.select(seeds).groups  # type: ignore[arg-type]
    return Weighted(group.nodes, np.ones(len(group.nodes)) if group.ranks is None else group.ranks)


def _quoted_values(mentions: Iterable[Mention]) -> list[tuple[int, str]]:
    """A whole value is the same in all its nodes, so one of them stands for the others."""
    named = [each for mention in mentions for each in (mention, mention.excluding) if each]
    conditions = [condition for mention in named for condition in mention.conditions]
    return [(node, it.property) for it in conditions for node in it.nodes[: None if it.kind == "part" else 1].tolist()]


def _weights_of(nodes: Ints, weighted: Weighted) -> Floats:
    found = weighted.weights.take(weighted.nodes.searchsorted(nodes), mode="clip")
    return np.where(isin_sorted(nodes, weighted.nodes), found, 0.0)


def _source(walk: Walk | None) -> list[Contribution]:
    return [Contribution(walk.nodes[0], len(walk.relationships))] if walk and walk.relationships else []


def _listed(words: Sequence[str], last: str = "and") -> str:
    *others, final = map(repr, words)
    return f"{', '.join(others)} {last} {final}" if others else final
