"""The rank index: each profile's lists, and what is published for plain Cypher."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, Longs
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...graph.publication import Publication
from ...settings import Settings
from ..common.view import View
from .building import build_lists
from .model import model_of
from .rates import describe, profile_names

_AUTO_STEPS = 2e10  # the work that `words = "auto"` allows all profiles together: about half a minute of one core
_CACHED_NODES, _UNCACHED_COST = 500_000, 4  # with more nodes, a step misses the CPU cache and costs more


def depends_on(settings: Settings) -> Any:
    return asdict(settings.rank)


def build(view: View, job: Job) -> Bundle:
    """The profiles share the budget evenly. The ranks of a word that gets no list are estimated at search time."""
    settings, postings = view.settings.rank, view.text.postings
    names = profile_names(settings)
    job.progress("Solving for the global rank", 0, 0)
    models = [model_of(view, name) for name in names]
    for model in models:
        model.highest_global_rank  # noqa: B018 - a wrong setting should stop the build before the long part
    share = replace(job, budget=job.budget // len(names))
    max_words = settings.words if isinstance(settings.words, int) else len(postings.words)
    max_steps = _AUTO_STEPS / len(names) if settings.words == "auto" else math.inf
    max_steps /= _UNCACHED_COST if view.snapshot.size > _CACHED_NODES else 1
    arrays: dict[str, Array] = {}
    listed, entries, notes = [], 0, []
    for name, model in zip(names, models, strict=True):
        suffix = "" if name is None else f" in the profile {name}"
        solver, title = model.approximate_solver, f"Ranking words{suffix}"
        lists = build_lists(solver, postings, settings.threshold, max_words, max_steps, share, title)
        listed.append(0 if lists is None else int(np.count_nonzero(lists.list_of_word >= 0)))
        if lists is not None:
            arrays |= lists.to_arrays(name)
            entries += len(lists.nodes)
        if listed[-1] < min(max_words, len(postings.words)):
            notes.append(
                f"rank has lists for the {listed[-1]:,} commonest of {len(postings.words):,} words{suffix}, and works "
                'out the others when asked. For more, set [rank] words = "all", or raise [index] memory.'
            )
    counts = {"words": len(postings.words), "listed_words": min(listed), "entries": entries}
    return Bundle(arrays, {"summary": {**describe(view), "threshold": settings.threshold, **counts}, "notes": notes})


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    from .publishing import publication

    return publication(view, index, keys)
