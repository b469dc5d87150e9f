"""`portfolio` as a share of the best rival's median hypervolume: the league, the MW problems, and a circle."""

import tempfile
import tomllib
from functools import partial

import moocore
import numpy as np

import distmoea
from benchmarks.common import ROOT, show
from distmoea.problems.suites import coco

LEAGUE = tomllib.loads((ROOT / "experiments/league.toml").read_text())
LEVEL = 0.9995


def rounded(function, x):
    return [float(f"{each:.5e}") for each in function(x)]


def with_six_digits(use):
    problem = distmoea.benchmark(use)
    return distmoea.Problem(partial(rounded, problem.function), list(zip(problem.lower, problem.upper)))


def coco_volumes(use, fronts):
    """COCO's problems have no known front, and are scaled by their nadir and the best values of any run."""
    low = np.vstack(fronts).min(axis=0)
    span = coco.nadir(coco.function_of(use), coco.Instance()) - low
    return [moocore.hypervolume((f - low) / span, ref=1.1) for f in fronts]


def medians(problems, algorithms):
    with tempfile.TemporaryDirectory() as out:
        results = distmoea.run({**LEAGUE, "problems": problems, "algorithms": algorithms}, out)
        volumes, runs = results.indicators("hv").set_index(["problem", "algorithm", "run"]).hv.copy(), results.runs()
    for label, use in problems.items():
        if coco.is_coco(use):
            own = runs[runs.problem == label]
            for run, volume in zip(own.itertuples(), coco_volumes(use, [np.vstack(f) for f in own.f])):
                volumes[label, run.algorithm, run.run] = volume
    return volumes.groupby(["problem", "algorithm"], sort=False).median().unstack().loc[list(problems)]


def compare(problems):
    table = medians(problems, LEAGUE["algorithms"] | {"auto": {}})
    by_auto = table.pop("auto") / table.portfolio
    worst = f"{by_auto.min():.4f} ({by_auto.idxmin()})"
    show(["`auto` over `portfolio`: mean", "least"], [[f"{by_auto.mean():.4f}", worst]])
    rivals = table.drop(columns="portfolio")
    ratios = table.portfolio / rivals.max(axis=1)
    rows = [
        [
            label,
            f"{table.portfolio[label]:.4f}",
            f"{row.max():.4f} `{row.idxmax()}`" if row.max() else 0,
            f"{ratios[label]:.3f}",
        ]
        for label, row in rivals.iterrows()
    ]
    show(["problem", "`portfolio`", "best rival", "ratio"], rows)
    rows = []
    for name in LEAGUE["algorithms"]:
        shares = (table[name] / table.drop(columns=name).max(axis=1)).fillna(1)
        rows.append([f"`{name}`", *((shares >= least).sum() for least in (LEVEL, 0.99, 0.98)), f"{shares.min():.3f}"])
    show(
        [f"of {len(table)}, against the best of the others", "level or ahead", "within 1%", "within 2%", "worst"], rows
    )


def compare_with_six_digits():
    """On the league's COCO problems, which are smooth enough for descents until their outputs are rounded."""
    ratios = []
    for use in filter(coco.is_coco, LEAGUE["problems"].values()):
        problem, names = with_six_digits(use), ("auto", "portfolio")
        fronts = [[distmoea.minimize(problem, name, seed=seed).f for seed in range(3)] for name in names]
        ours, theirs = np.median(np.reshape(coco_volumes(use, fronts[0] + fronts[1]), (2, -1)), axis=1)
        ratios.append(ours / theirs)
    show(["with six digits: mean", "least"], [[f"{np.mean(ratios):.4f}", f"{min(ratios):.4f}"]])


def main():
    compare_with_six_digits()
    compare(LEAGUE["problems"])
    compare({f"mw{number}": {} for number in range(1, 15)})
    circle = distmoea.Problem(lambda x: (x[0], x[1], x[0] ** 2 + x[1] ** 2 - 1), [(0, 1)] * 2, equalities=1)
    rows = []
    for name in ("portfolio", "ssga", "nsga2"):
        results = [distmoea.minimize(circle, name, evaluations=10_000, seed=seed) for seed in range(1_000, 1_011)]
        volume = np.median([moocore.hypervolume(each.f, ref=1.1) * each.feasible for each in results])
        rows.append([f"`{name}`", f"{volume / (1.21 - np.pi / 4):.3f}"])
    show(["on the circle", "share of the true front's hypervolume"], rows)
