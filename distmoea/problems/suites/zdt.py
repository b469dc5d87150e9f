"""Zitzler, Deb and Thiele's two-objective problems (2000)."""

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Problem, TrueFront
from distmoea.problems.suites.geometry import curve_steps, onto, record_lows
from distmoea.problems.suites.shift import Shiftable, shifted
from distmoea.problems.suites.suite import SuiteItem, Variables
from distmoea.support.arrays import Floats


@inlined
def _tail_mean(x: Floats) -> float:
    total = 0.0
    for j in range(1, len(x)):
        total += x[j]
    return total / (len(x) - 1)


@inlined
def zdt1(x: Floats, f: Floats, _: int) -> None:
    g = 1 + 9 * _tail_mean(x)
    f[0], f[1] = x[0], g * (1 - np.sqrt(x[0] / g))


@inlined
def zdt2(x: Floats, f: Floats, _: int) -> None:
    g = 1 + 9 * _tail_mean(x)
    f[0], f[1] = x[0], g * (1 - (x[0] / g) ** 2)


@inlined
def zdt3(x: Floats, f: Floats, _: int) -> None:
    g = 1 + 9 * _tail_mean(x)
    f[0], f[1] = x[0], g * (1 - np.sqrt(x[0] / g) - x[0] / g * np.sin(10 * np.pi * x[0]))


@inlined
def zdt4(x: Floats, f: Floats, _: int) -> None:
    g = 1.0
    for j in range(1, len(x)):
        g += 10 + x[j] ** 2 - 10 * np.cos(4 * np.pi * x[j])
    f[0], f[1] = x[0], g * (1 - np.sqrt(x[0] / g))


@inlined
def zdt6(x: Floats, f: Floats, _: int) -> None:
    g = 1 + 9 * np.sqrt(np.sqrt(_tail_mean(x)))
    f[0] = 1 - np.exp(-4 * x[0]) * np.sin(6 * np.pi * x[0]) ** 6
    f[1] = g * (1 - (f[0] / g) ** 2)


def _convex_front() -> Floats:
    t = curve_steps()
    return np.c_[t * t, 1 - t]


def _concave_front(least: float = 0.0) -> Floats:
    t = curve_steps(least)
    return np.c_[t, 1 - t * t]


def _zdt3_front() -> Floats:
    def height(root: Floats) -> Floats:  # of the square root of f1, which evens out the steep start
        return 1 - root - root**2 * np.sin(10 * np.pi * root**2)

    root = onto(record_lows(height), curve_steps())
    return np.c_[root**2, height(root)]


def _zdt6_front() -> Floats:
    peak = np.arctan(9 * np.pi) / (6 * np.pi)  # where f1 is least
    return _concave_front(1 - np.exp(-4 * peak) * np.sin(6 * np.pi * peak) ** 6)


class Long(Shiftable):
    variables: Variables = Field(30, description="number of variables")


class Short(Shiftable):
    variables: Variables = Field(10, description="number of variables")


def _item(summary: str, kind: type[Shiftable], formula: Formula, front: TrueFront, tail: tuple[int, int]) -> SuiteItem:
    moved = shifted(formula, *tail, best=0)

    def build(size: Long | Short) -> Problem:
        function = Benchmark(moved if size.shift else formula, 2, int(size.shift))
        return Problem(function, [(0, 1)] + [tail] * (size.variables - 1), front=front)

    return summary, kind, build


SUITE = {
    "zdt1": _item("convex", Long, zdt1, _convex_front, (0, 1)),
    "zdt2": _item("concave", Long, zdt2, _concave_front, (0, 1)),
    "zdt3": _item("disconnected", Long, zdt3, _zdt3_front, (0, 1)),
    "zdt4": _item("convex, many local fronts", Short, zdt4, _convex_front, (-5, 5)),
    "zdt6": _item("concave, unevenly dense", Short, zdt6, _zdt6_front, (0, 1)),
}
