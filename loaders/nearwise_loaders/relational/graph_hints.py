"""Naming heuristics for records that hold a graph: the usual names of an edge's ends, of its type, and of labels."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ..naming import words

_SURE_PAIRS = [
    *[("source", "target"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "target"), ("head", "tail")],
    *[("subject", "object"), ("subj", "obj"), ("citing", "cited"), ("follower", "followee"), ("follower", "followed")],
    ("caller", "callee"),
]
# These also name ranges, journeys, messages and numbered columns.
_UNSURE_PAIRS = [
    *[("from", "to"), ("start", "end"), ("source", "destination"), ("source", "dest"), ("origin", "destination")],
    *[("origin", "dest"), ("parent", "child"), ("sender", "receiver"), ("sender", "recipient"), ("out", "in")],
    *[("follower", "following"), ("u", "v"), ("s", "o"), ("h", "t"), ("1", "2"), ("a", "b"), ("x", "y")],
    ("", "related"),
]
_NEED_A_NOUN = ("1", "a", "x", "")
_SERIES = {"1": ("0", "3"), "a": ("c",), "x": ("z",)}  # Two columns of a longer series are no pair.
_NODE_WORDS = {"node", "nodes", "vertex", "vertices", "vertexes", "nodelist"}
_END_NOUNS = {*_NODE_WORDS, "entity", "element"}
_ID_WORDS = {"id", "ref", "key", "uuid", "index", "idx", "name"}
# `source_type` and `start_date` describe an end, and do not identify it.
_NOT_ENDS = {
    *("type", "label", "labels", "kind", "date", "time", "at", "year", "lat", "lon", "lng", "latitude", "longitude"),
    *("port", "handle", "side", "x", "y", "offset", "line", "pos", "position", "text", "lang", "language", "score"),
    *("column", "col", "field", "address", "phone", "option", "answer", "value", "category", "color", "colour"),
}
_EDGE_WORDS = {
    *("edge", "edges", "edgelist", "link", "links", "relationship", "relationships", "relation", "relations", "rels"),
    *("arc", "arcs", "triples", "triplets", "connections", "graph", "network", "kg"),
}
_RELATIONS = (
    *("relationshiptype", "relationtype", "reltype", "edgetype", "linktype", "edgelabel", "relation", "relationship"),
    *("predicate", "rel", "metaedge", "interaction", "relationname", "pred"),
)
_KINDS = ("labels", "nodelabels", "nodelabel", "nodetype", "entitytype")
_EITHER = ("type", "kind", "label")
# Values of a `type` that tell nodes from edges, or give an edge's direction as Gephi does.
SYNTAX_WORDS = {"node", "vertex", "entity", "edge", "link", "relation", "relationship", "directed", "undirected"}


class EndPair(NamedTuple):
    """Two columns that are named as the ends of an edge. `sure` says that such names seldom mean anything else."""

    start: str
    end: str
    sure: bool


def end_pairs(columns: Iterable[str]) -> tuple[EndPair, ...]:
    """The columns whose names differ only as `source` and `target` do, the likeliest pair first."""
    return _end_pairs(tuple(columns))


def is_end(name: str) -> bool:
    return any(name.casefold() in pair for pair in (*_SURE_PAIRS, *_UNSURE_PAIRS[:2]))


@lru_cache(4096)
def names_edges(table: str) -> bool:
    """`edges` or `got-relationships`."""
    return not _EDGE_WORDS.isdisjoint(words(table))


@lru_cache(4096)
def names_nodes(table: str) -> bool:
    """`nodes` or `got_vertices`: a name that says that the rows are nodes, and nothing about them."""
    return not _NODE_WORDS.isdisjoint(words(table))


def is_reserved(column: str) -> bool:
    """`_type` or `~label`: exporters mark their own columns, to tell them from the user's properties."""
    return column.startswith(("_", "~", ":", "@"))


def is_relation(column: str) -> bool:
    """A name that can only mean an edge's type."""
    return "".join(words(column)) in (*_RELATIONS, "p", "r")


def type_columns(columns: Iterable[str]) -> list[str]:
    """The columns that may hold an edge's type, the likeliest first."""
    columns = list(columns)
    return _named(columns, (*_RELATIONS, *_EITHER, "edge", *(("p", "r") if len(columns) == 3 else ())))


def label_columns(columns: Iterable[str]) -> list[str]:
    """The columns that may hold a node's labels, the likeliest first."""
    return _named(columns, (*_KINDS, *_EITHER))


def _named(columns: Iterable[str], names: tuple[str, ...]) -> list[str]:
    ranks = {column: names.index(name) for column in columns if (name := "".join(words(column))) in names}
    return sorted(ranks, key=lambda column: (not is_reserved(column), ranks[column]))


@lru_cache(4096)
def _end_pairs(columns: tuple[str, ...]) -> tuple[EndPair, ...]:
    # Each name is filed under each of its words and the rest, so that a pair is found without comparing all names.
    filed: dict[str, dict[tuple[str, ...], str]] = {"": {}}
    for column in columns:
        parts = [part for word in words(column) for part in re.findall(r"\d+|\D+", word)]
        parts = [part for word in parts for part in _unjoined(word)]
        filed[""].setdefault(tuple(part for part in parts if part != "id"), column)
        for place, word in enumerate(parts):
            filed.setdefault(word, {}).setdefault((*parts[:place], *parts[place + 1 :]), column)
    found = []
    for rank, (first, second) in enumerate(_SURE_PAIRS + _UNSURE_PAIRS):
        for rest, start in filed.get(first, {}).items():
            end = filed.get(second, {}).get(rest)
            if end is None or not _NOT_ENDS.isdisjoint(rest) or (first in _NEED_A_NOUN and not rest):
                continue
            if any(rest in filed.get(third, ()) for third in _SERIES.get(first, ())):
                continue
            plain = set(rest) <= _END_NOUNS | _ID_WORDS
            marked = not _END_NOUNS.isdisjoint(rest) or (is_reserved(start) and is_reserved(end))
            sure = (plain and (rank < len(_SURE_PAIRS) or marked)) or (not first and marked)
            found.append(((not sure, not plain, "name" in rest, rank), EndPair(start, end, sure)))
    return tuple(pair for _, pair in sorted(found))


def _unjoined(word: str) -> tuple[str, ...]:
    """`fromnodeid` as three words."""
    found = re.fullmatch(r"(source|target|from|to|src|dst|start|end)(node)?(id)?", word)
    return tuple(filter(None, found.groups())) if found else (word,)
