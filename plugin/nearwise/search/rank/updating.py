"""Carries rank lists over a small change to the graph, and builds again only those that the change can reach.

Let M and M' be the damped transition matrices before and after, and r and r' one word's ranks. If the word's matches
are the same, r' − r = (I − M)⁻¹ (M' − M) r'. So the authority that the change displaces is the sum, over the nodes that
pass their authority on differently, of the node's rank times the fraction that goes elsewhere. One backward push from
those nodes gives that sum for every word at once (Andersen, Borgs, Chayes, Hopcroft, Mirrokni and Teng, "Local
Computation of PageRank Contributions").

A list is kept while all that has been displaced since it was built is small beside its lowest rank.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Bools, Floats, Ints, Longs, concatenate, expand_ranges, offsets_of
from ...core.kernel import kernel
from ...core.parallel import Job
from ...core.spilling import chunks, row_blocks
from ...graph.difference import Difference
from ...text.postings import Postings
from ..common.view import View
from .building import base_set_hashes, distinct_base_sets, lists_for, lists_that_fit
from .lists import RankLists
from .matrix import TransitionMatrix
from .model import RankModel
from .rates import profile_named
from .transfer import transfer_rates

_TOLERANCE = 0.1  # the authority that may be displaced, as a fraction of a list's lowest rank
_SMALL_TOLERANCE = 1e-6  # on a small graph, precision is cheap
_PUBLISHED_ERROR, _EXACT_RANKS = 1e-3, 100  # the relative error of a published global rank, except for so many highest
_LEAST_RESIDUAL = 1e-8  # the backward push leaves smaller ones


def updated_lists(
    view: View,
    old: View,
    difference: Difference,
    model: RankModel,
    lists: RankLists,
    drift: Array,
    max_words: int,
    job: Job,
    title: str,
) -> tuple[RankLists, Array] | None:
    """One profile's lists for the new graph, and the authority that has been displaced under each.

    `drift` has the authority that had been displaced under each old list. None means that no list fits any more.
    """
    postings, settings = view.text.postings, view.settings.rank
    words, set_of_word = distinct_base_sets(postings)
    count = lists_that_fit(postings, words, set_of_word, max_words, job.budget)
    if not count:
        return None
    words = words[:count]
    lists = lists._replace(nodes=difference.new_nodes[lists.nodes])
    sources = _lists_with_same_matches(lists, old.text.postings, postings, difference)[words]
    displaced = _displaced_by_word(model, _redirected(model, old, difference), postings)[words]
    drift = (drift[sources] + displaced).astype(np.float32)
    tolerance = _SMALL_TOLERANCE if model.is_small else _TOLERANCE
    is_kept = (sources >= 0) & _is_sound(lists)[sources] & (drift <= tolerance * _lowest_ranks(lists)[sources])

    reached = np.flatnonzero(~is_kept)
    if len(reached):
        fresh = lists_for(model.approximate_solver, postings, words[reached], settings.threshold, job, title)
        sources[reached], drift[reached] = len(lists.cutoffs) + np.arange(len(reached)), 0
        lists = _joined(lists, fresh)
    list_of_word = np.where(set_of_word < count, set_of_word, -1).astype(np.int32)
    return _taken(lists, sources, list_of_word), drift


def steadied_ranks(model: RankModel, before: Floats, difference: Difference) -> Floats:
    """The global ranks to publish. One new node moves every rank a little, so one that barely moved stays."""
    ranks, before = model.global_rank, np.append(before, np.inf)[difference.old_nodes]
    stays = np.abs(before - ranks) <= (0 if model.is_small else _PUBLISHED_ERROR) * ranks
    if len(ranks) > _EXACT_RANKS:
        stays &= ranks < np.partition(ranks, -_EXACT_RANKS)[-_EXACT_RANKS]
    return np.where(stays, before, ranks)


def _lists_with_same_matches(lists: RankLists, old: Postings, new: Postings, difference: Difference) -> Ints:
    """For each new word, the old list whose base set has the same nodes, or -1."""
    listed = np.flatnonzero(lists.list_of_word >= 0)
    known, sought = base_set_hashes(old, difference.new_nodes)[listed], base_set_hashes(new)
    order, in_order, places = np.argsort(known), np.argsort(sought), np.empty(len(sought), np.int64)
    places[in_order] = order.take(known[order].searchsorted(sought[in_order]), mode="clip")  # in order, for the cache
    return np.where(known[places] == sought, lists.list_of_word[listed[places]], -1)


def _redirected(model: RankModel, old: View, difference: Difference) -> Floats:
    """For each node, the fraction of its authority that now goes where it did not, or no longer goes where it did."""
    before = transfer_rates(old.snapshot, profile_named(old, model.profile.name))
    after, removed = transfer_rates(model.snapshot, model.profile), difference.removed_relationships
    senders = (model.snapshot.starts, old.snapshot.starts), (model.snapshot.ends, old.snapshot.ends)
    gained, lost = np.zeros((2, model.snapshot.size + 1))  # the last place is for removed nodes
    for new_rates, old_rates, (new_senders, old_senders) in zip(after, before, senders, strict=True):
        np.add.at(lost, difference.new_nodes[old_senders[removed]], old_rates[removed])
        for at in chunks(len(new_rates)):
            numbers, changes = difference.old_relationships[at], new_rates[at].copy()
            changes[numbers >= 0] -= old_rates[numbers[numbers >= 0]]
            np.add.at(gained, new_senders[at][changes > 0], changes[changes > 0])
            np.subtract.at(lost, new_senders[at][changes < 0], changes[changes < 0])
    redirected: Floats = model.damping * np.maximum(gained, lost)[:-1]
    return redirected


def _displaced_by_word(model: RankModel, redirected: Floats, postings: Postings) -> Floats:
    """For each word, the sum over all nodes of the node's rank for that word times its `redirected` fraction."""
    residuals, totals = redirected[model.matrix.order], np.zeros(len(redirected))
    while _push_backward(model.matrix, residuals, totals):
        pass
    by_node, offsets = (totals + residuals)[model.matrix.row_of], postings.offsets
    sums = np.empty(len(postings.words))
    for first, end in row_blocks(offsets):
        own = by_node[postings.nodes[offsets[first] : offsets[end]]]
        sums[first:end] = np.add.reduceat(own, offsets[first:end] - offsets[first])
    return (1 - model.damping) * sums / np.diff(offsets)


