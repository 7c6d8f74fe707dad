"""Scores patterns by how well their steps account for a question's words.

Each word goes to at most one part of one step, and gains its similarity. Each step costs a little, and more if no word
names it. English adds two kinds of evidence. The words of a chain nest around its name, as in "genres of (films by
(X))", so a later step should not use a word inside those already used. And a verb's voice and side say which end of a
relationship the name is: "papers that cite X" go one way, and "papers cited by X" the other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from . import english
from .lexicon import SAME_ROOT, SAME_STEM
from .mentions import Mention
from .parse import ParsedQuestion
from .patterns import Interpretation, Pattern
from .question import token_set
from .resources import AskResources
from .steps import StepProfile

NAMED_STEP = 0.1
_OUT_OF_ORDER, _PER_WORD_AWAY = 0.3, 0.01
_WRONG_WAY, _WRONG_WAY_BETWEEN_LABELS, _UNLIKELY_WAY = 0.7, 0.25, 0.1
_ROLE_LEFT = 0.1  # "films whose writers also wrote": the role's holder is behind the step
_BACKTRACK, _THROUGH_A_HUB = 0.55, 0.4  # for an unnamed step back along the same type, or fanning out of a shared node
RETURN_CUE, _WEAK_RETURN_CUE = 0.5, 0.15
KNOWN_FOCUS, UNKNOWN_FOCUS = 0.8, 0.7
_FOCUS_MISSED, _ONE_FOR_PLURAL, _PERSON_FOR_WHAT, _ENDS_IN_LINK_TABLE = 1.0, 0.7, 0.3, 0.3
_ONE_FOR_SINGULAR, _PERSON_FOR_AGENT = 0.3, 0.1
_PROPERTY, _PROPERTY_FOR_LABEL, _KEY_PROPERTY = 0.15, 0.9, 0.6
_NAMESAKE, _ENDS_IN_A_NAME, _ASKING_VERB, _FOCUS_NAME = 0.8, 0.6, 0.25, 0.6
_KEY_WORDS = ("id", "key", "pk", "fk")


class WordUse(NamedTuple):
    position: int
    part: str
    gain: float
    is_for_type: bool


class Aligner:
    def __init__(self, resources: AskResources, parsed: ParsedQuestion) -> None:
        self._resources, self._parsed, self._words = resources, parsed, parsed.question.words
        self._focus = parsed.focus
        self._uses: dict[StepProfile, list[WordUse]] = {}
        # "Who wrote …" and "… written by whom" say which step comes last.
        near = (at for at in range(len(self._words)) if parsed.schema_words >> at & 1)
        at = self._focus.question_word
        self._asking_verb = token_set(it for it in near if at >= 0 and -2 <= it - at <= 1) & ~self._focus.tokens
        # What "A and B share" is where their paths meet, and no path goes back.
        names = parsed.strong_names
        is_pair = any(word == "and" and at and names >> at - 1 & 7 == 0b101 for at, word in enumerate(self._words))
        self._cues = 0 if is_pair else parsed.cues
        self._has_with = "with" in self._words

    def starts(self, mention: Mention) -> Iterator[Pattern]:
        """The name alone, and with the words that say what it is: "the film X", "city Berlin"."""
        lexicon = self._resources.lexicon
        bare = Pattern(mention, mention.label, mention.gain, mention.tokens, mention.start, mention.end - 1)
        uses = self._find_uses(lexicon.labels[mention.label].parts, False)
        for condition in mention.conditions:
            parts = lexicon.properties[mention.label, condition.property].parts
            uses += self._find_uses({part: weight for part, weight in parts.items() if part[0] != "?"}, True)
        for chosen in self._choices(bare, uses):
            is_unlikely = mention.has_namesake and not any(use.is_for_type for use in chosen)
            yield (pattern := self._taking(bare, chosen, _NAMESAKE * is_unlikely))
            if not mention.is_caption:
                yield from self._with_roles(pattern)

    def extensions(self, pattern: Pattern, profile: StepProfile) -> Iterator[Pattern]:
        """The pattern with one more step, once for each choice of the words that name the step."""
        if (uses := self._uses.get(profile)) is None:
            uses = self._find_uses(profile.type_parts, True) + self._find_uses(profile.label_parts, False)
            self._uses[profile] = uses
        step, way_back = profile.step, pattern.way_back
        retraces = bool(way_back) and step.undoes(way_back[0])
        cue = 0 if pattern.is_returning or not retraces else self._cues & ~pattern.used
        is_returning = retraces and (pattern.is_returning or bool(cue))
        extended = Pattern(
            pattern.mention,
            step.target,
            pattern.score - profile.rarity_cost + RETURN_CUE * bool(cue),
            pattern.used | cue,
            pattern.first,
            pattern.last,
            pattern,
            step,
            None,
            pattern.length + 1,
            way_back=way_back[1:] if is_returning else (step,) if pattern.is_returning else (step, *way_back),
            is_returning=is_returning,
        )
        for chosen in self._choices(extended, uses):
            cost = NAMED_STEP if is_returning else self._step_cost(pattern, profile, chosen, retraces)
            yield self._taking(extended, chosen, cost + self._direction_cost(pattern, profile, chosen), profile)

    def interpretations(self, pattern: Pattern, label_is_given: bool) -> Iterator[Interpretation]:
        """The pattern with its ends as the answer, and with each property of theirs that the words may ask for."""
        if not any(mention.is_caption for mention in pattern.mentions_at_end()):
            bonus = KNOWN_FOCUS if label_is_given else self._focus_bonus(pattern)
            score = pattern.score + bonus + self._ending_bonus(pattern)
            yield Interpretation(pattern, score, pattern.used | self._guessed(pattern, bonus))
        if pattern.used & self._focus.nouns and self._focus.is_known:
            return
        lexicon, known = self._resources.lexicon, self._resources.schema.labels[pattern.label]
        conditions = {condition.property for each in pattern.mentions_at_end() for condition in each.conditions}
        for name in known.properties:
            term = lexicon.properties[pattern.label, name]
            if name not in conditions and (uses := self._find_uses(term.parts, False)):
                *_, chosen = self._choices(pattern, uses, singly=False)
                if words := sum(1 << use.position for use in chosen):
                    score = pattern.score + sum(use.gain for use in chosen) - self._property_cost(term.words, chosen)
                    missed = _FOCUS_MISSED if self._focus.is_known else UNKNOWN_FOCUS if self._focus.nouns else 0
                    score += KNOWN_FOCUS if words & self._focus.nouns else -missed
                    yield Interpretation(pattern, score, pattern.used | words, name)

    def _with_roles(self, pattern: Pattern) -> Iterator[Pattern]:
        """The pattern's nodes that hold the role which the focus names."""
        for profile in self._resources.steps[pattern.label] if self._focus.nouns & ~pattern.used else ():
            for position, part, gain, _ in self._find_uses(profile.type_parts, True):
                word = 1 << position
                if word == self._focus.nouns and not self._reaches_holder(position, part, profile):
                    score = pattern.score + gain - NAMED_STEP
                    yield replace(pattern, score=score, used=pattern.used | word, naming=word, role=profile.step)

    def _find_uses(self, parts: Mapping[str, float], is_for_type: bool) -> list[WordUse]:
        by_part = self._parsed.by_part
        return [
            WordUse(position, part, similarity * weight, is_for_type)
            for part, weight in parts.items()
            if part in by_part
            for position, similarity in by_part[part]
        ]

    def _choices(self, pattern: Pattern, uses: list[WordUse], singly: bool = True) -> Iterator[tuple[WordUse, ...]]:
        """No word; each word by itself; and the nearest two, three and so on that match different parts."""
        yield ()
        if not (free := [use for use in uses if not pattern.used >> use.position & 1]):
            return
        free.sort(key=lambda use: (_distance(pattern, use.position), -use.gain))
        chosen: tuple[WordUse, ...] = ()
        for use in free:
            if all(use.position != other.position and use.part != other.part for other in chosen):
                if chosen and singly:
                    yield (use,)
                yield (chosen := (*chosen, use))
            elif singly and all(use.position != other.position for other in chosen):
                yield (use,)
                if self._focus.tokens >> use.position & 1:
                    yield (*(other for other in chosen if other.part != use.part), use)

    def _taking(
        self, pattern: Pattern, chosen: tuple[WordUse, ...], cost: float, profile: StepProfile | None = None
    ) -> Pattern:
        score, used, first, last, naming = pattern.score - cost, pattern.used, pattern.first, pattern.last, 0
        for position, part, gain, is_for_type in chosen:
            distance = _distance(pattern, position)
            score += gain - (_PER_WORD_AWAY * distance if distance else _OUT_OF_ORDER)
            used, first, last = used | 1 << position, min(first, position), max(last, position)
            if self._names_target(position, part, is_for_type, profile):
                naming |= 1 << position
        return replace(
            pattern,
            score=score,
            used=used,
            first=first,
            last=last,
            naming=naming,
            latest=used & ~pattern.used,
            is_named=bool(chosen) or not profile,
        )

    def _names_target(self, position: int, part: str, is_for_type: bool, profile: StepProfile | None) -> bool:
        word = self._words[position]
        if not is_for_type or part[0] == "=":
            is_sure = self._parsed.similarities[position][part] != SAME_ROOT
            return self._focus.tokens >> position & 1 == 1 or (is_sure and not english.is_verb_form(word))
        return profile is not None and self._is_noun(position) and self._reaches_holder(position, part, profile)

    def _is_noun(self, position: int) -> bool:
        word, after = self._words[position], self._parsed.question.word_at(position + 1)
        is_marked = self._focus.nouns >> position & 1 or english.is_agent_noun(word) or after == "of"
        return bool(is_marked) and not english.is_verb_form(word)

    def _reaches_holder(self, position: int, part: str, profile: StepProfile) -> bool:
        """Whether the step's target is what this noun says, as the person is for `director` and DIRECTED_BY."""
        is_derived = self._parsed.similarities[position][part] < SAME_STEM or english.is_verb_form(part)
        is_derived |= english.is_agent_noun(self._words[position])
        if is_derived and not english.is_agent_noun(part) and profile.leaves_agent is not None:
            return not profile.leaves_agent
        return profile.reaches_role is not False

    def _step_cost(self, pattern: Pattern, profile: StepProfile, chosen: tuple[WordUse, ...], retraces: bool) -> float:
        # A word that is merely close in meaning may choose among steps, but is seldom worth another one.
        chosen = tuple(use for use in chosen if not self._parsed.by_meaning >> use.position & 1)
        if any(use.is_for_type for use in chosen):
            return NAMED_STEP
        cost = NAMED_STEP if any(use.part[0] != "?" for use in chosen) else profile.unnamed_cost
        if retraces:
            return cost + (-_WEAK_RETURN_CUE if self._has_with and pattern.is_named else _BACKTRACK)
        arrival = pattern.way_back[0] if pattern.way_back else None
        if arrival and arrival.is_to_one and not profile.step.is_to_one and not pattern.is_named:
            return cost + _THROUGH_A_HUB
        return cost

    def _direction_cost(self, pattern: Pattern, profile: StepProfile, chosen: tuple[WordUse, ...]) -> float:
        step, for_type = profile.step, [use for use in chosen if use.is_for_type and use.part[0] != "="]
        is_within_label = step.source == step.target
        if not for_type:
            is_subject = self._parsed.question.word_at(pattern.first - 1) in english.DO | {"the"}
            is_subject = is_subject and not english.DO.isdisjoint(self._words[: pattern.first])
            return _UNLIKELY_WAY if is_within_label and profile.leaves_agent == (not is_subject) else 0.0
        position, part, *_ = for_type[0]
        wrong = _WRONG_WAY if is_within_label else _WRONG_WAY_BETWEEN_LABELS
        if self._is_noun(position):
            return 0.0 if self._reaches_holder(position, part, profile) else wrong if is_within_label else _ROLE_LEFT
        if self._parsed.question.word_at(pattern.first - 1) == "with":  # "wrote with X": X did so too
            return 0.0
        return wrong if profile.leaves_agent == (not self._inner_is_agent(pattern, position)) else 0.0

    def _inner_is_agent(self, pattern: Pattern, position: int) -> bool:
        """Whether the words used so far are the ones that do what the verb at this position says."""
        word_at, is_left = self._parsed.question.word_at, position > pattern.first
        is_passive = word_at(position + 1) == "by"
        if is_left and english.is_participle(self._words[position]):
            is_passive |= word_at(pattern.first - 1) in english.BE or word_at(position - 1) in english.BE - {"s"}
        return is_left != is_passive

    def _focus_bonus(self, pattern: Pattern) -> float:
        focus, known = self._focus, self._resources.schema.labels[pattern.label]
        # "Orders" may mean rows that have no names, but "islands" does not mean those of a table called islandIn.
        words = self._resources.lexicon.labels[pattern.label].words
        is_meant = pattern.naming & focus.nouns and english.PREPOSITIONS.isdisjoint(words[-1:])
        bonus = 0.0 if known.caption or not pattern.length or is_meant else -_ENDS_IN_LINK_TABLE
        if focus.is_plural and pattern.length and len(pattern.mention.nodes) == 1:
            bonus -= _ONE_FOR_PLURAL * all(step.is_to_one for step in pattern.steps())
        if focus.role and pattern.length == 1 and pattern.step and pattern.step.is_to_one:
            bonus += _ONE_FOR_SINGULAR
        if focus.is_known:
            return bonus + (KNOWN_FOCUS if pattern.naming & focus.nouns else -_FOCUS_MISSED)
        if not focus.nouns or pattern.naming & ~focus.tokens:
            return bonus
        # An unknown noun can stand for any label that no other word names. It is likelier one with many nodes.
        is_person = "?who" in self._resources.lexicon.labels[pattern.label].parts
        if is_person:
            bonus += _PERSON_FOR_AGENT if focus.is_agent else -_PERSON_FOR_WHAT
        return bonus + UNKNOWN_FOCUS + 0.03 * math.log10(known.size)

    def _ending_bonus(self, pattern: Pattern) -> float:
        lexicon = self._resources.lexicon
        bonus = _ASKING_VERB * bool(pattern.latest & self._asking_verb)
        for mention in pattern.mentions_at_end():
            is_identifier = not lexicon.is_place_or_time(mention.label, mention.conditions[0].property)
            bonus -= _ENDS_IN_A_NAME * (pattern.length > 0 and len(mention.nodes) == 1 and is_identifier)
        if self._focus.name_at >= 0:
            last = [each.branch for each in pattern.chain() if each.branch and each.length == pattern.length]
            bonus += _FOCUS_NAME * any(
                it.mention.start == self._focus.name_at and it.length < 2 for it in (pattern, *last)
            )
        return bonus

    def _guessed(self, pattern: Pattern, bonus: float) -> int:
        return self._focus.nouns | self._focus.role if bonus > 0 and not pattern.naming & ~self._focus.tokens else 0

    def _property_cost(self, words: tuple[str, ...], chosen: tuple[WordUse, ...]) -> float:
        """A column that refers to another table is a worse answer than the row that it refers to."""
        parts = {use.part for use in chosen}
        cost = _PROPERTY + _KEY_PROPERTY * (words[-1:] != () and words[-1] in _KEY_WORDS and words[-1] not in parts)
        lexicon = self._resources.lexicon
        is_part_of_name = len(parts) < len(words) and any(
            (part,) in lexicon.label_names for part in self._rivals(chosen)
        )
        return cost + _PROPERTY_FOR_LABEL * (words in lexicon.reference_names or is_part_of_name)

    def _rivals(self, chosen: tuple[WordUse, ...]) -> Iterator[str]:
        """The parts that these words match by their stems."""
        for use in chosen:
            yield from (part for part, it in self._parsed.similarities[use.position].items() if it == SAME_STEM)


def _distance(pattern: Pattern, position: int) -> int:
    """How far a word lies outside those that the main path has used, or 0 if it is among them."""
    return max(pattern.first - position, position - pattern.last, 0)
