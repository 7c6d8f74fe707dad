"""From keywords to terms, and from terms to the single nodes that answer and the goal for larger trees."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import NO_INTS, Floats, Ints, concatenate, isin_sorted, sorted_unique
from ...graph.snapshot import Snapshot
from ...text.grammar import Keyword
from ..common.view import View
from .goal import Goal, Term
from .names import Names


def names_of(view: View) -> Names:
    return view.memo("connect names", lambda: Names(view.snapshot))


def plain_term(view: View, keyword: Keyword) -> Term:
    """All that a keyword matches, each as well as any other."""
    nodes, names = view.text.matches(keyword).nodes, names_of(view)
    called = names.called(keyword.words) if keyword.bare else ()
    if len(owners := names.nodes(called)):
        nodes = sorted_unique(concatenate((nodes, owners), np.int32))
    return Term(keyword.text, nodes, np.zeros(len(nodes)), names.relationships(called))


def without(term: Term, nodes: Ints) -> Term:
    if not len(nodes):
        return term
    kept = ~isin_sorted(term.nodes, nodes)
    return term._replace(nodes=term.nodes[kept], costs=term.costs[kept])


def common(terms: Sequence[Term]) -> tuple[Ints, Floats]:
    """The nodes that match every term, and the sum of their costs."""
    first, *others = sorted(terms, key=lambda term: len(term.nodes))
    nodes, costs = first.nodes, first.costs
    for other in others:
        if not len(nodes):
            break
        places = other.nodes.searchsorted(nodes)
        kept = other.nodes.take(places, mode="clip") == nodes
        nodes, costs = nodes[kept], costs[kept] + other.costs[places[kept]]
    return nodes, costs


def goal_of(snapshot: Snapshot, terms: Sequence[Term], closed: Ints) -> Goal | None:
    """None if there can be no tree of two nodes or more that avoids the closed ones."""
    ready, base = [], 1.0
    for term in terms:
        term = without(term, closed)
        if len(term.relationships):
            ends = sorted_unique(
                concatenate((snapshot.starts[term.relationships], snapshot.ends[term.relationships]), np.int32)
            )
            ready.append(term._replace(ends=ends[~isin_sorted(ends, closed)]))
        elif len(term.nodes):
            cheapest = float(term.costs.min())
            ready.append(term._replace(costs=term.costs - cheapest, ends=NO_INTS))
            base += cheapest
        else:
            return None
    return Goal(sorted(ready, key=lambda term: len(term.nodes) + len(term.ends)), closed, base)
