"""Knapsacks, tours and assignments with several objectives. An instance is made from its size and a seed.

A formula's parameter is the address of the instance: its size, and then the rows that each builder describes.
"""

from typing import Any

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.addresses import row_at
from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Benchmark, Formula
from distmoea.problems.problem import Problem
from distmoea.problems.suites.suite import Size, SuiteItem
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.support.settings import Whole

FLOWS = 4  # that leave each facility, in each objective
HEAD = 16  # bytes before the rows: the size, and the knapsack's capacity


class Instance(Size):
    size: Whole = Field(100, ge=2, le=sizes.ITEMS, description="items, cities or facilities")
    objectives: Whole = Field(2, ge=1, le=20)
    seed: Whole = Field(1, ge=0, lt=2**63, description="of the instance")


@inlined
def knapsack(x: Floats, y: Floats, instance: int) -> None:
    for k in range(len(y)):
        amounts, total = row_at(instance + HEAD, k, len(x)), 0
        for j in range(len(x)):
            total += int(x[j] * amounts[j])
        y[k] = total
    y[len(y) - 1] -= row_at(instance, 0, 2)[1]


@inlined
def tsp(x: Floats, y: Floats, instance: int) -> None:
    for k in range(len(y)):
        east, north = row_at(instance + HEAD, 2 * k, len(x)), row_at(instance + HEAD, 2 * k + 1, len(x))
        y[k], before = 0.0, int(x[len(x) - 1])
        for city in x:
            y[k] += np.rint(np.sqrt((east[int(city)] - east[before]) ** 2 + (north[int(city)] - north[before]) ** 2))
            before = int(city)


@inlined
def qap(x: Floats, y: Floats, instance: int) -> None:
    east, north = row_at(instance + HEAD, 0, len(x)), row_at(instance + HEAD, 1, len(x))
    for k in range(len(y)):
        total = 0.0
        for row in range(2 + 2 * FLOWS * k, 2 + 2 * FLOWS * (k + 1), 2):
            targets, amounts = row_at(instance + HEAD, row, len(x)), row_at(instance + HEAD, row + 1, len(x))
            for j in range(len(x)):
                a, b = int(x[j]), int(x[int(targets[j])])
                total += amounts[j] * (abs(east[a] - east[b]) + abs(north[a] - north[b]))
        y[k] = total


def _problem(formula: Formula, size: Instance, rows: Any, capacity: float = 0, **options: Any) -> Problem:
    outputs, data = size.objectives + options.get("constraints", 0), np.r_[size.size, capacity, np.ravel(rows)]
    return Problem(Benchmark(formula, outputs, size.seed, data.astype(float)), record=False, **options)


def _knapsack(size: Instance) -> Problem:
    """The profits, then the weights, from 10 to 100 as in Zitzler and Thiele (1999). It holds half of the weight."""
    rows = np.random.default_rng(size.seed).integers(10, 101, (size.objectives + 1, size.size))
    profits = {f"profit{k + 1}": "max" for k in range(size.objectives)}
    space = {"take": {"bits": size.size}}
    return _problem(knapsack, size, rows, rows[-1].sum() // 2, space=space, objectives=profits, constraints=1)


def _tsp(size: Instance) -> Problem:
    """For each objective, where the cities lie in a square. A distance is rounded to a whole number."""
    rows = np.random.default_rng(size.seed).integers(0, 4_000, (2 * size.objectives, size.size))
    lengths = [f"length{k + 1}" for k in range(size.objectives)]
    return _problem(tsp, size, rows, space={"tour": {"permutation": size.size}}, objectives=lengths)


def _qap(size: Instance) -> Problem:
    """Where the sites lie, and then for each objective and flow, each facility's target and amount."""
    rng = np.random.default_rng(size.seed)
    rows = [rng.integers(0, most, size.size) for most in [100, 100, *[size.size, 100] * FLOWS * size.objectives]]
    costs = [f"cost{k + 1}" for k in range(size.objectives)]
    return _problem(qap, size, rows, space={"sites": {"permutation": size.size}}, objectives=costs)


SUITE: dict[str, SuiteItem] = {
    "knapsack": ("choose items within one capacity, for several profits", Instance, _knapsack),
    "tsp": ("one tour, with a length on each of several maps", Instance, _tsp),
    "qap": ("give facilities their sites, for several sparse flows", Instance, _qap),
}
