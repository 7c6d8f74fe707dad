"""Several keywords' ranks side by side, so that one SIMD instruction serves them all.

Numba does not vectorise a short loop inside a sparse one, so these few operations are spelled out for LLVM. They are
plain IEEE products and sums, which give the same bits on every processor.
"""

from __future__ import annotations

import threading
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from ...core.arrays import Array

Lanes = Array  # one record of float32 lanes for each node

_CACHE_LINE = 64
_MOST_KEPT = 2**25  # bytes

_scratch = threading.local()


def zeros(name: str, size: int, width: int) -> tuple[Lanes, Array]:
    """This thread's scratch of that name, cleared: as records for kernels, and as a table of lanes for NumPy.

    It is valid until the thread asks for the name again. Fresh memory would cost more in page faults than its use does.
    """
    needed = 4 * size * width
    memory = getattr(_scratch, name, None)
    if memory is None or len(memory) < needed:
        memory = np.empty(needed + _CACHE_LINE, np.uint8)
        memory = memory[-memory.ctypes.data % _CACHE_LINE :]
        setattr(_scratch, name, memory if needed <= _MOST_KEPT else None)
    memory = memory[:needed]
    memory.fill(0)
    return memory.view(_record(width)), memory.view(np.float32).reshape(size, width)


@cache
def _record(width: int) -> np.dtype[Any]:
    return np.dtype([("lanes", np.float32, (width,))])


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.FloatType(), vector.width))


def _load(typing: Any, array: Any, row: Any) -> Any:
    """array[row]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _Vector(array.dtype.size // 4)(array, types.uint64), emit


def _store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    """array[row] = vector"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.none(array, types.uint64, vector), emit


def _plus(typing: Any, a: Any, b: Any) -> Any:
    """a + b"""
    return a(a, b), lambda context, builder, signature, values: builder.fadd(*values)


def _product(typing: Any, a: Any, b: Any) -> Any:
    """a · b, lane by lane"""
    return a(a, b), lambda context, builder, signature, values: builder.fmul(*values)


def _times(typing: Any, number: Any, vector: Any) -> Any:
    """number · vector"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        blank, first = values[1].type(None), ir.VectorType(ir.IntType(32), vector.width)(None)
        spread = builder.shuffle_vector(builder.insert_element(blank, values[0], ir.IntType(32)(0)), blank, first)
        return builder.fmul(spread, values[1])

    return vector(types.float32, vector), emit


def _any_above(typing: Any, a: Any, b: Any) -> Any:
    """Whether a > b in any lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(a.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), emit


def _address(context: Any, builder: Any, array: Any, value: Any, row: Any) -> Any:
    vector = ir.VectorType(ir.FloatType(), array.dtype.size // 4)
    data = context.make_array(array)(context, builder, value).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


register_model(_Vector)(_VectorModel)
load, store, plus, product, times, any_above = map(intrinsic, (_load, _store, _plus, _product, _times, _any_above))
