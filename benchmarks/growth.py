"""Time and peak memory on DTLZ2 at ten times the usual size, as multiples of those at the usual size."""

import tracemalloc

import numpy as np

import distmoea
from benchmarks.common import COMPILED, show, timed
from distmoea.algorithms.registry import ALGORITHMS


def cost(name, evaluations=25_000, variables=12, size=100):
    """Seconds and bytes. Kernels allocate nothing, so Python's tracer sees all the memory of a run."""
    sizes = {key: size for key in ("population", "archive_size") if key in ALGORITHMS[name].model_fields}
    sizes = {"archive_size": size} if name in ("abyss", "microga") else sizes
    settings = {**sizes, **({"stop": "budget"} if name == "microga2" else {}), "evaluations": evaluations}
    problem = distmoea.benchmark("dtlz2", variables=variables)
    seconds = np.median([timed(distmoea.minimize, problem, name, seed=seed, **settings)[0] for seed in range(5)])
    tracemalloc.start()
    distmoea.minimize(problem, name, seed=0, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def main():
    rows = []
    for name in COMPILED:
        usual = cost(name)
        ratios = [
            cost(name, **larger) / usual for larger in ({"evaluations": 250_000}, {"variables": 120}, {"size": 1000})
        ]
        many = timed(distmoea.minimize, distmoea.benchmark("dtlz2", objectives=10), name, evaluations=25_000, seed=1)[0]
        rows.append(
            [
                f"`{name}`",
                f"{usual[1] / 1e6:.2f}",
                *(f"{time:.1f}, {memory:.1f}" for time, memory in ratios),
                f"{many:.2f}",
            ]
        )
    show(["", "usual MB", "evaluations: time, memory", "variables", "archive size", "seconds at 10 objectives"], rows)
