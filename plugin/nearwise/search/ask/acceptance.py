"""Decides whether the best pattern accounts for a question, or whether the question is better answered by its text.

A pattern that leaves out a name, or a word that names a label or a type, would answer some other question. So would
one that leaves out many words that the graph's prose holds.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...core.caching import cached_property
from ...text.grammar import Keyword
from . import english
from .lexicon import SAME_ROOT, SAME_STEM
from .mentions import Mention
from .parse import ParsedQuestion
from .patterns import Interpretation, Pattern
from .question import TokenSet, token_set
from .resources import AskResources

_MOST_UNUSED = 4
_LEAST_SEED_GAIN = 0.85


class Acceptance:
    def __init__(self, resources: AskResources, parsed: ParsedQuestion) -> None:
        self._resources, self._parsed, self._words = resources, parsed, parsed.question.words
        self.missed: list[int] = []  # the names and schema words that the best pattern could not account for

    def unused(self, interpretation: Interpretation) -> list[int]:
        """The words that the interpretation does not account for. One that repeats a word of the pattern counts."""
        parts, parsed = self._parts_of(interpretation), self._parsed
        return [
            at
            for at in parsed.content_words(interpretation.used | parsed.cues)
            if self._words[at] in english.OUT_OF_SCOPE
            or not any(part in parts and it >= SAME_ROOT for part, it in parsed.similarities[at].items())
        ]

    def accounts_for_question(self, interpretation: Interpretation) -> bool:
        parsed, pattern = self._parsed, interpretation.pattern
        unused = [at for at in self.unused(interpretation) if self._words[at] not in english.OUT_OF_SCOPE]
        if (
            len(unused) > _MOST_UNUSED
            or not self._has_evidence(interpretation)
            or self._is_a_topic(interpretation, unused)
        ):
            return False
        is_vague = any(mention.is_partial and len(mention.nodes) > 2 for mention in pattern.mentions())
        if is_vague and any(parsed.question.tokens[at].is_capitalized for at in unused):
            return False
        self.missed = [at for at in unused if parsed.strong_names >> at & 1 or self._names_label_or_type(at)]
        if not interpretation.used & parsed.cues and len(list(pattern.mentions())) == 1:
            self.missed += [
                at
                for at, word in enumerate(self._words)
                if word in english.SURE_RETURN_CUES and not interpretation.used >> at & 1
            ]
        return not self.missed and not self._asks_for_likeness(unused)

    def guessed(self, interpretation: Interpretation) -> str:
        """The focus, if it matches no word of the pattern and only stands for its last label."""
        focus, parts = self._parsed.focus, self._parts_of(interpretation)
        nouns = (focus.nouns | focus.role) & interpretation.used
        positions = [at for at in range(len(self._words)) if nouns >> at & 1]
        is_matched = any(not parts.isdisjoint(self._parsed.similarities[at]) for at in positions)
        return "" if is_matched or not positions else self._parsed.question.quoted(positions[0], positions[-1] + 1)

    def unmatched_verbs(self, interpretation: Interpretation) -> list[int]:
        """In "who bought X", the verb, if no word but the question word chose the pattern's steps."""
        parsed, pattern = self._parsed, interpretation.pattern
        asks_who = parsed.focus.answer_type == "who"
        is_named = interpretation.used & parsed.schema_words & ~parsed.tokens_of(pattern.mentions())
        if is_named or not (pattern.length or asks_who):
            return []
        verb = parsed.focus.question_word + 1 if asks_who else -1
        return [at for at in self.unused(interpretation) if at == verb or english.is_verb_form(self._words[at])]

    def likeness(self, names: Sequence[Mention]) -> tuple[TokenSet, list[str]]:
        """If the question asks what is like these names, the words that say so and the answer's labels."""
        parsed, lexicon = self._parsed, self._resources.lexicon
        cues = token_set(at for at, word in enumerate(self._words) if word in english.LIKENESS)
        if not parsed.is_short or not names or any(self._resources.has_prose(each.label) for each in names):
            return 0, []
        if cues or self._asks_for_likeness(()):
            words, labels = self.asked_labels(names)
            return words | cues | parsed.focus.nouns, labels or [each.label for each in names if each.label]
        if parsed.focus.answer_type == "who" and parsed.question.word_at(names[0].start - 1) == "with":
            return 0, [label for label, term in lexicon.labels.items() if label and "?who" in term.parts]
        return 0, []

    @cached_property
    def trusted_names(self) -> list[Mention]:
        """The names that seed a search by text. Among words that the graph lacks, a near spelling is only chance."""
        parsed = self._parsed
        content = parsed.content_words(0)
        is_gibberish = 2 * sum(not self._is_known(at) for at in content) > len(content)
        names = []
        for best in parsed.names:
            is_whole_question = all(best.start <= at < best.end for at in content)
            if (best.gain >= _LEAST_SEED_GAIN or is_whole_question) and not (
                best.typos and is_gibberish and not is_whole_question
            ):
                same_words = (each for each in parsed.mentions if each.tokens == best.tokens)
                names += [each for each in same_words if each.gain > best.gain - 0.1 and each.is_caption]
        return sorted(names, key=lambda mention: mention.start)

    def asked_labels(self, names: Sequence[Mention]) -> tuple[TokenSet, list[str]]:
        """The focus, if it names labels and the question has more to say; and those labels."""
        focus, lexicon = self._parsed.focus, self._resources.lexicon
        if not focus.is_known or any(each.tokens & focus.nouns for each in names):
            return 0, []
        parts = {
            part for part, it in self._parsed.similarities[focus.nouns.bit_length() - 1].items() if it == SAME_STEM
        }
        labels = [label for label, term in lexicon.labels.items() if label and parts & {*term.words[-1:], f"={label}"}]
        return (focus.nouns, labels) if labels and self._parsed.content_words(focus.nouns) else (0, [])

    def _has_evidence(self, interpretation: Interpretation) -> bool:
        """Without a word of the schema, a pattern is a guess, which must lead to another kind of thing."""
        parsed, pattern = self._parsed, interpretation.pattern
        words = interpretation.used & ~parsed.tokens_of(pattern.mentions())
        matching = token_set(at for at, similarities in enumerate(parsed.similarities) if similarities) & words
        if matching & parsed.by_meaning and self._resources.has_prose(pattern.mention.label):
            return False  # a document's own text says more of such a word than its schema does
        asking = parsed.focus.tokens & ~parsed.focus.nouns
        if matching & ~asking or interpretation.property:
            return True
        if pattern.label == pattern.mention.label:
            is_role = bool(interpretation.used & parsed.focus.role)
            return pattern.is_returning or is_role or (bool(matching) and (not pattern.length or "with" in self._words))
        is_direct = pattern.length == 1 and all(each.branch.length <= 1 for each in pattern.chain() if each.branch)
        return bool(matching) or is_direct

    def _asks_for_likeness(self, unused: Sequence[int]) -> bool:
        """ "Films like X" are those that are close to it in many ways, which no one path says."""
        parsed, after = self._parsed, self._parsed.focus.nouns.bit_length()
        is_like = parsed.question.word_at(after) == "like" and parsed.question.tokens[after].is_function_word
        return (is_like and after > 0) or not english.LIKENESS.isdisjoint(self._words[at] for at in unused)

    def _is_a_topic(self, interpretation: Interpretation, unused: Sequence[int]) -> bool:
        """Whether the question is about what documents say, of which a pattern would find the few with that title."""
        pattern, text = interpretation.pattern, self._resources.view.text
        if not self._resources.has_prose(pattern.mention.label):
            return False
        in_prose = sum(bool(self._resources.variants(self._words[at])) for at in unused)
        if pattern.length or interpretation.property:
            return in_prose > 1
        mention = pattern.mention
        holders = text.text_matches(Keyword("", tuple(self._words[mention.start : mention.end]))).nodes
        return in_prose > 0 or mention.is_partial or (len(holders) > 2 * len(mention.nodes) and pattern.parent is None)

    def _names_label_or_type(self, at: int) -> bool:
        lexicon, similarities = self._resources.lexicon, self._parsed.similarities[at]
        parts = {part for part, similarity in similarities.items() if similarity >= SAME_ROOT}
        return not (parts.isdisjoint(lexicon.label_parts) and parts.isdisjoint(lexicon.type_parts))

    def _is_known(self, at: int) -> bool:
        return bool(self._parsed.schema_words >> at & 1 or self._resources.variants(self._words[at]))

    def _parts_of(self, interpretation: Interpretation) -> set[str]:
        lexicon, label = self._resources.lexicon, interpretation.pattern.label
        asked = lexicon.properties[label, interpretation.property].parts if interpretation.property else ()
        return {*asked, *self._pattern_parts(interpretation.pattern)}

    def _pattern_parts(self, pattern: Pattern) -> set[str]:
        lexicon, parts = self._resources.lexicon, set[str]()
        for condition in pattern.mention.conditions:
            parts.update(lexicon.properties[pattern.mention.label, condition.property].parts)
        for each in pattern.chain():
            parts.update(lexicon.labels[each.label].parts, lexicon.types[each.step.type].parts if each.step else ())
            parts.update(lexicon.types[each.role.type].parts if each.role else ())
            parts.update(self._pattern_parts(each.branch) if each.branch else ())
        return parts
