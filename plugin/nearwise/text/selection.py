"""Sets of nodes, chosen by keywords or by ids."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import NO_INTS, Floats, Ints, among, distinct, joined
from ..errors import QueryError
from .grammar import Keyword
from .matching import Matches, Text

Nodes = str | Iterable[str] | Mapping[str, float]  # keywords, ids, or ids with their initial ranks
Unmatched = Mapping[str, tuple[str, ...]]  # each keyword that matches nothing, with near spellings


class Group(NamedTuple):
    """What one keyword matches, less the excluded nodes. Ids make a single group."""

    keyword: Keyword | None
    nodes: Ints  # ascending
    ranks: Floats | None = None  # None: all 1
    matches: Matches | None = None  # before the exclusion


@dataclass(frozen=True)
class Selection:
    groups: Sequence[Group]  # none for an empty query
    excluded: Ints
    unmatched: Unmatched

    @cached_property
    def nodes(self) -> Ints:
        """The union of the groups, ascending."""
        if len(self.groups) == 1:
            return self.groups[0].nodes
        return distinct(joined((group.nodes for group in self.groups), np.int32))

    @cached_property
    def common(self) -> Ints:
        """The nodes that are in every group, ascending."""
        nodes, *others = sorted((group.nodes for group in self.groups), key=len) or [NO_INTS]
        for other in others:
            nodes = nodes[among(nodes, other)]
        return nodes

    @property
    def matches(self) -> list[Matches]:
        """What `Text.relevance` takes."""
        return [group.matches for group in self.groups if group.matches is not None]


def select(text: Text, chosen: Nodes) -> Selection:
    """The nodes that keywords or ids choose. Exclusions alone leave all other nodes, as one group."""
    if not isinstance(chosen, str):
        return Selection([_by_ids(text, chosen)], NO_INTS, {})
    groups, left_out, unmatched = [], [], dict[str, tuple[str, ...]]()
    for keyword in text.parse(chosen):
        found = text.matches(keyword)
        if keyword.excluded:
            left_out.append(found.nodes)
            continue
        groups.append(Group(keyword, found.nodes, None, found))
        if not len(found.nodes):
            # Each look for spellings reads the whole vocabulary.
            unmatched[keyword.text] = text.spellings(keyword) if len(unmatched) < 8 else ()
    if not left_out:
        return Selection(groups, NO_INTS, unmatched)
    excluded = distinct(joined(left_out, np.int32))
    groups = groups or [Group(None, np.flatnonzero(text.snapshot.alive).astype(np.int32))]
    return Selection([g._replace(nodes=g.nodes[~among(g.nodes, excluded)]) for g in groups], excluded, unmatched)


def _by_ids(text: Text, chosen: Iterable[str] | Mapping[str, float]) -> Group:
    if type(chosen) is not list and not isinstance(chosen, Iterable):
        raise QueryError(f"nodes are chosen by keywords, a list of ids, or a dict of id to rank, not by {chosen!r}")
    ids = list(chosen)
    if ids and not isinstance(ids[0], str):
        ids = [getattr(each, "id", each) for each in ids]  # the hits of an earlier search
    nodes = text.snapshot.resolve(ids)
    if type(chosen) is list or not isinstance(chosen, Mapping):
        return Group(None, distinct(nodes))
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
    return Group(None, nodes[order], ranks[order])
