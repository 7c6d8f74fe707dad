"""Puts a step of the schema into English, by the grammar of its type's name.

A type is read as a past tense (ACTED_IN), a passive (DIRECTED_BY), a present tense (CITES), a role (SUPPORT_REP,
SEQUEL_OF), or the name of its end (HAS_GENRE). A type that is none of these gets no wording, since no example is better
than a clumsy one. In a wording, `{}` stands for the name that the step starts from.
"""

from __future__ import annotations

from typing import NamedTuple

from inflection import pluralize, singularize

from . import english
from .resources import AskResources
from .schema import Label, SchemaStep

# These participles describe a state, also of a person.
_STATES = ("aged", "based", "born", "employed", "interested", "involved", "known", "located", "married", "related")
_LINKING = ("has", "have", "in", "is", "of", "belongs", "to")


class Wording(NamedTuple):
    question: str  # Who directed {}?
    about_many: str | None = None  # the question where {} is a plural phrase
    phrase: str | None = None  # the movies that {} directed
    same: str | None = None  # Who acted in the same movies as {}? It asks for the step, and then its reverse.


class Noun(NamedTuple):
    one: str
    many: str
    is_who: bool  # a person or a firm
    size: int  # how many nodes it stands for

    @property
    def which(self) -> str:
        return "Who" if self.one == "person" else f"Which {self.many}"

    @property
    def what(self) -> str:
        return "Who" if self.is_who else "What"


def noun_of(resources: AskResources, label: Label) -> Noun | None:
    term = resources.lexicon.labels[label]
    if not is_plain(term.words) or term.words[-1] in english.FUNCTION_WORDS:
        return None
    one = singularize(" ".join(term.words))
    return Noun(one, pluralize(one), "?who" in term.parts, resources.schema.labels[label].size)


def is_plain(words: tuple[str, ...]) -> bool:
    """Whether a name is a few English words, and no code such as `tbl_x1`."""
    are_words = (word.isascii() and word.isalpha() and not set(word).isdisjoint("aeiouy") for word in words)
    return 0 < len(words) <= 3 and all(are_words) and all(len(it) > 2 or it in english.FUNCTION_WORDS for it in words)


def wording_of(resources: AskResources, step: SchemaStep) -> Wording | None:
    source, target = noun_of(resources, step.source), noun_of(resources, step.target)
    words, is_out = resources.lexicon.types[step.type].words, step.direction == "out"
    if source is None or target is None or not is_plain(words):
        return None
    start, end = (source, target) if is_out else (target, source)
    words = words[1:] if words[0] == "is" and len(words) > 1 else words
    verb, text = words[0], " ".join(words)
    own = [word for word in words if word not in _LINKING]
    if own and {*map(singularize, own)} <= {*start.one.split(), *end.one.split()} and start != end:
        return _by_labels(words, start, end, is_out, step.is_to_one)
    if english.is_participle(verb) or (english.is_plural(verb) and (start == end or not english.is_agent_noun(verb))):
        return _by_verb(words, start, end, is_out, step.is_to_one)
    if words[-1] == "of" and len(words) > 1 and not is_out and step.is_to_one:
        return Wording(f"{start.what} is the {text} {{}}?")
    if is_out and step.is_to_one and english.FUNCTION_WORDS.isdisjoint(words) and (end.is_who or words[-1] == end.one):
        return Wording(f"{end.what} is the {text} of {{}}?")
    return None


def _by_labels(words: tuple[str, ...], start: Noun, end: Noun, is_out: bool, is_to_one: bool) -> Wording | None:
    """The type says no more than its labels, as a foreign key's does. A few ends with many starts each hold them."""
    is_link_table = singularize(words[0]) == start.one.split()[0] != end.one.split()[0]
    is_attribute = words[0] in ("has", "have") or end.one.split()[-1] in english.KINDS
    holds = not (is_link_table or is_attribute or end.is_who)
    if holds and start.size <= end.size:
        return None
    if is_out:
        about_many: str | None = f"{end.what} are the {end.many} of {{}}?"
        if not is_to_one:
            owner = "{}" if start.is_who else f"the {start.one} {{}}"
            return Wording(f"Which {end.many} does {owner} have?", about_many)
        same = f"Which {start.many} {'are in' if holds else 'have'} the same {end.one} as {{}}?"
        return Wording(f"{end.what} is the {end.one} of {{}}?", about_many, same=same)
    if end.is_who:
        return Wording(f"Which {start.many} does {{}} have?", phrase=f"the {start.many} of {{}}")
    verb, preposition = ("are in", "in") if holds else ("have", "with")
    named = f"the {end.one} {{}}"
    about_many = f"Which {start.many} are in {{}}?" if holds else None
    return Wording(f"Which {start.many} {verb} {named}?", about_many, f"the {start.many} {preposition} {named}")


def _by_verb(words: tuple[str, ...], start: Noun, end: Noun, is_out: bool, is_to_one: bool) -> Wording | None:
    verb, *rest = words
    if rest and singularize(rest[-1]) == end.one:  # PLAYS_FOR_COUNTRY
        rest.pop()
    if verb in english.FUNCTION_WORDS or len(rest) > 1 or not english.PREPOSITIONS.issuperset(rest):
        return None
    text = " ".join([verb, *rest])
    if not english.is_participle(verb):
        return _present(text, " ".join([singularize(verb), *rest]), start, end, is_out, is_to_one)
    if verb in _STATES or (rest and (rest == ["by"] or not start.is_who)):
        if is_out:
            question = f"Who {verb} {{}}?" if rest == ["by"] and verb.endswith("ed") and end.is_who else None
            return Wording(question, question) if question else None
        question = f"Which {start.many} {'were' if rest == ['by'] or verb == 'born' else 'are'} {text} {{}}?"
        return Wording(question, question, f"the {start.many} {text} {{}}")
    if not is_out:
        return Wording(f"{start.which} {text} {{}}?", f"{start.which} {text} {{}}?")
    base = english.BASE_FORMS.get(verb)
    asked = f"did {{}} {' '.join([base, *rest])}" if base else f"has {{}} {text}"
    same = f"{start.which} {text} the same {end.many} as {{}}?"
    return Wording(f"Which {end.many} {asked}?", None, f"the {end.many} that {{}} {text}", same)


def _present(singular: str, plural: str, start: Noun, end: Noun, is_out: bool, is_to_one: bool) -> Wording:
    subject = f"{start.which} {singular if start.which == 'Who' else plural}"
    if not is_out:
        return Wording(f"{subject} {{}}?", f"{subject} {{}}?", f"the {start.many} that {plural} {{}}")
    things = end.one if is_to_one else end.many
    asked, same = "Who" if end.one == "person" else f"Which {things}", f"{subject} the same {things} as {{}}?"
    phrase = None if is_to_one else f"the {end.many} that {{}} {singular}"
    return Wording(f"{asked} does {{}} {plural}?", None, phrase, same)
