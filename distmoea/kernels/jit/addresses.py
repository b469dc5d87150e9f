"""Calling machine code, and reading arrays, by address."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

SIGNATURE = types.int32(types.CPointer(types.int64))


@intrinsic
def call_at(_: Any, address: Any, call: Any) -> Any:
    """Call the function of type SIGNATURE at an address, with an array of integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.make_array(call)(context, builder, values[1]).data
        function = ir.FunctionType(ir.IntType(32), [pointer.type])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), [pointer])

    return types.int32(types.int64, call), generate


@intrinsic
def row_at(_: Any, address: Any, row: Any, width: Any) -> Any:
    """For a compiled problem: a row of the matrix at an address."""
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix = builder.inttoptr(values[0], ir.DoubleType().as_pointer())
        data, step = builder.gep(matrix, [builder.mul(values[1], values[2])]), values[2].type(8)
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=data, shape=[values[2]], strides=[step], itemsize=step, meminfo=None)
        return array._getvalue()

    return kind(types.int64, types.int64, types.int64), generate
