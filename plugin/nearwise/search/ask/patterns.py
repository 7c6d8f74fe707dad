"""A pattern: a typed path from a name, to which the paths of other names are joined.

These are the candidate networks of Hristidis and Papakonstantinou, "DISCOVER: Keyword Search in Relational Databases".
A pattern is built one step or one join at a time, and points to the pattern that it extends.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .frontier import Frontier
from .mentions import Mention
from .question import TokenSet
from .schema import Label, SchemaStep


@dataclass(slots=True, eq=False)
class Pattern:
    mention: Mention  # the name that its main path starts from
    label: Label  # of its last node
    score: float
    used: TokenSet  # the words that it accounts for
    first: int  # the first and the last word that its main path accounts for
    last: int
    parent: Pattern | None = None
    step: SchemaStep | None = None  # from the parent's last node
    branch: Pattern | None = None  # joined at the parent's last node
    length: int = 0  # of its main path, in steps
    naming: TokenSet = 0  # the nouns that name its last node
    latest: TokenSet = 0  # the words of its last step
    is_named: bool = True  # whether any word accounts for its last node or step
    way_back: tuple[SchemaStep, ...] = ()  # the steps that "same" or "together" would retrace, last first
    is_returning: bool = False
    role: SchemaStep | None = None  # that the name's own nodes must have, as "actors born in 1964" have ACTED_IN
    frontier: Frontier | None = None  # its ends in the data, once they are known

    def chain(self) -> list[Pattern]:
        """The patterns that it was built through, from the name alone to itself."""
        return [*(self.parent.chain() if self.parent else ()), self]

    def steps(self) -> list[SchemaStep]:
        return [each.step for each in self.chain() if each.step]

    def mentions(self) -> Iterator[Mention]:
        yield self.mention
        yield from (each.branch.mention for each in self.chain() if each.branch)

    def mentions_at_end(self) -> Iterator[Mention]:
        """The names that are conditions on its last node itself."""
        if not self.length:
            yield self.mention
        at_end = (each.branch for each in self.chain() if each.branch and each.length == self.length)
        yield from (branch.mention for branch in at_end if not branch.length)


@dataclass(slots=True, eq=False)
class Interpretation:
    """A pattern as the answer to the question: its ends are the hits, or hold the `property` that was asked for."""

    pattern: Pattern
    score: float
    used: TokenSet
    property: str | None = None
    ends: Frontier | None = None

    def excluded(self) -> list[Mention]:
        """The joined names that are no answer. The main path leaves out its own name as it goes."""
        at_end = list(self.pattern.mentions_at_end())
        return [each for each in list(self.pattern.mentions())[1:] if each.is_caption and each not in at_end]
