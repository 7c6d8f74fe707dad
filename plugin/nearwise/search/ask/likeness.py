"""Answers "artists similar to X" and "who has worked with X", which ask for what is close in many ways, not in one."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import NO_FLOATS, Bools, Ints
from ..common.answer import Answer
from ..common.view import View
from ..near.batches import RankedNodes
from ..near.ordering import ordered
from ..near.specific import search as specific

NOTE = "No one path accounts for the question, so these are the nearest nodes by the metric 'specific'."


def nearest_to(view: View, named: Ints, allowed: Bools, limit: int | None) -> Answer:
    """The allowed nodes that are nearest to the named ones, which are no answer themselves."""
    others = np.setdiff1d(np.flatnonzero(allowed), named).astype(np.int32)
    find, near = RankedNodes(others, NO_FLOATS), RankedNodes(named, NO_FLOATS)
    answer = specific.near(view, find, near, [near], "sum", 2, math.inf, "auto", limit)
    answer.nodes, answer.scores = ordered(answer.nodes, answer.scores, limit)
    return answer
