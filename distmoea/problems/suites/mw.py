"""Ma and Wang's constrained problems (2019).

Each joins one of three distance functions, g >= 1, to a shape that gives the objectives and constraints from g and
the first M - 1 variables. The shapes also run as plain NumPy on many points at once, which is how fronts are made.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Problem
from distmoea.problems.suites.geometry import cube, nondominated_order, onto, record_lows, simplex, sphere
from distmoea.problems.suites.suite import Objectives, Size, SuiteItem, Variables, publish, variables_for
from distmoea.support.arrays import Floats

Shape = Callable[[Floats, Any, Floats], None]
ROOT_2 = float(np.sqrt(2))


@inlined
def _biased(x: Floats, objectives: int) -> float:
    g = 1.0
    for j in range(objectives - 1, len(x)):
        g += 1 - np.exp(-10 * (x[j] ** (len(x) - objectives) - 0.5 - j / (2 * len(x))) ** 2)
    return g


@inlined
def _multimodal(x: Floats, objectives: int) -> float:
    g = 1.0
    for j in range(objectives - 1, len(x)):
        z = 1 - np.exp(-10 * (x[j] - j / len(x)) ** 2)
        g += 1.5 + 0.1 * z * z / len(x) - 1.5 * np.cos(2 * np.pi * z)
    return g


@inlined
def _linked(x: Floats, objectives: int) -> float:
    g = 1.0
    for j in range(objectives - 1, len(x)):
        g += 2 * (x[j] + (x[j - 1] - 0.5) ** 2 - 1) ** 2
    return g


@inlined
def _arc(x: Floats, g: Any, y: Floats, radius: float) -> Any:
    """Put the objectives on a circle. Returns their angle."""
    y[0], y[1] = g * x[0], g * np.sqrt(np.abs(radius * radius - x[0] * x[0]))
    return np.arctan2(y[1], y[0])


@inlined
def _shape1(x: Floats, g: Any, y: Floats) -> None:
    y[0], y[1] = a, b = x[0], g - 0.85 * x[0]
    y[2] = a + b - 1 - 0.5 * np.sin(2 * np.pi * ROOT_2 * (b - a)) ** 8


@inlined
def _shape2(x: Floats, g: Any, y: Floats) -> None:
    y[0], y[1] = a, b = x[0], g - x[0]
    y[2] = a + b - 1 - 0.5 * np.sin(3 * np.pi * ROOT_2 * (b - a)) ** 8


@inlined
def _shape3(x: Floats, g: Any, y: Floats) -> None:
    y[0], y[1] = a, b = x[0], g - x[0]
    wave = np.sin(0.75 * np.pi * ROOT_2 * (b - a))
    y[2], y[3] = a + b - 1.05 - 0.45 * wave**6, 0.85 - a - b + 0.3 * wave**2


@inlined
def _shape4(x: Floats, g: Any, y: Floats) -> None:
    last, rest = len(y) - 2, g
    for j in range(last):
        y[last - j], rest = rest * x[j], rest * (1 - x[j])
    y[0], y[last + 1] = rest, g - 1 - 0.4 * np.sin(2.5 * np.pi * (2 * y[last] - g)) ** 8


@inlined
def _shape5(x: Floats, g: Any, y: Floats) -> None:
    angle = _arc(x, g, y, 1.0)
    wave = np.sin(6 * (np.pi / 2 - 2 * np.abs(angle - np.pi / 4)) ** 3)
    y[2] = g * g - (1.7 - 0.2 * np.sin(2 * angle)) ** 2
    y[3], y[4] = (1 + 0.5 * wave) ** 2 - g * g, (1 - 0.45 * wave) ** 2 - g * g


@inlined
def _shape6(x: Floats, g: Any, y: Floats) -> None:
    wave = np.cos(6 * _arc(x, g, y, 1.1) ** 4) ** 10
    y[2] = (y[0] / (1 + 0.15 * wave)) ** 2 + (y[1] / (1 + 0.75 * wave)) ** 2 - 1


@inlined
def _shape7(x: Floats, g: Any, y: Floats) -> None:
    wave = np.sin(4 * _arc(x, g, y, 1.0)) ** 8
    y[2], y[3] = g * g - (1.2 + 0.4 * wave * wave) ** 2, (1.15 - 0.2 * wave) ** 2 - g * g


@inlined
def _shape8(x: Floats, g: Any, y: Floats) -> None:
    last, rest = len(y) - 2, g
    for j in range(last):
        y[last - j], rest = rest * np.sin(np.pi / 2 * x[j]), rest * np.cos(np.pi / 2 * x[j])
    y[0], y[last + 1] = rest, g * g - (1.25 - 0.5 * np.sin(3 * np.pi * x[0]) ** 2) ** 2


@inlined
def _shape9(x: Floats, g: Any, y: Floats) -> None:
    y[0], y[1] = a, b = g * x[0], g * (1 - x[0] ** 0.6)
    y[2] = np.minimum(
        (1 - 0.64 * a * a - b) * (1 - 0.36 * a * a - b),
        (1.35**2 - (a + 0.35) ** 2 - b) * (1.15**2 - (a + 0.15) ** 2 - b),
    )


@inlined
def _shape10(x: Floats, g: Any, y: Floats) -> None:
    position = x[0] ** len(x)
    y[0], y[1] = a, b = g * position, g * (1 - position**2)
    y[2] = -(2 - 4 * a * a - b) * (2 - 8 * a * a - b)
    y[3] = (2 - 2 * a * a - b) * (2 - 16 * a * a - b)
    y[4] = (1 - a * a - b) * (1.2 - 1.2 * a * a - b)


@inlined
def _shape11(x: Floats, g: Any, y: Floats) -> None:
    _arc(x, g, y, ROOT_2)
    s, b = y[0] ** 2, y[1]
    y[2], y[3] = -(3 - s - b) * (3 - 2 * s - b), (3 - 0.625 * s - b) * (3 - 7 * s - b)
    y[4], y[5] = -(1.62 - 0.18 * s - b) * (1.125 - 0.125 * s - b), (2.07 - 0.23 * s - b) * (0.63 - 0.07 * s - b)


@inlined
def _wavy_line(a: Any, b: Any, height: float, slope: float, period: float) -> Any:
    return height - slope * a - b + 0.08 * np.sin(2 * np.pi * (b / height - a / period))


@inlined
def _shape12(x: Floats, g: Any, y: Floats) -> None:
    y[0], y[1] = a, b = g * x[0], g * (0.85 - 0.8 * x[0] - 0.08 * np.abs(np.sin(3.2 * np.pi * x[0])))
    y[2] = -_wavy_line(a, b, 1.0, 0.625, 1.6) * _wavy_line(a, b, 1.4, 0.875, 1.6)
    y[3] = _wavy_line(a, b, 1.0, 0.8, 1.5) * _wavy_line(a, b, 1.8, 1.125, 1.6)


@inlined
def _shape13(x: Floats, g: Any, y: Floats) -> None:
    y[0], y[1] = a, b = g * x[0], g * (5 - np.exp(x[0]) - 0.5 * np.abs(np.sin(3 * np.pi * x[0])))
    room = 5 - 0.5 * np.sin(3 * np.pi * a) - b
    y[2] = -(room - 1 - a - 0.5 * a * a) * (room - 1 - 0.7 * a)
    y[3] = (room - np.exp(a)) * (room - 1 - 0.4 * a)


@inlined
def _slope(t: Any) -> Any:
    return 6 - np.exp(t) - 1.5 * np.sin(1.1 * np.pi * t * t)


@inlined
def _shape14(x: Floats, g: Any, y: Floats) -> None:
    last, height, ceiling = len(y) - 2, 0.0, 0.0
    for j in range(last):
        y[j] = x[j]
        height += _slope(x[j]) / last
        ceiling += (_slope(x[j]) + np.exp(x[j]) - 0.9 - x[j] - 0.5 * x[j] ** 2) / last
    y[last], y[last + 1] = g * height, g * height - ceiling


def _scanned_front(shape: Shape, constraints: int, upper: float, known: Floats) -> Floats:
    """The least feasible g at each position, by a scan and then bisection. `known` are points too small to hit."""
    position = upper * np.sin(np.linspace(0, np.pi / 2, 8_001))[None]  # denser where an arc is steep

    def values(g: Floats) -> tuple[Floats, Any]:
        y = np.empty((2 + constraints, len(g)))
        shape(position, g, y)
        return y[:2].T, (y[2:] <= 1e-12).all(axis=0)

    step, high = 0.002, np.full(position.size, np.nan)
    for level in np.arange(2.2, 1 - step / 2, -step):
        high[values(np.full(position.size, level))[1]] = level
    position, high = position[:, ~np.isnan(high)], high[~np.isnan(high)]
    low = np.maximum(high - step, 1)
    for _ in range(35):
        is_feasible = values(middle := (low + high) / 2)[1]
        low, high = np.where(is_feasible, low, middle), np.where(is_feasible, middle, high)
    f = np.vstack([values(high)[0], known])
    return f[nondominated_order(f)]


def _mw5_points() -> Floats:
    """Where the unit circle is feasible: at the roots of the wave."""
    angle = (np.arange(8) * np.pi / 6) ** (1 / 3) / 2
    return np.r_[np.c_[np.cos(angle), np.sin(angle)], np.c_[np.sin(angle), np.cos(angle)]]


def _mw8_front(objectives: int) -> Floats:
    f = sphere(objectives)
    return f[np.sin(6 * np.arcsin(f[:, -1])) ** 2 <= 0.5]


def _mw14_front(objectives: int) -> Floats:
    position = 1.5 * onto(record_lows(lambda t: _slope(1.5 * t)), cube(objectives - 1))
    return np.c_[position, _slope(position).mean(axis=1)]


class Fixed(Size):
    variables: Variables = Field(15, description="number of variables")


class Scalable(Size):
    objectives: Objectives = Field(3, description="number of objectives")
    variables: Variables | None = Field(None, description="default: objectives + 12")


def _joined(shape: Shape, distance: Callable[[Floats, int], float], constraints: int) -> Formula:
    def formula(x: Floats, y: Floats, _: int) -> None:
        shape(x, distance(x, len(y) - constraints), y)

    return publish(formula, __name__, shape.__name__.replace("_shape", "mw"))


def _two(summary: str, shape: Shape, distance: Any, constraints: int, upper: float = 1, known: Any = ()) -> SuiteItem:
    formula = _joined(shape, distance, constraints)
    front = partial(_scanned_front, shape, constraints, upper, np.reshape(known, (-1, 2)))

    def build(size: Fixed) -> Problem:
        return Problem(Benchmark(formula, 2 + constraints), [(0, upper)] * size.variables, 2, constraints, front=front)

    return f"constrained; {summary}", Fixed, build


def _many(summary: str, shape: Shape, distance: Any, front: Callable[[int], Floats], upper: float = 1) -> SuiteItem:
    formula = _joined(shape, distance, 1)

    def build(size: Scalable) -> Problem:
        m, bounds = (
            size.objectives,
            [(0, upper)] * variables_for(size.objectives, size.variables or size.objectives + 12),
        )
        return Problem(Benchmark(formula, m + 1), bounds, m, 1, front=partial(front, m))

    return f"constrained; {summary}", Scalable, build


SUITE = {
    "mw1": _two("disconnected", _shape1, _biased, 1),
    "mw2": _two("linear, many local fronts", _shape2, _multimodal, 1),
    "mw3": _two("partly on a constraint", _shape3, _linked, 2),
    "mw5": _two("separate points", _shape5, _biased, 3, known=_mw5_points()),
    "mw6": _two("disconnected, many local fronts", _shape6, _multimodal, 1, upper=1.1),
    "mw7": _two("disconnected", _shape7, _linked, 2),
    "mw9": _two("concave, on a constraint", _shape9, _biased, 1),
    "mw10": _two("disconnected, many local fronts", _shape10, _multimodal, 3),
    "mw11": _two("disconnected, on constraints", _shape11, _linked, 4, upper=ROOT_2, known=(1, 1)),
    "mw12": _two("wavy, on a constraint", _shape12, _biased, 2),
    "mw13": _two("disconnected, many local fronts", _shape13, _multimodal, 2, upper=1.5),
    "mw4": _many("linear", _shape4, _biased, simplex),
    "mw8": _many("rings of a sphere", _shape8, _multimodal, _mw8_front),
    "mw14": _many("disconnected", _shape14, _linked, _mw14_front, upper=1.5),
}
