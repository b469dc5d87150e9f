"""One point that walks downhill on a weighted sum of the objectives and a priced constraint.

The price rises after each infeasible step and falls after each feasible one, so the walk swings about the limit.
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator, uniform
from distmoea.kernels.jit.compiler import kernel
from distmoea.kernels.solutions import Solutions, copy_member, copy_values, new_solutions
from distmoea.support.arrays import NO_OBJECTIVE, Floats

SIGNED, FACTOR, MEAN_CHANGE = range(3)  # the entries of `constraint`
RATE, PRICE_STEP = 0.01, 0.005
HEAT = 0.05  # without limits: of the mean change, the worsening that is typically accepted


class Walker(NamedTuple):
    at: Solutions  # one row
    weights: Floats
    mean_changes: Floats  # [objective]: of its size in a step
    constraint: Floats  # its signed value here, the factor of its price, and the mean size of its change


def new_walker(width: int, objectives: int) -> Walker:
    return Walker(new_solutions(1, width, objectives), np.ones(objectives), np.zeros(objectives), np.array([0, 1.0, 0]))


@kernel
def restart(walker: Walker, members: Solutions, i: int, weights: Floats) -> None:
    """From a good feasible point, which is taken to lie on the limit."""
    copy_member(members, i, walker.at, 0)
    copy_values(weights, walker.weights)
    walker.constraint[SIGNED] = 0.0


@kernel
def walk(walker: Walker, children: Solutions, i: int, signed: float, rng: Generator) -> bool:
    """Go to a child unless it is worse. `signed` is its constraint, feasible at <= 0. Returns whether it is better."""
    constraint, change, typical = walker.constraint, 0.0, 0.0
    if not np.isfinite(signed) or children.violation[i] == np.inf or children.f[0, i] == NO_OBJECTIVE:
        return False
    for k in range(len(walker.weights)):
        step = children.f[k, i] - walker.at.f[k, 0]
        walker.mean_changes[k] += RATE * (abs(step) - walker.mean_changes[k])
        change, typical = change + walker.weights[k] * step, typical + walker.weights[k] * walker.mean_changes[k]
    constraint[MEAN_CHANGE] += RATE * (abs(signed - constraint[SIGNED]) - constraint[MEAN_CHANGE])
    allowed = 0.0
    if constraint[MEAN_CHANGE] > 0:
        change += constraint[FACTOR] * typical / constraint[MEAN_CHANGE] * (signed - constraint[SIGNED])
    else:
        allowed = -HEAT * typical * np.log(1 - uniform(rng))
    if change <= allowed:
        copy_member(children, i, walker.at, 0)
        constraint[SIGNED] = signed
    factor = constraint[FACTOR] * (1 + PRICE_STEP if constraint[SIGNED] > 0 else 1 - PRICE_STEP)
    constraint[FACTOR] = min(max(factor, 1e-3), 1e3)
    return change < 0
