"""What the names in the schema say about each step, whatever the question: its words, its voice and its cost."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from . import english
from .lexicon import MUTUAL, Lexicon, SchemaTerm
from .schema import GraphSchema, Label, SchemaStep

# What a step costs if no word of the question names it.
_UNNAMED, _UNNAMED_LINK_TABLE = 0.35, 0.15
_RARITY = 0.04  # for each factor of ten by which its relationships are fewer than the commonest step's


@dataclass(frozen=True, eq=False)
class StepProfile:
    step: SchemaStep
    type_parts: Mapping[str, float]  # those that are not words of the labels at its ends
    label_parts: Mapping[str, float]  # of its target
    leaves_agent: bool | None  # whether its source does what the type's verb says; None if that is unknown
    reaches_role: bool | None  # whether its target is what a noun in the type says, as a MANAGER's end is
    unnamed_cost: float
    rarity_cost: float


def step_profiles(schema: GraphSchema, lexicon: Lexicon) -> dict[Label, list[StepProfile]]:
    """The steps that leave each label."""
    most = max((step.count for known in schema.labels.values() for step in known.steps), default=1)
    profiles: dict[Label, list[StepProfile]] = {label: [] for label in schema.labels}
    for step in (step for known in schema.labels.values() for step in known.steps):
        term = lexicon.types[step.type]
        if step.source == step.target and MUTUAL in term.parts:
            if step.direction == "in":
                continue
            step = replace(step, direction="both", is_to_one=False)
        ends = {lexicon.root(word) for end in (step.source, step.target) for word in lexicon.labels[end].words}
        own = {part: weight for part, weight in term.parts.items() if lexicon.root(part) not in ends or _is_verb(part)}
        profiles[step.source].append(
            StepProfile(
                step,
                own,
                lexicon.labels[step.target].parts,
                _leaves_agent(step, term),
                None if step.direction == "both" else (step.direction == "out") != _describes_start(term),
                _UNNAMED if schema.labels[step.target].caption else _UNNAMED_LINK_TABLE,
                _RARITY * math.log10(most / step.count),
            )
        )
    return profiles


def _describes_start(term: SchemaTerm) -> bool:
    """As in MEMBER_OF, IS_PARENT, and REPORTS_TO, whose start is one of the end's reports."""
    return term.words[-1:] in (("of",), ("to",)) or term.words[:1] == ("is",)


def _is_verb(part: str) -> bool:
    """In PLAYS_FOR from a Player, or ORDERED to an Order, the verb says more than the label with the same root."""
    return english.is_verb_form(part)


def _leaves_agent(step: SchemaStep, term: SchemaTerm) -> bool | None:
    """In DIRECTED the start is the agent, and in DIRECTED_BY the end. A verb with a noun after it could be either."""
    content = [word for word in term.words if word not in english.FUNCTION_WORDS]
    if step.direction == "both" or (len(content) > 1 and step.source != step.target and term.words[-1] != "by"):
        return None
    return (step.direction == "out") != (term.words[-1:] == ("by",))
