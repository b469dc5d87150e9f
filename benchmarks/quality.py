"""The rivals' median hypervolume over 9 runs, beside other implementations with like settings."""

import random

import numpy as np
import platypus

import distmoea
from benchmarks.common import hypervolume_on, show
from benchmarks.peers import BUDGET, pymoo_run

RUNS = 9
BITS = 30


def platypus_paes(name, seed):
    """On plain bit strings, with 32 divisions and an archive of 100."""
    ours = distmoea.benchmark(name)
    weights = 2.0 ** np.arange(BITS - 1, -1, -1) / (2**BITS - 1)
    problem = platypus.Problem(
        ours.variables, 2, function=lambda strings: ours.function(np.array(strings) @ weights).tolist()
    )
    problem.types[:] = platypus.Binary(BITS)
    random.seed(seed)
    algorithm = platypus.PAES(
        problem, divisions=32, capacity=100, variator=platypus.BitFlip(1 / (BITS * ours.variables))
    )
    algorithm.run(BUDGET)
    return np.array([list(each.objectives) for each in algorithm.result])


def main():
    rows = []
    for algorithm, name in [*((a, p) for a in ("nsga2", "spea2") for p in ("zdt1", "zdt4", "dtlz2")), ("paes", "zdt1")]:
        volume = hypervolume_on(distmoea.benchmark(name))
        own = np.median(
            [volume(distmoea.minimize(name, algorithm, evaluations=BUDGET, seed=seed).f) for seed in range(RUNS)]
        )
        fronts = [
            platypus_paes(name, seed) if algorithm == "paes" else pymoo_run(name, seed, algorithm)
            for seed in range(RUNS)
        ]
        theirs = np.median(list(map(volume, fronts)))
        rows.append(
            [
                algorithm,
                name,
                f"{own:.4f}",
                f"{theirs:.4f} ({'Platypus' if algorithm == 'paes' else 'pymoo'})",
                f"{own / theirs - 1:+.1%}",
            ]
        )
    show(["", "problem", "ours", "theirs", "difference"], rows)
