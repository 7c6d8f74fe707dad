"""Checks that two answers are the same. A time counts only once its answer has passed one."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np


class Disagreement(AssertionError):
    """Two answers that should be the same are not."""


def agree(ours: Any, theirs: Any, *, rtol: float = 1e-6, atol: float = 0) -> None:
    """Two sets, mappings, sequences or single values are equal, numbers within the tolerance."""
    if isinstance(ours, Set | Mapping):
        if odd := set(ours) ^ set(theirs):
            raise Disagreement(f"{len(odd):,} items are in only one answer, such as {next(iter(odd))!r}")
        if isinstance(ours, Set):
            return
        ours, theirs = list(ours.values()), [theirs[key] for key in ours]
    ours, theirs = np.atleast_1d(ours), np.atleast_1d(theirs)
    if ours.shape != theirs.shape:
        raise Disagreement(f"our answer has the shape {ours.shape}, and theirs {theirs.shape}")
    inexact = "f" in (ours.dtype.kind, theirs.dtype.kind)
    same = np.isclose(ours, theirs, rtol=rtol, atol=atol) if inexact else ours == theirs
    if not same.all():
        first = np.flatnonzero(~same)[0]
        raise Disagreement(f"{(~same).sum():,} values differ, first ours {ours.flat[first]} from {theirs.flat[first]}")


def agree_top(ours: Iterable[Any], theirs: Iterable[Any], *, rtol: float = 1e-6, atol: float = 0) -> None:
    """Two best-first lists of hits or (id, score) pairs are the same, but for the choice among tied nodes."""
    ours, theirs = _pairs(ours), _pairs(theirs)
    agree([score for _, score in ours], [score for _, score in theirs], rtol=rtol, atol=atol)
    for one, other in ((ours, dict(theirs)), (theirs, dict(ours))):
        if len(dict(one)) < len(one):
            raise Disagreement("an answer holds the same node twice")
        for node, score in one:
            # A node that the other list lacks can only have lost a tie for last place.
            if not np.isclose(score, other.get(node, one[-1][1]), rtol=rtol, atol=atol):
                raise Disagreement(f"{node!r} scores {score} in one answer and {other.get(node)} in the other")


def _pairs(hits: Iterable[Any]) -> list[tuple[Any, float]]:
    return [(hit.id, hit.score) if hasattr(hit, "score") else (hit[0], float(hit[1])) for hit in hits]
