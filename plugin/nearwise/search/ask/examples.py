"""Makes example questions from a graph's schema and its best-connected nodes.

A question is written for a known path, and then put to `ask`. It is offered only if `ask` reads it as a pattern, uses
all its words, and gives exactly the ends of that path. The number of questions tried has a fixed limit.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints
from ...graph.captions import caption
from ..common.options import AskOptions
from ..common.view import View
from . import english
from .completion import degrees
from .frontier import Frontier, follow
from .resources import AskResources
from .schema import Label, SchemaStep
from .search import ask
from .wording import is_plain, noun_of, wording_of

_MOST_EXAMPLES, _MOST_TRIED = 6, 12  # the second counts paths, for each kind of question
_NAMES_TRIED, _NODES_READ, _NODES_SAMPLED = 2, 30, 20_000
_SHORT_NAME = re.compile(r"\w[\w .:&'’/-]{0,28}\w")
_ASKABLE = {f"?{kind}" for kind in english.ANSWER_TYPES} - {"?who"}


class _Draft(NamedTuple):
    question: str  # with {} for the name
    label: Label  # of the named node
    steps: tuple[SchemaStep, ...]
    property: str | None = None


def examples(view: View) -> list[str]:
    """Questions of one step, of two, with "the same", and for a property. Only English is written."""
    return view.memo(
        "ask examples", lambda: _Examples(view).chosen() if view.settings.text.language == "english" else []
    )


class _Examples:
    def __init__(self, view: View) -> None:
        self._view, self._snapshot, self._resources = view, view.snapshot, AskResources.of(view)
        self._schema, self._lexicon = self._resources.schema, self._resources.lexicon
        self._named = [label for label, known in self._schema.labels.items() if known.caption]
        steps = (step for label in self._named for step in self._schema.labels[label].steps)
        self._steps = sorted(steps, key=lambda step: (-step.count, step.direction))
        self._wordings = {step: it for step in self._steps if (it := wording_of(self._resources, step))}
        self._used_names: set[str] = set()

    def chosen(self) -> list[str]:
        drafts = self._one_step(), self._two_steps(), self._same(), self._properties()
        kinds, found = [self._answered(each) for each in drafts], list[tuple[int, str]]()
        for kind in (0, 1, 0, 2, 3, 0, 1, 0, 0, 3, 2, 1):
            if len(found) < _MOST_EXAMPLES and (question := next(kinds[kind], None)):
                found.append((kind, question))
        return [question for _, question in sorted(found, key=lambda each: each[0])]

    def _one_step(self) -> Iterator[_Draft]:
        """Steps from a small label to a large one come first, since the few have the better known names."""
        labels = self._schema.labels
        for step in sorted(self._wordings, key=lambda each: labels[each.source].size > labels[each.target].size):
            if step.target in self._named:
                yield _Draft(self._wordings[step].question, step.source, (step,))

    def _two_steps(self) -> Iterator[_Draft]:
        """Steps from people and firms come first."""
        for first in sorted(self._steps, key=lambda each: "?who" not in self._lexicon.labels[each.source].parts):
            phrase = self._wordings[first].phrase if first in self._wordings else None
            for second in self._schema.labels[first.target].steps:
                if second.type == first.type or second.target not in self._named:
                    continue
                if first.target not in self._named:
                    question = self._through_records(first, second)
                else:
                    wording = self._wordings.get(second)
                    question = phrase and wording and wording.about_many and wording.about_many.format(phrase)
                if question:
                    yield _Draft(question, first.source, (first, second))

    def _through_records(self, first: SchemaStep, second: SchemaStep) -> str | None:
        """A question that passes nodes without names, such as orders."""
        records, owners = noun_of(self._resources, first.target), noun_of(self._resources, second.target)
        if records and owners and owners.is_who and second.is_to_one and first.source != second.target:
            return f"Which {owners.many} have {records.many} with {{}}?"
        return None

    def _same(self) -> Iterator[_Draft]:
        for step, wording in self._wordings.items():
            if wording.same and step.source != step.target:
                yield _Draft(wording.same, step.source, (step, self._reverse(step)))

    def _properties(self) -> Iterator[_Draft]:
        for label in sorted(self._named, key=lambda each: -self._schema.labels[each].size):
            for name, kinds in self._schema.labels[label].properties.items():
                term = self._lexicon.properties[label, name]
                is_noun = is_plain(term.words) and not english.is_plural(term.words[-1]) and "list" not in kinds
                is_noun = is_noun and not english.is_verb_form(term.words[-1])
                if is_noun and _ASKABLE & term.parts.keys() and name not in self._schema.labels[label].caption:
                    yield _Draft(f"What is the {' '.join(term.words)} of {{}}?", label, (), name)

    def _answered(self, drafts: Iterator[_Draft]) -> Iterator[str]:
        """The drafts that `ask` answers, with a name filled in. No two follow the same type, or start alike."""
        used: set[object] = set()
        fresh = (each for each in drafts if used.isdisjoint(_subjects(each)))
        for draft in islice(fresh, _MOST_TRIED):
            for node, name in self._names(draft)[:_NAMES_TRIED]:
                if self._is_answered(draft, node, question := draft.question.format(name)):
                    used |= _subjects(draft)
                    self._used_names.add(name)
                    yield question
                    break

    def _names(self, draft: _Draft) -> list[tuple[int, str]]:
        """Nodes from which the path leads somewhere, with their short names. Those of high degree are best known."""
        snapshot = self._snapshot
        last = draft.steps[-1].target if draft.steps else draft.label
        if last is None:
            return []
        ends = snapshot.labelled(last)
        nodes = self._ends(ends[:: 1 + len(ends) // _NODES_SAMPLED], [*map(self._reverse, reversed(draft.steps))])
        found = []
        for node in nodes[np.argsort(-degrees(snapshot, nodes), kind="stable")[:_NODES_READ]].tolist():
            labels, properties = snapshot.node_table[snapshot.node_rows.item(node)]
            name = caption(labels, properties)
            if _SHORT_NAME.fullmatch(name) and name not in self._used_names and draft.property in (None, *properties):
                found.append((node, name))
        return sorted(found, key=lambda each: each[1].islower())  # capitals show the reader where the name starts

    def _is_answered(self, draft: _Draft, node: int, question: str) -> bool:
        expected = set(self._ends(np.array([node], np.int32), list(draft.steps)).tolist())
        expected -= {node} if draft.steps else set()
        if not expected:
            return False
        answer = ask(self._view, question, AskOptions(limit=None))
        reading = answer.reading
        is_understood = reading and reading.pattern and not reading.unused and reading.property == draft.property
        return bool(is_understood) and answer.complete and not answer.notes and set(answer.nodes.tolist()) == expected

    def _ends(self, starts: Ints, steps: list[SchemaStep]) -> Ints:
        frontier = Frontier(starts, np.ones(len(starts)))
        for step in steps:
            frontier, _ = follow(self._snapshot, frontier, step, self._schema.label_sets_with(step.target))
        return frontier.nodes

    def _reverse(self, step: SchemaStep) -> SchemaStep:
        return next(each for each in self._schema.labels[step.target].steps if each.undoes(step))


def _subjects(draft: _Draft) -> set[object]:
    return {*(step.type for step in draft.steps), tuple(draft.question.split()[:2])} if draft.steps else {draft.label}
