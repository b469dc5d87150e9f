"""One objective on COCO's bbob. The figure is the geometric mean, over its 24 functions, of the gap to the optimum."""

import warnings
from multiprocessing import get_context

import cocoex
import numpy as np
from scipy.optimize import differential_evolution

import distmoea
from benchmarks.common import show
from distmoea.support.environment import limited_threads

HELD_OUT_INSTANCE = 9  # instances 1, 2 and 7 were tuned on


def auto(function, variables, budget):
    distmoea.minimize(distmoea.Problem(function, [(-5, 5)] * variables, 1), "auto", evaluations=budget, seed=1)


def tpe(function, variables, budget):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1))
    study.optimize(lambda trial: function([trial.suggest_float(f"x{j}", -5, 5) for j in range(variables)]), budget)


def scipy_de(function, variables, budget):
    generations = max(budget // (15 * variables) - 3, 0)  # it then polishes
    differential_evolution(function, [(-5, 5)] * variables, maxiter=generations, tol=0, seed=1)


def cma_es(function, variables, budget):
    """With restarts that double the population."""
    from cmaes import CMA

    rng, population = np.random.default_rng(1), None
    while budget > 0:
        search = CMA(rng.uniform(-4, 4, variables), 2.0, np.tile([-5, 5], (variables, 1)), 100, 1, population)
        while budget > 0 and not search.should_stop():
            search.tell([(x := search.ask(), function(x)) for _ in range(search.population_size)])
            budget -= search.population_size
        population = 2 * search.population_size


def gap(search, number, variables, instance, budget):
    problem, values = cocoex.BareProblem("bbob", number, variables, instance), []
    with limited_threads(1), warnings.catch_warnings(action="ignore"):
        search(lambda x: values.append(problem(np.asarray(x, float))) or values[-1], variables, budget)
    return max(min(values[:budget]) - problem.best_value(), 1e-8)


def main(instance=HELD_OUT_INSTANCE):
    rows = []
    with get_context("fork").Pool(2) as pool:
        for variables, budget, rival in ((n, *each) for each in ((200, tpe), (20_000, scipy_de)) for n in (5, 10)):
            ours, theirs, cma = (
                np.array(pool.starmap(gap, [(each, k, variables, instance, budget) for k in range(1, 25)], 1))
                for each in (auto, rival, cma_es)
            )
            means = [f"{np.exp(np.log(each).mean()):.2g}" for each in (ours, theirs, cma)]
            rows.append(
                [variables, budget, rival.__name__, *means, f"{(ours < theirs).sum()} / {(ours > theirs).sum()}"]
            )
    show(["variables", "evaluations", "rival", "`auto`", "the rival", "cmaes", "wins / losses to the rival"], rows)
