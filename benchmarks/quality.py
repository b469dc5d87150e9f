"""The rivals' median hypervolume over 3 runs, beside other implementations with like settings."""

import random
from functools import partial
from itertools import product
from multiprocessing import get_context

import numpy as np
import platypus

import distmoea
from benchmarks.common import hypervolume_on, show
from benchmarks.peers import BUDGET, pygmo_moead, pymoo_run
from distmoea.support.environment import limited_threads

RUNS = 3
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


def compare(algorithm, name):
    volume = hypervolume_on(distmoea.benchmark(name))
    who, peer = {"paes": ("Platypus", platypus_paes), "moead": ("pygmo", pygmo_moead)}.get(
        algorithm, ("pymoo", partial(pymoo_run, name=algorithm))
    )
    own = np.median(
        [volume(distmoea.minimize(name, algorithm, evaluations=BUDGET, seed=seed).f) for seed in range(RUNS)]
    )
    theirs = np.median([volume(peer(name, seed)) for seed in range(RUNS)])
    return [f"`{algorithm}` and {who}'s", name, f"{own:.4f}", f"{theirs:.4f}", f"{own / theirs - 1:+.1%}"]


def main():
    cases = [*product(("nsga2", "spea2"), ("zdt1", "zdt4", "dtlz2")), ("paes", "zdt1")]
    cases += product(("nsga3", "moead", "smsemoa"), ("zdt1", "dtlz2", "wfg4"))
    with limited_threads(1), get_context("fork").Pool(2) as pool:
        show(["", "problem", "ours", "theirs", "difference"], pool.starmap(compare, cases, 1))
