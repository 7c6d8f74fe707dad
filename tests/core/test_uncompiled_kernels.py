"""A kernel that runs uncompiled gives what the compiled one does. All other tests compile."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.caching import NullCache

from nearwise import SettingsError
from nearwise.core import tiering
from nearwise.core.interpreter import interpret
from nearwise.core.kernel import kernel

from . import every_search


@pytest.fixture
def cold(monkeypatch):
    """Makes a function a kernel that has no compiled copy, in a process that has seen no large graph."""
    monkeypatch.delenv("NEARWISE_COMPILE")
    monkeypatch.setattr(tiering.FirstCalls, "saw_large", False)

    def make(function):
        made = kernel(function)
        made._cache = NullCache()
        return made

    return make


@pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")
def test_every_search_and_index_is_the_same_with_nothing_compiled(tmp_path):
    environment = {**os.environ, "NEARWISE_COMPILE": "auto", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = [sys.executable, every_search.__file__, tmp_path / "uncompiled"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        compiled = every_search.answers(tmp_path / "compiled")
        uncompiled = json.load(process.stdout)
    assert uncompiled == compiled
    assert not [shown for shown, scores, _ in compiled["indexed"] if not scores]
    assert not list((tmp_path / "kernels").rglob("*.nbc"))


def _overflowing(narrow, unsigned, floats):
    narrow[1] = narrow[0] << 32 | 7
    narrow[2] += narrow[0]
    return (
        narrow[0] * narrow[0],
        (1 << np.int64(narrow[1] + 56)) - 1,
        unsigned[0] * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(3),
        np.uint32(-narrow[0]),
        (narrow[0] > 0) + (narrow[0] > 1),
        ~(narrow[0] > 0),
        floats[0] * 0.1,
        floats[0] * floats[0],
        floats[0] > 0.1,
    )


def test_arithmetic_is_numbas():
    compiled, uncompiled = (
        (np.full(3, 2**31 - 1, np.int32), np.full(1, 2**32 - 1, np.uint32), np.full(1, 0.1, np.float32)) for _ in "ab"
    )
    assert repr(interpret(_overflowing, uncompiled, 60)) == repr(kernel(_overflowing)(*compiled))
    assert uncompiled[0].tolist() == compiled[0].tolist() == [2**31 - 1, 7, -2]


def _count(counts, status, laps=3):
    for _ in range(laps):
        counts[0] += 1
        status.steps += 2
    return laps


def _arguments(size=1):
    return np.zeros(size, np.int64), np.zeros(1, [("steps", np.int64)])[0]


def test_a_run_that_takes_too_long_is_undone_and_compiled(cold, monkeypatch):
    monkeypatch.setattr(tiering, "_SECONDS", 0.2)
    count, (counts, status) = cold(_count), _arguments()
    assert count(counts, status) == 3
    assert not count.signatures
    assert count(counts, status, 10**8) == 10**8
    assert count.signatures
    assert (counts[0], status["steps"]) == (10**8 + 3, 2 * 10**8 + 6)


def test_after_one_large_argument_every_kernel_is_compiled(cold):
    first, second = cold(_count), cold(_count)
    first(*_arguments(10**6))
    second(*_arguments())
    assert first.signatures
    assert second.signatures


def test_a_wrong_value_of_the_variable_is_named(cold, monkeypatch):
    monkeypatch.setenv("NEARWISE_COMPILE", "yes")
    with pytest.raises(SettingsError, match="NEARWISE_COMPILE must be auto or always, not 'yes'"):
        cold(_count)(*_arguments())
