"""Best-first search for the interpretations that account for most of a question, and that exist in the data.

This is A* over patterns (as in Klein and Manning, "A* Parsing: Fast Exact Viterbi Parse Selection"). A pattern's
priority is its score, plus the most that its unused words and names could still gain. A pattern is matched against the
data only when it leaves the queue, and is dropped if it has no ends. The main path starts from the strongest of a
pattern's names, so each network is built once. The cost is bounded by `_MOST_PATTERNS` and by the work budget.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from itertools import count, takewhile

import numpy as np

from ...core.arrays import Ints
from .alignment import KNOWN_FOCUS, NAMED_STEP, RETURN_CUE, UNKNOWN_FOCUS, Aligner
from .budget import WorkBudget
from .frontier import Frontier, follow
from .mentions import STRONG, Mention
from .parse import ParsedQuestion
from .patterns import Interpretation, Pattern
from .resources import AskResources
from .schema import Label, SchemaStep
from .steps import StepProfile

_MOST_STEPS, _MOST_BRANCH_STEPS = 6, 4
_MOST_PATTERNS = 400  # that are extended for one question
_MOST_ALIKE = 3  # patterns that are extended with the same name, last label and words
_MOST_MENTIONS, _BRANCH_BEAM = 24, 24
_STEPS_PER_PATTERN = 500  # what scoring one pattern is charged to the budget
_LEAST_FOR_LONG_BRANCH = 0.85  # gain; an ordinary word that is some node's name is joined only to its neighbours
_JOIN = 0.25  # that a whole name gains by being joined, since a name asks for one step at least
_NEEDLESS_JOIN = 0.2  # that it loses by being joined to a name which means one node already
_ENDING = 0.15  # that a pattern can expect for the way that it ends
_LEAST_GAIN = 0.05  # over the first name alone


class PatternSearch:
    def __init__(
        self, resources: AskResources, parsed: ParsedQuestion, labels: Collection[Label] | None, budget: WorkBudget
    ) -> None:
        """`labels` are those that the hits must have, if the caller gave any."""
        self._resources, self._parsed, self._labels, self._budget = resources, parsed, labels, budget
        self._aligner = Aligner(resources, parsed)
        self._mentions = parsed.mentions[:_MOST_MENTIONS]
        self._queue: list[tuple[float, int, Pattern | Interpretation]] = []
        self._order = count()
        self._branches_of, self._outlook = cache(self._find_branches), cache(self._find_outlook)
        self._steps_to_focus = self._find_steps_to_focus()

    def interpretations(self) -> Iterator[Interpretation]:
        """Those that have ends, the best first."""
        for mention in self._mentions:
            for pattern in self._aligner.starts(mention):
                self._push(pattern)
        alike, extended = Counter[tuple[Mention, Label, int]](), 0
        while self._queue and not self._budget.is_exhausted:
            item = heapq.heappop(self._queue)[2]
            if isinstance(item, Interpretation):
                if len(self._ends(item).nodes):
                    yield item
                continue
            key = item.mention, item.label, item.used
            if alike[key] < _MOST_ALIKE and extended < _MOST_PATTERNS and len(self._frontier(item).nodes):
                alike[key] += 1
                extended += 1
                self._expand(item)

    def _expand(self, pattern: Pattern) -> None:
        if self._labels is None or pattern.label in self._labels:
            least = pattern.mention.gain + _LEAST_GAIN
            for each in self._aligner.interpretations(pattern, self._labels is not None):
                if each.score >= least:
                    heapq.heappush(self._queue, (-each.score, next(self._order), each))
        for joined in self._joins(pattern):
            self._push(joined)
        if pattern.length < _MOST_STEPS and not pattern.used & self._parsed.focus.tokens:
            for profile in self._steps_from(pattern):
                for extended in self._aligner.extensions(pattern, profile):
                    self._push(extended)

    def _steps_from(self, pattern: Pattern) -> Iterator[StepProfile]:
        return takewhile(lambda _: not self._budget.is_exhausted, self._resources.steps[pattern.label])

    def _push(self, pattern: Pattern) -> None:
        self._budget.spend(_STEPS_PER_PATTERN)
        steps_left = 0 if pattern.used & self._parsed.focus.tokens else self._steps_to_focus.get(pattern.label, 99)
        if pattern.length + steps_left <= _MOST_STEPS:
            outlook = self._outlook(pattern.mention, pattern.used) - 0.15 * max(steps_left - 1, 0)
            heapq.heappush(self._queue, (-pattern.score - outlook, next(self._order), pattern))

    def _find_outlook(self, mention: Mention, used: int) -> float:
        """About the most that a pattern from this name, with these words used, can still gain."""
        parsed, focus = self._parsed, self._parsed.focus
        total = KNOWN_FOCUS if focus.is_known or self._labels else (UNKNOWN_FOCUS + 0.15) * bool(focus.nouns)
        total += _ENDING
        for other in self._weaker(mention):
            if not other.tokens & used:
                total, used = total + other.gain, used | other.tokens & ~parsed.schema_words
        for at, similarities in enumerate(parsed.similarities):
            if similarities and not used >> at & 1:
                total += max(max(similarities.values()) - NAMED_STEP / 2, 0)
        return total + RETURN_CUE * bool(parsed.cues & ~used)

    def _weaker(self, mention: Mention) -> list[Mention]:
        return [it for it in self._mentions[self._mentions.index(mention) + 1 :] if not it.tokens & mention.tokens]

    def _find_steps_to_focus(self) -> dict[Label, int]:
        """The fewest steps from each label to one that can answer, by a breadth-first search of the schema."""
        schema, lexicon, focus = self._resources.schema, self._resources.lexicon, self._parsed.focus
        if self._labels is None and not focus.is_known:
            return dict.fromkeys(schema.labels, 0)
        parts = self._parsed.similarities[focus.nouns.bit_length() - 1].keys()
        ends = [label for (label, _), term in lexicon.properties.items() if parts & term.parts.keys()]
        for label, known in schema.labels.items():
            terms = [lexicon.labels[label], *(lexicon.types[step.type] for step in known.steps)]
            ends += [label] * any(parts & term.parts.keys() for term in terms)
        distances = dict.fromkeys(ends if self._labels is None else self._labels, 0)
        for label in (waiting := list(distances)):
            for step in schema.labels[label].steps:
                if step.target not in distances:
                    distances[step.target] = distances[label] + 1
                    waiting.append(step.target)
        return distances

    def _joins(self, pattern: Pattern) -> Iterator[Pattern]:
        """The pattern with the path of one more name joined at its last node."""
        is_settled = not pattern.length and len(pattern.mention.nodes) == 1
        earlier = self._mentions.index(pattern.branch.mention) if pattern.branch else -1
        for mention in self._weaker(pattern.mention):
            if mention.tokens & pattern.used or self._mentions.index(mention) < earlier:
                continue
            fitting = [
                each for each in self._branches_of(mention).get(pattern.label, ()) if not each.used & pattern.used
            ]
            for branch in [*fitting[:3], *self._parallel(pattern, mention)]:
                gain = -_NEEDLESS_JOIN if is_settled else _JOIN * (not mention.is_partial)
                gain *= branch.length > 0 or not (mention.is_caption or is_settled)
                score, used = pattern.score + branch.score + gain, pattern.used | branch.used
                yield replace(pattern, score=score, used=used, parent=pattern, step=None, branch=branch, frontier=None)

    def _parallel(self, pattern: Pattern, mention: Mention) -> Iterator[Pattern]:
        """In "films with A and B", the second name takes the same steps as the first, and needs no words for them."""
        gap = max(mention.start - pattern.mention.end, pattern.mention.start - mention.end)
        if pattern.length and mention.label == pattern.mention.label and (gap <= 1 or mention.gain >= STRONG):
            branch = next(self._aligner.starts(mention))
            for step in pattern.steps():
                branch = replace(branch, label=step.target, parent=branch, step=step, length=branch.length + 1)
            yield replace(branch, score=branch.score - NAMED_STEP * min(pattern.length, 2))

    def _find_branches(self, mention: Mention) -> dict[Label, list[Pattern]]:
        """The best short paths from a name, by their last label. They leave the focus to the main path."""
        focus = self._parsed.focus.tokens & ~mention.tokens
        found = level = [each for each in self._aligner.starts(mention) if not each.used & focus]
        for _ in range(_MOST_BRANCH_STEPS if mention.gain >= _LEAST_FOR_LONG_BRANCH else 1):
            profiles = ((each, profile) for each in level for profile in self._steps_from(each))
            longer = (each for pair in profiles for each in self._aligner.extensions(*pair) if not each.used & focus)
            paid = (each for each in longer if self._budget.spend(_STEPS_PER_PATTERN) and each.score > 0)
            level = heapq.nlargest(_BRANCH_BEAM, paid, key=lambda it: it.score)
            found = found + level
        branches: dict[Label, list[Pattern]] = {}
        for branch in sorted(found, key=lambda each: -each.score):
            branches.setdefault(branch.label, []).append(branch)
        return branches

    def _frontier(self, pattern: Pattern) -> Frontier:
        if pattern.frontier is None:
            mention = pattern.mention
            if pattern.parent is None:
                nodes = mention.nodes if pattern.role is None else self._holders(mention.nodes, pattern.role)
                pattern.frontier = Frontier(nodes, np.ones(len(nodes)))
            elif pattern.branch is not None:
                pattern.frontier = self._frontier(pattern.parent).joined_with(self._frontier(pattern.branch))
            elif pattern.step is not None:
                reached = self._follow(self._frontier(pattern.parent), pattern.step)
                pattern.frontier = reached.without(mention.nodes) if mention.is_caption else reached
        assert pattern.frontier is not None
        return pattern.frontier

    def _holders(self, nodes: Ints, step: SchemaStep) -> Ints:
        """Those of the nodes from which the step leads somewhere."""
        start = Frontier(nodes, np.ones(len(nodes)))
        back = self._follow(self._follow(start, step), step.reversed())
        return start.joined_with(back).nodes

    def _follow(self, frontier: Frontier, step: SchemaStep) -> Frontier:
        targets = self._resources.schema.label_sets_with(step.target)
        reached, read = follow(self._resources.view.snapshot, frontier, step, targets)
        self._budget.spend(read)
        return reached

    def _ends(self, interpretation: Interpretation) -> Frontier:
        ends = self._frontier(interpretation.pattern)
        for mention in interpretation.excluded():
            ends = ends.without(mention.nodes)
        interpretation.ends = ends
        return ends
