"""Trims text columns and turns null markers into nulls. A look at the cells' end bytes lets most columns skip both."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def trimmed(texts: pa.StringArray) -> pa.StringArray:
    offsets, data = _buffers(texts)
    edges = np.concatenate([data.take(offsets[:-1], mode="clip"), data.take(offsets[1:] - 1, mode="clip")])
    # Read as signed, the bytes past ASCII are negative.
    return pc.utf8_trim_whitespace(texts) if edges.view(np.int8).min(initial=127) <= ord(" ") else texts


class NullValues:
    """The ways in which a missing value is written."""

    def __init__(self, spellings: Sequence[str]) -> None:
        self._spellings = pa.array(spellings, pa.string())
        self._empty = "" in spellings
        self._initials = bytes(each.encode()[0] for each in spellings if each)

    def removed(self, texts: pa.StringArray) -> pa.StringArray:
        """`texts` with a null for each missing value. It is the same object if no value is missing."""
        initials, offsets = first_bytes(texts).tobytes(), _buffers(texts)[0]
        if any(each in initials for each in self._initials) or (self._empty and (offsets[1:] == offsets[:-1]).any()):
            missing = pc.is_in(texts, self._spellings)
            if missing.true_count:
                return pc.if_else(missing, None, texts)
        return texts


def first_bytes(texts: pa.StringArray) -> NDArray[np.uint8]:
    """The first byte of each cell; for an empty or null cell, any byte."""
    offsets, data = _buffers(texts)
    return data.take(offsets[:-1], mode="clip")


def _buffers(texts: pa.StringArray) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    _, offsets, data = texts.buffers()
    places = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return places, np.frombuffer(data, np.uint8) if data else np.zeros(1, np.uint8)
