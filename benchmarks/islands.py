"""micro-GA2 through actors beside the same runs in one process. Ray is up already."""

import io
import sys
import tempfile
import time
from contextlib import redirect_stderr

import numpy as np

import distmoea
from benchmarks.common import show, timed
from distmoea.engine.startup.private_ray import private_ray

ROUNDS = 3


def sleepy(x):
    time.sleep(0.005)
    return x[0], 1 - x[0] + x[1]


def study_seconds(study, **options):
    with tempfile.TemporaryDirectory() as out:
        with redirect_stderr(io.StringIO()):  # the progress lines
            seconds, results = timed(distmoea.run, study, out, **options)
        if errors := results.runs().error.dropna().tolist():
            sys.exit(errors[0])
        return seconds


def on_new_ray(study):
    """As each `distmoea run` has."""
    with private_ray(2, gpus=False):
        return study_seconds(study, address="auto")


def compare(title, study, rounds):
    """Starting the actors is measured by the same study with one run of one epoch."""
    least = {**study, "runs": 1, "evaluations": 300}
    times = [
        (study_seconds(least, serial=True), study_seconds(study, serial=True), on_new_ray(least), on_new_ray(study))
        for _ in range(rounds)
    ]
    serial_start, serial, start, actors = np.median(times, axis=0)
    speed_ups = serial / actors, (serial - serial_start) / (actors - start)
    return [title, f"{serial:.1f}", f"{actors:.1f}", f"{start:.1f}", *(f"{each:.2f}" for each in speed_ups)]


def main():
    slow = {
        "runs": 1,
        "evaluations": 6_000,
        "algorithms": {"microga2": {"stop": "budget"}},
        "problems": {"slow": distmoea.Problem(sleepy, [(0, 1)] * 2)},
    }
    many = {"runs": 100, "algorithms": ["microga2"], "problems": ["dtlz7", "dtlz2", "deb", "kursawe"]}
    study_seconds({**many, "runs": 1}, serial=True)  # fills the compile cache
    rows = [
        compare("one run of 6,000 evaluations that sleep 5 ms", slow, 1),
        compare("400 runs on the paper's problems", many, ROUNDS),
    ]
    show(["on 2 CPUs", "serial s", "actors s", "of that, starting", "speed-up", "start aside"], rows)
