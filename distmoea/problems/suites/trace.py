"""`python -m distmoea.problems.suites.trace` finds the optimal points of the two problems whose fronts have no formula.

It uses no evolutionary algorithm, so the fronts favour none. The points go to `traced/`.
"""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from distmoea.models.python.compiled import Formula
from distmoea.problems.suites.classic import BEAM_BOUNDS, TRACED, kursawe, welded_beam
from distmoea.problems.suites.geometry import nondominated_order
from distmoea.support.arrays import Floats

POINTS = 3000


def _values(formula: Formula, x: Floats, outputs: int) -> Floats:
    y = np.empty((outputs, *x.shape[:-1]))
    formula(x.T, y, 0)
    return y.T


def _thin(x: Floats, f: Floats, count: int) -> Floats:
    """About `count` nondominated points, evenly spaced along the front, with the ends of each of its pieces."""
    order = nondominated_order(f)
    length = np.r_[0, np.linalg.norm(np.diff(f[order] / np.ptp(f[order], axis=0), axis=0), axis=1).cumsum()]
    cell = np.floor(length / length[-1] * count)
    step = np.diff(cell, prepend=-1, append=np.inf)
    return x[order][(step[:-1] > 0) | (step[1:] > 1)]


def trace_kursawe() -> Floats:
    """Enumerate a grid of step 0.05, then keep halving the step around the nondominated points."""
    axis = np.arange(-100, 101) / 20
    x = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    around = np.array(list(product(range(-2, 3), repeat=3)))
    for halvings in range(1, 15):
        x = _thin(x, _values(kursawe, x, 2), 4 * POINTS)
        x = (x[:, None] + around / 20 / 2**halvings).reshape(-1, 3)
    return _thin(x, _values(kursawe, x, 2), POINTS)


def trace_welded_beam() -> Floats:
    """The least cost under each of a series of limits on deflection, by SLSQP from the point before."""

    def cheapest(limit: float, start: Floats) -> Floats:
        def slack(x: Floats) -> Floats:
            y = _values(welded_beam, x, 6)
            return np.r_[1 - y[1] / limit, -y[2:] - 1e-8]

        def cost(x: Floats) -> float:
            return _values(welded_beam, x, 6)[0]

        constraint, options = {"type": "ineq", "fun": slack}, {"ftol": 1e-12, "maxiter": 500}
        return minimize(cost, start, method="SLSQP", bounds=BEAM_BOUNDS, constraints=constraint, options=options).x

    stiffest = 2.1952 / (5 * 10**3)
    points = [np.array([1.5, 0.5, 10, 5])]
    for limit in np.geomspace(stiffest, 0.017, 4 * POINTS):
        points.append(cheapest(limit, points[-1]))
    x = np.array(points[1:])
    y = _values(welded_beam, x, 6)
    feasible = (y[:, 2:] <= 0).all(axis=1)
    return _thin(x[feasible], y[feasible, :2], POINTS)


if __name__ == "__main__":
    for name, trace in {"kursawe": trace_kursawe, "welded_beam": trace_welded_beam}.items():
        np.savetxt(TRACED / f"{name}.csv", trace(), fmt="%.12g", delimiter=",", header="Optimal x; see ../trace.py")
