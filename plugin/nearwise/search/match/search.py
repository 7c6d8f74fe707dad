"""The nodes that match every keyword, ranked by BM25.

BM25 is described by Robertson and Zaragoza, "The Probabilistic Relevance Framework: BM25 and Beyond". The text index
intersects the keywords' posting lists and scores the result, so the cost follows the length of those lists.
"""

from __future__ import annotations

from ...core.arrays import top_k
from ...errors import QueryError
from ..common.answer import Answer
from ..common.filtering import node_filter
from ..common.options import MatchOptions
from ..common.view import View


def match(view: View, query: str, options: MatchOptions) -> Answer:
    if not isinstance(query, str):
        raise QueryError(f"match takes keywords as a string, not {type(query).__name__}")
    selection = view.select(query)
    nodes, notes = selection.common, [] if selection.groups else ["The query has no keywords."]
    if where := node_filter(view, options.where):
        nodes, notes = where.kept(nodes), notes + where.notes
    nodes, scores = top_k(nodes, view.text.relevance(selection.matches, nodes), options.limit)
    return Answer(nodes, scores, "index", selection.unmatched, notes)
