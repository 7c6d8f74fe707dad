"""A question as the pattern search sees it: its names, its focus, and the schema parts that its words match."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from . import english
from .budget import WorkBudget
from .focus import Focus, find_focus
from .lexicon import ANSWER_TYPE, SAME_CLASS, SAME_ROOT, Similarities
from .mentions import STRONG, Mention, MentionFinder
from .question import Question, TokenSet, token_set
from .resources import AskResources

MAX_PATTERN_TOKENS = 48  # a longer text is a paragraph, for which neither patterns nor typos are sought


class ParsedQuestion:
    def __init__(self, resources: AskResources, text: str, budget: WorkBudget) -> None:
        lexicon = resources.lexicon
        self.question = question = Question(text, lexicon)
        tokens = question.tokens
        self.is_short = len(tokens) <= MAX_PATTERN_TOKENS
        self.similarities: list[Similarities] = [
            {} if each.is_function_word or not self.is_short else lexicon.by_spelling(each.word) for each in tokens
        ]
        best = [max(each.values(), default=0) for each in self.similarities]
        for at in (at for at, token in enumerate(tokens) if token.is_capitalized and best[at] < SAME_ROOT):
            self.similarities[at] = {}  # probably part of a name
        self.schema_words = token_set(at for at, similarity in enumerate(best) if similarity >= SAME_ROOT)
        finder = MentionFinder(resources, question, self.schema_words, budget)
        self.mentions = finder.find(with_typos=self.is_short)
        self.names = _without_overlaps(self.mentions)
        self.strong_names = sum(each.tokens for each in self.names if each.gain >= STRONG)
        self.cues = token_set(at for at, word in enumerate(question.words) if word in english.RETURN_CUES)
        self.focus = find_focus(question, lexicon, self.strong_names) if self.is_short else Focus()
        self.by_part: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self.by_meaning: TokenSet = 0  # the words that only the model matches
        is_about_things = self.is_short and not all(resources.has_prose(each.label) for each in self.mentions)
        for at in range(len(tokens) if is_about_things else 0):
            if best[at] <= SAME_CLASS and self._stands_alone(at) and (found := lexicon.by_meaning(tokens[at].word)):
                self.similarities[at] = {**self.similarities[at], **found}
                self.by_meaning |= (not best[at]) << at
        verb = self.focus.question_word + 1
        is_free = self.focus.answer_type == "who" and not (self.schema_words | self.strong_names) >> verb & 1
        if is_free and (doers := lexicon.doers_of(question.word_at(verb))):
            self.similarities[verb], self.by_meaning = doers, self.by_meaning & ~(1 << verb)
        self._read_question_word()
        for at, similarities in enumerate(self.similarities):
            for part, similarity in similarities.items():
                self.by_part[part].append((at, similarity))

    def content_words(self, outside: TokenSet) -> list[int]:
        """The positions, outside these, of the words that say something about the answer."""
        tokens, focus = self.question.tokens, self.focus
        return [
            at
            for at, token in enumerate(tokens)
            if not (token.is_function_word or outside >> at & 1)
            and not (at <= focus.question_word and token.word in english.IMPERATIVES)
            and not (token.word in ("name", "names", "list") and self.question.word_at(at + 1) == "of")
        ]

    @staticmethod
    def tokens_of(mentions: Iterable[Mention]) -> TokenSet:
        return token_set(at for each in mentions for at in range(each.start, each.end))

    def _stands_alone(self, at: int) -> bool:
        """Whether the word may name a step of its own. A word before a noun, as in "soccer club", only describes it."""
        token, taken = self.question.tokens[at], self.strong_names | self.cues
        if token.is_function_word or token.is_capitalized or taken >> at & 1:
            return False
        following = self.question.tokens[at + 1 : at + 2]
        is_noun = any(not (it.is_function_word or english.is_verb_form(it.word)) for it in following)
        is_head = english.is_plural(token.word) or english.is_verb_form(token.word) or self.focus.nouns >> at == 1
        return is_head or not is_noun or bool(taken >> at + 1 & 1)

    def _read_question_word(self) -> None:
        """`who` matches whatever is a person, and `name` as an imperative matches no property."""
        at, kind = self.focus.question_word, self.focus.answer_type
        if kind:
            self.similarities[at] = {**self.similarities[at], f"?{kind}": ANSWER_TYPE}
        content = token_set(self.content_words(0))
        for position, token in enumerate(self.question.tokens):
            if not token.is_function_word and not content >> position & 1:
                self.similarities[position] = {}
                self.schema_words &= ~(1 << position)


def _without_overlaps(mentions: list[Mention]) -> list[Mention]:
    """The strongest mention of each stretch of the question."""
    chosen, taken = [], 0
    for mention in mentions:
        if not mention.tokens & taken:
            chosen.append(mention)
            taken |= mention.tokens
    return chosen
