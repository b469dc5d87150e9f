"""The unconstrained problems of the CEC 2009 competition (Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari).

The optimal value of each later variable is a curved function of the first one or two, so variables interact.
With M objectives, variable j (from 1) adds its error to objective (j - 1) mod M.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Problem, TrueFront
from distmoea.problems.suites.geometry import curve_steps, onto, simplex, sphere
from distmoea.problems.suites.suite import Size, SuiteItem, Variables
from distmoea.support.arrays import Floats

SQUARE, PLATEAU, RIPPLE, STEEP_RIPPLE, GRIEWANK = range(5)  # what an error costs


@inlined
def _add_errors(y: Floats, f: Floats, cost: int) -> None:
    """Add to each objective twice the mean cost of its errors."""
    for k in range(len(f)):
        total, product, count = 0.0, 1.0, 0
        for j in range(k if k == len(f) - 1 else k + len(f), len(y), len(f)):
            if cost == PLATEAU:
                total += abs(y[j]) / (1 + np.exp(2 * abs(y[j])))
            elif cost == RIPPLE:
                total += 2 * y[j] ** 2 - np.cos(4 * np.pi * y[j]) + 1
            elif cost == STEEP_RIPPLE:
                total += 4 * y[j] ** 2 - np.cos(8 * np.pi * y[j]) + 1
            else:
                total += y[j] ** 2
            if cost == GRIEWANK:
                product *= np.cos(20 * np.pi * y[j] / np.sqrt(j + 1))
            count += 1
        f[k] += 2 * (4 * total - 2 * product + 2 if cost == GRIEWANK else total) / count


@inlined
def _off_the_sine(x: Floats, f: Floats, cost: int) -> None:
    for j in range(1, len(x)):
        x[j] -= np.sin(6 * np.pi * x[0] + (j + 1) * np.pi / len(x))
    _add_errors(x, f, cost)


@inlined
def _off_the_surface(x: Floats, f: Floats, cost: int) -> None:
    for j in range(2, len(x)):
        x[j] -= 2 * x[1] * np.sin(2 * np.pi * x[0] + (j + 1) * np.pi / len(x))
    _add_errors(x, f, cost)


@inlined
def _on_the_sphere(x: Floats, f: Floats) -> None:
    a, b = np.pi / 2 * x[0], np.pi / 2 * x[1]
    f[0], f[1], f[2] = np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)


@inlined
def uf1(x: Floats, f: Floats, _: int) -> None:
    f[0], f[1] = x[0], 1 - np.sqrt(x[0])
    _off_the_sine(x, f, SQUARE)


@inlined
def uf2(x: Floats, f: Floats, _: int) -> None:
    f[0], f[1] = x[0], 1 - np.sqrt(x[0])
    for j in range(1, len(x)):
        angle = 6 * np.pi * x[0] + (j + 1) * np.pi / len(x)
        x[j] -= (0.3 * x[0] ** 2 * np.cos(4 * angle) + 0.6 * x[0]) * (np.sin(angle) if j % 2 else np.cos(angle))
    _add_errors(x, f, SQUARE)


@inlined
def uf3(x: Floats, f: Floats, _: int) -> None:
    f[0], f[1] = x[0], 1 - np.sqrt(x[0])
    for j in range(1, len(x)):
        x[j] -= x[0] ** (0.5 + 1.5 * (j - 1) / (len(x) - 2))
    _add_errors(x, f, GRIEWANK)


@inlined
def uf4(x: Floats, f: Floats, _: int) -> None:
    f[0], f[1] = x[0], 1 - x[0] ** 2
    _off_the_sine(x, f, PLATEAU)


@inlined
def uf5(x: Floats, f: Floats, _: int) -> None:
    hump = 0.15 * abs(np.sin(20 * np.pi * x[0]))
    f[0], f[1] = x[0] + hump, 1 - x[0] + hump
    _off_the_sine(x, f, RIPPLE)


@inlined
def uf6(x: Floats, f: Floats, _: int) -> None:
    hump = max(0.0, 0.7 * np.sin(4 * np.pi * x[0]))
    f[0], f[1] = x[0] + hump, 1 - x[0] + hump
    _off_the_sine(x, f, GRIEWANK)


@inlined
def uf7(x: Floats, f: Floats, _: int) -> None:
    f[0] = x[0] ** 0.2
    f[1] = 1 - f[0]
    _off_the_sine(x, f, SQUARE)


@inlined
def uf8(x: Floats, f: Floats, _: int) -> None:
    _on_the_sphere(x, f)
    _off_the_surface(x, f, SQUARE)


@inlined
def uf9(x: Floats, f: Floats, _: int) -> None:
    hump = max(0.0, 1.1 * (1 - 4 * (2 * x[0] - 1) ** 2))
    f[0], f[1], f[2] = (hump / 2 + x[0]) * x[1], (hump / 2 + 1 - x[0]) * x[1], 1 - x[1]
    _off_the_surface(x, f, SQUARE)


@inlined
def uf10(x: Floats, f: Floats, _: int) -> None:
    _on_the_sphere(x, f)
    _off_the_surface(x, f, STEEP_RIPPLE)


def _curve(first: int, second: int) -> Floats:
    return np.c_[curve_steps() ** first, 1 - curve_steps() ** second]


def _line(f1: Floats) -> Floats:
    return np.c_[f1, 1 - f1]


def _uf5_front() -> Floats:
    return _line(np.arange(21) / 20)


def _uf6_front() -> Floats:
    return _line(np.r_[0, onto([(0.25, 0.5), (0.75, 1)], curve_steps())])


def _uf9_front() -> Floats:
    f = simplex(3)
    return f[3 * f[:, :2].min(axis=1) <= f[:, :2].max(axis=1) + 1e-12]


class Length(Size):
    variables: Annotated[Variables, Field(ge=5)] = Field(30, description="number of variables")


def _item(summary: str, formula: Formula, front: TrueFront, tail: tuple[int, int], objectives: int = 2) -> SuiteItem:
    def build(size: Length) -> Problem:
        bounds = [(0, 1)] * (objectives - 1) + [tail] * (size.variables - objectives + 1)
        return Problem(Benchmark(formula, objectives), bounds, objectives, front=front)

    return summary, Length, build


SUITE = {
    "uf1": _item("convex", uf1, partial(_curve, 2, 1), (-1, 1)),
    "uf2": _item("convex", uf2, partial(_curve, 2, 1), (-1, 1)),
    "uf3": _item("convex, many local fronts", uf3, partial(_curve, 2, 1), (0, 1)),
    "uf4": _item("concave", uf4, partial(_curve, 1, 2), (-2, 2)),
    "uf5": _item("21 points", uf5, _uf5_front, (-1, 1)),
    "uf6": _item("a point and two lines", uf6, _uf6_front, (-1, 1)),
    "uf7": _item("linear", uf7, partial(_curve, 1, 1), (-1, 1)),
    "uf8": _item("spherical", uf8, partial(sphere, 3), (-2, 2), 3),
    "uf9": _item("two parts of a plane", uf9, _uf9_front, (-2, 2), 3),
    "uf10": _item("spherical, many local fronts", uf10, partial(sphere, 3), (-2, 2), 3),
}
