"""Deb, Thiele, Laumanns and Zitzler's scalable problems, in today's numbering.

With M objectives, the first M - 1 variables give the position on the front and the rest the distance g.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Problem
from distmoea.problems.suites.geometry import cube, curve_steps, onto, record_lows, simplex, sphere
from distmoea.problems.suites.shift import Shiftable, shifted
from distmoea.problems.suites.suite import Objectives, SuiteItem, Variables, variables_for
from distmoea.support.arrays import Floats


@inlined
def _g_multimodal(x: Floats, objectives: int) -> float:
    g = 0.0
    for j in range(objectives - 1, len(x)):
        g += 1 + (x[j] - 0.5) ** 2 - np.cos(20 * np.pi * (x[j] - 0.5))
    return 100 * g


@inlined
def _g_unimodal(x: Floats, objectives: int) -> float:
    g = 0.0
    for j in range(objectives - 1, len(x)):
        g += (x[j] - 0.5) ** 2
    return g


@inlined
def _spherical(x: Floats, f: Floats, g: float) -> None:
    radius = 1 + g
    for j in range(len(f) - 1):
        f[len(f) - 1 - j] = radius * np.sin(x[j] * np.pi / 2)
        radius *= np.cos(x[j] * np.pi / 2)
    f[0] = radius


@inlined
def _degenerate(x: Floats, f: Floats, g: float) -> None:
    for j in range(1, len(f) - 1):
        x[j] = (1 + 2 * g * x[j]) / (2 * (1 + g))
    _spherical(x, f, g)


@inlined
def dtlz1(x: Floats, f: Floats, _: int) -> None:
    rest = 0.5 * (1 + _g_multimodal(x, len(f)))
    for j in range(len(f) - 1):
        f[len(f) - 1 - j] = rest * (1 - x[j])
        rest *= x[j]
    f[0] = rest


@inlined
def dtlz2(x: Floats, f: Floats, _: int) -> None:
    _spherical(x, f, _g_unimodal(x, len(f)))


@inlined
def dtlz3(x: Floats, f: Floats, _: int) -> None:
    _spherical(x, f, _g_multimodal(x, len(f)))


@inlined
def dtlz4(x: Floats, f: Floats, _: int) -> None:
    for j in range(len(f) - 1):
        x[j] = x[j] ** 100
    _spherical(x, f, _g_unimodal(x, len(f)))


@inlined
def dtlz5(x: Floats, f: Floats, _: int) -> None:
    _degenerate(x, f, _g_unimodal(x, len(f)))


@inlined
def dtlz6(x: Floats, f: Floats, _: int) -> None:
    g = 0.0
    for j in range(len(f) - 1, len(x)):
        g += x[j] ** 0.1
    _degenerate(x, f, g)


@inlined
def dtlz7(x: Floats, f: Floats, _: int) -> None:
    last = len(f) - 1
    total = 0.0
    for j in range(last, len(x)):
        total += x[j]
    f[last] = len(f) * (2 + 9 * total / (len(x) - last))  # M (1 + g)
    for j in range(last):
        f[j] = x[j]
        f[last] -= x[j] * (1 + np.sin(3 * np.pi * x[j]))


def _plane(objectives: int) -> Floats:
    return 0.5 * simplex(objectives)


def _arc(objectives: int) -> Floats:
    angle = curve_steps(0, np.pi / 2)
    level = np.cos(angle) / np.sqrt(objectives - 1)
    level[-1] = 0.0
    return np.column_stack([*[level] * (objectives - 1), np.sin(angle)])


def _patches(objectives: int) -> Floats:
    def height(t: Floats) -> Floats:
        return -t * (1 + np.sin(3 * np.pi * t))

    position = onto(record_lows(height), cube(objectives - 1))
    return np.c_[position, 2 * objectives + height(position).sum(axis=1)]


class Scalable(Shiftable):
    objectives: Objectives = Field(3, description="number of objectives")
    variables: Variables | None = Field(None, description="default: objectives + 4 (dtlz1), 19 (dtlz7) or 9 (others)")


def _item(summary: str, formula: Formula, front: Callable[[int], Floats], distance: int, best: float) -> SuiteItem:
    moved = shifted(formula, 0, 1, best)

    def build(size: Scalable) -> Problem:
        variables = variables_for(size.objectives, size.variables or size.objectives - 1 + distance)
        # Past three objectives the curve of DTLZ5 and DTLZ6 is only a part of their front, and the rest is unknown.
        known = partial(front, size.objectives) if front is not _arc or size.objectives <= 3 else None
        function = Benchmark(moved if size.shift else formula, size.objectives, int(size.shift))
        return Problem(function, [(0, 1)] * variables, size.objectives, front=known)

    return summary, Scalable, build


SUITE = {
    "dtlz1": _item("linear, many local fronts", dtlz1, _plane, 5, best=0.5),
    "dtlz2": _item("spherical", dtlz2, sphere, 10, best=0.5),
    "dtlz3": _item("spherical, many local fronts", dtlz3, sphere, 10, best=0.5),
    "dtlz4": _item("spherical, unevenly dense", dtlz4, sphere, 10, best=0.5),
    "dtlz5": _item("a curve", dtlz5, _arc, 10, best=0.5),
    "dtlz6": _item("a curve, hard to reach", dtlz6, _arc, 10, best=0),
    "dtlz7": _item("disconnected", dtlz7, _patches, 20, best=0),
}
