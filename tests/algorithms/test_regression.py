"""A regression fixture: each algorithm's final `x` and `f` for one seed, as released.

It shows that results have not changed, not that they are right. `python -m tests.algorithms.test_regression` adds the
entries of a new algorithm, and leaves the others as they are.
"""

import ctypes
import ctypes.util
import hashlib
import math

import numpy as np
import pytest

from distmoea import Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from tests.helpers import ROOT

FIXTURE = ROOT / "tests/data/regression/fronts.npz"
PINNED = [name for name in ALGORITHMS if name not in ("surrogate", "auto")]  # theirs also depend on the BLAS in use


def gears(x):
    return x[0] * x[1] + x[2], (12 - x[0]) * (9 - x[1]) + (x[2] - 0.4) * (x[2] - 0.4)


PROBLEMS = {
    "unconstrained": "dtlz2",
    "constrained": "osyczka",
    "integer": Problem(gears, [(0, 12), (1, 9), (0, 1)], integers=[0, 1]),
}


def solve(name, kind):
    result = minimize(PROBLEMS[kind], name, evaluations=3_000, seed=11)
    return np.c_[result.x, result.f]


def maths_library():
    """A hash of the values that the system's functions give."""
    library, values = ctypes.CDLL(ctypes.util.find_library("m")), []
    for name in ("exp", "log", "sin", "cos"):
        function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)((name, library))
        values += [function(k / 1237) for k in range(1, 20_000)]
    values += [math.pow(k / 1237, 1 / 21) for k in range(1, 20_000)]
    return np.array(hashlib.sha256(np.array(values).tobytes()).hexdigest())


@pytest.fixture(scope="module")
def pinned():
    arrays = dict(np.load(FIXTURE))
    if arrays["maths library"] != maths_library():
        pytest.skip("this platform's maths library rounds differently from the one that made the fixture")
    return arrays


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("name", PINNED)
def test_results_are_as_released(pinned, name, kind):
    assert solve(name, kind).tolist() == pinned[f"{name} {kind}"].tolist()


if __name__ == "__main__":
    new = {f"{name} {kind}": solve(name, kind) for name in PINNED for kind in PROBLEMS}
    np.savez_compressed(
        FIXTURE, **{**new, "maths library": maths_library(), **(np.load(FIXTURE) if FIXTURE.exists() else {})}
    )
