"""A table of solutions, and constrained dominance between its rows.

One solution dominates another if its constraint violation is smaller or, at equal violation, if it is no
worse in every objective and better in one. Feasible solutions have violation 0, so this is Nag and Pal's
definition (section I), except that it also orders infeasible solutions of equal violation, as jMetal does.
A failed evaluation has infinite violation and zero objectives: everything else dominates it.

Scans take the first three objectives outside their loop, since starting a loop costs as much as they do.
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, count_lanes, live, load, lowest, padded
from distmoea.support.arrays import Floats


class Solutions(NamedTuple):
    x: Floats  # [member, variable]
    f: Floats  # [objective, member], minimised: a scan over members reads neighbouring memory
    violation: Floats  # [member]


def new_solutions(capacity: int, variables: int, objectives: int) -> Solutions:
    return Solutions(np.zeros((capacity, variables)), padded(objectives, capacity), padded(capacity))


def solutions_of(x: Floats, f: Floats, violation: Floats) -> Solutions:
    """A table holding these rows."""
    table = new_solutions(len(x), x.shape[1], f.shape[1])
    table.x[:], table.f[:, : len(x)], table.violation[: len(x)] = x, f.T, violation
    return table


@inlined
def copy_values(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@inlined
def copy_member(source: Solutions, i: int, target: Solutions, j: int) -> None:
    copy_values(source.x[i], target.x[j])
    for k in range(len(source.f)):
        target.f[k, j] = source.f[k, i]
    target.violation[j] = source.violation[i]


@inlined
def compare(left: Solutions, i: int, right: Solutions, j: int) -> int:
    """1 if left[i] dominates right[j], -1 if it is dominated, else 0."""
    if left.violation[i] != right.violation[j]:
        return 1 if left.violation[i] < right.violation[j] else -1
    better = worse = False
    for k in range(len(left.f)):
        better |= left.f[k, i] < right.f[k, j]
        worse |= left.f[k, i] > right.f[k, j]
    return int(better) - int(worse)


@inlined
def no_worse(members: Solutions, start: int, other: Solutions, i: int) -> int:
    """The mask of a block's members that dominate other[i] or equal it."""
    second = min(len(members.f) - 1, 1)
    mask = (load(members.f[0], start) <= other.f[0, i]) & (load(members.f[second], start) <= other.f[second, i])
    if len(members.f) > 2:
        mask &= load(members.f[2], start) <= other.f[2, i]
    for k in range(3, len(members.f)):
        mask &= load(members.f[k], start) <= other.f[k, i]
    violation = load(members.violation, start)
    mask &= violation == other.violation[i]
    return mask if other.violation[i] == 0 else mask | (violation < other.violation[i])


@inlined
def no_better(members: Solutions, start: int, other: Solutions, i: int) -> int:
    """The mask of a block's members that other[i] dominates or equals."""
    second = min(len(members.f) - 1, 1)
    mask = (load(members.f[0], start) >= other.f[0, i]) & (load(members.f[second], start) >= other.f[second, i])
    if len(members.f) > 2:
        mask &= load(members.f[2], start) >= other.f[2, i]
    for k in range(3, len(members.f)):
        mask &= load(members.f[k], start) >= other.f[k, i]
    violation = load(members.violation, start)
    worse = violation > other.violation[i]
    return worse | (mask if other.violation[i] == 0 else mask & (violation == other.violation[i]))


@inlined
def is_covered(members: Solutions, count: int, other: Solutions, i: int) -> bool:
    """Does one of the first `count` members dominate other[i] or equal it?"""
    start = 0
    while start < count and not no_worse(members, start, other, i) & live(count, start):
        start += WIDTH
    return start < count


@inlined
def first_dominated(members: Solutions, count: int, other: Solutions, i: int) -> int:
    """The first of `count` members that other[i] dominates or equals, or -1."""
    for start in range(0, count, WIDTH):
        mask = no_better(members, start, other, i) & live(count, start)
        if mask:
            return start + lowest(mask)
    return -1


@inlined
def count_dominators(members: Solutions, count: int, i: int) -> int:
    """How many of the first `count` members dominate member i."""
    found = 0
    for start in range(0, count, WIDTH):
        mask = no_worse(members, start, members, i) & ~no_better(members, start, members, i)
        found += count_lanes(mask & live(count, start))
    return found


@kernel
def has_equal(members: Solutions, count: int, other: Solutions, i: int) -> bool:
    """Has one of the first `count` members the objectives and violation of other[i]?"""
    found = 0
    for start in range(0, count, WIDTH):
        found |= no_worse(members, start, other, i) & no_better(members, start, other, i) & live(count, start)
    return found != 0


@kernel
def pack(members: Solutions, i: int, row: Floats) -> None:
    """A member as one row: x, f, violation."""
    variables = members.x.shape[1]
    copy_values(members.x[i], row)
    for k in range(len(members.f)):
        row[variables + k] = members.f[k, i]
    row[len(row) - 1] = members.violation[i]


@kernel
def unpack(row: Floats, members: Solutions, i: int) -> None:
    variables = members.x.shape[1]
    copy_values(row[:variables], members.x[i])
    for k in range(len(members.f)):
        members.f[k, i] = row[variables + k]
    members.violation[i] = row[len(row) - 1]
