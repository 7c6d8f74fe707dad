"""Finds a question's focus: the words that say what kind of thing the answer is.

In "which customers bought jazz" the focus is `customers`, and in "when was Heat released" it is `when`. The rules are
those of question classification (Li and Roth, "Learning Question Classifiers"): find the question word, and then the
head of the noun phrase that goes with it. They need no parser, because the schema tells the nouns.
"""

from __future__ import annotations

from typing import NamedTuple

from . import english
from .lexicon import COMPOUND, Lexicon
from .question import Question, TokenSet, token_set

_SKIPPED = english.BE | english.DETERMINERS | {"me", "us", "of"}


class Focus(NamedTuple):
    nouns: TokenSet = 0  # the head of the noun phrase; if the schema has no word of the phrase, all of it
    is_known: bool = False  # whether the schema has that head
    is_plural: bool = False
    is_agent: bool = False  # whether the head looks like a person or a company
    question_word: int = -1  # its position
    answer_type: str = ""  # a key of `english.ANSWER_TYPES`
    role: TokenSet = 0  # in "who is X's boss", the singular noun that the schema lacks
    name_at: int = -1  # where a name stands in place of the nouns, as in "which Beatles did X meet"

    @property
    def tokens(self) -> TokenSet:
        return self.nouns | (1 << self.question_word if self.answer_type else 0)


def find_focus(question: Question, lexicon: Lexicon, names: TokenSet) -> Focus:
    """`names` are the tokens that surely belong to names."""
    at = _question_word(question, names)
    word = question.word_at(at).replace("whom", "who")
    if word in ("when", "where"):
        return Focus(question_word=at, answer_type=word)
    if word == "how" and (adjective := question.word_at(at + 1)) in english.ANSWER_TYPES:
        return Focus(question_word=at + 1, answer_type=adjective)
    start = at + 1 + (word == "how")
    asks_who = Focus(question_word=at, answer_type="who") if word == "who" else Focus(question_word=at)
    if word == "who" and question.word_at(start) not in english.BE:
        return asks_who
    if word == "what" and question.word_at(start) in english.DO:
        return asks_who._replace(nouns=_unknown_verb(question, lexicon, names))
    is_determined = word in ("what", "which")
    while question.word_at(start) in _SKIPPED | english.KINDS or _is_filler(question, start):
        if names >> start & 1:
            break
        if question.words[start] in english.KINDS and "?kind" in lexicon.all_parts:
            return Focus(question_word=start, answer_type="kind")
        if question.words[start] in english.KINDS and not _is_filler(question, start):
            break
        start += 1
    nouns, is_known = _head(question, lexicon, names, start, is_determined and start == at + 1)
    if not nouns and is_determined and names >> start & 1 and start == at + 1:
        return asks_who._replace(name_at=start)
    if not nouns:
        return asks_who
    head = question.words[nouns.bit_length() - 1]
    is_plural = english.is_plural(head)
    is_agent = english.is_agent_noun(head) or head.removesuffix("s") in english.ANSWER_TYPES["who"]
    if word == "who" and not is_known:
        return asks_who._replace(role=0 if is_plural else nouns)
    return asks_who._replace(nouns=nouns, is_known=is_known, is_plural=is_plural, is_agent=is_agent)


def _question_word(question: Question, names: TokenSet) -> int:
    """The position of the word that asks, or -1. Elsewhere than at an end, `who` and `which` are relative pronouns."""
    words = [word if not names >> at & 1 else "" for at, word in enumerate(question.words)]
    for at, word in enumerate(words):
        if word in english.QUESTION_WORDS or (word in english.IMPERATIVES and "me" not in words[at : at + 2][1:]):
            return at
        if word == "me" and not english.QUESTION_WORDS.intersection(words[at : at + 2]):
            return at
        if word not in english.FUNCTION_WORDS and word not in english.IMPERATIVES:
            break
    for at in reversed(range(len(words))):
        if words[at] in english.QUESTION_WORDS:
            return at
        if not words[at] or at < len(words) - 3:
            break
    return -1


def _unknown_verb(question: Question, lexicon: Lexicon, names: TokenSet) -> TokenSet:
    """In "what did X appear in", a verb that the schema lacks stands for the answer, as an unknown noun would."""
    others = [at for at, token in enumerate(question.tokens) if not token.is_function_word and not names >> at & 1]
    return 1 << others[0] if len(others) == 1 and not lexicon.by_spelling(question.words[others[0]]) else 0


def _is_filler(question: Question, at: int) -> bool:
    """ "The names of the suppliers" asks for suppliers."""
    word = question.word_at(at)
    return question.word_at(at + 1) == "of" and (word in ("name", "names", "list") or word in english.KINDS)


def _head(question: Question, lexicon: Lexicon, names: TokenSet, start: int, is_determined: bool) -> tuple[int, bool]:
    """The last schema noun of the phrase that starts here, or else the phrase's unknown words."""
    head, unknown, follows_name = -1, list[int](), False
    for at in range(start, len(question.words)):
        word = question.words[at]
        if names >> at & 1 or (word == "s" and at > start):
            if is_determined and (head >= 0 or unknown):
                break
            follows_name = True
            continue
        if question.tokens[at].is_function_word:
            break
        found = {part for part, similarity in lexicon.by_spelling(word).items() if similarity >= COMPOUND}
        is_noun = not english.is_verb_form(word) and (
            not found.isdisjoint(lexicon.noun_parts) or english.is_agent_noun(word) or at == start or follows_name
        )
        if head >= 0 or unknown:
            before = question.words[at - 1]
            is_verb = is_determined and english.is_plural(word) and question.word_at(at + 1) not in english.AUXILIARIES
            ends_phrase = english.is_plural(before) and not follows_name
            if ends_phrase or english.is_verb_form(word) or (found and (is_verb or not is_noun)):
                break
        if found and is_noun:
            head = at
        elif head >= 0 or (english.is_verb_form(word) and not follows_name):
            break
        elif not found and word not in english.OUT_OF_SCOPE | english.RETURN_CUES:
            unknown.append(at)
        follows_name = False
    return (1 << head, True) if head >= 0 else (token_set(unknown), False)
