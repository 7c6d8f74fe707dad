"""Query segmentation: which neighbouring keywords belong together, as `saint kitts` and `ethnic group` do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import NO_INTS, Array, isin_sorted
from ...text.grammar import Keyword
from ...text.matching import Occurrences
from ..common.view import View
from .schema_names import schema_names_of

_MAX_NAME_KEYWORDS = 4
_LONG_SEGMENT = 4  # so many keywords in one value belong together, however long the value is


def join_schema_names(view: View, keywords: Sequence[Keyword]) -> list[Keyword]:
    """Make one keyword of neighbours that spell a label, a property or a type. The longest spelling wins."""
    joined, at = [], 0
    while at < len(keywords):
        keyword, length = keywords[at], 1
        for end in range(at + 2, min(at + _MAX_NAME_KEYWORDS, len(keywords)) + 1):
            if all(each.bare for each in keywords[at:end]):
                words = tuple(word for each in keywords[at:end] for word in each.words)
                whole = Keyword(" ".join(each.text for each in keywords[at:end]), words, bare=True)
                if view.text.labels_named(whole) or schema_names_of(view).named_by(words):
                    keyword, length = whole, end - at
        joined.append(keyword)
        at += length
    return joined


def segments(keywords: Sequence[Keyword], occurrences: Sequence[Occurrences]) -> list[tuple[int, int]]:
    """Cut the keywords into (start, end) ranges, greedily: the longest segments first, and then the closest fits.

    Keywords form a segment if they fill half of one value, if many of them stand in one value, or if each is a whole
    value of the same node, as a first and a last name are.
    """
    candidates = []  # two sort keys, the start and the end
    for start, first in enumerate(occurrences):
        values, lengths, word_count = first.values, first.lengths, len(keywords[start].words)
        owners = _nodes_with_whole_value(keywords[start], first)
        for last in range(start + 1, len(keywords)):
            shared = isin_sorted(values, occurrences[last].values)
            values, lengths, word_count = values[shared], lengths[shared], word_count + len(keywords[last].words)
            if len(owners):
                others = np.sort(_nodes_with_whole_value(keywords[last], occurrences[last]))
                owners = owners[isin_sorted(owners, others)]
            if len(values) and (2 * word_count >= lengths.min() or last + 1 - start >= _LONG_SEGMENT):
                candidates.append((start - last, int(lengths.min()) / word_count, start, last + 1))
            elif len(owners):
                candidates.append((0, start - last, start, last + 1))
            elif not len(values):
                break
    chosen, free = [], set(range(len(keywords)))
    for *_, start, end in sorted(candidates):
        if free.issuperset(range(start, end)):
            free.difference_update(range(start, end))
            chosen.append((start, end))
    return sorted(chosen + [(at, at + 1) for at in free])


def _nodes_with_whole_value(keyword: Keyword, found: Occurrences) -> Array:
    return found.nodes[found.lengths == len(keyword.words)] if keyword.words else NO_INTS
