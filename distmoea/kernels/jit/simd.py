"""Arithmetic on 16 doubles at once, for scans over a population.

The compiler's own vectoriser gives up on scans that search or exit early, and on a hundred members spends
half its time on the remainder. `Lanes` is an LLVM vector instead, which becomes whatever the CPU has
(AVX-512, AVX2, NEON) with the same results. `+`, `-` and `*` work lane by lane. A comparison gives a
*mask*: an integer whose bit i answers for lane i. Scanned arrays are padded to whole blocks of `WIDTH`.

    for start in range(0, count, WIDTH):
        small = (load(values, start) < limit) & live(count, start)
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model

from distmoea.kernels.jit.compiler import inlined
from distmoea.kernels.jit.declaring import declare
from distmoea.support.arrays import Floats

WIDTH = 16
ALL = (1 << WIDTH) - 1

Lanes = Any  # exists in compiled code only

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_I32, _I64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def padded(*shape: int) -> Floats:
    """Zeros whose last axis holds whole blocks and starts on a cache line."""
    shape = (*shape[:-1], -(-max(shape[-1], 1) // WIDTH) * WIDTH)
    room = np.zeros(math.prod(shape) + 8)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip + len(room) - 8].reshape(shape)


def _shuffle(builder: Any, vector: Any, picks: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_I32, len(picks)), list(picks)))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    return _shuffle(builder, builder.insert_element(ir.Constant(_VECTOR, None), number, _I32(0)), [0] * WIDTH)


def _lanewise(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Define a function of lanes and a second operand: lanes, or one number for all of them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, values[0], _as_vector(context, builder, signature.args[1], values[1]))

    declare(function, lambda *operands: result(*operands) if operands[0] == _LANES else None)
    lower_builtin(function, _LanesType, types.Any)(generate)


def _comparison(sign: str) -> Callable[..., Any]:
    flags = ir.IntType(WIDTH)
    return lambda builder, a, b: builder.zext(builder.bitcast(builder.fcmp_ordered(sign, a, b), flags), _I64)


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(sign, left, right), left, right)


def _across(sign: str) -> Any:
    def typed(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = values[0]
            while (half := vector.type.count // 2) >= 1:
                halves = _shuffle(builder, vector, range(half)), _shuffle(builder, vector, range(half, 2 * half))
                vector = _pick(sign)(builder, *halves)
            return builder.extract_element(vector, _I32(0))

        return types.float64(lanes), generate

    return intrinsic(typed)


def lesser(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane."""
    return np.minimum(left, right)


def greater(left: Lanes, right: Lanes) -> Lanes:
    return np.maximum(left, right)


_lanewise(lesser, _LANES, _pick("<"))
_lanewise(greater, _LANES, _pick(">"))
_lanewise(operator.add, _LANES, ir.IRBuilder.fadd)
_lanewise(operator.sub, _LANES, ir.IRBuilder.fsub)
_lanewise(operator.mul, _LANES, ir.IRBuilder.fmul)
for _symbol, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _lanewise(getattr(operator, _symbol), types.int64, _comparison(_sign))

least, greatest = _across("<"), _across(">")  # over all lanes


def _block_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """`row[start : start + WIDTH]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_block_pointer(context, builder, signature, values), align=8)

    return _LANES(types.Array(types.float64, 1, "C"), types.int64), generate


@intrinsic
def store(_: Any, row: Any, start: Any, lanes: Any) -> Any:
    """`row[start : start + WIDTH] = lanes`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _block_pointer(context, builder, signature, values), align=8)

    return types.void(types.Array(types.float64, 1, "C"), types.int64, _LANES), generate


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """The same value in every lane."""
    return _LANES(value), lambda context, builder, signature, values: _as_vector(context, builder, value, values[0])


@intrinsic
def value_in(_: Any, lanes: Any, lane: Any) -> Any:
    return types.float64(_LANES, types.int64), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask and `other` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), ir.VectorType(cgutils.bool_t, WIDTH))
        return builder.select(
            flags, *(_as_vector(context, builder, *each) for each in zip((chosen, other), values[1:]))
        )

    return _LANES(types.int64, chosen, other), generate


@intrinsic
def lowest(_: Any, mask: Any) -> Any:
    """The first lane of a mask. `mask &= mask - 1` moves on to the next."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], cgutils.false_bit)


@intrinsic
def count_lanes(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@inlined
def live(count: int, start: int) -> int:
    """The mask of the lanes, in the block at `start`, that hold one of the first `count` members."""
    left = count - start
    return ALL if left >= WIDTH else (1 << left) - 1


@inlined
def lane_of(member: int, start: int) -> int:
    """The mask of one member; empty if it is in another block."""
    return 1 << (member - start) if start <= member < start + WIDTH else 0
