"""Bits and permutations, on instances and sizes that no search was tuned on, beside pymoo's NSGA-II."""

import moocore
import numpy as np

import distmoea
from benchmarks.common import show, timed
from distmoea.problems.problem import formulation_of

BUDGET, HELD_OUT_SEED = 25_000, 7


def flow_shop(jobs, machines):
    """The time to the end and the sum of the jobs' delays, which are no sums over the items."""
    rng = np.random.default_rng(HELD_OUT_SEED)
    times = rng.integers(1, 100, (machines, jobs))
    due = rng.uniform(0.3, 1.2, jobs) * times.sum() / machines

    def function(v):
        ends = np.zeros(jobs)
        for durations in times[:, v["order"]]:
            sums = durations.cumsum()
            ends = sums + np.maximum.accumulate(ends - sums + durations)
        return ends[-1], np.maximum(ends - due[v["order"]], 0).sum()

    return distmoea.Problem(function, space={"order": {"permutation": jobs}}, record=False)


def pymoo_nsga2(problem, seed, is_built_in):
    """With the operators of pymoo's guides. A built-in problem is evaluated by our compiled code, a batch at a time."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover import ox, pntx
    from pymoo.operators.mutation import bitflip, inversion
    from pymoo.operators.sampling import rnd
    from pymoo.optimize import minimize

    question = formulation_of(problem).question
    (variable,) = question.variables

    class Wrapped(Problem):
        def _evaluate(self, x, out):
            y = problem.function(x) if is_built_in else np.array([problem.function({variable.name: a}) for a in x])
            out["F"], out["G"] = question.minimised(y), question.excesses(y)

    if variable.kind == "bits":
        operators = rnd.BinaryRandomSampling(), pntx.TwoPointCrossover(), bitflip.BitflipMutation()
    else:
        operators = rnd.PermutationRandomSampling(), ox.OrderCrossover(), inversion.InversionMutation()
    algorithm = NSGA2(**dict(zip(("sampling", "crossover", "mutation"), operators)))
    wrapped = Wrapped(variable.size, problem.objectives, len(question.limits), xl=0, xu=variable.size - 1)
    return minimize(wrapped, algorithm, ("n_eval", BUDGET), seed=seed).F


def ours(problem, seed, algorithm="auto", budget=BUDGET):
    result = distmoea.minimize(problem, algorithm, evaluations=budget, seed=seed)
    return result.f * formulation_of(problem).question.signs


def beside_pymoo(name, problem):
    """The hypervolume is a share of that of all the runs' points, with one of 40 times the budget if it is built in."""
    is_built_in, volume = "flow" not in name, moocore.Hypervolume(ref=1.1)
    long = ours(problem, 0, budget=BUDGET * (40 if is_built_in else 4))
    seconds, fronts = zip(*(timed(ours, problem, seed) for seed in (1, 2, 3)))
    their_seconds, theirs = timed(pymoo_nsga2, problem, 1, is_built_in)
    best = moocore.filter_dominated(np.vstack([long, *fronts, theirs]))
    *shares, their_share, whole = (volume((f - best.min(0)) / np.ptp(best, axis=0)) for f in (*fronts, theirs, best))
    ratio = their_seconds / np.median(seconds)
    return [name, f"{np.median(shares) / whole:.3f}", f"{their_share / whole:.3f}", f"{ratio:.0f}"]


def main():
    sizes = {"knapsack": 250, "tsp": 60, "qap": 30}
    problems = {f"{name}, {n}": distmoea.benchmark(name, size=n, seed=HELD_OUT_SEED) for name, n in sizes.items()}
    problems["flow shop, 20 jobs on 10 machines"] = flow_shop(20, 10)
    show(["", "`auto`", "pymoo", "times pymoo's speed"], [beside_pymoo(*each) for each in problems.items()])
    rows = []
    for name in sizes:
        seconds = [timed(ours, distmoea.benchmark(name, size=n), 1)[0] for n in (100, 1_000, 10_000)]
        rows.append([name, *(f"{each:.2f}" for each in seconds)])
    show(["seconds at a length of", "100", "1,000", "10,000"], rows)
