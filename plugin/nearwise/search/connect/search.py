"""The entry point of connection search: from a query to its best trees, with notes on what limited the search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...core.arrays import NO_INTS, Ints, concatenate, sorted_unique
from ...errors import QueryError
from ...text.grammar import Keyword
from ..common.answer import Forest
from ..common.options import ConnectOptions
from ..common.view import View
from .backends import GraphBackend, InMemoryBackend
from .budget import SearchBudget
from .relevance import weighted_terms
from .terms import QueryTerms, Term, unweighted_term, without_nodes
from .tiers import MAX_TERMS, TieredSearch
from .trees import to_subtree
from .weighted_graph import weighted_graph_bytes

_MAX_KEYWORDS = 100  # before segmentation, which may join them into few enough terms


def connect(view: View, query: str, options: ConnectOptions) -> Forest:
    """The best minimal trees that hold a match for every keyword, in order. They are exact unless a note says not.

    The answers are those of Bhalotia et al., "Keyword Searching and Browsing in Databases using BANKS".
    """
    ranking, method, limit, time_limit, work_limit = options
    settings = view.settings.connect
    seconds = settings.time_limit if time_limit is None else time_limit
    steps = settings.work_limit if work_limit is None else work_limit
    keywords = view.text.parse(query)
    backend, notes = _choose_backend(view, ranking, method)
    sought = [keyword for keyword in keywords if not keyword.excluded]
    if not sought:
        return Forest([], backend.method, notes=[*notes, "The query has no keyword to connect."])
    terms = _query_terms(view, backend, sought, ranking)
    if missing := [term.text for term in terms.by_keyword if not _is_matched(term)]:
        unmatched = {each.text: view.text.spellings(each) for each in sought if each.text in missing[:8]}
        return Forest([], backend.method, dict.fromkeys(missing, ()) | unmatched, notes)
    if len(terms.by_segment) > MAX_TERMS:
        raise _too_many_keywords(len(terms.by_segment))
    if limit == 0:
        return Forest([], backend.method, notes=notes)
    left_out = [view.text.matches(keyword).nodes for keyword in keywords if keyword.excluded]
    excluded = sorted_unique(concatenate(left_out, np.int32)) if left_out else NO_INTS
    search = TieredSearch(view.snapshot, backend, ranking, excluded, SearchBudget(seconds, steps))
    trees = [to_subtree(tree, terms.by_segment[0], keep_root=ranking == "banks") for tree in search.run(terms, limit)]
    notes, spent = [*notes, *search.notes()], search.budget
    if not trees and search.complete:
        notes.append(_why_unconnected(terms.by_keyword, excluded))
    counters = {"touched": spent.touched, "explored": spent.explored, "steps": spent.steps, **backend.counters}
    return Forest(trees, backend.method, {}, notes, search.complete, counters)


def _choose_backend(view: View, ranking: str, method: str) -> tuple[GraphBackend, list[str]]:
    """The backend for a method, and a note if another method has to run in its place."""
    notes = []
    if method == "clusters" or (method == "auto" and _outgrows_memory(view)):
        if (index := view.index("connect")) is not None and index.arrays:
            from .embanks import ClusterBackend

            return ClusterBackend(view, index, ranking), []
        if method == "clusters" and index is None:
            notes.append(view.without_index("connect", method, "bidirectional"))
        elif method == "clusters":
            notes.append("The clusters did not fit in [index] memory, so bidirectional ran in place of clusters.")
    return InMemoryBackend(view, ranking, "backward" if method == "backward" else "bidirectional"), notes


def _outgrows_memory(view: View) -> bool:
    """Whether a search in memory would take over half of the machine's memory."""
    size = weighted_graph_bytes(view.snapshot)
    return size > 2**27 and 2 * size > _machine_memory()


@cache
def _machine_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def _query_terms(view: View, backend: GraphBackend, keywords: Sequence[Keyword], ranking: str) -> QueryTerms:
    if len(keywords) > _MAX_KEYWORDS:
        raise _too_many_keywords(len(keywords))
    if ranking == "relevance":
        return weighted_terms(view, backend, keywords)
    terms = [unweighted_term(view, keyword) for keyword in keywords]
    return QueryTerms(terms, terms)


def _is_matched(term: Term) -> bool:
    return bool(len(term.nodes) or len(term.relationships))


def _too_many_keywords(count: int) -> QueryError:
    return QueryError(
        f"connect takes up to {MAX_TERMS} keywords, and the query has {count}; drop some, or put phrases in quotes"
    )


def _why_unconnected(terms: Sequence[Term], excluded: Ints) -> str:
    for term in terms:
        if not _is_matched(without_nodes(term, excluded)):
            return f"No connection: every node that matches {term.text!r} is left out by the query."
    *others, last = (repr(term.text) for term in terms)
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"No connection: no chain of relationships joins matches of {listed}" + (
        " without a node that the query leaves out." if len(excluded) else "."
    )
