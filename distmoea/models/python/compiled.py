"""Models that run without Python: the benchmarks, and users' numba-jitted functions."""

import ctypes
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import literal_unroll, types
from numba.core.errors import NumbaError
from numpy.typing import ArrayLike

from distmoea.kernels.evaluation import OUTPUTS, PARAMETER, ROWS, VARIABLES, X, Y, call_for
from distmoea.kernels.jit.addresses import SIGNATURE, row_at
from distmoea.kernels.jit.compiler import c_function
from distmoea.models.model import MachineCode
from distmoea.models.python.function import Function
from distmoea.support.arrays import Floats

Formula = Callable[[Floats, Floats, int], None]  # writes y from x, which it may overwrite, and a parameter


@dataclass(frozen=True)
class Benchmark:
    """A built-in formula as a problem's function. Python can call it too, with one point or with rows."""

    formula: Formula
    outputs: int
    parameter: int = 0
    data: Floats | None = field(default=None, compare=False, repr=False)  # the formula gets its address as parameter

    @property
    def argument(self) -> int:
        return self.parameter if self.data is None else self.data.ctypes.data

    def __call__(self, x: ArrayLike | Mapping[str, ArrayLike]) -> Floats:
        points = np.array(np.hstack(list(x.values())) if isinstance(x, Mapping) else x, dtype=float, order="C")
        if self.data is not None and (
            points.shape[-1] != self.data[0] or not 0 <= points.min() <= points.max() <= max(self.data[0] - 1, 1)
        ):
            raise ValueError(f"expected {self.data[0]:.0f} bits or items")
        rows = points.reshape(-1, points.shape[-1])
        y = np.empty((len(rows), self.outputs))
        call = call_for(rows, y, self.argument)
        _compile_formula(self.formula).ctypes(call.ctypes.data_as(ctypes.POINTER(ctypes.c_int64)))
        return y.reshape(*points.shape[:-1], self.outputs)


class BuiltIn(Function):
    """Its function is a `Benchmark`."""

    runs_users_code = False

    def machine_code(self) -> MachineCode | None:
        if self.function.outputs != len(self.signature.outputs):
            return None
        return MachineCode(_compile_formula(self.function.formula).address, self.function.argument)


class Jitted(Function):
    """It runs as machine code if it takes an array and returns plain numbers. Python reads whatever else it returns."""

    def machine_code(self) -> MachineCode | None:
        if self.signature.noisy or self.signature.space.is_named:
            return None
        returned = _return_type(self.function)
        if is_tuple := isinstance(returned, types.Tuple | types.UniTuple):  # a named tuple is neither
            is_numbers = all(isinstance(each, types.Float | types.Integer) for each in returned)
            fits = is_numbers and len(returned) == len(self.signature.outputs)
        else:
            is_flat = isinstance(returned, types.List) or (isinstance(returned, types.Array) and returned.ndim == 1)
            fits = is_flat and isinstance(returned.dtype, types.Float | types.Integer)
        return MachineCode(_compile_jitted(self.function, is_tuple).address, 0) if fits else None


@cache
def _compile_formula(formula: Formula) -> Any:
    def rows(call: Any) -> int:
        for row in range(call[ROWS]):
            formula(row_at(call[X], row, call[VARIABLES]), row_at(call[Y], row, call[OUTPUTS]), call[PARAMETER])
        return 0

    rows.__qualname__ = formula.__name__  # its name in the cache
    return c_function(rows, SIGNATURE)


@cache
def _return_type(function: Any) -> Any:
    try:
        return function.get_call_template((types.float64[::1],), {})[0].cases[-1].return_type
    except (NumbaError, TypeError, IndexError):
        return None


@cache
def _compile_jitted(function: Any, returns_tuple: bool) -> Any:
    """An exception or the wrong number of values is a failed row."""

    @numba.njit
    def unpack_tuple(x: Floats, y: Floats) -> bool:
        values, k = function(x), 0
        for value in literal_unroll(values):
            y[k] = value
            k += 1  # noqa: SIM113 (an unrolled loop cannot be enumerated)
        return True

    @numba.njit
    def unpack_sequence(x: Floats, y: Floats) -> bool:
        values = function(x)
        for k in range(min(len(values), len(y))):
            y[k] = values[k]
        return len(values) == len(y)

    unpack = unpack_tuple if returns_tuple else unpack_sequence

    @numba.njit
    def attempt(x: Floats, y: Floats) -> bool:
        try:
            return unpack(x, y)
        except Exception:
            return False

    def rows(call: Any) -> int:
        for row in range(call[ROWS]):
            y = row_at(call[Y], row, call[OUTPUTS])
            if not attempt(row_at(call[X], row, call[VARIABLES]).copy(), y):
                y[:] = np.nan
        return 0

    return numba.cfunc(SIGNATURE)(rows)
