"""Tools for laying points densely over a known front."""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np

from distmoea.support.arrays import Floats

CURVE_POINTS = 5_001
SURFACE_POINTS = 10_011  # a triangular lattice of 140 steps

Curve = Callable[[Floats], Floats]


def curve_steps(low: float = 0.0, high: float = 1.0) -> Floats:
    return np.linspace(low, high, CURVE_POINTS)


def simplex(objectives: int) -> Floats:
    """Points whose coordinates sum to 1, the corners among them."""
    wanted = CURVE_POINTS if objectives == 2 else SURFACE_POINTS
    steps = 1
    while comb(steps + objectives, objectives - 1) <= wanted:
        steps += 1
    bars = np.array(list(combinations(range(steps + objectives - 1), objectives - 1)))
    lattice = (np.diff(bars, axis=1, prepend=-1, append=steps + objectives - 1) - 1) / steps
    # With many objectives a lattice lies mostly on the edges; fixed random points fill the inside.
    inside = np.random.default_rng(0).dirichlet(np.ones(objectives), wanted - len(lattice))
    return np.vstack([lattice, inside])


def sphere(objectives: int) -> Floats:
    points = simplex(objectives)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def cube(dimensions: int) -> Floats:
    """Points of the unit cube, its least and greatest corner among them."""
    if dimensions <= 2:
        axis = curve_steps() if dimensions == 1 else np.linspace(0, 1, 100)
        return np.stack(np.meshgrid(*[axis] * dimensions), axis=-1).reshape(-1, dimensions)
    inside = np.random.default_rng(0).random((SURFACE_POINTS - 2, dimensions))
    return np.vstack([np.zeros(dimensions), np.ones(dimensions), inside])


def record_lows(height: Curve) -> list[tuple[float, float]]:
    """The stretches of [0, 1] where `height` is lower than anywhere to the left: the pieces of a broken front."""
    grid = np.linspace(0, 1, 20_001)
    values = height(grid)
    is_record = np.r_[False, values <= np.minimum.accumulate(values), False]
    edges = np.flatnonzero(np.diff(is_record)).reshape(-1, 2)
    stretches: list[tuple[float, float]] = []
    for begin, end in edges:
        low = 0.0
        if stretches:
            record = height(np.array(stretches[-1][1]))
            low = _bisect(lambda t, record=record: height(t) - record, grid[begin - 2], grid[begin + 1]) + 1e-12  # type: ignore[misc]
        if end == len(grid):
            stretches.append((low, 1.0))
        else:
            stretches.append((low, _bisect(lambda t: height(t - 1e-6) - height(t + 1e-6), grid[end - 2], grid[end])))
    return stretches


def _bisect(falling: Curve, low: float, high: float) -> float:
    """Where a falling function crosses zero."""
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(np.array(middle)) > 0 else (low, middle)
    return high


def onto(stretches: list[tuple[float, float]], t: Floats) -> Floats:
    """Spread [0, 1] evenly over the stretches. The values nearest to their ends move onto them."""
    lows, highs = np.array(stretches).T
    ends = np.cumsum(highs - lows)
    piece = np.minimum(np.searchsorted(ends, t * ends[-1]), len(ends) - 1)
    spread = np.clip(highs[piece] - (ends[piece] - t * ends[-1]), lows[piece], highs[piece])
    for k, (low, high) in enumerate(stretches):
        values = spread[piece == k]
        spread[spread == values.max()], spread[spread == values.min()] = high, low
    return spread


def optimal_values(formula: Callable[..., None], x: Floats, outputs: int) -> Floats:
    """The nondominated, feasible values of a two-objective formula at candidate points, in order."""
    y = np.empty((outputs, len(x)))
    formula(x.T, y, 0)  # as plain Python, on all points at once
    f = y[:2, (y[2:] <= 1e-9).all(axis=0)].T
    return f[nondominated_order(f)]


def nondominated_order(f: Floats) -> np.ndarray:
    """The rows of a two-objective front, from its least first objective on."""
    order = np.lexsort(f.T[::-1])
    return order[f[order, 1] < np.minimum.accumulate(np.r_[np.inf, f[order[:-1], 1]])]
