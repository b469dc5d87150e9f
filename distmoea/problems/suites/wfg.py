"""The Walking Fish Group's problems (Huband, Hingston, Barone and While 2006).

The first k variables give the position on the front and the other l the distance from it. Each problem
passes them through a chain of transitions, in place, down to M values that a shape turns into objectives.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Problem
from distmoea.problems.suites.geometry import onto, record_lows, simplex, sphere
from distmoea.problems.suites.suite import Objectives, Size, SuiteItem, Variables
from distmoea.problems.suites.wfg_transitions import (
    MEAN,
    NONSEPARABLE,
    WEIGHTED,
    bias_flat,
    bias_parameter,
    reduce_groups,
    reduce_nonseparable,
    shift_deceptive,
    shift_linear,
    shift_multimodal,
)
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.support.settings import Whole

LINEAR, CONVEX, CONCAVE = range(3)


@inlined
def _mixed(t: Floats) -> Floats:
    return 1 - t - np.cos(10 * np.pi * t + np.pi / 2) / (10 * np.pi)


@inlined
def _disconnected(t: Floats) -> Floats:
    return 1 - t * np.cos(5 * np.pi * t) ** 2


@kernel
def _shape(t: Floats, f: Floats, shape: int) -> None:
    """f[m] = distance + 2 (m + 1) h[m], from the position t[:M - 1] and the distance t[M - 1]."""
    last = len(f) - 1
    rest = 1.0
    for j in range(last):
        sine, cosine = np.sin(t[j] * np.pi / 2), np.cos(t[j] * np.pi / 2)
        along, across = (t[j], 1 - t[j]) if shape == LINEAR else (1 - cosine, 1 - sine)
        if shape == CONCAVE:
            along, across = sine, cosine
        f[last - j] = t[last] + 2 * (last - j + 1) * rest * across
        rest *= along
    f[0] = t[last] + 2 * rest


@kernel
def _normalise(y: Floats) -> None:
    for j in range(len(y)):
        y[j] /= 2 * (j + 1)


@kernel
def _shift_distance(y: Floats, k: int) -> None:
    for j in range(k, len(y)):
        y[j] = shift_linear(y[j], 0.35)


@kernel
def _bias_by_later(y: Floats, count: int) -> None:
    """Bias each of the first `count` variables by the mean of those after it."""
    later = 0.0
    for j in range(len(y) - 1, -1, -1):
        value = y[j]
        if j < count:
            y[j] = bias_parameter(value, later / (len(y) - 1 - j))
        later += value


@kernel
def _pair_distance(y: Floats, f: Floats, k: int) -> None:
    """The transitions of WFG2 and WFG3."""
    _normalise(y)
    _shift_distance(y, k)
    pairs = (len(y) - k) // 2
    for pair in range(pairs):
        y[k + pair] = reduce_nonseparable(y, k + 2 * pair, k + 2 * pair + 2)
    reduce_groups(y, k + pairs, k, len(f), MEAN)


@inlined
def wfg1(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    _shift_distance(y, k)
    for j in range(len(y)):
        y[j] = (y[j] if j < k else bias_flat(y[j], 0.8, 0.75, 0.85)) ** 0.02
    reduce_groups(y, len(y), k, len(f), WEIGHTED)
    _shape(y, f, CONVEX)
    f[len(f) - 1] = y[len(f) - 1] + 2 * len(f) * _mixed(y[0])


@inlined
def wfg2(y: Floats, f: Floats, k: int) -> None:
    _pair_distance(y, f, k)
    _shape(y, f, CONVEX)
    f[len(f) - 1] = y[len(f) - 1] + 2 * len(f) * _disconnected(y[0])


@inlined
def wfg3(y: Floats, f: Floats, k: int) -> None:
    _pair_distance(y, f, k)
    for j in range(1, len(f) - 1):
        y[j] = y[len(f) - 1] * (y[j] - 0.5) + 0.5
    _shape(y, f, LINEAR)


@inlined
def wfg4(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    for j in range(len(y)):
        y[j] = shift_multimodal(y[j], 30.0, 10.0, 0.35)
    reduce_groups(y, len(y), k, len(f), MEAN)
    _shape(y, f, CONCAVE)


@inlined
def wfg5(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    for j in range(len(y)):
        y[j] = shift_deceptive(y[j], 0.35, 0.001, 0.05)
    reduce_groups(y, len(y), k, len(f), MEAN)
    _shape(y, f, CONCAVE)


@inlined
def wfg6(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    _shift_distance(y, k)
    reduce_groups(y, len(y), k, len(f), NONSEPARABLE)
    _shape(y, f, CONCAVE)


@inlined
def wfg7(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    _bias_by_later(y, k)
    _shift_distance(y, k)
    reduce_groups(y, len(y), k, len(f), MEAN)
    _shape(y, f, CONCAVE)


@inlined
def wfg8(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    earlier = 0.0
    for j in range(len(y)):
        value = y[j]
        if j >= k:
            y[j] = bias_parameter(value, earlier / j)
        earlier += value
    _shift_distance(y, k)
    reduce_groups(y, len(y), k, len(f), MEAN)
    _shape(y, f, CONCAVE)


@inlined
def wfg9(y: Floats, f: Floats, k: int) -> None:
    _normalise(y)
    _bias_by_later(y, len(y) - 1)
    for j in range(len(y)):
        y[j] = shift_deceptive(y[j], 0.35, 0.001, 0.05) if j < k else shift_multimodal(y[j], 30.0, 95.0, 0.35)
    reduce_groups(y, len(y), k, len(f), NONSEPARABLE)
    _shape(y, f, CONCAVE)


def _convex_front(last: Callable[[Floats], Floats], objectives: int) -> Floats:
    """Evenly spread positions, taken from the sphere, under the convex shape and its own last objective."""
    points = sphere(objectives)
    angles = [np.arctan2(np.linalg.norm(points[:, :m], axis=1), points[:, m]) for m in range(objectives - 1, 0, -1)]
    t = onto(record_lows(last), angles[0] * 2 / np.pi)
    angles[0] = t * np.pi / 2
    columns, rest = [], np.ones(len(points))
    for angle in angles:
        columns.append(rest * (1 - np.sin(angle)))
        rest = rest * (1 - np.cos(angle))
    return np.unique(np.column_stack([rest, *columns[:0:-1], np.maximum(last(t), 0)]), axis=0)


def _scaled(front: Callable[[int], Floats], objectives: int) -> Floats:
    return front(objectives) * 2 * np.arange(1, objectives + 1)


class Wfg(Size):
    objectives: Objectives = Field(2, description="number of objectives")
    variables: Variables | None = Field(None, description="default: position + 20")
    position: Whole | None = Field(None, ge=1, description="k; default: 2 (objectives - 1), and at least 4")


def _build(formula: Formula, front: Callable[[int], Floats], size: Wfg) -> Problem:
    objectives = size.objectives
    k = size.position or max(4, 2 * (objectives - 1))
    variables = size.variables or k + 20
    if k % (objectives - 1) or k > 50_000:
        raise InputError(f"position: expected a multiple of objectives - 1 = {objectives - 1} up to 50,000, got {k}")
    if variables <= k:
        raise InputError(f"variables: expected more than the {k} position variables, got {variables}")
    if formula in (wfg2, wfg3) and (variables - k) % 2:
        raise InputError(f"variables: expected {k} position variables plus an even number, got {variables}")
    # Past two objectives WFG3's line is only a part of its front, and the rest is unknown.
    known = partial(_scaled, front, objectives) if formula is not wfg3 or objectives == 2 else None
    bounds = [(0, 2 * (j + 1)) for j in range(variables)]
    return Problem(Benchmark(formula, objectives, k), bounds, objectives, front=known)


SUITE: dict[str, SuiteItem] = {
    "wfg1": ("mixed, biased, flat regions", Wfg, partial(_build, wfg1, partial(_convex_front, _mixed))),
    "wfg2": ("disconnected, nonseparable", Wfg, partial(_build, wfg2, partial(_convex_front, _disconnected))),
    "wfg3": ("linear, nonseparable", Wfg, partial(_build, wfg3, simplex)),
    "wfg4": ("concave, multimodal", Wfg, partial(_build, wfg4, sphere)),
    "wfg5": ("concave, deceptive", Wfg, partial(_build, wfg5, sphere)),
    "wfg6": ("concave, nonseparable", Wfg, partial(_build, wfg6, sphere)),
    "wfg7": ("concave, position biased by distance", Wfg, partial(_build, wfg7, sphere)),
    "wfg8": ("concave, distance biased by position", Wfg, partial(_build, wfg8, sphere)),
    "wfg9": ("concave, deceptive, multimodal, nonseparable", Wfg, partial(_build, wfg9, sphere)),
}
