"""The peers, with Nag and Pal's NSGA-II settings. `python -m benchmarks.peers` is pygmo's 900-run study."""

from itertools import product
from multiprocessing import get_context

NINE = ["zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5", "dtlz6", "dtlz7"]
VARIABLES = {"zdt1": 30, "zdt4": 10, "zdt6": 10, "dtlz1": 7, "dtlz7": 22, "wfg4": 24}
BUDGET = 25_000


def pygmo_nsga2(problem, seed):
    """`problem` is one of pygmo's own, in C++, if it is a name."""
    import pygmo

    if isinstance(problem, str):
        number, variables = int(problem[-1]), VARIABLES.get(problem, 12)
        problem = pygmo.zdt(number, variables) if problem.startswith("zdt") else pygmo.dtlz(number, variables, 3)
    problem = pygmo.problem(problem)
    algorithm = pygmo.nsga2(BUDGET // 100 - 1, cr=0.9, eta_c=20, m=1 / problem.get_nx(), eta_m=20, seed=seed)
    return pygmo.algorithm(algorithm).evolve(pygmo.population(problem, 100, seed=seed)).get_f()


def pygmo_moead(name, seed):
    """Its defaults are Li and Zhang's. Its lattice of weights for three objectives has 91 or 105; it gets 105."""
    import pygmo

    problem = {"zdt1": pygmo.zdt(1, 30), "dtlz2": pygmo.dtlz(2, 12, 3), "wfg4": pygmo.wfg(4, 24, 2, 4)}[name]
    size = 105 if name == "dtlz2" else 100
    algorithm = pygmo.algorithm(pygmo.moead(BUDGET // size - 1, seed=seed))
    return algorithm.evolve(pygmo.population(pygmo.problem(problem), size, seed=seed)).get_f()


def pymoo_run(problem, seed, name="nsga2"):
    from pymoo.algorithms.moo import nsga2, nsga3, sms, spea2
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem
    from pymoo.util.ref_dirs import get_reference_directions

    if isinstance(problem, str):
        problem = get_problem(
            problem, n_var=VARIABLES.get(problem, 12), **({"n_obj": 2, "k": 4} if problem == "wfg4" else {})
        )
    operators = {"crossover": SBX(prob=0.9, eta=20), "mutation": PM(prob=1.0, prob_var=1 / problem.n_var, eta=20)}
    if name == "nsga3":
        lattice = get_reference_directions("das-dennis", problem.n_obj, n_partitions={2: 99, 3: 12}[problem.n_obj])
        operators |= {"crossover": SBX(prob=1.0, eta=30), "ref_dirs": lattice}
    kinds = {"nsga2": nsga2.NSGA2, "spea2": spea2.SPEA2, "nsga3": nsga3.NSGA3, "smsemoa": sms.SMSEMOA}
    algorithm = kinds[name](pop_size=100, **operators)
    return minimize(problem, algorithm, ("n_eval", BUDGET), seed=seed).F


if __name__ == "__main__":
    with get_context("fork").Pool(2) as pool:
        assert len(pool.starmap(pygmo_nsga2, product(NINE, range(100)), chunksize=10)) == 900
