"""Reading a large table, computing a formula, and `effects` on a large record."""

import io
import tempfile

import numpy as np
import pandas as pd

import distmoea
from benchmarks.common import show, timed
from distmoea.models.command.tables import TableSettings, read_table


def table():
    rows = np.random.default_rng(1).normal(size=(1_000, 4))
    text = "".join(f"{a:14.6E}{b:14.6E}{c:14.6E}{d:14.6E}\n" for a, b, c, d in rows) * 1_000
    settings = TableSettings.parse({"columns": list("abcd")})
    rounds = [
        (timed(read_table, text, settings)[0], timed(pd.read_csv, io.StringIO(text), sep=r"\s+", header=None)[0])
        for _ in range(3)
    ]
    ours, theirs = np.median(rounds, axis=0)
    return ["A table of a million rows and four columns", f"{ours:.2f} s, {ours / theirs:.2f} times `pandas.read_csv`"]


def formula(algorithm):
    def seconds(**options):
        problem = distmoea.Problem(
            lambda v: {"mass": v["a"], "sag": 1 - v["a"] + v["b"]}, space={"a": (0, 1), "b": (0, 1)}, **options
        )
        return distmoea.minimize(problem, algorithm, evaluations=20_000, seed=1, record=False).seconds

    computed = {"objectives": ["cost", "sag"], "formulas": {"cost": "2 * mass + sqrt(b)"}}
    added = np.median([seconds(**computed) - seconds(objectives=["mass", "sag"]) for _ in range(3)])
    return [f"A formula, under `{algorithm}`", f"{added * 50:.1f} µs more for each evaluation"]


def effects():
    problem = distmoea.Problem(lambda x: (x[0] * x[1] + x[2], np.sin(5 * x[3])), [(0, 1)] * 20, record=True)
    study = {"runs": 1, "evaluations": 100_000, "algorithms": ["sample"], "problems": {"p": problem}}
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed(distmoea.run(study, folder, serial=True).effects)[0]
    return ["`effects` on 100,000 evaluations of 20 variables", f"{seconds:.1f} s"]


def main():
    show(["", "measured"], [table(), formula("ssga"), formula("nsga2"), effects()])
