"""Users' own functions: what calling a cheap one costs, and what evaluating a slow one in parallel gains."""

import math
import sys
import tempfile
import time
from functools import partial

import numpy as np
import ray
from pymoo.problems.functional import FunctionalProblem

import distmoea
from benchmarks.common import measured, show, timed
from benchmarks.islands import study_seconds
from benchmarks.peers import BUDGET, pygmo_nsga2, pymoo_run
from distmoea.engine.startup.private_ray import private_ray

VARIABLES = 30


def zdt1(x):
    g = 1 + 9 * x[1:].sum() / (VARIABLES - 1)
    return x[0], g - math.sqrt(x[0] * g)


class ForPygmo:
    def fitness(self, x):
        return zdt1(x)

    def get_bounds(self):
        return [0] * VARIABLES, [1] * VARIABLES

    def get_nobj(self):
        return 2


class ForPymoo(FunctionalProblem):
    def _evaluate(self, x, out, *_, **__):
        out["F"] = zdt1(x)


def overhead():
    problem, x = distmoea.Problem(zdt1, [(0, 1)] * VARIABLES), np.full(VARIABLES, 0.5)
    contestants = {
        "the function alone": lambda _: [zdt1(x) for _ in range(BUDGET)],
        "distmoea ssga": lambda seed: distmoea.minimize(problem, "ssga", seed=seed),
        "distmoea nsga2": lambda seed: distmoea.minimize(problem, "nsga2", seed=seed),
        "pygmo nsga2": lambda seed: pygmo_nsga2(ForPygmo(), seed),
        "pymoo nsga2": lambda seed: pymoo_run(ForPymoo(VARIABLES, [None] * 2, xl=0, xu=1), seed),
    }
    micros = (
        np.median([[timed(solve, seed)[0] for solve in contestants.values()] for seed in range(5)], axis=0)
        / BUDGET
        * 1e6
    )
    show(
        ["cheap Python function", "µs per evaluation", "added"],
        [[who, f"{each:.1f}", f"{each - micros[0]:.1f}"] for who, each in zip(contestants, micros)],
    )


def memory():
    problem = "distmoea.Problem(lambda x: (x[0], x[1:].sum() - x[0]), [(0, 1)] * 400)"
    script = f"import distmoea; distmoea.minimize({problem}, evaluations={{}})"
    show(
        ["evaluations at 400 variables", "process's peak MB"],
        [[f"{n:,}", f"{measured(sys.executable, '-c', script.format(n))[1]:.0f}"] for n in (100_000, 1_000_000)],
    )


def sleepy(log, x):
    time.sleep(0.05)
    with open(log, "a") as file:
        print(time.monotonic(), file=file)
    return x[0], 1 - x[0] + x[1]


def pace(at_once, evaluations, initial=40):
    """Seconds for each evaluation after the initial population, by when each one ended; and for all the rest."""
    with tempfile.NamedTemporaryFile() as log:
        problem = distmoea.Problem(partial(sleepy, log.name), [(0, 1)] * 2)
        study = {
            "runs": 1,
            "evaluations": initial + evaluations,
            "algorithms": {"ssga": {"offspring": at_once, "archive_size": initial}},
            "problems": {"slow": {"use": problem, "parallel": at_once}},
        }
        whole = study_seconds(study, address="auto")
        ends = np.sort(np.loadtxt(log.name))
    steady = ends[-1] - ends[initial - 1]
    return steady / evaluations, whole - steady


@ray.remote(num_cpus=0, enable_task_events=False)
class Sleeper:
    def sleep(self):
        time.sleep(0.05)


def bare_pace(at_once, evaluations):
    """What calls through Ray cost here: actors that only sleep, called in the same rounds."""
    actors = [Sleeper.remote() for _ in range(at_once)]

    def rounds(count):
        for _ in range(count):
            ray.get([actor.sleep.remote() for actor in actors])

    start, _ = timed(rounds, 5)
    return timed(rounds, evaluations // at_once)[0] / evaluations, start


def parallel():
    ways = {
        "one at a time": partial(pace, 1, 60),
        "8 at once": partial(pace, 8, 640),
        "8 bare Ray actors": partial(bare_pace, 8, 640),
    }
    with private_ray(2, gpus=False):
        paces = np.median([[way() for way in ways.values()] for _ in range(3)], axis=0)
    show(
        ["function that sleeps 50 ms, on 2 CPUs", "ms per evaluation", "speed-up", "s for start and initial points"],
        [
            [how, f"{each * 1e3:.2f}", f"{paces[0, 0] / each:.2f}", f"{rest:.1f}"]
            for how, (each, rest) in zip(ways, paces)
        ],
    )


def main():
    overhead()
    memory()
    parallel()
