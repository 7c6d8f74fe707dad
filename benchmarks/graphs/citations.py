"""The synthetic citations of Balmin, Hristidis and Papakonstantinou's "ObjectRank", section 7. Scale 1 is DBLP3000."""

from itertools import islice, product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .graph import Graph

_PAPERS = 300_000
_CITATIONS_EACH = 10
_POPULAR_SHARE, _POPULAR_CITATIONS = 0.1, 0.7
_VOCABULARY = 12_341  # the paper draws on the same words at every size
_TITLE_WORDS = 8


def citations(scale: float = 1) -> Graph:
    """Papers such as `Paper:7`, with a `title`. Citing papers are drawn evenly; a tenth get 70% of the citations."""
    random = np.random.default_rng(2004)
    papers = round(_PAPERS * scale)
    starts, ends = _links(random, papers)
    ids = pc.binary_join_element_wise("Paper", pa.array(np.arange(papers)).cast(pa.string()), ":")
    nodes = pa.table({"id": ids, "label": _all("Paper", papers), "title": _titles(random, papers)})
    return Graph("Citations", nodes, pa.table({"start": starts, "end": ends, "type": _all("CITES", len(starts))}))


def vocabulary() -> list[str]:
    """The made-up words of the titles, the most frequent first."""
    syllables = ["".join(letters) for letters in product("bdfgklmnprtvz", "aeiou")]
    return ["".join(parts) for parts in islice(product(syllables, repeat=3), 0, None, 22)][:_VOCABULARY]


def _links(random: np.random.Generator, papers: int) -> tuple[np.ndarray, np.ndarray]:
    wanted, popular = papers * _CITATIONS_EACH, round(papers * _POPULAR_SHARE)
    by_popularity = random.permutation(papers)
    pairs = np.empty(0, np.int64)
    while count := wanted - len(pairs):  # loops and repeats are drawn again
        starts = random.integers(papers, size=count)
        places = np.where(
            random.random(count) < _POPULAR_CITATIONS,
            random.integers(popular, size=count),
            random.integers(popular, papers, size=count),
        )
        ends = by_popularity[places]
        pairs = np.sort(np.concatenate([pairs, (starts * papers + ends)[starts != ends]]))
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return (pairs // papers).astype(np.int32), (pairs % papers).astype(np.int32)


def _titles(random: np.random.Generator, papers: int) -> pa.Array:
    words = pa.array(vocabulary())
    zipf = 1 / np.arange(1, _VOCABULARY + 1)
    drawn = words.take(random.choice(_VOCABULARY, papers * _TITLE_WORDS, p=zipf / zipf.sum()))
    return pc.binary_join(pa.ListArray.from_arrays(np.arange(papers + 1, dtype=np.int32) * _TITLE_WORDS, drawn), " ")


def _all(name: str, count: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), [name])
