"""The nodes that match every keyword, by BM25."""

from __future__ import annotations

from ...core.arrays import top_k
from ...errors import QueryError
from ..common.answer import Answer
from ..common.view import View


def match(view: View, query: str, *, limit: int | None) -> Answer:
    if not isinstance(query, str):
        raise QueryError(f"match takes keywords as a string, not {type(query).__name__}")
    chosen = view.select(query)
    nodes, scores = top_k(chosen.common, view.text.relevance(chosen.matches, chosen.common), limit)
    return Answer(nodes, scores, "index", chosen.unmatched, () if chosen.groups else ["The query has no keywords."])
