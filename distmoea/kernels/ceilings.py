"""Telling a penalty, such as 1e20 where a simulation fails, from an objective's ordinary values."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.solutions import Solutions
from distmoea.support.arrays import NO_OBJECTIVE, Floats, Ints, WorkSpace

FIRST, LATER = 64, 32  # values that a compiled search keeps of each objective
SURE_JUMP = 30.0  # what it takes there; a search with few evaluations cannot afford to be as cautious


@kernel
def ceiling_of(ordered: Floats, jump: float) -> float:
    """Values above this are penalties. `ordered` are an objective's distinct values, from the least on.

    Measured from the least value, a penalty is over `jump` times the value before it, and lies in the upper half. An
    objective with more than two such jumps above its first quartile has a heavy tail instead.
    """
    ceiling, jumps = np.inf, 0
    for k in range(max(4, len(ordered) // 4), len(ordered)):
        below, above = ordered[k - 1] - ordered[0], ordered[k] - ordered[0]
        jumps += above > jump * below
        if above > jump * below and k >= len(ordered) // 2:
            ceiling = min(ceiling, ordered[0] + 0.5 * jump * below)
    return ceiling if jumps <= 2 else np.inf


def penalised(f: Floats, jump: float) -> np.ndarray:
    """[row, objective]: which of these minimised values are penalties."""
    return f > np.array([ceiling_of(np.unique(each[each != NO_OBJECTIVE]), jump) for each in f.T])


class Ceilings(NamedTuple):
    """For a compiled search. It keeps each objective's first distinct values, and the latest above their median."""

    ceilings: Floats  # [objective]
    medians: Floats
    values: Floats  # [objective, FIRST + LATER]
    counts: Ints  # [objective]: how many have been kept
    ordered: WorkSpace[Floats]


def new_ceilings(objectives: int) -> Ceilings:
    values, counts = np.zeros((objectives, FIRST + LATER)), np.zeros(objectives, np.int64)
    return Ceilings(np.full(objectives, np.inf), np.full(objectives, -np.inf), values, counts, np.zeros(FIRST + LATER))


@inlined
def is_penalised(own: Ceilings, members: Solutions, i: int) -> bool:
    """Also takes note of the member's values."""
    found = False
    for k in range(len(members.f)):
        value = members.f[k, i]
        if own.medians[k] < value != NO_OBJECTIVE:
            found |= value > own.ceilings[k]
            if own.counts[k] < FIRST:
                _keep_if_new(own, k, value)
            else:
                own.values[k, FIRST + own.counts[k] % LATER] = value
                own.counts[k] += 1
    return found


@kernel
def _keep_if_new(own: Ceilings, k: int, value: float) -> None:
    for place in range(own.counts[k]):
        if own.values[k, place] == value:
            return
    own.values[k, own.counts[k]] = value
    own.counts[k] += 1


@kernel
def update_ceilings(own: Ceilings) -> None:
    for k in range(len(own.ceilings)):
        size = 0
        for value in own.values[k, : min(own.counts[k], FIRST + LATER)]:
            place = 0
            while place < size and own.ordered[place] < value:
                place += 1
            if place == size or own.ordered[place] != value:
                for j in range(size, place, -1):
                    own.ordered[j] = own.ordered[j - 1]
                own.ordered[place], size = value, size + 1
        ceiling = ceiling_of(own.ordered[: min(size, FIRST + LATER)], SURE_JUMP)
        own.ceilings[k] = ceiling
        if own.counts[k] >= FIRST and own.medians[k] == -np.inf:
            own.medians[k] = min(own.ordered[min(size, FIRST) // 2], ceiling)
