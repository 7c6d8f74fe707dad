"""The rank index: each profile's lists, and what is published for plain Cypher."""

from __future__ import annotations

import math
import operator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array, Longs
from ...core.bundle import Bundle
from ...core.parallel import Job, in_parallel
from ...graph.difference import Difference
from ...graph.publication import Publication
from ...settings import Settings
from ..common.view import View
from .building import build_lists
from .lists import RankLists, array_name
from .model import RankModel, model_of
from .rates import describe, profile_names
from .updating import steadied_ranks, updated_lists

_AUTO_STEPS = 2e10  # the work that `words = "auto"` allows all profiles together: about half a minute of one core
_RARE = 2  # matches; most words of a vocabulary have no more
_CACHED_NODES, _UNCACHED_COST = 500_000, 4  # with more nodes, a step misses the CPU cache and costs more


def depends_on(settings: Settings) -> Any:
    return asdict(settings.rank)


def build(view: View, job: Job) -> Bundle:
    """The profiles share the budget evenly. The ranks of a word that gets no list are estimated at search time."""
    settings, postings = view.settings.rank, view.text.postings
    models = _solved_models(view, job)
    share = replace(job, budget=job.budget // len(models))
    max_steps = _AUTO_STEPS / len(models) if settings.words == "auto" else math.inf
    max_steps /= _UNCACHED_COST if view.snapshot.size > _CACHED_NODES else 1
    lists = {
        name: build_lists(
            model.fresh_solver(), postings, settings.threshold, _max_words(view), max_steps, share, _title(name)
        )
        for name, model in models.items()
    }
    return _assembled(view, lists, {})


def prepare(view: View, old: View, difference: Difference) -> None:
    for name in profile_names(view.settings.rank):
        model = model_of(view, name)
        tasks = partial(model.carry_over, model_of(old, name), difference), partial(getattr, model, "global_rank")
        in_parallel(operator.call, tasks)


def update(view: View, old: View, difference: Difference, index: Bundle, job: Job) -> Bundle | None:
    """Only the lists that the change can reach are built again."""
    models = _solved_models(view, job)
    share = replace(job, budget=job.budget // len(models))
    lists, arrays = dict[str | None, RankLists | None](), dict[str, Array]()
    for name, model in models.items():
        if (stored := RankLists.from_bundle(index, name)) is None:
            return None
        drift = index.arrays.get(array_name("drift", name), np.zeros(len(stored.cutoffs), np.float32))
        listed, wanted = _listed_words(stored), _max_words(view)
        if view.settings.rank.words == "auto" and listed < _max_words(old):  # the build stopped at its limit on work
            wanted = min(wanted, listed)
        updated = updated_lists(view, old, difference, model, stored, drift, wanted, share, _title(name))
        if updated is None:
            return None
        lists[name], arrays[array_name("drift", name)] = updated
        before = index.arrays.get(array_name("global", name))
        before = model_of(old, name).global_rank if before is None else before
        arrays[array_name("global", name)] = steadied_ranks(model, before, difference)
    return _assembled(view, lists, arrays)


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    from .publishing import publication

    return publication(view, index, keys)


def _solved_models(view: View, job: Job) -> dict[str | None, RankModel]:
    job.progress("Solving for the global rank", 0, 0)
    models = {name: model_of(view, name) for name in profile_names(view.settings.rank)}
    for model in models.values():
        model.highest_global_rank  # noqa: B018 - a wrong setting should stop the build before the long part
    return models


def _assembled(view: View, by_profile: dict[str | None, RankLists | None], arrays: dict[str, Array]) -> Bundle:
    words, listed, entries, notes = len(view.text.postings.words), [], 0, []
    for name, lists in by_profile.items():
        listed.append(_listed_words(lists))
        if lists is not None:
            arrays |= lists.to_arrays(name)
            entries += len(lists.nodes)
        if listed[-1] < min(_max_words(view), words):
            notes.append(
                f"rank has lists for the {listed[-1]:,} commonest of {words:,} words{_in_profile(name)}, and works "
                'out the others when asked. For more, set [rank] words = "all", or raise [index] memory.'
            )
    counts = {"words": words, "listed_words": min(listed), "entries": entries}
    summary = {**describe(view), "threshold": view.settings.rank.threshold, **counts}
    return Bundle(arrays, {"summary": summary, "notes": notes})


def _listed_words(lists: RankLists | None) -> int:
    return 0 if lists is None else int(np.count_nonzero(lists.list_of_word >= 0))


def _max_words(view: View) -> int:
    """Python ranks a rare word nearly as fast without a list, but plain Cypher does not."""
    words, matches = view.settings.rank.words, np.diff(view.text.postings.offsets)
    if isinstance(words, int):
        return words
    if words == "all" or view.is_for_cypher or model_of(view, None).is_small:
        return len(matches)
    return int(np.count_nonzero(matches > _RARE))


def _title(profile: str | None) -> str:
    return f"Ranking words{_in_profile(profile)}"


def _in_profile(profile: str | None) -> str:
    return "" if profile is None else f" in the profile {profile}"
