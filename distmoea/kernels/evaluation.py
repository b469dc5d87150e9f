"""The one door between algorithms and problems: a C function pointer, and the budget that guards it.

An algorithm is compiled once for all problems, because it knows a problem only by the address of an
`int function(int64 *call)`. The call holds the addresses of two matrices, X and Y, and their sizes. For
each of ROWS points in X the function writes the objectives, inequalities and equalities to Y. FIRST counts
the run's earlier evaluations. The function marks a failed row with NaN, and returns non-zero to stop the run.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from distmoea.kernels.compiler import inlined, kernel
from distmoea.kernels.solutions import Solutions, copy_values
from distmoea.support.arrays import Floats, Ints

SIGNATURE = types.int32(types.CPointer(types.int64))
Callback = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)

X, Y, ROWS, FIRST, VARIABLES, OUTPUTS, PARAMETER = range(7)  # the entries of `call`
SPENT, BUDGET, FAILURES, FIRST_FAILURE = range(4)  # the entries of `tally`


class Evaluator(NamedTuple):
    address: int
    call: Ints
    lower: Floats  # the box that the search moves in
    upper: Floats
    integers: Ints  # these variables are rounded on the way out
    signs: Floats  # -1 for a maximised objective
    inequalities: int
    tolerance: float  # of the equalities
    x: Floats  # the matrices that `call` points to
    y: Floats
    tally: Ints
    failed_x: Floats  # of the first failure


@intrinsic
def _call(_: Any, address: Any, call: Any) -> Any:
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


@inlined
def running(problem: Evaluator, until: int) -> bool:
    """Should another step begin, in a slice that ends once `until` evaluations are spent?"""
    return problem.tally[SPENT] < min(until, problem.tally[BUDGET])


@inlined
def evaluate(problem: Evaluator, members: Solutions, first: int, count: int) -> int:
    """Evaluate `count` members from `first` on, or as many as the budget allows. Returns how many."""
    tally = problem.tally
    count = min(count, tally[BUDGET] - tally[SPENT])
    done = 0
    while done < count:
        rows = min(count - done, len(problem.x))
        for row in range(rows):
            _send(problem, members.x[first + done + row], problem.x[row])
        problem.call[ROWS], problem.call[FIRST] = rows, tally[SPENT]
        if _call(problem.address, problem.call):
            tally[BUDGET] = tally[SPENT]
            break
        for row in range(rows):
            _receive(problem, problem.y[row], members, first + done + row)
            tally[SPENT] += 1
        done += rows
    return done


@kernel
def evaluate_many(problem: Evaluator, members: Solutions, first: int, count: int) -> int:
    """`evaluate` as a plain call, which compiles faster where it is not once per evaluation."""
    return evaluate(problem, members, first, count)


@inlined
def _send(problem: Evaluator, x: Floats, sent: Floats) -> None:
    copy_values(x, sent)
    for j in problem.integers:
        sent[j] = np.rint(x[j]) + 0.0  # never -0.0


@inlined
def _receive(problem: Evaluator, y: Floats, members: Solutions, i: int) -> None:
    objectives = len(problem.signs)
    finite = True
    violation = 0.0
    for k in range(objectives):
        finite &= np.isfinite(y[k])
        members.f[k, i] = problem.signs[k] * y[k]
    for k in range(objectives, len(y)):
        finite &= np.isfinite(y[k])
        excess = y[k] if k < objectives + problem.inequalities else abs(y[k]) - problem.tolerance
        violation += max(excess, 0.0)
    members.violation[i] = violation
    if not finite or violation == np.inf:
        members.violation[i] = np.inf
        for k in range(objectives):
            members.f[k, i] = 0.0
        if problem.tally[FAILURES] == 0:
            problem.tally[FIRST_FAILURE] = problem.tally[SPENT]
            _send(problem, members.x[i], problem.failed_x)
        problem.tally[FAILURES] += 1
