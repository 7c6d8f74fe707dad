"""Terms, which are the sets of matches that a tree must touch, and the group Steiner problem that they pose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Floats, Ints, concatenate, isin_sorted, sorted_unique
from ...graph.snapshot import Snapshot
from ...text.grammar import Keyword
from ..common.view import View
from .schema_names import schema_names_of


class Term(NamedTuple):
    """A keyword, or a segment of neighbouring keywords, with its matches. The arrays of numbers ascend."""

    text: str
    nodes: Ints
    costs: Floats  # what each node's match adds to a tree's weight
    relationships: Ints = NO_INTS  # these match at no cost
    endpoints: Ints = NO_INTS  # the nodes at either end of `relationships`; `steiner_problem` fills them in


class QueryTerms(NamedTuple):
    """The two ways to cut a query into terms. They are the same unless some neighbouring keywords belong together."""

    by_keyword: Sequence[Term]
    by_segment: Sequence[Term]


class SteinerProblem(NamedTuple):
    """Asks for the trees of two nodes or more that hold a match for every term, and no forbidden node."""

    terms: Sequence[Term]  # the rarest first; each term's cheapest match costs 0, and no match is forbidden
    forbidden: Ints
    base_cost: float  # part of every tree's cost: 1, plus what was subtracted from the terms' costs


def steiner_problem(snapshot: Snapshot, terms: Sequence[Term], forbidden: Ints) -> SteinerProblem | None:
    """The problem for these terms, or None if all the matches of some term are forbidden."""
    normalized, base_cost = [], 1.0
    for term in terms:
        term = without_nodes(term, forbidden)
        if len(term.relationships):
            endpoints = sorted_unique(
                concatenate((snapshot.starts[term.relationships], snapshot.ends[term.relationships]), np.int32)
            )
            normalized.append(term._replace(endpoints=endpoints[~isin_sorted(endpoints, forbidden)]))
        elif len(term.nodes):
            cheapest = float(term.costs.min())
            normalized.append(term._replace(costs=term.costs - cheapest, endpoints=NO_INTS))
            base_cost += cheapest
        else:
            return None
    normalized.sort(key=lambda term: len(term.nodes) + len(term.endpoints))
    return SteinerProblem(normalized, forbidden, base_cost)


def unweighted_term(view: View, keyword: Keyword) -> Term:
    """All the matches of a keyword, each at no cost, as the `size` and `banks` rankings take them."""
    nodes, schema = view.text.matches(keyword).nodes, schema_names_of(view)
    names = schema.named_by(keyword.words) if keyword.bare else ()
    if len(owners := schema.nodes(names)):
        nodes = sorted_unique(concatenate((nodes, owners), np.int32))
    return Term(keyword.text, nodes, np.zeros(len(nodes)), schema.relationships(names))


def without_nodes(term: Term, nodes: Ints) -> Term:
    if not len(nodes):
        return term
    kept = ~isin_sorted(term.nodes, nodes)
    return term._replace(nodes=term.nodes[kept], costs=term.costs[kept])


def intersect(terms: Sequence[Term]) -> tuple[Ints, Floats]:
    """The nodes that match every term, each with the sum of its costs."""
    rarest, *others = sorted(terms, key=lambda term: len(term.nodes))
    nodes, costs = rarest.nodes, rarest.costs
    for other in others:
        if not len(nodes):
            break
        places = other.nodes.searchsorted(nodes)
        kept = other.nodes.take(places, mode="clip") == nodes
        nodes, costs = nodes[kept], costs[kept] + other.costs[places[kept]]
    return nodes, costs


def cheapest_per_node(nodes: Ints, costs: Floats) -> tuple[Ints, Floats]:
    """The distinct nodes, ascending, each with the least of its costs."""
    if not len(nodes):
        return nodes, costs
    order = np.argsort(nodes, kind="stable")
    firsts = np.flatnonzero(np.diff(nodes[order], prepend=-1))
    return nodes[order[firsts]], np.minimum.reduceat(costs[order], firsts)