@kernel
def _push_backward(matrix: TransitionMatrix, residuals: Floats, totals: Floats) -> bool:
    """One sweep, in which each row hands its residual to the rows that it receives from. Returns whether any did."""
    pushed = False
    for row in range(len(residuals) - 1, -1, -1):
        residual = residuals[row]
        if residual > _LEAST_RESIDUAL:
            pushed, residuals[row] = True, 0.0
            totals[row] += residual
            for at in range(matrix.offsets[row], matrix.offsets[row + 1]):
                residuals[matrix.columns[at]] += matrix.weights[at] * residual
    return pushed


def _is_sound(lists: RankLists) -> Bools:
    """Which lists name no removed node."""
    is_sound = np.ones(len(lists.cutoffs), np.bool_)
    is_sound[lists.offsets.searchsorted(np.flatnonzero(lists.nodes < 0), "right") - 1] = False
    return is_sound


def _lowest_ranks(lists: RankLists) -> Array:
    """0 for a list that claims to hold every node that its word reaches, since any change may make that false."""
    lowest = np.append(lists.ranks, 0)[lists.offsets[1:] - 1]
    return np.where((lists.cutoffs > 0) & (np.diff(lists.offsets) > 0), lowest, lists.cutoffs)


def _joined(first: RankLists, second: RankLists) -> RankLists:
    offsets = concatenate((first.offsets, first.offsets[-1] + second.offsets[1:]), np.int64)
    return RankLists(first.list_of_word, offsets, *map(np.append, first[2:], second[2:]))


def _taken(lists: RankLists, numbers: Ints | Longs, list_of_word: Ints) -> RankLists:
    lengths = np.diff(lists.offsets)[numbers]
    entries = expand_ranges(lists.offsets[numbers], lengths)
    return RankLists(
        list_of_word, offsets_of(lengths), lists.nodes[entries], lists.ranks[entries], lists.cutoffs[numbers]
    )
