"""Makes a reply fit its size, giving up the least useful parts first, and says in the reply what was cut."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import QueryError
from .describing import compact_json

Reply = dict[str, Any]
SHORTEST = 200  # characters; values are never shortened further


class Detail(NamedTuple):
    """How much of a list of items a reply shows."""

    items: int
    in_full: int  # how many of them, from the first, have their properties
    length: int  # of the longest value, in characters


def fitted(write: Callable[[Detail], Reply], items: int, size: int) -> Reply:
    """The fullest reply of at most `size` characters. Long values go first, then properties, and then whole items."""

    def fits(detail: Detail) -> bool:
        return len(compact_json(write(detail))) <= size

    # The evidence for an item costs a search, so the count is found from below.
    shown = _largest(lambda count: fits(Detail(count, 0, SHORTEST)), items)
    if shown == items and fits(whole := Detail(items, items, size)):
        return write(whole)
    if shown == items and fits(Detail(items, items, SHORTEST)):
        extra = _largest(lambda more: fits(Detail(items, items, SHORTEST + more)), size)
        return write(Detail(items, items, SHORTEST + extra))
    in_full = _largest(lambda count: fits(Detail(items, count, SHORTEST)), items) if shown == items else 0
    if not fits(detail := Detail(shown, in_full, SHORTEST)):
        raise QueryError(f"even the shortest reply has over {size:,} characters; ask the user to raise --reply-size")
    return write(detail)


def cut_notice(size: int, cuts: dict[str, bool], advice: str) -> Reply:
    """The field that lists the cuts that apply, if any do."""
    made = [text for text, applies in cuts.items() if applies]
    return {"cut": f"To fit {size:,} characters, {', and '.join(made)}. {advice}"} if made else {}


def _largest(holds: Callable[[int], bool], most: int) -> int:
    """The largest number up to `most` that holds, or else 0, by galloping search."""
    low, high = 0, min(16, most)
    while holds(high):
        if high == most:
            return most
        low, high = high, min(2 * high, most)
    return low + bisect_left(range(low + 1, high), True, key=lambda number: not holds(number))
