"""25,000 evaluations on one core: the mean over Nag and Pal's nine problems of the median of interleaved runs."""

from collections import defaultdict
from functools import partial

import numpy as np

import distmoea
from benchmarks.common import COMPILED, hypervolume_on, show, timed
from benchmarks.peers import BUDGET, NINE, pygmo_nsga2, pymoo_run

ROUNDS = 11


def ours(algorithm, problem, seed):
    settings = {"stop": "budget"} if algorithm == "microga2" else {}
    return distmoea.minimize(problem, algorithm, evaluations=BUDGET, seed=seed, **settings).f


def main():
    contestants = {name: partial(ours, name) for name in COMPILED} | {
        "pygmo nsga2": pygmo_nsga2,
        "pymoo nsga2": pymoo_run,
        "pymoo smsemoa": partial(pymoo_run, name="smsemoa"),
    }
    seconds, volumes = defaultdict(list), defaultdict(list)
    for name in NINE:
        problem, results = distmoea.benchmark(name), defaultdict(list)
        volume = hypervolume_on(problem)
        points = np.random.default_rng(1).uniform(problem.lower, problem.upper, (100, problem.variables))
        for seed in range(ROUNDS + 1):
            for who, solve in contestants.items():
                if not who.startswith("pymoo") or seed == 1:
                    took, f = timed(solve, name, seed)
                    results[who].append((took, volume(f)))
            rows = np.tile(points, (BUDGET // 100, 1))
            results["evaluations alone"].append((timed(problem.function, rows)[0], np.nan))
        for who, each in results.items():
            median = np.median(each[1:] or each, axis=0)  # the first round compiles; pymoo, far slower, has one
            seconds[who].append(median[0])
            volumes[who].append(median[1])
    peer = np.mean(seconds["pygmo nsga2"])
    show(
        ["", "ms", "times pygmo's speed", "hypervolume"],
        [
            [
                who,
                f"{np.mean(each) * 1e3:.1f}",
                f"{peer / np.mean(each):.3g}",
                f"{np.mean(volumes[who]):.3f}".replace("nan", ""),
            ]
            for who, each in seconds.items()
        ],
    )
