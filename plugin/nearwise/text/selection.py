"""Resolves a search's argument, which is keywords or ids, to groups of node numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import NO_INTS, Floats, Ints, concatenate, isin_sorted, sorted_unique
from ..errors import QueryError
from .grammar import Keyword
from .matching import Matches, TextIndex

Nodes = str | Iterable[str] | Mapping[str, float]  # keywords, ids, or ids with their initial ranks
Unmatched = Mapping[str, tuple[str, ...]]  # each keyword that matches nothing, with near spellings


class KeywordGroup(NamedTuple):
    """What one keyword matches, less the excluded nodes. Ids make a single group."""

    keyword: Keyword | None
    nodes: Ints  # ascending
    ranks: Floats | None = None  # None: all 1
    matches: Matches | None = None  # before the exclusion


@dataclass(slots=True)  # every search makes some, and a frozen one takes three times as long
class Selection:
    """The nodes that one argument chooses: a group for each keyword, and the nodes that `-keyword` excludes."""

    groups: Sequence[KeywordGroup]  # none for an empty query
    excluded: Ints
    unmatched: Unmatched
    _nodes: Ints | None = None
    _common: Ints | None = None

    @property
    def nodes(self) -> Ints:
        """The union of the groups, ascending."""
        if len(self.groups) == 1:
            return self.groups[0].nodes
        if self._nodes is None:
            self._nodes = sorted_unique(concatenate((group.nodes for group in self.groups), np.int32))
        return self._nodes

    @property
    def common(self) -> Ints:
        """The nodes that are in every group, ascending."""
        if self._common is None:
            nodes, *others = sorted((group.nodes for group in self.groups), key=len) or [NO_INTS]
            for other in others:
                nodes = nodes[isin_sorted(nodes, other)]
            self._common = nodes
        return self._common

    @property
    def matches(self) -> list[Matches]:
        """The keywords' matches, as `TextIndex.relevance` takes them."""
        return [group.matches for group in self.groups if group.matches is not None]


def select(text: TextIndex, chosen: Nodes) -> Selection:
    """The nodes that keywords or ids choose. Exclusions alone leave all other nodes, as one group."""
    if not isinstance(chosen, str):
        return Selection([_by_ids(text, chosen)], NO_INTS, {})
    groups, left_out, unmatched = [], [], dict[str, tuple[str, ...]]()
    for keyword in text.parse(chosen):
        found = text.matches(keyword)
        if keyword.excluded:
            left_out.append(found.nodes)
            continue
        groups.append(KeywordGroup(keyword, found.nodes, None, found))
        if not len(found.nodes):
            # Suggesting spellings scans the whole vocabulary, so only the first few keywords get them.
            unmatched[keyword.text] = text.spellings(keyword) if len(unmatched) < 8 else ()
    if not left_out:
        return Selection(groups, NO_INTS, unmatched)
    excluded = sorted_unique(concatenate(left_out, np.int32))
    groups = groups or [KeywordGroup(None, np.flatnonzero(text.snapshot.alive).astype(np.int32))]
    return Selection([g._replace(nodes=g.nodes[~isin_sorted(g.nodes, excluded)]) for g in groups], excluded, unmatched)


def _by_ids(text: TextIndex, chosen: Iterable[str] | Mapping[str, float]) -> KeywordGroup:
    if type(chosen) is not list and not isinstance(chosen, Iterable):
        raise QueryError(f"nodes are chosen by keywords, a list of ids, or a dict of id to rank, not by {chosen!r}")
    ids = list(chosen)
    if ids and not isinstance(ids[0], str):
        ids = [getattr(each, "id", each) for each in ids]  # the hits of an earlier search
    nodes = text.snapshot.resolve(ids)
    if type(chosen) is list or not isinstance(chosen, Mapping):
        return KeywordGroup(None, sorted_unique(nodes))
    try:
        ranks = np.fromiter(chosen.values(), np.float64, len(nodes))
    except (TypeError, ValueError) as error:
        raise QueryError(f"an initial rank must be a number: {error}") from None
    if len(wrong := np.flatnonzero(~(np.isfinite(ranks) & (ranks >= 0)))):
        raise QueryError(
            f"the initial rank of {ids[wrong[0]]!r} is {ranks[wrong[0]]}; it must be finite, and 0 or more"
        )
    order = np.argsort(nodes)
    order = order[ranks[order] > 0]
    return KeywordGroup(None, nodes[order], ranks[order])
