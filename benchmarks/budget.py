"""Small budgets, as the median share of the hypervolume that `nsga2` reaches in 25,000 evaluations."""

import warnings
from functools import cache
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

import distmoea
from benchmarks.common import show, timed
from benchmarks.small_problems import PROBLEMS
from distmoea.algorithms.auto import Auto
from distmoea.analysis.indicators import Reference, hv
from distmoea.models.python.function import in_process
from distmoea.problems.problem import spec_of
from distmoea.support.environment import limited_threads

RUNS = {50: 3, 200: 3, 1_000: 1, 5_000: 1}  # the last on every third problem
# With three objectives, a run of 200 takes it over ten minutes and gigabytes of memory.
FOR_OPTUNA_GP = [
    "osyczka",
    "welded_beam",
    "zdt1, 10 variables",
    "zdt3, 5 variables",
    "kursawe",
    "binh_korn",
    "four-bar truss",
    "Branin and Currin",
]


def outputs(problem, numbers, seeds=None):
    y = np.empty((len(numbers), spec_of(problem).outputs.count))
    in_process(problem)(np.array(numbers, float), y, seeds)
    return y


def true_front(name, numbers):
    layout, y = spec_of(PROBLEMS[name][1]).layout, outputs(PROBLEMS[name][1], numbers)
    return y[layout.violation(y) == 0, : len(layout.signs)] * layout.signs


def ours(problem, algorithm, budget, seed):
    result = distmoea.minimize(problem, algorithm, evaluations=budget, seed=seed)
    return [[each.number(value) for each, value in zip(spec_of(problem).space.variables, x)] for x in result.x]


def optuna_run(problem, sampler, budget, seed):
    import optuna

    def suggest(trial, each):
        if each.levels and not each.ordered:
            return each.number(trial.suggest_categorical(each.name, each.levels))
        if each.levels:
            return each.number(each.levels[trial.suggest_int(each.name, 0, len(each.levels) - 1)])
        return trial.suggest_float(each.name, each.lower, each.upper, log=each.log, step=each.step or None)

    def objective(trial):
        x = [suggest(trial, each) for each in layout.variables]
        y = outputs(problem, [x], [1000 * seed + trial.number] if spec_of(problem).noisy else None)
        trial.set_user_attr("x", x)
        trial.set_user_attr("excesses", np.nan_to_num(layout.excesses(y)[0], nan=1.0).tolist())
        return (y[0, : len(layout.signs)] * layout.signs).tolist()

    layout = spec_of(problem).layout
    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    constraints = (lambda trial: trial.user_attrs["excesses"]) if layout.limits else None
    made = getattr(optuna.samplers, sampler)(seed=seed, constraints_func=constraints)
    study = optuna.create_study(directions=["minimize"] * len(layout.signs), sampler=made)
    study.optimize(objective, budget)
    return [trial.user_attrs["x"] for trial in study.best_trials]


@cache
def long_run(name):
    fronts = [true_front(name, ours(PROBLEMS[name][1], "nsga2", 25_000, seed)) for seed in range(3)]
    reference = Reference(np.vstack(fronts))
    return reference, np.median([hv(f, reference) for f in fronts])


def share(name, who, budget, runs):
    """And the seconds of a run."""
    (reference, whole), found = long_run(name), []
    with limited_threads(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in range(runs):
            seconds, x = timed(optuna_run if who.endswith("Sampler") else ours, PROBLEMS[name][0], who, budget, seed)
            found.append((hv(true_front(name, x), reference) / whole if x else 0, seconds))
    return np.median(found, axis=0)


def main():
    for name in PROBLEMS:
        long_run(name)
    with get_context("fork").Pool(2) as pool:

        def column(who, budget, runs, names=PROBLEMS):
            return dict(zip(names, pool.starmap(share, [(name, who, budget, runs) for name in names], 1)))

        table = {
            "auto": column("auto", 200, 3),
            "ssga": column("ssga", 200, 3),
            "Optuna TPE": column("TPESampler", 200, 3),
        }
        if find_spec("torch"):  # Optuna's Gaussian process needs it
            table["Optuna GP"] = column("GPSampler", 200, 1, FOR_OPTUNA_GP)
        rows = [
            [name, *(f"{each[name][0]:.3f}" if name in each else "" for each in table.values())] for name in PROBLEMS
        ]
        for title, summary, k in (("mean", np.mean, 0), ("seconds, mean", np.mean, 1), ("seconds, most", np.max, 1)):
            rows.append([title, *(f"{summary([pair[k] for pair in each.values()]):.3f}" for each in table.values())])
        means = (np.mean([each[name][0] for name in FOR_OPTUNA_GP]) for each in table.values())
        rows.insert(len(PROBLEMS) + 1, ["mean on the GP's problems", *(f"{mean:.3f}" for mean in means)])
        show(["200 evaluations", *table], rows)
        rows = []
        for budget, runs in RUNS.items():
            found = [
                np.array([*column(who, budget, runs, list(PROBLEMS)[:: 3 if budget > 1_000 else 1]).values()])
                for who in ("surrogate", "portfolio")
            ]
            taken = Auto.parse({}).settle(PROBLEMS["binh_korn"][0], budget)["search"]
            rows.append([budget, *(f"{each[:, 0].mean():.3f}" for each in found), taken, f"{found[0][:, 1].max():.1f}"])
        show(["evaluations", "surrogate", "portfolio", "auto takes", "surrogate's most seconds"], rows)
