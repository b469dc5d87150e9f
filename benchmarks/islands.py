"""micro-GA2 through actors beside the same runs in one process. Ray is up already; starting the actors counts."""

import tempfile
import time

import numpy as np

import distmoea
from benchmarks.common import show, timed
from distmoea.engine.private_ray import private_ray

ROUNDS = 3


def sleepy(x):
    time.sleep(0.005)
    return x[0], 1 - x[0] + x[1]


def study_seconds(study, **options):
    with tempfile.TemporaryDirectory() as out:
        return timed(distmoea.run, study, out, **options)[0]


def compare(title, study, rounds):
    """Each round has a new Ray, as each `distmoea run` has."""
    times = []
    for _ in range(rounds):
        with private_ray(2, gpus=False):
            actors = study_seconds(study, address="auto")
        times.append((study_seconds(study, serial=True), actors))
    serial, actors = np.median(times, axis=0)
    return [title, f"{serial:.1f}", f"{actors:.1f}", f"{np.median([a / b for a, b in times]):.2f}"]


def main():
    distmoea.minimize("deb", "microga2")  # fills the compile cache
    slow = {
        "runs": 1,
        "evaluations": 25_000,
        "algorithms": {"microga2": {"stop": "budget"}},
        "problems": {"slow": distmoea.Problem(sleepy, [(0, 1)] * 2)},
    }
    many = {"runs": 100, "algorithms": ["microga2"], "problems": ["dtlz7", "dtlz2", "deb", "kursawe"]}
    rows = [
        compare("one run of 25,000 evaluations that sleep 5 ms", slow, 1),
        compare("400 runs on the paper's problems", many, ROUNDS),
    ]
    show(["on 2 CPUs", "serial s", "actors s", "speed-up"], rows)
