"""NSGA-III's normalisation (Deb and Jain 2014, algorithm 2), with the safeguards of Blank, Deb and Roy (2019)."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.jit.compiler import kernel
from distmoea.support.arrays import Floats, Ints, WorkSpace


class Hyperplane(NamedTuple):
    ideal: Floats  # the least of each objective so far
    extremes: Floats  # [axis, objective]: the best points so far along each axis
    intercepts: Floats  # measured from the ideal point
    system: WorkSpace[Floats]


def new_hyperplane(objectives: int) -> Hyperplane:
    extremes, system = np.full((objectives, objectives), np.inf), np.zeros((objectives, objectives + 1))
    return Hyperplane(np.full(objectives, np.inf), extremes, np.ones(objectives), system)


@kernel
def fit(plane: Hyperplane, f: Floats, listed: Ints, first_front: int) -> None:
    """To the listed members, of which the first so many are nondominated."""
    ideal, m = plane.ideal, len(f)
    for k in range(m):
        for i in listed:
            ideal[k] = min(ideal[k], f[k, i])
    for axis in range(m):
        best = 0.0
        for k in range(m):
            best = max(best, _weighted(plane.extremes[axis, k] - ideal[k], plane.intercepts[k], k == axis))
        for i in listed[:first_front]:
            value = 0.0
            for k in range(m):
                value = max(value, _weighted(f[k, i] - ideal[k], plane.intercepts[k], k == axis))
            if value < best:
                best = value
                for k in range(m):
                    plane.extremes[axis, k] = f[k, i]
    for axis in range(m):
        for k in range(m):
            plane.system[axis, k] = (plane.extremes[axis, k] - ideal[k]) / plane.intercepts[k]
        plane.system[axis, m] = 1.0
    is_usable = _solve(plane.system)
    for k in range(m):
        worst = worst_nondominated = 0.0
        for place, i in enumerate(listed):
            worst = max(worst, f[k, i] - ideal[k])
            worst_nondominated = worst if place < first_front else worst_nondominated
        intercept = min(plane.intercepts[k] / plane.system[k, m], worst) if is_usable else worst_nondominated
        plane.intercepts[k] = intercept if intercept > 1e-6 * worst else worst if worst > 0 else 1.0


@kernel
def _weighted(gap: float, scale: float, is_on_axis: bool) -> float:
    """A term of equation 4. A point within a thousandth of an axis counts as on it."""
    return gap / scale if is_on_axis else 0.0 if gap < 1e-3 * scale else 1e6 * gap / scale


@kernel
def _solve(system: Floats) -> bool:
    """Gauss-Jordan elimination, which leaves the solution in the last column. Is there one, and positive?"""
    m = len(system)
    for column in range(m):
        pivot = column
        for row in range(column, m):
            pivot = row if abs(system[row, column]) > abs(system[pivot, column]) else pivot
        size = system[pivot, column]
        if not abs(size) > 1e-12:
            return False
        for k in range(m + 1):
            system[pivot, k], system[column, k] = system[column, k], system[pivot, k] / size
        for row in range(m):
            factor = system[row, column] if row != column else 0.0
            for k in range(m + 1):
                system[row, k] -= factor * system[column, k]
    is_positive = True
    for row in range(m):
        is_positive &= 0 < system[row, m] < 1e6
    return is_positive
