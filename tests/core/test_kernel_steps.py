"""Steps borrow their arrays, and leave the kernels that they call as they are."""

import sys

import numpy as np

from nearwise.core.kernel import kernel, kernel_step


@kernel
def _doubled_sum(values):
    return (2 * values).sum()


@kernel_step
def _step(pair):
    return _doubled_sum(pair[0]) + pair[1][0]


@kernel
def _loop(pair):
    total = 0
    for _ in range(3):
        total += _step(pair)
    return total


def test_a_step_may_call_a_kernel_that_allocates_and_leaks_no_reference():
    values = np.arange(4)
    pair = values, values + 1
    assert _loop(pair) == 39
    references = sys.getrefcount(values)
    assert _loop(pair) == 39
    assert sys.getrefcount(values) == references


def test_python_may_call_a_step_that_a_kernel_has_compiled():
    pair = np.arange(4), np.arange(1, 5)
    assert _loop(pair) == 3 * _step(pair) == 39
