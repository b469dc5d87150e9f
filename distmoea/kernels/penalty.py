"""`portfolio`'s way with constraints: for most of a run, violation is a penalty on every objective.

So members can cross infeasible ground, and one that is a little off an equality is dominated only by its
neighbours. A member's row ends with its true objectives and violation.
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.jit.compiler import kernel
from distmoea.kernels.solutions import Solutions
from distmoea.support.arrays import NO_OBJECTIVE, Floats

STAGES = 64  # after the last, any feasible member dominates any infeasible one
GROWTH = 100.0 ** (1 / STAGES)  # of the penalty, at each


class Penalty(NamedTuple):
    lows: Floats  # [objective], of the random points
    highs: Floats
    logs: Floats  # the sum of the logarithms of their violations, and how many had one
    strength: Floats  # at 1, their typical violation costs their range in each objective. Infinite after the last stage


def new_penalty(objectives: int) -> Penalty:
    return Penalty(np.full(objectives, np.inf), np.full(objectives, -np.inf), np.zeros(2), np.ones(1))


@kernel
def note_true_values(penalty: Penalty, members: Solutions, i: int, is_random: bool) -> None:
    m, width = len(members.f), members.x.shape[1]
    members.x[i, width - 1] = members.violation[i]
    for k in range(m):
        members.x[i, width - 1 - m + k] = value = members.f[k, i]
        if (is_random or penalty.highs[k] <= penalty.lows[k]) and value != NO_OBJECTIVE:
            penalty.lows[k], penalty.highs[k] = min(penalty.lows[k], value), max(penalty.highs[k], value)
    if (is_random or not penalty.logs[1]) and members.violation[i] > 0:
        penalty.logs[0] += np.log(members.violation[i])
        penalty.logs[1] += 1


@kernel
def penalise(penalty: Penalty, members: Solutions, i: int) -> None:
    m, width = len(members.f), members.x.shape[1]
    violation, is_strict = members.x[i, width - 1], penalty.strength[0] == np.inf
    cost = 0.0 if is_strict else penalty.strength[0] * violation / np.exp(penalty.logs[0] / max(penalty.logs[1], 1))
    members.violation[i] = violation if is_strict else 0.0
    for k in range(m):
        value, span = members.x[i, width - 1 - m + k], penalty.highs[k] - penalty.lows[k]
        if value == NO_OBJECTIVE:  # only its violation can rank it
            value, members.violation[i] = penalty.highs[k] if span >= 0 else 0.0, violation
        members.f[k, i] = value + min(cost * (span if span > 0 else 1.0), 1e150)


@kernel
def tighten(penalty: Penalty, stage: int, members: Solutions, count: int, hurries: bool) -> None:
    """If it `hurries`, the penalty also doubles while most members are infeasible."""
    feasible = 0
    for i in range(count):
        feasible += members.x[i, members.x.shape[1] - 1] == 0
    growth = GROWTH * (2 if hurries and 2 * feasible < count else 1)
    penalty.strength[0] = np.inf if stage >= STAGES else penalty.strength[0] * growth
