"""micro-GA2's figures over 20 study seeds of 20 runs each, and what stopping later would change."""

import csv

import numpy as np

import distmoea
from benchmarks.common import ROOT, show
from distmoea.analysis.indicators import Reference, gd_raw
from distmoea.trial.setup import run_seed

SEEDS, RUNS = range(1, 21), 20


def published(problem, indicator):
    lines = (ROOT / "experiments/published/toscano-coello-2003.csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if line and line[0] != "#")
    return next(
        float(row["mean"])
        for row in rows
        if (row["problem"], row["algorithm"], row["indicator"]) == (problem, "microga2", indicator)
    )


def spread(values, form):
    return "{} ({} to {})".format(*(format(each, form) for each in np.quantile(values, [0.5, 0, 1])))


def main():
    rows = []
    for problem in ("dtlz7", "dtlz2", "deb", "kursawe"):
        reference, theirs = Reference(distmoea.benchmark(problem).front()), published(problem, "gd_raw")
        length = round(published(problem, "evaluations"))
        for title, settings in (
            ("by itself", {}),
            (f"at the paper's {length:,}", {"stop": "budget", "evaluations": length}),
        ):
            results = [
                [
                    distmoea.minimize(problem, "microga2", seed=run_seed(seed, "microga2", problem, run), **settings)
                    for run in range(RUNS)
                ]
                for seed in SEEDS
            ]
            gd = np.array([[gd_raw(each.f, reference) for each in study] for study in results])
            spent, medians = np.mean([[each.evaluations for each in study] for study in results]), np.median(gd, axis=1)
            figures = spread(gd.mean(axis=1), ".2e"), spread(medians, ".2e"), f"{theirs:.2e}", (medians > theirs).sum()
            rows.append([problem, title, f"{spent:,.0f}", *figures])
    show(
        [
            "problem",
            "stops",
            "evaluations",
            "mean GD",
            "median GD",
            "the paper's mean",
            "seeds whose median is above it",
        ],
        rows,
    )
