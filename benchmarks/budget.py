"""Small budgets, as the median share of the hypervolume that `nsga2` reaches in 25,000 evaluations."""

import warnings
from functools import cache
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

import distmoea
from benchmarks.common import show, timed
from benchmarks.design_problems import DESIGNS
from benchmarks.held_out import HELD_OUT
from benchmarks.small_problems import PROBLEMS as SMALL
from distmoea.analysis.indicators import Reference, hv
from distmoea.problems.problem import formulation_of
from distmoea.support.environment import limited_threads

TUNED_ON = {**SMALL, **{name: (each, each) for name, each in DESIGNS.items()}}
PROBLEMS = {**TUNED_ON, **{name: (each, each) for name, each in HELD_OUT.items()}}  # to search, and to score
PEERS_BUDGET = 100  # Optuna's Gaussian process takes several minutes for a run of 200


def question_of(problem):
    return formulation_of(problem).question


def true_front(name, points):
    problem, question = PROBLEMS[name][1], question_of(PROBLEMS[name][1])
    names, space = [each.name for each in question.variables], question.space
    y = np.array([problem.function(dict(zip(names, x)) if space.is_named else np.array(x, float)) for x in points])
    return question.minimised(y)[question.violation(y) == 0]


def ours(problem, algorithm, budget, seed):
    return list(distmoea.minimize(problem, algorithm, evaluations=budget, seed=seed).x)


def optuna_run(problem, sampler, budget, seed):
    """For a problem with `bounds`."""
    import optuna

    def objective(trial):
        x = [
            (trial.suggest_int if each.step else trial.suggest_float)(each.name, each.lower, each.upper)
            for each in question.variables
        ]
        y = np.array([problem.function(np.array(x, float))], float)
        trial.set_user_attr("excesses", question.excesses(y)[0].tolist())
        return question.minimised(y)[0].tolist()

    question = question_of(problem)
    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    constraints = (lambda trial: trial.user_attrs["excesses"]) if question.limits else None
    made = getattr(optuna.samplers, sampler)(seed=seed, constraints_func=constraints)
    study = optuna.create_study(directions=["minimize"] * problem.objectives, sampler=made)
    study.optimize(objective, budget)
    return [list(trial.params.values()) for trial in study.best_trials]


@cache
def long_run(name):
    fronts = [true_front(name, ours(PROBLEMS[name][1], "nsga2", 25_000, seed)) for seed in range(3)]
    reference = Reference(np.vstack(fronts))
    return reference, np.median([hv(f, reference) for f in fronts])


def share(name, who, budget, runs):
    """And the seconds of a run."""
    (reference, whole), found = long_run(name), []
    with limited_threads(1), warnings.catch_warnings(action="ignore"):
        for seed in range(runs):
            seconds, x = timed(optuna_run if who.endswith("Sampler") else ours, PROBLEMS[name][0], who, budget, seed)
            found.append((hv(true_front(name, x), reference) / whole if x else 0, seconds))
    return np.median(found, axis=0)


def main():
    for name in PROBLEMS:
        long_run(name)
    with get_context("fork").Pool(2) as pool:

        def column(who, budget, runs, names):
            return np.array(pool.starmap(share, [(name, who, budget, runs) for name in names], 1))

        rows = []
        for title, names in (("held out", HELD_OUT), ("tuned on", TUNED_ON)):
            for budget in (50, 200):
                shares, seconds = column("auto", budget, 3, names).T
                worst = f"{shares.min():.3f} ({list(names)[shares.argmin()]})"
                rows.append([title, budget, f"{shares.mean():.3f}", worst, f"{seconds.max():.1f}"])
        show(["`auto` on problems", "evaluations", "mean", "worst", "seconds, most"], rows)

        names = [name for name, each in HELD_OUT.items() if each.objectives == 2]  # with three, the GP is slower still
        runs = {"auto": 3, "TPESampler": 3, **({"GPSampler": 1} if find_spec("torch") else {})}
        table = np.array([column(who, PEERS_BUDGET, count, names) for who, count in runs.items()])
        rows = {**dict(zip(names, table[..., 0].T)), "mean": table[..., 0].mean(1), "seconds": table[..., 1].mean(1)}
        cells = [[name, *(f"{each:.3f}" for each in row)] for name, row in rows.items()]
        show([f"held out, {PEERS_BUDGET} evaluations", *runs], cells)
