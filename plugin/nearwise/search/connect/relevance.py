"""The terms of the `relevance` ranking, in which a poor match costs more than a good one.

Costs are counted in relationships, so that they add to a tree's weight. docs/connect.md gives the rules.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints, concatenate, isin_sorted, top_k
from ...core.kernel import kernel
from ...core.sets import index_of
from ...text.grammar import Keyword
from ...text.matching import Occurrences
from ...text.words import name_key
from ..common.view import View
from .backends import GraphBackend
from .schema_names import schema_names_of
from .segmentation import join_schema_names, segments
from .terms import QueryTerms, Term, cheapest_per_node, intersect
from .weighted_graph import node_statistics_of, quantize

_PARTIAL_MATCH_COST = 0.5  # if the query does not cover all the words of the value
_UNCOVERED_COST = 1.5  # times the share of the value's words that the query does not cover
_NOT_A_NAME_COST = 0.5  # if the property is not a name or a title
_FREQUENCY_COST = 0.08  # for each doubling of the number of this property's values that hold the word
_PROPERTY_NAME_COST = 0.25  # if the word only names a property that the node has
_LOW_DEGREE_COST = 1.6  # divided by log2(16 + the node's degree)
_TEXT_LENGTH_COST = 0.03  # for each doubling of the length of the node's text
_OTHER_LABEL_COST = 1.0  # if the next word names a label that a good match has and this match lacks
_MAX_GOOD_COST = 2.0  # a match that costs no more is a good one
_MAX_SOURCES, _MAX_SOURCE_DEGREE = 16, 50_000  # limit the good matches that lower their neighbours' costs
_NAME_PROPERTY = re.compile("(name|title|label)s?$")


def weighted_terms(view: View, backend: GraphBackend, keywords: Sequence[Keyword]) -> QueryTerms:
    keywords = join_schema_names(view, keywords)
    occurrences = [view.text.occurrences(keyword) for keyword in keywords]
    coverage = _coverage(keywords, occurrences)
    terms = [_keyword_term(view, backend, *each) for each in zip(keywords, occurrences, coverage, strict=True)]
    for at, beside in (pair for a, b in pairwise(range(len(terms))) for pair in ((a, b), (b, a))):
        if (labels := view.text.labels_named(keywords[beside])) and not view.text.labels_named(keywords[at]):
            terms[at] = _prefer_labels(view, terms[at], labels)
    by_segment = [
        _relax_from_good_matches(view, backend, _segment_term(terms[start:end]))
        for start, end in segments(keywords, occurrences)
    ]
    return QueryTerms(by_segment if len(by_segment) == len(terms) else terms, by_segment)


def _coverage(keywords: Sequence[Keyword], occurrences: Sequence[Occurrences]) -> list[Ints]:
    """For each occurrence of each keyword, the number of words in its value that the whole query covers."""
    coverage = [np.zeros(len(found.values), np.int32) for found in occurrences]
    for counts, found in zip(coverage, occurrences, strict=True):
        for keyword, other in zip(keywords, occurrences, strict=True):
            _count_shared(found.values, other.values, len(keyword.words), counts)
    return coverage


def _keyword_term(view: View, backend: GraphBackend, keyword: Keyword, found: Occurrences, covered: Ints) -> Term:
    schema, labels = schema_names_of(view), view.text.labels_named(keyword)
    name_costs = view.memo("connect name costs", lambda: _name_costs(view.text.properties))
    frequencies = np.maximum(np.bincount(found.properties, minlength=len(name_costs)), 1)
    property_costs = name_costs + _FREQUENCY_COST * np.log2(frequencies)
    nodes, costs = _text_costs(found.nodes, found.lengths, found.properties, covered, property_costs)
    # A column that refers to a table tends to have the table's name, and people mean the table. So a label wins.
    names = schema.named_by(keyword.words) if keyword.bare and not labels else ()
    if keyword.bare and not (labels or names or len(nodes)):
        names = schema.partly_named_by(keyword.words)
    schema_matches = [(view.snapshot.labelled(label), 0.0) for label in labels]
    if len(owners := schema.nodes(names)):
        schema_matches.append((owners, _PROPERTY_NAME_COST))
    if schema_matches or view.snapshot.delta:
        nodes = concatenate((nodes, *(each for each, _ in schema_matches)), np.int32)
        costs = concatenate((costs, *(np.full(len(each), cost) for each, cost in schema_matches)), np.float64)
        nodes, costs = cheapest_per_node(nodes, costs)
    degrees = backend.gather(node_statistics_of(view.snapshot).degrees, nodes)
    lengths = backend.gather(view.text.lengths, nodes)
    costs += _LOW_DEGREE_COST / np.log2(16.0 + degrees) + _TEXT_LENGTH_COST * np.log2(1.0 + lengths)
    return Term(keyword.text, nodes, quantize(costs), schema.relationships(names))


def _name_costs(properties: Sequence[str]) -> Floats:
    costs = [0 if _NAME_PROPERTY.search(name_key(name)) else _NOT_A_NAME_COST for name in properties]
    return np.array(costs, np.float64)


def _prefer_labels(view: View, term: Term, labels: Sequence[str]) -> Term:
    """Charge the matches that have none of these labels, so that Mercury is the planet in `planet mercury`."""
    labelled = np.logical_or.reduce([isin_sorted(term.nodes, view.snapshot.labelled(label)) for label in labels])
    if not (term.costs[labelled] <= _MAX_GOOD_COST).any():
        return term
    return term._replace(costs=term.costs + _OTHER_LABEL_COST * ~labelled)


def _segment_term(terms: Sequence[Term]) -> Term:
    """The nodes that match all of a segment's keywords, at the mean of their costs."""
    if len(terms) == 1:
        return terms[0]
    nodes, costs = intersect(terms)
    return Term(" ".join(term.text for term in terms), nodes, quantize(costs / len(terms)))


