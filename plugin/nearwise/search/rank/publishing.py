"""What rank.cypher reads: the global rank, the transfer rates and the lists."""

from __future__ import annotations

from zlib import crc32

import numpy as np
import pyarrow as pa

from ...core.arrays import Array, Hashes, Longs
from ...core.bundle import Bundle
from ...graph.publication import Publication, lists
from ...text.postings import Postings
from ..common.view import View
from .lists import RankLists, array_name
from .model import model_of
from .rates import profile_names
from .transfer import transfer_rates

_GLOBAL_BITS = 30
_PRIME = 2**31 - 1


def publication(view: View, index: Bundle, keys: Longs) -> Publication:
    """Each profile's property names end in the profile's name, and its lists are keyed by a hash with its own seed."""
    nodes, relationships, records = {}, {}, []
    facts: dict[str, float] = {}
    for name in profile_names(view.settings.rank):
        model, suffix = model_of(view, name), "" if name is None else f"_{name.replace('-', '_')}"
        ranks = index.arrays.get(array_name("global", name), model.global_rank)  # an updated index has its own
        nodes[f"_nw_rank{suffix}"] = _unless_zero(_rounded(ranks))
        for direction, rates in transfer_rates(view.snapshot, model.profile)._asdict().items():
            relationships[f"_nw_rank_{direction}{suffix}"] = _unless_zero(rates)
        seed = crc32(f"rank{suffix}".encode())
        facts[f"_nw_rank_seed{suffix}"] = seed
        facts[f"_nw_rank_damping{suffix}"] = model.damping
        facts[f"_nw_rank_highest{suffix}"] = model.highest_global_rank
        if stored := RankLists.from_bundle(index, name):
            records.append(_records(stored, view.text.postings, seed, keys))
    columns = {name: pa.concat_arrays([each[name] for each in records]) for name in (records[0] if records else ())}
    return Publication(nodes, relationships, {"_nw_RankList": columns} if columns else {}, facts)


def _records(stored: RankLists, postings: Postings, seed: int, keys: Longs) -> dict[str, pa.Array]:
    """A record for each list, keyed by the hash of its base set. Words with the same matches share a record."""
    listed = np.flatnonzero(stored.list_of_word >= 0)
    words = listed[np.unique(stored.list_of_word[listed], return_index=True)[1]]
    sums = np.append(np.uint64(0), np.cumsum(_hashes(keys, seed)[postings.nodes]))
    return {
        "_nw_key": pa.array((np.diff(sums[postings.offsets])[words] % np.uint64(2**62)).astype(np.int64)),
        "_nw_nodes": lists(stored.offsets, keys[stored.nodes], keep_empty=True),
        "_nw_ranks": lists(stored.offsets, stored.ranks.astype(np.float64), keep_empty=True),
        "_nw_cut": pa.array(stored.cutoffs.astype(np.float64)),
    }


def _hashes(keys: Longs, seed: int) -> Hashes:
    """Each node's hash; a base set's hash is their sum. rank.cypher computes the same, so nothing may overflow."""
    mixed = (keys * 48271 + seed) % _PRIME
    squares = mixed * mixed % _PRIME
    return (squares * (squares * mixed % _PRIME)).astype(np.uint64)


def _rounded(values: Array) -> Array:
    """Drop the last bits, which are noise, so that equal ranks tie and a small edit rewrites few properties."""
    fractions, exponents = np.frexp(values)
    rounded: Array = np.ldexp(np.round(np.ldexp(fractions, _GLOBAL_BITS)), exponents - _GLOBAL_BITS)
    return rounded


def _unless_zero(values: Array) -> pa.Array:
    return pa.array(values, mask=values == 0)
