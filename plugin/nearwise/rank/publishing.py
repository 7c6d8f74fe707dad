"""What rank.cypher reads: the global rank, the transfer rates and the lists."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ..core.arrays import Array, Longs
from ..core.bundle import Bundle
from ..searching.publication import Publication, lists
from ..searching.view import View
from .lists import Lists
from .model import model_of
from .rates import profile_names
from .transfer import transfer_rates

_GLOBAL_BITS = 30


def publication(view: View, index: Bundle, keys: Longs) -> Publication:
    """A profile's names, and the keys of its lists, end in a colon and its own name."""
    nodes, relationships, facts, records = {}, {}, {}, []
    words = view.text.postings.words.to_arrow().cast(pa.string())
    for name in profile_names(view.settings.rank):
        model, suffix = model_of(view, name), "" if name is None else f":{name}"
        nodes[f"_nw_rank{suffix}"] = _unless_zero(_rounded(model.global_rank))
        for direction, rates in transfer_rates(view.snapshot, model.profile)._asdict().items():
            relationships[f"_nw_rank_{direction}{suffix}"] = _unless_zero(rates)
        facts[f"_nw_rank_damping{suffix}"] = model.damping
        facts[f"_nw_rank_highest{suffix}"] = model.highest_global_rank
        if stored := Lists.from_bundle(index, name):
            records.append(_records(stored, words, suffix, keys))
    columns = {name: pa.concat_arrays([each[name] for each in records]) for name in (records[0] if records else ())}
    return Publication(nodes, relationships, {"_nw_RankList": columns} if columns else {}, facts)


def _records(stored: Lists, words: pa.Array, suffix: str, keys: Longs) -> dict[str, pa.Array]:
    import pyarrow.compute as pc

    listed = np.flatnonzero(stored.of_word >= 0)
    numbers = stored.of_word[listed]
    return {
        "_nw_key": pc.binary_join_element_wise(words.take(listed), suffix, ""),
        "_nw_nodes": lists(stored.offsets, keys[stored.nodes], keep_empty=True).take(numbers),
        "_nw_ranks": lists(stored.offsets, stored.ranks.astype(np.float64), keep_empty=True).take(numbers),
        "_nw_cut": pa.array(stored.cuts[numbers].astype(np.float64)),
    }


def _rounded(values: Array) -> Array:
    """Without the last bits, which are noise: equal ranks then tie, and a small edit rewrites few of them."""
    fractions, exponents = np.frexp(values)
    rounded: Array = np.ldexp(np.round(np.ldexp(fractions, _GLOBAL_BITS)), exponents - _GLOBAL_BITS)
    return rounded


def _unless_zero(values: Array) -> pa.Array:
    return pa.array(values, mask=values == 0)
