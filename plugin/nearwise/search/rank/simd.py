"""SIMD vectors of float32 for kernels. Each lane holds one keyword's rank, so one instruction serves all keywords.

Numba does not vectorize a short loop inside a sparse one, so these few operations are written as LLVM intrinsics. They
are plain IEEE products and sums, which give the same bits on every processor.
"""

from __future__ import annotations

import operator
import threading
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from ...core.arrays import Array
from ...core.interpreter import stand_in

Vectors = Array  # of records, each of which is one SIMD vector of float32

_CACHE_LINE = 64
_MAX_KEPT_BYTES = 2**25  # larger scratch arrays are not kept between calls

_per_thread = threading.local()


def scratch(name: str, size: int, width: int) -> tuple[Vectors, Array]:
    """This thread's scratch array of that name, zeroed: as vectors for kernels, and as a 2-D table for NumPy.

    The array is valid until the thread asks for the name again. It is reused because fresh memory would cost more in
    page faults than the work on it does.
    """
    needed = 4 * size * width
    memory = getattr(_per_thread, name, None)
    if memory is None or len(memory) < needed:
        memory = np.empty(needed + _CACHE_LINE, np.uint8)
        memory = memory[-memory.ctypes.data % _CACHE_LINE :]
        setattr(_per_thread, name, memory if needed <= _MAX_KEPT_BYTES else None)
    memory = memory[:needed]
    memory.fill(0)
    return memory.view(_record(width)), memory.view(np.float32).reshape(size, width)


@cache
def _record(width: int) -> np.dtype[Any]:
    return np.dtype([("lanes", np.float32, (width,))])


class _SimdType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


class _SimdModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _SimdType) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.FloatType(), vector.width))


def _load(typing: Any, array: Any, row: Any) -> Any:
    """array[row]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _SimdType(array.dtype.size // 4)(array, types.uint64), emit


def _store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    """array[row] = vector"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.none(array, types.uint64, vector), emit


def _add(typing: Any, a: Any, b: Any) -> Any:
    """a + b"""
    return a(a, b), lambda context, builder, signature, values: builder.fadd(*values)


def _multiply(typing: Any, a: Any, b: Any) -> Any:
    """a · b, lane by lane"""
    return a(a, b), lambda context, builder, signature, values: builder.fmul(*values)


def _scale(typing: Any, number: Any, vector: Any) -> Any:
    """number · vector"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        blank, first = values[1].type(None), ir.VectorType(ir.IntType(32), vector.width)(None)
        broadcast = builder.shuffle_vector(builder.insert_element(blank, values[0], ir.IntType(32)(0)), blank, first)
        return builder.fmul(broadcast, values[1])

    return vector(types.float32, vector), emit


def _any_greater(typing: Any, a: Any, b: Any) -> Any:
    """Whether a > b in any lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(a.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), emit


def _address(context: Any, builder: Any, array: Any, value: Any, row: Any) -> Any:
    vector = ir.VectorType(ir.FloatType(), array.dtype.size // 4)
    data = context.make_array(array)(context, builder, value).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


register_model(_SimdType)(_SimdModel)
load, store, any_greater = map(intrinsic, (_load, _store, _any_greater))
add, multiply, scale = map(intrinsic, (_add, _multiply, _scale))

stand_in(load, lambda array, row: array["lanes"][row].copy())
stand_in(store, lambda array, row, vector: operator.setitem(array["lanes"], row, vector))
stand_in(any_greater, lambda a, b: True in (a > b).tolist())
stand_in(add, np.add)
stand_in(multiply, np.multiply)
stand_in(scale, lambda number, vector: np.float32(number) * vector)
