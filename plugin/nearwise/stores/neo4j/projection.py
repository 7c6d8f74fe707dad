"""The Cypher that reads an element's values, with a placeholder for each value that the client leaves out.

An excluded property is skipped by name, so the server does not even load the value. An embedding is known by its value,
which the server loads but does not send. Cypher cannot tell bytes from a list of integers, so bytes that are shorter
than an embedding do arrive, and the client drops them.
"""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...graph.omissions import MIN_DIMENSIONS, NO_OMISSIONS, PLACEHOLDER, VECTOR_TEXT, Omissions
from ...graph.table import Names
from .client import Client

# `IS :: LIST<FLOAT>` would look at every item, and `IS :: VECTOR` parses only in Cypher 25.
UNLESS_EMBEDDING = f"""CASE
  WHEN value IS :: STRING THEN
    CASE WHEN value STARTS WITH '[' AND value =~ $vector_text THEN $placeholder ELSE value END
  WHEN value IS :: INTEGER | FLOAT | BOOLEAN THEN value
  WHEN value IS :: LIST<ANY> THEN
    CASE WHEN value[{MIN_DIMENSIONS - 1}] IS :: INTEGER NOT NULL | FLOAT NOT NULL THEN $placeholder ELSE value END
  WHEN valueType(value) STARTS WITH 'VECTOR' THEN $placeholder ELSE value END"""
_IS_LISTED = "name IN ${0} OR any(kind IN kinds WHERE name IN ${0}_by_kind[kind])"
_BY_NAME = f"""[name IN names | CASE
  WHEN {_IS_LISTED.format("excluded")} THEN $placeholder
  WHEN {_IS_LISTED.format("included")} THEN x[name]
  ELSE [value IN [x[name]] | {UNLESS_EMBEDDING}][0] END]"""
_SCHEMA = """
RETURN COLLECT { CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey },
       COLLECT { CALL db.labels() YIELD label RETURN label }
       + COLLECT { CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType }
"""


class Projection(NamedTuple):
    """An expression for the values of the properties `names` of the element `x`, whose labels or type are `kinds`."""

    expression: str
    parameters: dict[str, Any]


def projection_for(client: Client, omissions: Omissions) -> Projection:
    if omissions == NO_OMISSIONS:
        return Projection("[name IN names | x[name]]", {})
    parameters: dict[str, Any] = {"placeholder": PLACEHOLDER, "vector_text": VECTOR_TEXT}
    if not omissions.exclude and not omissions.include:
        return Projection(f"[value IN [name IN names | x[name]] | {UNLESS_EMBEDDING}]", parameters)
    names, kinds = client.read(_SCHEMA)[0]
    # A property that is needed under one label is read under all, and the client drops the others.
    unneeded = [name for name in names if not any(f".{it}".endswith(f".{name}") for it in omissions.needed)]
    for part, candidates, patterns, is_chosen in (
        ("excluded", unneeded, omissions.exclude, omissions.excludes),
        ("included", names, omissions.include, omissions.includes),
    ):
        parameters[part] = [name for name in candidates if is_chosen((), name)]
        parameters[f"{part}_by_kind"] = {kind: _chosen(kind, candidates, patterns, is_chosen) for kind in kinds}
    return Projection(_BY_NAME, parameters)


def _chosen(kind: str, names: list[str], patterns: Sequence[str], is_chosen: Callable[[Names, str], bool]) -> list[str]:
    """The names that the patterns choose as `Label.name`. A first pass in bulk spares a call for every pair."""
    spelled = {f"{kind}.{name}": name for name in names}
    likely = {each for pattern in patterns for each in (pattern, *fnmatch.filter(spelled, pattern)) if each in spelled}
    return sorted(spelled[each] for each in likely if is_chosen((kind,), spelled[each]))