def _relax_from_good_matches(view: View, backend: GraphBackend, term: Term) -> Term:
    """Let a poor match next to a good match cost no more than the good match plus the relationship between them.

    A tree through a film whose plot names its star is minimal without the star's node, and should not lose by that.
    """
    if not len(term.nodes):
        return term
    good = (term.costs < min(term.costs.max() - 1, _MAX_GOOD_COST)).nonzero()[0]
    if not len(good):
        return term
    sources = np.sort(top_k(term.nodes[good], -term.costs[good], _MAX_SOURCES)[0])
    sources = sources[backend.gather(node_statistics_of(view.snapshot).degrees, sources) <= _MAX_SOURCE_DEGREE]
    return term._replace(costs=_relaxed_costs(term.nodes, term.costs, *backend.arcs(sources)))


@kernel
def _relaxed_costs(nodes: Ints, costs: Floats, sources: Ints, targets: Ints) -> Floats:
    relaxed = costs.copy()
    for arc in range(len(targets)):
        place = index_of(nodes, targets[arc])
        if place >= 0:
            relaxed[place] = min(relaxed[place], 1 + costs[index_of(nodes, sources[arc])])
    return relaxed


@kernel
def _count_shared(values: Ints, others: Ints, words: int, counts: Ints) -> None:
    """Add `words` to a value's count for each time that the value is among the others. Both lists ascend."""
    first = 0
    for at in range(len(values)):
        while first < len(others) and others[first] < values[at]:
            first += 1
        if at and values[at] == values[at - 1]:
            counts[at] = counts[at - 1]
            continue
        while first < len(others) and others[first] == values[at]:
            counts[at] += words
            first += 1


@kernel
def _text_costs(
    nodes: Ints, lengths: Ints, properties: Ints, covered: Ints, property_costs: Floats
) -> tuple[Ints, Floats]:
    """The nodes of a list of occurrences, each with the cost of its cheapest occurrence."""
    matches, costs, count = np.empty(len(nodes), np.int32), np.empty(len(nodes)), 0
    for at in range(len(nodes)):
        cost = property_costs[properties[at]]
        if covered[at] < lengths[at]:
            cost += _PARTIAL_MATCH_COST + _UNCOVERED_COST * (1 - covered[at] / lengths[at])
        if count and matches[count - 1] == nodes[at]:
            costs[count - 1] = min(costs[count - 1], cost)
        else:
            matches[count], costs[count] = nodes[at], cost
            count += 1
    return matches[:count], costs[:count]
