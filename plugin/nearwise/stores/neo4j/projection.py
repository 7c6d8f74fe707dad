"""The Cypher that reads an element's values, with a placeholder for each value that the client leaves out.

An excluded property is skipped by name, so the server does not even load the value. An embedding is known by its value,
which the server loads but does not send. Cypher cannot tell bytes from a list of integers, so bytes that are shorter
than an embedding do arrive, and the client drops them.

Loading embeddings only to tell what they are makes a full read half as slow again. So a property is skipped by name too
if every value in a sample of the graph is a long vector of floats, and all have one length.
"""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Longs
from ...graph.hashing import mix
from ...graph.omissions import MIN_DIMENSIONS, NO_OMISSIONS, PLACEHOLDER, VECTOR_TEXT, Omissions
from ...graph.table import Names
from .client import Client
from .paging import PageTooLargeError, read_or_refuse

_SAMPLE, _LEAST_SEEN, _LONG = 1024, 16, 256  # nodes in the sample; values of one property in it; their dimensions

# `IS :: LIST<FLOAT>` would look at every item, and `IS :: VECTOR` parses only in Cypher 25.
UNLESS_EMBEDDING = f"""CASE
  WHEN value IS :: STRING THEN
    CASE WHEN value STARTS WITH '[' AND value =~ $vector_text THEN $placeholder ELSE value END
  WHEN value IS :: INTEGER | FLOAT | BOOLEAN THEN value
  WHEN value IS :: LIST<ANY> THEN
    CASE WHEN value[{MIN_DIMENSIONS - 1}] IS :: INTEGER NOT NULL | FLOAT NOT NULL THEN $placeholder ELSE value END
  WHEN valueType(value) STARTS WITH 'VECTOR' THEN $placeholder ELSE value END"""
_IS_LISTED = "name IN ${0} OR any(kind IN kinds WHERE name IN ${0}_by_kind[kind])"
_IS_VECTORS = "any(kind IN kinds WHERE name IN $vectors_by_kind[kind])"
_BY_SAMPLE = f"""[name IN names | CASE
  WHEN name IN $vectors AND {_IS_VECTORS} THEN $placeholder
  ELSE [value IN [x[name]] | {UNLESS_EMBEDDING}][0] END]"""
_BY_NAME = f"""[name IN names | CASE
  WHEN {_IS_LISTED.format("excluded")} THEN $placeholder
  WHEN {_IS_LISTED.format("included")} THEN x[name]
  WHEN name IN $vectors AND {_IS_VECTORS} THEN $placeholder
  ELSE [value IN [x[name]] | {UNLESS_EMBEDDING}][0] END]"""
_VECTORS = f"""
UNWIND $keys AS key MATCH (n) WHERE id(n) = key
CALL (n) {{
  UNWIND keys(n) AS name WITH n, name WHERE NOT name STARTS WITH '_nw' RETURN labels(n) AS kinds, name, n[name] AS value
  UNION ALL
  MATCH (n)-[r]->() WITH r LIMIT 1
  UNWIND keys(r) AS name WITH r, name WHERE NOT name STARTS WITH '_nw' RETURN [type(r)] AS kinds, name, r[name] AS value
}}
WITH kinds, name, CASE WHEN NOT value IS :: LIST<ANY> NOT NULL THEN 0
                       WHEN value[{_LONG - 1}] IS :: FLOAT NOT NULL THEN size(value) ELSE 0 END AS length
UNWIND kinds AS kind
WITH kind, name, count(*) AS seen, min(length) AS least, max(length) AS most
WHERE seen >= {_LEAST_SEEN} AND 0 < least AND least = most
RETURN kind, collect(name)
"""
_SCHEMA = """
RETURN COLLECT { CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey },
       COLLECT { CALL db.labels() YIELD label RETURN label }
       + COLLECT { CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType }
"""


class Projection(NamedTuple):
    """An expression for the values of the properties `names` of the element `x`, whose labels or type are `kinds`."""

    expression: str
    parameters: dict[str, Any]


def vector_properties(client: Client, keys: Longs) -> dict[str, list[str]]:
    """By label and type, the properties that hold only long vectors in a sample of these nodes."""
    if len(keys) < _SAMPLE:
        return {}
    sample = keys[np.argpartition(mix(keys), _SAMPLE - 1)[:_SAMPLE]]  # a stride could fall in step with the labels
    try:
        return dict(map(tuple, read_or_refuse(client, _VECTORS, keys=np.sort(sample).tolist())))
    except PageTooLargeError:
        return {}


def projection_for(client: Client, omissions: Omissions, vectors: Mapping[str, list[str]]) -> Projection:
    if omissions == NO_OMISSIONS:
        return Projection("[name IN names | x[name]]", {})
    parameters: dict[str, Any] = {"placeholder": PLACEHOLDER, "vector_text": VECTOR_TEXT}
    parameters |= {
        "vectors": sorted({name for names in vectors.values() for name in names}),
        "vectors_by_kind": vectors,
    }
    if not omissions.exclude and not omissions.include:
        if vectors:
            return Projection(_BY_SAMPLE, parameters)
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
