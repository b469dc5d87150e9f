"""Small two-objective problems of fixed size: two from Toscano and Coello's study, and five with constraints.

The formulas also run as plain NumPy on many points at once, which is how their fronts are made.
Constraints are scaled as pymoo scales them, so that violations compare.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Bounds, Problem
from distmoea.problems.suites.geometry import curve_steps, optimal_values
from distmoea.problems.suites.suite import Size, SuiteItem
from distmoea.support.arrays import Floats

TRACED = Path(__file__).with_name("traced")  # optimal points found by `python -m distmoea.problems.suites.trace`
BEAM_BOUNDS = [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)]


@inlined
def deb(x: Floats, y: Floats, _: int) -> None:
    """Toscano and Coello's equations 6 to 8. Since g >= 1 >= f1, the second case of h never arises."""
    g = 11 + x[1] ** 2 - 10 * np.cos(2 * np.pi * x[1])
    y[0], y[1] = x[0], g * (1 - np.sqrt(x[0] / g))


@inlined
def kursawe(x: Floats, y: Floats, _: int) -> None:
    """Their equations 9 and 10, with the usual sin(x^3) where they print sin(x)^3."""
    y[0] = y[1] = 0.0
    for j in range(len(x)):
        y[1] += np.abs(x[j]) ** 0.8 + 5 * np.sin(x[j] ** 3)
        if j:
            y[0] -= 10 * np.exp(-0.2 * np.sqrt(x[j - 1] ** 2 + x[j] ** 2))


@inlined
def binh_korn(x: Floats, y: Floats, _: int) -> None:
    a, b = x[0], x[1]
    y[0], y[1] = 4 * (a * a + b * b), (a - 5) ** 2 + (b - 5) ** 2
    y[2] = ((a - 5) ** 2 + b * b) / 25 - 1
    y[3] = 1 - ((a - 8) ** 2 + (b + 3) ** 2) / 7.7


@inlined
def srinivas(x: Floats, y: Floats, _: int) -> None:
    a, b = x[0], x[1]
    y[0], y[1] = 2 + (a - 2) ** 2 + (b - 1) ** 2, 9 * a - (b - 1) ** 2
    y[2], y[3] = a * a + b * b - 225, a - 3 * b + 10


@inlined
def tanaka(x: Floats, y: Floats, _: int) -> None:
    a, b = x[0], x[1]
    y[0], y[1] = a, b
    y[2] = 1 + 0.1 * np.cos(16 * np.arctan2(a, b)) - a * a - b * b
    y[3] = 2 * ((a - 0.5) ** 2 + (b - 0.5) ** 2) - 1


@inlined
def osyczka(x: Floats, y: Floats, _: int) -> None:
    a, b, c, d, e, f = x[0], x[1], x[2], x[3], x[4], x[5]
    y[0] = -25 * (a - 2) ** 2 - (b - 2) ** 2 - (c - 1) ** 2 - (d - 4) ** 2 - (e - 1) ** 2
    y[1] = a * a + b * b + c * c + d * d + e * e + f * f
    y[2], y[3] = 1 - (a + b) / 2, (a + b) / 6 - 1
    y[4], y[5] = (b - a) / 2 - 1, (a - 3 * b) / 2 - 1
    y[6], y[7] = ((c - 3) ** 2 + d) / 4 - 1, 1 - ((e - 3) ** 2 + f) / 4


@inlined
def welded_beam(x: Floats, y: Floats, _: int) -> None:
    """Cost and deflection of a 14-inch cantilever that carries 6,000 lb."""
    weld, length, height, width = x[0], x[1], x[2], x[3]
    reach = np.sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = 6000 / (np.sqrt(2) * weld * length)
    twisting = 6000 * (14 + length / 2) * reach / inertia
    y[0] = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    y[1] = 2.1952 / (width * height**3)
    y[2] = np.sqrt(direct**2 + twisting**2 + direct * twisting * length / reach) / 13_600 - 1  # shear
    y[3] = 504_000 / (width * height**2) / 30_000 - 1  # bending
    y[4] = (weld - width) / 4.875
    y[5] = 1 - 64_746.022 * (1 - 0.0282346 * height) * height * width**3 / 6000  # buckling


def _path(*corners: Sequence[float]) -> Floats:
    """Points along the straight lines between corners."""
    steps = np.linspace(0, 1, 2001)[:, None]
    return np.vstack([np.add(a, steps * np.subtract(b, a)) for a, b in pairwise(corners)])


def _deb_set() -> Floats:
    return curve_steps()[:, None] ** 2 * [1, 0]


def _binh_korn_set() -> Floats:
    return _path((0, 0), (3, 3), (5, 3))


def _srinivas_set() -> Floats:
    """Along the linear constraint, up the line x1 = -2.5, then round the circle to the least f2."""
    a = np.linspace(-2.5, -6, 2001)
    return np.vstack([_path((1.1, 3.7), (-2.5, 2.5), (-2.5, np.sqrt(218.75))), np.c_[a, np.sqrt(225 - a * a)]])


def _tanaka_set() -> Floats:
    """The wavy constraint's edge, between its two crossings of the circle."""
    angle = 0.0
    for _ in range(100):  # on the circle, radius = sin + cos
        angle = np.arcsin(0.1 * np.cos(16 * angle)) / 4 + angle / 2
    angles = curve_steps(angle, np.pi / 2 - angle)
    return np.sqrt(1 + 0.1 * np.cos(16 * angles))[:, None] * np.c_[np.sin(angles), np.cos(angles)]


def _osyczka_set() -> Floats:
    return np.vstack(
        [
            _path((5, 1, 5, 0, 5, 0), (5, 1, 1, 0, 5, 0)),
            _path((5, 1, 5, 0, 1, 0), (5, 1, 1, 0, 1, 0), (4, 2 / 3, 1, 0, 1, 0)),
            _path((0, 2, 4, 0, 1, 0), (0, 2, 1, 0, 1, 0), (1, 1, 1, 0, 1, 0)),
        ]
    )


def _traced_set(name: str) -> Floats:
    return np.loadtxt(TRACED / f"{name}.csv", delimiter=",")


def _entry(summary: str, formula: Formula, bounds: Bounds, constraints: int, optima: Callable[[], Floats]) -> SuiteItem:
    def front() -> Floats:
        return optimal_values(formula, optima(), 2 + constraints)

    return summary, Size, lambda _: Problem(Benchmark(formula, 2 + constraints), bounds, 2, constraints, front=front)


SUITE = {
    "deb": _entry("convex, many local fronts", deb, [(0, 1), (-30, 30)], 0, _deb_set),
    "kursawe": _entry("disconnected", kursawe, [(-5, 5)] * 3, 0, partial(_traced_set, "kursawe")),
    "binh_korn": _entry("2 constraints", binh_korn, [(0, 5), (0, 3)], 2, _binh_korn_set),
    "srinivas": _entry("2 constraints", srinivas, [(-20, 20)] * 2, 2, _srinivas_set),
    "tanaka": _entry("2 constraints, disconnected", tanaka, [(0, np.pi)] * 2, 2, _tanaka_set),
    "osyczka": _entry("6 constraints", osyczka, [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)], 6, _osyczka_set),
    "welded_beam": _entry("4 constraints", welded_beam, BEAM_BOUNDS, 4, partial(_traced_set, "welded_beam")),
}
