"""`auto` on COCO's 55 problems of two objectives, at an instance that it was not tuned on.

It reads COCO's own gap to the best known hypervolume after 25,000 evaluations. Given a CSV file of others' gaps, with
the columns function, variables, evaluations and precision, `python -m benchmarks.coco FILE` prints the ratio to those.
"""

import os
import re
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

import cocoex
import numpy as np
import pandas as pd

import distmoea
from benchmarks.common import show
from distmoea.support.environment import limited_threads

BUDGET, HELD_OUT_INSTANCE, LEAST_GAP = 25_000, 9, 1e-6  # instances 1, 2 and 7 were tuned on


def gap(algorithm, variables, number):
    """And the run's seconds."""
    with tempfile.TemporaryDirectory() as folder, limited_threads(1):
        os.chdir(folder)
        cocoex.log_level("error")
        options = f"dimensions: {variables} function_indices: {number}"
        suite = cocoex.Suite("bbob-biobj", f"instances: {HELD_OUT_INSTANCE}", options)
        observer, function = cocoex.Observer("bbob-biobj", "result_folder: r log_nondominated: none"), suite[0]
        function.observe_with(observer)
        problem = distmoea.Problem(lambda x: function(x), [(-5, 5)] * variables)
        seconds = distmoea.minimize(problem, algorithm, evaluations=BUDGET, seed=number).seconds
        function.free()
        (info,) = Path("exdata/r").glob("*.info")
        last = float(re.findall(r"\|([-+.e\d]+)", info.read_text())[-1])
        os.chdir("/")
    return max(last, LEAST_GAP), seconds


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def main(others=None):
    rows = []
    with get_context("fork").Pool(2) as pool:
        for variables in (10, 20):
            gaps, seconds = np.array(pool.starmap(gap, [("auto", variables, k) for k in range(1, 56)], 1)).T
            mean, ratio = geometric_mean(gaps), ""
            if others:
                theirs = pd.read_csv(others).query(f"variables == {variables} and evaluations == {BUDGET}")
                ratio = f"{mean / geometric_mean(theirs.precision.clip(lower=LEAST_GAP)):.3f}"
            rows.append([variables, f"{mean:.2e}", ratio, f"{seconds.max():.1f}"])
    show(["variables", "geometric mean of the gaps", "ratio to the others'", "seconds, most"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
