"""The heap and `top_k`, against sorting."""

import numpy as np
import pytest

from nearwise.core.arrays import top_k
from nearwise.core.heap import grown, pop, push, replace_top


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
def test_heaps_that_share_their_arrays_each_give_their_least_entry(dtype):
    random, room = np.random.default_rng(0), 400
    keys, items = np.zeros(3 * room, dtype), np.zeros(3 * room, np.int64)
    held = [set(), set(), set()]
    for item in range(3 * room):
        which = item % 3
        entries, first = held[which], which * room
        if entries and random.random() < 0.4:
            assert keys[first] == min(entries)[0]
            size = len(entries)
            entries.remove((keys[first], items[first]))
            assert pop(keys, items, size, first) == len(entries)
        else:
            key = dtype(random.integers(20))
            assert push(keys, items, len(entries), key, item, first) == len(entries) + 1
            entries.add((key, item))


def test_a_grown_heap_keeps_its_entries():
    keys, items = grown(np.array([1, 5, 3, 9]), np.array([10, 50, 30, 90]), 3, 7)
    assert len(keys) == len(items) >= 10
    assert (keys[:3].tolist(), items[:3].tolist()) == ([1, 5, 3], [10, 50, 30])


@pytest.mark.parametrize("size", [1, 2, 7, 8])
def test_replacing_the_top_keeps_the_greatest_keys(size):
    stream, keys = np.random.default_rng(size).integers(1, 60, 200), np.zeros(2 * size, np.int64)
    for key in stream:
        if key > keys[size]:
            replace_top(keys, None, size, key, 0, size)
    assert sorted(keys) == [0] * size + sorted(stream)[-size:]


@pytest.mark.parametrize("limit", [0, 1, 2, 9, 100, 400, None])
@pytest.mark.parametrize("values", [[0.0], [-np.inf, -1.0, 2.0, np.inf], range(1000)], ids=["one", "few", "many"])
def test_top_k_gives_ties_to_the_lower_node(values, limit):
    random = np.random.default_rng(1)
    nodes = random.choice(2**31 - 1, 500, replace=False).astype(np.int32)
    scores = random.choice(np.array(values, float), 500)
    expected = sorted(zip(nodes, scores, strict=True), key=lambda hit: (-hit[1], hit[0]))[:limit]
    assert list(zip(*top_k(nodes, scores, limit), strict=True)) == expected
