"""Writes an interpretation as a short Cypher statement that gives the same hits, and as one line for people."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from nearwise_cypher import _literal

from ...core.arrays import sorted_unique
from ...text.words import words
from ..common.filtering import NodeFilter
from ..common.reading import Reading
from .mentions import Condition, Mention
from .name_index import key_of
from .patterns import Interpretation, Pattern
from .resources import AskResources
from .schema import Label, SchemaStep

_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_ARROWS = {"out": ("-", "->"), "in": ("<-", "-"), "both": ("-", "-")}
_RESERVED = frozenset(
    "all and any as asc by call case contains count create delete desc distinct else end ends exists false filter "  # noqa: SIM905
    "finish for from in inf infinity is let limit match merge nan next none not null offset on optional or order paths "
    "remove return set single skip starts then true union unwind use when where with xor yield".split()
)
_SHOWN_VALUES = 3


class PatternWriter:
    def __init__(self, resources: AskResources, where: NodeFilter | None = None) -> None:
        self._resources, self._where = resources, where
        self._variables: list[str] = []
        self._values: dict[int, list[Any]] = {}

    def reading(self, interpretation: Interpretation, unused: tuple[str, ...], limit: int | None) -> Reading:
        pattern = interpretation.pattern
        names = tuple(map(self.name_of, sorted(pattern.mentions(), key=lambda mention: mention.start)))
        return Reading(
            names, self._summary(pattern), interpretation.property, unused, self._statement(interpretation, limit)
        )

    def name_of(self, mention: Mention) -> str:
        """The name as the graph spells it."""
        return " or ".join(" ".join(map(self._shown, conditions)) for conditions in mention.alternatives)

    def _statement(self, interpretation: Interpretation, limit: int | None) -> str | None:
        self._variables = []
        paths, tests = list[str](), list[str]()
        end, named = self._write(interpretation.pattern, None, paths, tests)
        for mention in interpretation.excluded():
            tests += self._exclusion(end, interpretation.pattern.label, mention, named[mention])
        if self._where:
            from .where_cypher import where_test

            try:
                tests.append(where_test(self._where, interpretation.pattern.label, partial(_property, end)))
            except ValueError:
                return None
        asked = f", {_property(end, interpretation.property)}" if interpretation.property else ""
        lines = [f"MATCH {path}" for path in paths] + ["WHERE " + "\n  AND ".join(dict.fromkeys(tests))]
        lines.append(f"RETURN {end}{asked}, count(*) AS paths ORDER BY paths DESC")
        return "\n".join(lines) + (f" LIMIT {limit}" if limit is not None else "")

    def _summary(self, pattern: Pattern) -> str:
        chain, text, branches = pattern.chain(), "", []
        for length in range(pattern.length + 1):
            here = [each for each in chain if each.length == length]
            joined = [each.branch for each in here if each.branch]
            named = [pattern.mention] * (length == 0) + [each.mention for each in joined if not each.length]
            node = " ".join(filter(None, [here[0].label, ", ".join(map(self._described, named))]))
            text += f"{_arrow(here[0].step, quoted=False) if here[0].step else ''}({node})"
            branches += [self._summary(each) for each in joined if each.length]
        role = f" with {chain[0].role.type}" if chain[0].role else ""
        return ", ".join([text + role, *branches])

    def _described(self, mention: Mention) -> str:
        name = f'"{self.name_of(mention)}"'
        return name if mention.is_caption else f"{mention.conditions[0].property} {name}"

    def _write(
        self, pattern: Pattern, end: str | None, paths: list[str], tests: list[str]
    ) -> tuple[str, dict[Mention, str]]:
        """Add the pattern's paths and tests. Returns the variable of its last node, and that of each name."""
        mention, types, named = pattern.mention, set[str](), dict[Mention, str]()
        at = len(paths)
        paths.append("")
        variable = ""
        for each in pattern.chain():
            if each.branch:
                named |= self._write(each.branch, variable, paths, tests)[1]
                continue
            if each.step and each.step.type in types:  # one MATCH could not take a relationship twice
                at, types = len(paths), set()
                paths.append(f"({variable})")
            is_shared = end is not None and each.length == pattern.length
            variable = end if end is not None and is_shared else self._new_variable(each.label)
            label = "" if is_shared or each.label is None else f":{_name(each.label)}"
            paths[at] += f"{_arrow(each.step) if each.step else ''}({variable}{label})"
            if each.step:
                types.add(each.step.type)
                tests += self._exclusion(variable, each.label, mention, named[mention]) if mention.is_caption else ()
            else:
                named[mention] = variable
                tests.append(self._test(variable, mention))
                if role := each.role:
                    target = "" if role.target is None else f":{_name(role.target)}"
                    tests.append(f"EXISTS {{ MATCH ({variable}){_arrow(role)}({target}) }}")
        if end is not None and not pattern.length:
            del paths[at]
        return variable, named

    def _exclusion(self, variable: str, label: Label, mention: Mention, own: str) -> Iterator[str]:
        if self._resources.schema.may_overlap(label, mention.label):
            yield (
                f"{variable} <> {own}" if len(mention.nodes) == 1 else f"NOT {self._is_named(variable, label, mention)}"
            )

    def _test(self, variable: str, mention: Mention) -> str:
        tests = [" AND ".join(self._condition(variable, mention, it) for it in each) for each in mention.alternatives]
        test = tests[0] if len(tests) == 1 else f"({' OR '.join(tests)})"
        if (other := mention.excluding) and self._resources.schema.may_overlap(mention.label, other.label):
            return f"{test} AND NOT {self._is_named(variable, mention.label, other)}"
        return test

    def _is_named(self, variable: str, label: Label, mention: Mention) -> str:
        has_label = "" if mention.label in (label, None) else f"{_literal(mention.label)} IN labels({variable}) AND "
        return f"coalesce({has_label}{self._test(variable, mention)}, false)"

    def _condition(self, variable: str, mention: Mention, condition: Condition) -> str:
        value = _property(variable, condition.property)
        if condition.kind == "year":
            return f"{value}.year = {int(condition.text)}"
        values = self._values_of(condition)
        test = f"= {_literal(values[0])}" if len(values) == 1 else f"IN {_literal(values)}"
        if "list" in self._resources.schema.labels[mention.label].properties[condition.property]:
            return f"any(item IN [] + {value} WHERE item {test})"
        return f"{value} {test}"

    def _shown(self, condition: Condition) -> str:
        values = [condition.text] if condition.kind == "year" else self._values_of(condition)
        shown = values[: 1 if condition.kind == "whole" else _SHOWN_VALUES]
        return " | ".join(map(str, shown)) + " | …" * (condition.kind == "part" and len(values) > len(shown))

    def _values_of(self, condition: Condition) -> list[Any]:
        """The property's values that meet the condition, as they are stored."""
        if (values := self._values.get(id(condition))) is None:
            snapshot = self._resources.view.snapshot
            stored = snapshot.node_table.distinct_values(
                condition.property, sorted_unique(snapshot.node_rows[condition.nodes])
            )
            values = self._values[id(condition)] = [value for value in stored if _meets(value, condition)]
        return values

    def _new_variable(self, label: Label) -> str:
        stem = "".join(re.findall(r"[a-z]+", (label or "").lower()))[:20] or "node"
        stem += "_" * (stem in _RESERVED or stem == "item")
        self._variables.append(stem)
        return stem if (number := self._variables.count(stem)) == 1 else f"{stem}{number}"


def _meets(value: Any, condition: Condition) -> bool:
    if condition.kind == "whole":
        return key_of(value) == condition.text
    return f" {condition.text} " in f" {' '.join(words(str(value)))} "


def _arrow(step: SchemaStep, quoted: bool = True) -> str:
    tail, head = _ARROWS[step.direction]
    return f"{tail}[:{_name(step.type)}]{head}" if quoted else f"{tail}[{step.type}]{head}"


def _name(name: str) -> str:
    """Cypher reads \\u escapes before anything else, even in backticks, so such a name is written as a string."""
    if "\\" in name or not name.isprintable():
        return f"$({_literal(name)})"
    return name if _PLAIN_NAME.fullmatch(name) else "`" + name.replace("`", "``") + "`"


def _property(variable: str, name: str) -> str:
    written = _name(name)
    return f"{variable}[{_literal(name)}]" if written[0] == "$" else f"{variable}.{written}"
