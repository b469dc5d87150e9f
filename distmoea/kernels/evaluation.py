"""How algorithms evaluate points: through a C function pointer, within a budget.

An algorithm is compiled once for all problems, because it knows a problem only by the address of an
`int function(int64 *call)`. The call holds the addresses of two matrices, X and Y, and their sizes. For
each of ROWS points in X the function writes the problem's outputs to Y, objectives first. FIRST counts
the points that the search has had scored before. The function marks a failed row with NaN, and returns one of the
statuses below.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from distmoea.kernels.jit.addresses import call_at
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.solutions import Solutions, copy_values
from distmoea.support.arrays import NO_OBJECTIVE, Floats, Ints

Callback = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)

X, Y, ROWS, FIRST, VARIABLES, OUTPUTS, PARAMETER = range(7)  # the entries of `call`
SPENT, BUDGET, FAILURES, FIRST_FAILURE = range(4)  # the entries of `counts`
DONE, STOP, REPLACED = range(3)  # REPLACED: the function evaluated other points, as `replaced` says, and left them in X


class CompiledProblem(NamedTuple):
    address: int
    call: Ints
    lower: Floats  # the box that the search moves in
    upper: Floats
    integers: Ints  # these variables are rounded on the way out
    signs: Floats  # -1 for a maximised objective
    limits: Any  # problems.question.LimitArrays. The inequalities come first
    inequalities: int
    x: Floats  # the matrices that `call` points to
    y: Floats
    replaced: Ints  # [row]
    counts: Ints
    failed_x: Floats  # of the first failure


def call_for(x: Floats, y: Floats, parameter: int = 0) -> Ints:
    """The argument of the C function."""
    return np.array([x.ctypes.data, y.ctypes.data, len(x), 0, x.shape[1], y.shape[1], parameter], dtype=np.int64)


@inlined
def running(problem: CompiledProblem, until: int) -> bool:
    """Should another step begin, in a slice that ends once `until` evaluations are spent?"""
    return problem.counts[SPENT] < min(until, problem.counts[BUDGET])


@inlined
def evaluate(problem: CompiledProblem, members: Solutions, first: int, count: int) -> int:
    """Evaluate `count` members from `first` on, or as many as the budget allows. Returns how many."""
    counts = problem.counts
    count = min(count, counts[BUDGET] - counts[SPENT])
    done = 0
    while done < count:
        rows = min(count - done, len(problem.x))
        for row in range(rows):
            _send(problem, members.x[first + done + row], problem.x[row])
        problem.call[ROWS], problem.call[FIRST] = rows, counts[SPENT]
        status = call_at(problem.address, problem.call)
        if status == STOP:
            counts[BUDGET] = counts[SPENT]
            for i in range(first + done, first + count):
                _mark_failed(members, i)
            break
        for row in range(rows):
            if status == REPLACED and problem.replaced[row]:
                copy_values(problem.x[row], members.x[first + done + row])
            _receive(problem, row, members, first + done + row)
            counts[SPENT] += 1
        done += rows
    return done


@kernel
def evaluate_many(problem: CompiledProblem, members: Solutions, first: int, count: int) -> int:
    """`evaluate` as a plain call, which compiles faster where it is not once per evaluation."""
    return evaluate(problem, members, first, count)


@entry
def evaluate_all(problem: CompiledProblem, members: Solutions, count: int) -> int:
    """`evaluate`, for Python to call."""
    return evaluate(problem, members, 0, count)


@inlined
def _mark_failed(members: Solutions, i: int) -> None:
    members.violation[i] = np.inf
    for k in range(len(members.f)):
        members.f[k, i] = 0.0


@inlined
def _send(problem: CompiledProblem, x: Floats, sent: Floats) -> None:
    for j in range(len(sent)):  # a member's row may hold more than its variables
        sent[j] = x[j]
    for j in problem.integers:
        sent[j] = np.rint(x[j]) + 0.0  # never -0.0


@inlined
def excess_of(problem: CompiledProblem, row: int, k: int) -> float:
    """By how much a row of Y misses limit k. Negative where it is met."""
    columns, values, tolerances, units = problem.limits
    gap = problem.y[row, columns[k]] - values[k]
    return (gap if k < problem.inequalities else abs(gap) - tolerances[k]) / units[k]


@inlined
def _receive(problem: CompiledProblem, row: int, members: Solutions, i: int) -> None:
    y, objectives = problem.y[row], len(problem.signs)
    finite = True
    violation = 0.0
    for k in range(objectives):
        finite &= np.isfinite(y[k])
        members.f[k, i] = problem.signs[k] * y[k] if np.isfinite(y[k]) else NO_OBJECTIVE
    for k in range(len(problem.limits.columns)):
        excess = excess_of(problem, row, k)
        finite &= np.isfinite(excess)
        violation += max(excess, 0.0) if np.isfinite(excess) else 0.0
    members.violation[i] = violation
    if (not finite and violation == 0) or violation == np.inf:
        _mark_failed(members, i)
        if problem.counts[FAILURES] == 0:
            problem.counts[FIRST_FAILURE] = problem.counts[SPENT]
            _send(problem, members.x[i], problem.failed_x)
        problem.counts[FAILURES] += 1
