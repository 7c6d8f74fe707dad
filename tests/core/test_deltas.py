import numpy as np
import pytest

from nearwise.core.bundle import Bundle
from nearwise.core.deltas import delta_between, with_delta
from nearwise.core.files import EncodedBundle, decode_bundle


def stored(bundle):
    content = EncodedBundle(bundle)
    return decode_bundle(bytearray(b"".join(content)), "test", content.checksum, "")


@pytest.mark.parametrize("seed", range(30))
def test_any_bundle_is_restored_from_any_other(monkeypatch, seed):
    monkeypatch.setattr("nearwise.core.spilling.CHUNK", 100)
    rng = np.random.default_rng(seed)

    def bundle():
        def size():
            return rng.choice([0, 1, 31, 32, 33, 64, 700])

        arrays = {
            "offsets": np.sort(rng.integers(0, rng.choice([9, 2**31, 2**40]), size())),
            "extremes": rng.choice(np.int32([-(2**31), 2**31 - 1, 0, 5]), size()),
            "unsigned": rng.integers(0, 2**32, size()).astype(np.uint32),
            "floats": rng.choice([np.nan, 0.5, -np.inf], (size(), 2)),
            "bytes": rng.integers(0, 255, size()).astype(np.uint8),
            "retyped": np.arange(size(), dtype=rng.choice(["i4", "f4"])),
        }
        return Bundle({name: array for name, array in arrays.items() if rng.random() < 0.9}, {"note": [rng.random()]})

    old, new = bundle(), bundle()
    restored = with_delta(stored(old), stored(delta_between(stored(old), new)))
    assert EncodedBundle(restored).checksum == EncodedBundle(new).checksum


def test_lists_whose_nodes_were_renumbered_and_whose_rows_moved_cost_little():
    rng = np.random.default_rng(0)
    rows = [rng.integers(0, 50_000, rng.integers(5, 40), np.int32) for _ in range(20_000)]
    changed = [row + (row > 700) + (row > 21_000) - (row > 40_000) for row in rows]
    changed.insert(5_000, rng.integers(0, 50_000, 300, np.int32))
    del changed[12_000:12_100]
    old, new = (
        Bundle({"offsets": np.cumsum([0, *map(len, side)]), "nodes": np.concatenate(side)}) for side in (rows, changed)
    )
    delta = delta_between(old, new)
    assert EncodedBundle(delta).size < EncodedBundle(new).size / 100
    assert EncodedBundle(with_delta(old, delta)).checksum == EncodedBundle(new).checksum
