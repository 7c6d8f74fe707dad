"""The text side of `relevance`: what each match costs, counted in relationships, and which words stay together."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Array, Floats, Ints, concatenate, isin_sorted, top_k
from ...core.kernel import kernel
from ...core.sets import index_of
from ...text.grammar import Keyword
from ...text.matching import Occurrences
from ...text.words import name_key
from ..common.view import View
from .engines import Engine
from .goal import Term
from .network import grained, standing_of
from .terms import common, names_of

_PARTIAL = 0.5  # the query does not fill the value
_UNFILLED = 1.5  # times the share of the value that it leaves
_NO_NAME = 0.5  # the property is not a name or a title
_SHARED = 0.08  # for each doubling of the values of this property that hold the word
_PROPERTY = 0.25  # the word names a property that the node has
_OBSCURE = 1.6  # over log2(16 + the node's degree)
_WORDY = 0.03  # for each doubling of the node's text
_OTHER_LABEL = 1.0  # the word next to this one names a label, which a good match has and this one lacks
_GOOD = 2.0  # what a good match costs at most
_VOUCHERS, _VOUCHER_DEGREE = 16, 50_000  # how many good matches vouch for their neighbours, and how large they may be
_LONG_RUN = 4  # so many words in one value belong together, however long it is
_NAMING = re.compile("(name|title|label)s?$")


class Reading(NamedTuple):
    words: Sequence[Term]  # a term for each keyword
    groups: Sequence[Term]  # the same, with those that stay together made one


def read(view: View, engine: Engine, keywords: Sequence[Keyword]) -> Reading:
    keywords = _join_names(view, keywords)
    places = [view.text.occurrences(keyword) for keyword in keywords]
    filled = _filled(keywords, places)
    words = [_term(view, engine, *each) for each in zip(keywords, places, filled, strict=True)]
    for at, other in (pair for a, b in pairwise(range(len(words))) for pair in ((a, b), (b, a))):
        if (labels := view.text.labels_named(keywords[other])) and not view.text.labels_named(keywords[at]):
            words[at] = _prefer(view, words[at], labels)
    groups = [words[a] if b - a == 1 else _group(words[a:b]) for a, b in _runs(keywords, places)]
    groups = [_vouched(view, engine, term) for term in groups]
    return Reading(groups if len(groups) == len(words) else words, groups)


def _join_names(view: View, keywords: Sequence[Keyword]) -> list[Keyword]:
    """Make one keyword of neighbours that spell a label, property or type, as `ethnic group` does."""
    result, at = [], 0
    while at < len(keywords):
        keyword, length = keywords[at], 1
        for end in range(at + 2, min(at + 4, len(keywords)) + 1):
            if all(each.bare for each in keywords[at:end]):
                words = tuple(word for each in keywords[at:end] for word in each.words)
                whole = Keyword(" ".join(each.text for each in keywords[at:end]), words, bare=True)
                if view.text.labels_named(whole) or names_of(view).called(words):
                    keyword, length = whole, end - at
        result.append(keyword)
        at += length
    return result


def _filled(keywords: Sequence[Keyword], places: Sequence[Occurrences]) -> list[Ints]:
    """For each occurrence of each keyword, how many words of its value the whole query accounts for."""
    filled = [np.zeros(len(found.values), np.int32) for found in places]
    for counts, found in zip(filled, places, strict=True):
        for keyword, other in zip(keywords, places, strict=True):
            _count_shared(found.values, other.values, len(keyword.words), counts)
    return filled


def _term(view: View, engine: Engine, keyword: Keyword, found: Occurrences, filled: Ints) -> Term:
    names, labels = names_of(view), view.text.labels_named(keyword)
    naming = view.memo("connect naming", lambda: _naming(view.text.properties))
    by_property = naming + _SHARED * np.log2(np.maximum(np.bincount(found.properties, minlength=len(naming)), 1))
    nodes, costs = _text_costs(found.nodes, found.lengths, found.properties, filled, by_property)
    # A column that refers to a table tends to have the table's name, and it is the table that people mean.
    called = names.called(keyword.words) if keyword.bare and not labels else ()
    if keyword.bare and not (labels or called or len(nodes)):
        called = names.partly_called(keyword.words)
    others = [(view.snapshot.labelled(label), 0.0) for label in labels]
    if len(owners := names.nodes(called)):
        others.append((owners, _PROPERTY))
    if others or view.snapshot.delta:
        nodes = concatenate((nodes, *(each for each, _ in others)), np.int32)
        costs = concatenate((costs, *(np.full(len(each), cost) for each, cost in others)), np.float64)
        nodes, costs = cheapest(nodes, costs)
    degrees, lengths = (engine.gather(each, nodes) for each in (standing_of(view.snapshot).degrees, view.text.lengths))
    costs += _OBSCURE / np.log2(16.0 + degrees) + _WORDY * np.log2(1.0 + lengths)
    return Term(keyword.text, nodes, grained(costs), names.relationships(called))


def _naming(properties: Sequence[str]) -> Floats:
    return np.array([0 if _NAMING.search(name_key(name)) else _NO_NAME for name in properties], np.float64)


def cheapest(nodes: Ints, costs: Floats) -> tuple[Ints, Floats]:
    if not len(nodes):
        return nodes, costs
    order = np.argsort(nodes, kind="stable")
    firsts = np.flatnonzero(np.diff(nodes[order], prepend=-1))
    return nodes[order[firsts]], np.minimum.reduceat(costs[order], firsts)


def _prefer(view: View, term: Term, labels: Sequence[str]) -> Term:
    """In `planet mercury`, Mercury is the planet."""
    has = np.logical_or.reduce([isin_sorted(term.nodes, view.snapshot.labelled(label)) for label in labels])
    return term._replace(costs=term.costs + _OTHER_LABEL * ~has) if (term.costs[has] <= _GOOD).any() else term


def _runs(keywords: Sequence[Keyword], places: Sequence[Occurrences]) -> list[tuple[int, int]]:
    """Cut the keywords into runs that stay together, the longest and then the closest fits first."""
    fits = []
    for start, first in enumerate(places):
        values, lengths, size = first.values, first.lengths, len(keywords[start].words)
        owners = _filling(keywords[start], first)
        for end in range(start + 1, len(keywords)):
            shared = isin_sorted(values, places[end].values)
            values, lengths, size = values[shared], lengths[shared], size + len(keywords[end].words)
            if len(owners):
                owners = owners[np.isin(owners, _filling(keywords[end], places[end]))]
            if len(values) and (2 * size >= lengths.min() or end + 1 - start >= _LONG_RUN):
                fits.append((start - end, int(lengths.min()) / size, start, end + 1))
            elif len(owners):  # each word is a value of its own, as a first and a last name are
                fits.append((0, start - end, start, end + 1))
            elif not len(values):
                break
    runs, free = [], set(range(len(keywords)))
    for *_, start, end in sorted(fits):
        if free.issuperset(range(start, end)):
            free.difference_update(range(start, end))
            runs.append((start, end))
    return sorted(runs + [(at, at + 1) for at in free])


def _filling(keyword: Keyword, found: Occurrences) -> Array:
    return found.nodes[found.lengths == len(keyword.words)] if keyword.words else NO_INTS


def _group(words: Sequence[Term]) -> Term:
    nodes, costs = common(words)
    return Term(" ".join(word.text for word in words), nodes, grained(costs / len(words)))


def _vouched(view: View, engine: Engine, term: Term) -> Term:
    """A poor match next to a good one costs no more than the good one and the step to it.

    A film whose plot names its star is minimal without the star's node, and should not rank lower for that.
    """
    if not len(term.nodes):
        return term
    good = (term.costs < min(term.costs.max() - 1, _GOOD)).nonzero()[0]
    if not len(good):
        return term
    vouchers = np.sort(top_k(term.nodes[good], -term.costs[good], _VOUCHERS)[0])
    vouchers = vouchers[engine.gather(standing_of(view.snapshot).degrees, vouchers) <= _VOUCHER_DEGREE]
    return term._replace(costs=_vouch(term.nodes, term.costs, *engine.neighbours(vouchers)))


@kernel
def _vouch(nodes: Ints, costs: Floats, vouchers: Ints, neighbours: Ints) -> Floats:
    lowered = costs.copy()
    for arc in range(len(neighbours)):
        place = index_of(nodes, neighbours[arc])
        if place >= 0:
            lowered[place] = min(lowered[place], 1 + costs[index_of(nodes, vouchers[arc])])
    return lowered


@kernel
def _count_shared(values: Ints, others: Ints, words: int, counts: Ints) -> None:
    """Add `words` to a value's count for each time that it is among the others. Both lists ascend."""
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
def _text_costs(nodes: Ints, lengths: Ints, properties: Ints, filled: Ints, by_property: Floats) -> tuple[Ints, Floats]:
    """Each node of a list of occurrences, with the cost of its cheapest."""
    holders, costs, size = np.empty(len(nodes), np.int32), np.empty(len(nodes)), 0
    for at in range(len(nodes)):
        cost = by_property[properties[at]]
        if filled[at] < lengths[at]:
            cost += _PARTIAL + _UNFILLED * (1 - filled[at] / lengths[at])
        if size and holders[size - 1] == nodes[at]:
            costs[size - 1] = min(costs[size - 1], cost)
        else:
            holders[size], costs[size] = nodes[at], cost
            size += 1
    return holders[:size], costs[:size]
