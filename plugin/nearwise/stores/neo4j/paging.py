"""Runs a query over many ids in pages that are bounded in bytes, since the server holds each page whole in its heap.

Every 64th id is read first, which gives an estimate of each stretch's size. If Neo4j still runs out of memory, the page
is halved, and later pages grow back slowly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

import neo4j
import numpy as np
from neo4j import exceptions

from ...core.arrays import Floats, Longs
from .client import Client
from .values import fields

_PAGE_BYTES = 16 << 20
_PAGE_ROWS = 20_000
_STRIDE = 64
_SAMPLE_ROWS = 256
_VALUE_BYTES = 48  # what the server spends on a value, beside its content
_GROWTH = 1.2

Page = list[list[Any]]  # the fields of each record


class PageTooLargeError(Exception):
    """Neo4j has too little memory for a query."""


class PagedQuery:
    """The query takes `$keys`. A record's first field has one of those keys for each row, and its last has the rows.

    `too_large` reads the rows of a single key in some other way, or raises an error.
    """

    def __init__(
        self, client: Client, query: str, parameters: dict[str, Any], too_large: Callable[[int], Iterator[Page]]
    ) -> None:
        self._client, self._query, self._parameters, self._too_large = client, query, parameters, too_large

    def pages(self, keys: Longs) -> Iterator[tuple[int, Page]]:
        """Each page, with the number of keys that have been read so far."""
        return self._pages(keys, np.maximum(self._estimated_bytes(keys), _PAGE_BYTES / _PAGE_ROWS))

    def _estimated_bytes(self, keys: Longs) -> Floats:
        if len(keys) <= _STRIDE:
            return np.zeros(len(keys))
        sample = keys[_STRIDE // 2 :: _STRIDE]
        sizes = dict.fromkeys(sample.tolist(), 0)
        for _, page in self._pages(sample, np.full(len(sample), _PAGE_BYTES / _SAMPLE_ROWS)):
            for owners, *_, rows in page:
                for key, row in zip_longest(owners, rows):
                    if key in sizes:
                        sizes[key] += 2 * _VALUE_BYTES + _bytes_of(row)
        by_stretch = np.array([sizes[key] for key in sample.tolist()], np.float64)
        return by_stretch.take(np.arange(len(keys)) // _STRIDE, mode="clip")

    def _pages(self, keys: Longs, sizes: Floats) -> Iterator[tuple[int, Page]]:
        before = np.append(0, np.cumsum(sizes))
        first, budget = 0, float(_PAGE_BYTES)
        while first < len(keys):
            end = max(first + 1, int(before.searchsorted(before[first] + budget, "right")) - 1)
            try:
                records = read_or_refuse(self._client, self._query, keys=keys[first:end].tolist(), **self._parameters)
            except PageTooLargeError:
                if end > first + 1:
                    budget = (before[end] - before[first]) / 2
                    continue
                yield from ((end, page) for page in self._too_large(int(keys[first])))
            else:
                yield end, [fields(record) for record in records]
            first, budget = end, min(budget * _GROWTH, _PAGE_BYTES)


def read_or_refuse(client: Client, query: str, /, **parameters: Any) -> list[neo4j.Record]:
    """`client.read`, but a lack of memory raises at once. The driver would send the same query for half a minute."""
    try:
        with client.session(default_access_mode=neo4j.READ_ACCESS) as session:
            return list(session.run(query, parameters))
    except (exceptions.Neo4jError, exceptions.DriverError, OSError) as error:
        if isinstance(error, exceptions.Neo4jError) and "Memory" in (error.code or ""):
            raise PageTooLargeError from None
    return client.read(query, **parameters)


def _bytes_of(value: Any) -> int:
    if type(value) is list:
        is_packed = value and type(value[0]) in (int, float) and len(value) > 16 and len(set(map(type, value))) == 1
        return _VALUE_BYTES + (8 * len(value) if is_packed else sum(map(_bytes_of, value)))
    return _VALUE_BYTES + (len(value) if isinstance(value, str | bytes | bytearray) else 0)
